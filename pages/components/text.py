"""Keeps users' text from being read as Markdown."""

import re

# Markdown's own signs, emoji and colour codes, entities, and the pairs that Streamlit turns into arrows and dashes.
_SPECIAL = re.compile(r"[\\`*_\[\]<>$~#|]|&(?=#?\w+;)|:(?=[A-Za-z_+/-]|\d+:)|^[-+=]|(?<=^\d)[.)](?= )")
_LIGATURE = re.compile(r"(?<=[-<>~])(?=[-=]|\\>)|(?<=:)(?=[A-Za-z_+/])|(?<=www)(?=\.)|(?<=@)")


def literal(text: str) -> str:
    """Escapes markup. A word joiner also parts what Streamlit would still join into an emoji, an arrow or a link."""
    return _LIGATURE.sub("\u2060", _SPECIAL.sub(lambda match: "\\" + match.group(), text))
