"""A chart's numbers as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from ni_core.report.charts import Band, Chart, Intervals, Mark, Panel, Rule

_HEADER = ("panel", "series", "row", "x", "y", "lower", "upper", "x_axis", "y_axis")


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """UTF-8 with the mark that Excel needs. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def safe(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    buffer = io.StringIO()
    csv.writer(buffer).writerows([safe(cell) for cell in row] for row in rows)
    return buffer.getvalue().encode("utf-8-sig")


def _values(panel: Panel, mark: Mark) -> Iterator[tuple[object, ...]]:
    """(row, x, y, lower, upper)"""
    if isinstance(mark, Rule):
        yield ("", "", mark.value, "", "") if mark.horizontal else ("", mark.value, "", "", "")
    elif isinstance(mark, Band):
        yield "", "", "", mark.lower, mark.upper
    elif isinstance(mark, Intervals):
        names = dict(panel.y.ticks or ())
        for x, y, lower, upper in zip(mark.x, mark.y, mark.lower, mark.upper, strict=True):
            yield names.get(y, ""), x, "", lower, upper
    else:
        yield from (("", x, y, "", "") for x, y in zip(mark.x, mark.y, strict=True))


def chart_csv(chart: Chart) -> bytes:
    rows = [
        (panel.title.replace("\n", "; "), mark.label, *values, panel.x.label, panel.y.label)
        for panel in chart.panels
        for mark in panel.marks
        for values in _values(panel, mark)
    ]
    return csv_bytes([_HEADER, *rows])
