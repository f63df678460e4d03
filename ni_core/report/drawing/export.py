"""A chart as a file of any offered format."""

from typing import NamedTuple

from ni_core.inputs import Number, whole
from ni_core.report.charts import Chart
from ni_core.report.drawing.data import chart_csv

MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml", "pdf": "application/pdf", "csv": "text/csv"}


class FigureStyle(NamedTuple):
    columns: int = 2
    greyscale: bool = False


def export(chart: Chart, file_format: str, style: FigureStyle, captioned: bool = True) -> bytes:
    if file_format == "csv":
        return chart_csv(chart)
    from ni_core.report.drawing.files import figure_bytes  # matplotlib takes half a second to load

    columns = Number("The figure width in columns", whole(1, 2)).clean("columns", style.columns)
    return figure_bytes(chart, file_format, columns, bool(style.greyscale), captioned)
