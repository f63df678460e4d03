"""The Sample size page's table of scenarios."""

import streamlit as st

from ni_core.exploration.scenarios import Scenarios, current_value, scenario_table, variable_inputs
from ni_core.inputs import Number, whole
from ni_core.report import numbers
from ni_core.report.blocks import Note, Paragraph
from ni_core.report.drawing.data import csv_bytes
from ni_core.report.sections import scenarios
from ni_core.report.wording import Words
from pages.components import display
from pages.components.forms import inputs
from pages.components.text import parse_values
from pages.components.visit import state


def _axis(words: Words, axis: str, saved: tuple[str, tuple[float, ...]]) -> tuple[str, str, str]:
    """The input chosen, its label, and the text of its values."""
    declared = variable_inputs(words.design)
    labels = {name: scenarios.input_label(words, name) for name in declared}
    name = inputs.choose(f"scenarios.{axis}", f"{axis.title()} vary", labels, saved[0])
    shown = [words.units.shown(declared[name], value) for value in (saved[1] if name == saved[0] else ())]
    now = words.units.shown(declared[name], current_value(words.design, name))
    example = (
        ", ".join(numbers.number(now * factor, 3).replace(",", "") for factor in (0.9, 1, 1.1)) if now else "1, 2, 3"
    )
    form = f".{state.own_margin_form()}" if name in ("margin", "effect") else ""
    text = inputs.widget(
        st.text_input,
        f"scenarios.{axis}.{name}{form}",
        f"Values for the {axis}",
        ", ".join(f"{value:.12g}" for value in shown),
        placeholder=f"Such as {example}",
    )
    return name, labels[name], text


def _own(words: Words, name: str) -> tuple[float, ...]:
    value = current_value(words.design, name)
    return () if value is None else (value,)


def _asked(words: Words) -> Scenarios | None:
    old, declared = words.study.scenarios, variable_inputs(words.design)
    saved = (
        [(old.row_input, old.row_values), (old.column_input, old.column_values)]
        if old
        else [(next(iter(declared)), ()), ("margin", ())]
    )
    *columns, last = st.columns([3, 3, 2])
    axes = []
    for column, axis, start in zip(columns, ("rows", "columns"), saved, strict=True):
        with column:
            axes.append(_axis(words, axis, start))
    with last:
        total = old.enrolled_total if old else None
        shows = {False: "The size needed", True: "The power of a given size"}
        if gives_power := inputs.choose("scenarios.shows", "Show", shows, bool(total)):
            total = inputs.number(
                "scenarios.total", Number("Enrolled in all", whole(1)), total or words.study.enrolment_cap
            )
    rows, across = (
        tuple(words.units.stored(declared[name], value) or 0 for value in dict.fromkeys(parse_values(text, label)))
        for name, label, text in axes
    )
    if not (rows or across) or (gives_power and total is None):
        return None
    # An input without values keeps the design's own.
    rows, across = (values or _own(words, name) for values, (name, _, _) in zip((rows, across), axes, strict=True))
    if not (rows and across):
        return None
    return Scenarios(axes[0][0], rows, axes[1][0], across, total if gives_power else None)


def tab(words: Words) -> None:
    with display.guarded("The scenarios"):
        asked = _asked(words)
        if state.edited("scenarios."):
            state.update(scenarios=asked)
        if not asked:
            display.show(Paragraph("Type the values to try for one input, or for two to see every combination."))
            return
        table = scenario_table(words.design, asked)
        display.show(*scenarios.scenario_blocks(words, table))
        with st.container(horizontal=True, vertical_alignment="center"):
            with st.popover("Download the table", icon=":material/download:"):
                st.download_button(
                    "As CSV",
                    csv_bytes(scenarios.data_rows(words, table)),
                    "scenario-table.csv",
                    "text/csv",
                    on_click="ignore",
                )
            display.show(Note("The table is saved with the study, and goes into the protocol."))
