"""Draws a chart with Plotly."""

import html
import math
import textwrap
from typing import Any

import plotly.graph_objects as go

from ni_core.report.charts import Axis, Band, Chart, Intervals, Line, Panel, Points, Rule, ticks_of
from ni_core.report.drawing.style import GRID, INK, STYLES, TONES, band_text
from ni_core.report.numbers import number

_CHARACTERS_ACROSS = 80  # at tablet width
Json = dict[str, Any]


def _text(text: str) -> str:
    return html.escape(text, quote=False).replace("\n", "<br>")


def _axis(axis: Axis, span: tuple[float, float], characters: int) -> Json:
    layout: Json = {"range": span, "visible": not axis.hidden, "fixedrange": True, "automargin": True, "type": "linear"}
    layout |= {"gridcolor": GRID, "zeroline": False, "showline": True, "linecolor": "#9AA5B1", "exponentformat": "none"}
    layout |= {
        "title": {"text": _text(textwrap.fill(axis.label, characters)), "standoff": 8, "font": {"size": 13}},
        "separatethousands": True,
    }
    if (ticks := ticks_of(axis, span)) is not None:
        layout |= {"tickvals": [at for at, _ in ticks], "ticktext": [_text(text) for _, text in ticks]}
    return layout


def _series(panel: Panel, mark: Line | Points | Intervals) -> Json:
    trace: Json = {"x": [panel.x.position(x) for x in mark.x], "y": [panel.y.position(y) for y in mark.y]}
    if not panel.x.hidden:
        hover = [
            f"{number(x)}, {number(y)}" if panel.y.label else number(x) for x, y in zip(mark.x, mark.y, strict=True)
        ]
        trace |= {"hovertext": hover, "hoverinfo": "text"}
    return trace


def _traces(panel: Panel, mark: Line | Points | Intervals | Rule) -> list[Json]:
    """The first trace stands for the mark in the legend."""
    style = STYLES[mark.style]
    line = {"color": style.colour, "dash": style.dash, "width": 2}
    marker = {"color": style.colour, "symbol": style.symbol, "size": 11}
    if isinstance(mark, Line):
        return [_series(panel, mark) | {"mode": "lines", "line": line}]
    if isinstance(mark, Rule):
        at = [(panel.y if mark.horizontal else panel.x).position(mark.value)] * 2
        x, y = (panel.x_range, at) if mark.horizontal else (at, panel.y_range)
        return [{"x": x, "y": y, "mode": "lines", "line": line | {"width": 1.6}}]
    if isinstance(mark, Points):
        marker["symbol"] = "circle-open" if mark.hollow else style.symbol
        texts = {
            "mode": "markers+text",
            "text": [_text(text) for text in mark.texts],
            "textposition": "top left" if mark.texts_left else "top right",
        }
        return [
            _series(panel, mark)
            | {"mode": "markers", "marker": marker, "cliponaxis": False}
            | (texts if mark.texts else {})
        ]
    xs: list[float | None] = []
    ys: list[float | None] = []
    symbols = []
    for height, lower, upper in zip(mark.y, mark.lower, mark.upper, strict=True):
        xs += [panel.clip(lower), panel.clip(upper), None]
        ys += [height, height, None]
        symbols += ["triangle-left" if xs[-3] == panel.x_range[0] else "line-ns"]
        symbols += ["triangle-right" if xs[-2] == panel.x_range[1] else "line-ns", "line-ns"]
    caps = marker | {"symbol": symbols, "size": 9, "line": {"color": style.colour, "width": 2}}
    bars = {"x": xs, "y": ys, "mode": "lines+markers", "line": line | {"dash": "solid", "width": 3}, "marker": caps}
    estimates: Json = _series(panel, mark) | {"mode": "markers", "marker": marker}
    estimates["x"] = [x if math.isfinite(x) else None for x in estimates["x"]]
    return [estimates, bars | {"cliponaxis": False}]


def _add_band(layout: Json, panel: Panel, band: Band, x_name: str, y_name: str, characters: float) -> list[Json]:
    """Shades the band, and returns a legend entry if its name does not fit inside."""
    if panel.share(band) <= 0:
        return []
    low, high, colour = panel.clip(band.lower), panel.clip(band.upper), TONES[band.tone][0]
    frame = {"xref": x_name, "yref": f"{y_name} domain"}
    shape = {"type": "rect", "x0": low, "x1": high, "y0": 0, "y1": 1, "fillcolor": colour, "layer": "below"}
    layout["shapes"].append(frame | shape | {"line": {"width": 1, "color": "white"}})
    if lines := band_text(panel, band, characters):
        place: Json = {"x": (low + high) / 2, "y": 1, "yanchor": "top", "showarrow": False, "font": {"size": 12}}
        place["bgcolor"] = colour
        layout["annotations"].append(frame | place | {"text": _text("\n".join(lines))})
        return []
    return [{"x": [None], "y": [None], "mode": "markers", "marker": {"symbol": "square", "size": 14, "color": colour}}]


def plotly_figure(chart: Chart) -> go.Figure:
    count = len(chart.panels)
    gap = 0.02 if chart.panels[0].y.hidden else 0.12
    width = (1 - gap * (count - 1)) / count
    characters = int(_CHARACTERS_ACROSS * width)
    titles = ["\n".join(textwrap.fill(line, characters - 2) for line in p.title.splitlines()) for p in chart.panels]
    title_lines = max(len(title.splitlines()) for title in titles)
    layout: Json = {
        "template": {},
        "height": chart.height,
        "margin": {"l": 10, "r": 14, "t": 8 + 19 * title_lines, "b": 8},
        "font": {"family": "Source Sans, sans-serif", "size": 13, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "showlegend": True,
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0, "itemclick": False},
        "shapes": [],
        "annotations": [],
    }
    data: list[Json] = []
    named: set[str] = {""}
    for index, (panel, title) in enumerate(zip(chart.panels, titles, strict=True)):
        suffix, left = str(index + 1) if index else "", index * (width + gap)
        x_name, y_name = f"x{suffix}", f"y{suffix}"
        across = {"domain": [left, min(left + width, 1)], "anchor": y_name}
        layout[f"xaxis{suffix}"] = _axis(panel.x, panel.x_range, characters - 3) | across
        layout[f"yaxis{suffix}"] = _axis(panel.y, panel.y_range, chart.height // 9) | {"anchor": x_name}
        if index and panel.y.label == chart.panels[0].y.label:
            del layout[f"yaxis{suffix}"]["title"]
        if panel.square:
            layout[f"yaxis{suffix}"] |= {"scaleanchor": x_name, "constrain": "domain"}
            layout[f"xaxis{suffix}"] |= {"constrain": "domain"}
        above = {
            "xref": "paper",
            "yref": "paper",
            "x": left + width / 2,
            "y": 1,
            "xanchor": "center",
            "yanchor": "bottom",
        }
        if title:
            layout["annotations"].append(above | {"text": _text(title), "showarrow": False, "font": {"size": 13}})
        for mark in panel.marks:
            if isinstance(mark, Band):
                traces = _add_band(layout, panel, mark, x_name, y_name, characters - 0.8 * panel.row_name_length)
                layout[f"xaxis{suffix}"]["showgrid"] = layout[f"yaxis{suffix}"]["showgrid"] = False
            else:
                traces = _traces(panel, mark)
            for trace in traces:
                common = {"type": "scatter", "xaxis": x_name, "yaxis": y_name, "hoverinfo": "skip"}
                data.append(common | trace | {"name": _text(mark.label), "showlegend": mark.label not in named})
                named.add(mark.label)
    # Plotly's validation would take longer than the rest of the page.
    return go.Figure({"data": data, "layout": layout}, _validate=False)
