"""Joins a chart's panels, as the page draws them, into one Plotly figure with its title."""

import math

import plotly.graph_objects as go

from ni_core.report.charts import Chart
from ni_core.report.drawing.screen import Json, as_text, panel_json

_MOST_ACROSS = 4
_TITLE_HEIGHT, _LEGEND_HEIGHT, _ROW_GAP = 40, 40, 110  # pixels


def _on_axes(item: Json, suffix: str) -> Json:
    """A shape or an annotation, moved to one panel's axes. That panel stands for its paper."""
    moved = {}
    for axis in "xy":
        is_share = item.get(f"{axis}ref") in ("paper", f"{axis} domain")
        moved[f"{axis}ref"] = f"{axis}{suffix} domain" if is_share else f"{axis}{suffix}"
    return item | moved


def whole_figure(chart: Chart) -> go.Figure:
    panels = [panel_json(chart, index) for index in range(len(chart.panels))]
    rows = math.ceil(len(panels) / _MOST_ACROSS)
    across = math.ceil(len(panels) / rows)
    height = rows * chart.height + _TITLE_HEIGHT + _LEGEND_HEIGHT
    first = panels[0]["layout"]
    layout: Json = first | {
        "title": {
            "text": f"<b>{as_text(chart.title)}</b>",
            "x": 0.01,
            "y": 1,
            "yanchor": "top",
            "pad": {"t": 12},
        },
        "height": height,
        "margin": first["margin"] | {"t": first["margin"]["t"] + _TITLE_HEIGHT},
        "showlegend": True,
        "shapes": [],
        "annotations": [],
        "grid": {
            "rows": rows,
            "columns": across,
            "pattern": "independent",
            "xgap": 0.22,
            "ygap": _ROW_GAP / chart.height,
        },
    }
    data, named = [], {""}
    for index, panel in enumerate(panels):
        suffix, own = str(index + 1) if index else "", panel["layout"]
        layout[f"xaxis{suffix}"] = own["xaxis"]
        layout[f"yaxis{suffix}"] = own["yaxis"] | ({"scaleanchor": f"x{suffix}"} if chart.panels[index].square else {})
        if index and chart.panels[index].row_name_length and chart.panels[index].y == chart.panels[0].y:
            layout[f"yaxis{suffix}"]["showticklabels"] = False
        for part in ("shapes", "annotations"):
            layout[part] += [_on_axes(item, suffix) for item in own[part]]
        for trace in panel["data"]:
            data.append(
                trace | {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "showlegend": trace["name"] not in named}
            )
            named.add(trace["name"])
    return go.Figure(data, layout)
