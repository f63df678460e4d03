"""Python values as R source."""

from collections.abc import Iterable, Mapping


def number(value: float) -> str:
    """To the 15 digits that R prints, so that 0.1 stays 0.1."""
    return f"{value + 0.0:.15g}"


def logical(value: bool) -> str:
    return "TRUE" if value else "FALSE"


def vector(items: Iterable[str]) -> str:
    return f"c({', '.join(items)})"


def _escaped(character: str) -> str:
    if character in '"\\':
        return f"\\{character}"
    if " " <= character <= "~":
        return character
    code = ord(character)
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"


def string(text: str) -> str:
    """In ASCII and on one line, so that no locale or editor can read any of it as code."""
    return f'"{"".join(map(_escaped, text))}"'


def call(function: str, arguments: Mapping[str, str]) -> str:
    listed = ",\n".join(f"  {name} = {value}" for name, value in arguments.items())
    return f"{function}(\n{listed}\n)"
