"""Turns what users read into lines of a record, and compares such lines."""

import math
import re
from dataclasses import fields
from pathlib import Path

import numpy as np

import ni_core as ni
from ni_core.report.blocks import HERE, Lead, Paragraph, Table
from ni_core.report.charts import Chart, ticks_of
from ni_core.version import __version__

FOLDER = Path(__file__).parents[1] / "fixtures" / "records"
DATA = "~"  # opens a line of numbers that users do not see rounded
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)")
_REPEATED = re.compile(r"\[(\d+)\]\s\[(\d+)\]")


def brief(value):
    """Numbers to four digits. A long series gives its length, first, mean and last."""
    if isinstance(value, dict):
        return "{" + " ".join(f"{key}={brief(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple | range | np.ndarray):
        values = list(value)
        if len(values) > 4 and all(isinstance(each, int | float | np.number) for each in values):
            finite = [each for each in values if math.isfinite(each)] or [0]
            return f"({len(values)}: {brief(values[0])} {brief(float(np.mean(finite)))} {brief(values[-1])})"
        return "(" + " ".join(map(brief, values)) + ")"
    if isinstance(value, float | np.floating):
        return f"{round(float(value), 7) + 0.0:.4g}"
    return str(value).replace("\n", " / ")


def _given(part):
    values = ((each, getattr(part, each.name)) for each in fields(part))
    return " ".join(brief(value) for each, value in values if brief(value) != brief(each.default))


def _chart_lines(chart, with_data):
    yield f"Figure {chart.name}: {chart.title}. {chart.caption} {chart.brief or ''}"
    for panel in chart.panels if with_data else ():
        yield f"{DATA} {brief(panel.title)} {chart.height} {brief(panel.x_range)} {brief(panel.y_range)}"
        for axis, span in ((panel.x, panel.x_range), (panel.y, panel.y_range)):
            yield f"Axis {axis.label}: {' | '.join(brief(text) for _, text in ticks_of(axis, span) or ())}"
        yield from (f"{DATA} {type(mark).__name__} {_given(mark)}" for mark in panel.marks)


def lines_of(shown, with_data=True):
    """Of text, blocks, or a function that makes them and may refuse to."""
    if callable(shown):
        try:
            shown = shown()
        except ni.InputError as error:
            shown = f"Refused: {error}"
    if isinstance(shown, str):
        yield from shown.splitlines()
    elif isinstance(shown, Chart):
        yield from _chart_lines(shown, with_data)
    elif isinstance(shown, Table):
        yield f"Table: {shown.title}"
        yield " | ".join(shown.header)
        yield from (" | ".join(row) + " *" * (index == shown.highlight) for index, row in enumerate(shown.rows))
    elif isinstance(shown, Lead):
        yield f"({shown.tone}) {shown.text} {shown.detail}"
    elif hasattr(shown, "text"):
        yield shown.text if isinstance(shown, Paragraph) else f"{type(shown).__name__}: {shown.text}"
    elif shown is not None:
        for each in shown:
            yield from lines_of(each, with_data)


def record(entries):
    """From (title, lines). Text that the record already holds is replaced by its length, as [120]."""
    seen = set()
    for title, lines in entries:
        written = []
        for line in lines:
            line = line.replace(__version__, "VERSION").replace(HERE, "HERE").strip()
            if line.startswith(DATA):
                written.append(line)
            elif line:
                sentences = re.split(r"(?<=[a-z%)\]][.:;]) +", line)
                written.append(" ".join(f"[{len(each)}]" if each in seen else each for each in sentences))
                seen.update(sentences)
        text = "\n".join(written)
        while _REPEATED.search(text):
            text = _REPEATED.sub(lambda pair: f"[{int(pair[1]) + int(pair[2])}]", text)
        yield title, f"## {title}\n{text}\n\n"


def _close(recorded, now, is_data):
    if is_data:
        return math.isclose(float(recorded), float(now), rel_tol=2e-3, abs_tol=1e-6)
    decimals = len(recorded.partition(".")[2])
    same_form = decimals and decimals == len(now.partition(".")[2]) and "e" not in recorded + now
    return recorded == now or (same_form and abs(float(recorded) - float(now)) < 1.5 * 10**-decimals)


def agree(recorded, now):
    """Words and counts must be the same. A last decimal may differ by one, as it can between versions of SciPy."""
    old, new = _NUMBER.split(recorded), _NUMBER.split(now)
    pairs = zip(old[1::2], new[1::2], strict=False)
    return old[::2] == new[::2] and all(_close(*pair, recorded.startswith(DATA)) for pair in pairs)
