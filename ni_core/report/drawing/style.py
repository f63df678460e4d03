"""Okabe and Ito's colours. Each also has its own dash and marker, so that colour never carries meaning alone."""

import textwrap
from typing import NamedTuple

from ni_core.report.charts import Band, Panel


class Style(NamedTuple):
    colour: str
    grey: str
    dash: str  # Plotly's names
    symbol: str


STYLES = (
    Style("#0072B2", "#6B6B6B", "solid", "circle"),
    Style("#D55E00", "#000000", "dash", "x"),
    Style("#009E73", "#222222", "dashdot", "diamond"),
    Style("#CC79A7", "#444444", "longdash", "square"),
    Style("#444444", "#444444", "dot", "triangle-up"),
    Style("#E69F00", "#999999", "longdashdot", "triangle-down"),
)
# (colour, grey), in steps of lightness
TONES = {
    "best": ("#F1F8F4", "#FAFAFA"),
    "good": ("#DFEEF8", "#EDEDED"),
    "neutral": ("#E4E4E0", "#DFDFDF"),
    "strong": ("#CDE8DA", "#E6E6E6"),
    "bad": ("#F2CDB6", "#CCCCCC"),
}
INK, GRID = "#1F2933", "#E6E6E6"


def band_text(panel: Panel, band: Band, characters_across: float) -> list[str]:
    """The band's name in lines that fit inside it, or none if it must go in the legend."""
    room = int(panel.share(band) * characters_across)
    lines = textwrap.wrap(band.label, max(room, 1), break_long_words=False, break_on_hyphens=False)
    return lines if len(lines) <= 2 and all(len(line) <= room for line in lines) else []
