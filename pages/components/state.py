"""One visitor's study, and what they have typed but the study could not yet take.

A widget follows the study until the user edits it. From then on it keeps what they typed, valid or not.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from ni_core.endpoints import ENDPOINTS, Binary
from ni_core.report.drawing.export import FigureStyle
from ni_core.study.study import Study

BLANK_STUDY = Study.starter(Binary)


@dataclass
class Session:
    study: Study = BLANK_STUDY
    previous: Study | None = None  # what the last example, file or link replaced
    by_kind: dict[str, Study] = field(default_factory=dict)  # work under the other types of outcome
    typed: dict[str, Any] = field(default_factory=dict)  # the widgets that the user has edited, by key
    held: dict[str, Any] = field(default_factory=dict)  # tables and search results, by key; never saved
    problems: dict[str, str] = field(default_factory=dict)  # inputs that the study could not take, by section
    figure_style: FigureStyle = field(default_factory=FigureStyle)
    notice: str = ""  # why a file or link was refused
    opened: int = 0  # counts the studies opened, to renew widgets that cannot be set
    displaced: bool = False  # whether a link was just opened over the tab's own work
    restored: bool = False  # whether the browser's copy has been read


def session() -> Session:
    if "session" not in st.session_state:
        st.session_state["session"] = Session()
    return st.session_state["session"]


def study() -> Study:
    return session().study


def update(**changes: Any) -> Study:
    session().study = replace(study(), **changes)
    return study()


def key(name: str) -> str:
    """Each type of outcome has its own widgets, so that trying another one loses nothing."""
    return f"{study().design.endpoint.kind}.{name}"


def edited(prefix: str) -> bool:
    return any(name.startswith(key(prefix)) for name in session().typed)


def follow_study(prefix: str) -> None:
    """Makes these widgets show the study again."""
    session().typed = {name: value for name, value in session().typed.items() if not name.startswith(key(prefix))}


def adopt_design(**changes: Any) -> None:
    """For a button's callback: changes the design, and the sidebar with it."""
    update(design=replace(study().design, **changes))
    follow_study("design.")


def open_study(opened: Study) -> None:
    old = session()
    worth_keeping = old.study not in (opened, BLANK_STUDY)
    previous = old.study if worth_keeping else old.previous
    st.session_state["session"] = Session(
        opened, previous, figure_style=old.figure_style, opened=old.opened + 1, restored=old.restored
    )


def switch_outcome(kind: str) -> None:
    current, old = session(), study()
    current.by_kind[old.design.endpoint.kind] = old
    names = {name: getattr(old, name) for name in ("title", "experimental_name", "control_name")}
    new = Study.starter(ENDPOINTS[kind])
    design = replace(new.design, power=max(old.design.power, 0.5), dropout=old.design.dropout)
    current.study = current.by_kind.get(kind) or replace(new, design=design, **names)
    current.problems.clear()
