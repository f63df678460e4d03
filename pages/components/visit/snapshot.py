"""A visit as text, for its own browser tab to hold: the study, and all that was typed but the study could not take.

No patient's data is in it. Patient files, their column choices and pasted cells are all left out, as are
confidential looks.
"""

import json
from dataclasses import asdict
from typing import Any

import pandas as pd

from ni_core.hypothesis import Hypothesis
from ni_core.report.drawing.export import FigureStyle
from ni_core.study import files
from ni_core.study.parts import Results, ThreeArmStudy
from ni_core.study.study import Study
from ni_core.version import __version__
from pages.components.visit.session import LOOK_FILE, PATIENT_FILES, Grid, Session, Workspace

_PRIVATE = ("import.", "look.", *(f"{name}." for name in PATIENT_FILES))


def _workspace(workspace: Workspace) -> dict[str, Any]:
    return {
        "study_id": workspace.study_id,
        "set_aside": workspace.set_aside and workspace.set_aside.shareable.to_json(),
        "typed": {name: value for name, value in workspace.typed.items() if not name.startswith(_PRIVATE)},
        "chosen_margin": workspace.chosen_margin and asdict(workspace.chosen_margin),
        "margin_slots": workspace.margin_slots,
        "results": [files.to_json(results) for results in workspace.results_by_form.values()],
        "three_arms": [files.to_json(trial) for trial in workspace.three_arm_by_binary.values()],
        "grids": {
            name: grid.draft.astype(object).where(grid.draft.notna(), None).to_dict("list")
            for name, grid in workspace.grids.items()
            if name in workspace.typed and not name.startswith(_PRIVATE)
        },
        "lost_files": sorted(
            workspace.lost_files
            | {name for name, file in workspace.patient_files.items() if not file.simulated and name != LOOK_FILE}
        ),
    }


def _grid(columns: dict[str, list[Any]]) -> Grid:
    """Every grid has a column of names and then columns of numbers."""
    table = pd.DataFrame(
        {name: pd.Series(cells, dtype=float if place else "str") for place, (name, cells) in enumerate(columns.items())}
    )
    return Grid(table, table, 0)


def _restored_workspace(saved: dict[str, Any]) -> Workspace:
    results = [files.from_json(Results, text) for text in saved["results"]]
    trials = [files.from_json(ThreeArmStudy, text) for text in saved["three_arms"]]
    return Workspace(
        study_id=str(saved["study_id"]),
        set_aside=saved["set_aside"] and Study.from_json(saved["set_aside"]),
        typed=dict(saved["typed"]),
        chosen_margin=saved["chosen_margin"] and Hypothesis(**saved["chosen_margin"]),
        margin_slots=dict(saved["margin_slots"]),
        results_by_form={each.data.kind: each for each in results},
        three_arm_by_binary={trial.design.binary: trial for trial in trials},
        grids={name: _grid(columns) for name, columns in saved["grids"].items()},
        lost_files=set(saved["lost_files"]),
    )


def write(session: Session, tabs: dict[str, str]) -> str:
    """All but the study, which the browser holds apart so that any release can open it."""
    has_files = any(workspace.patient_files for workspace in session.workspaces.values())
    return json.dumps(
        {
            "version": __version__,
            "previous": session.previous and session.previous.shareable.to_json(),
            "workspaces": {kind: _workspace(workspace) for kind, workspace in session.workspaces.items()},
            "problems": {} if has_files else session.problems,  # a message can quote a patient's cell
            "figure_style": session.figure_style,
            "opened": session.opened,
            "tabs": tabs,
        }
    )


def read(session: Session, text: str) -> dict[str, str]:
    """Fills in the session, and returns the open tabs. Another release's widgets differ, so its entries are skipped."""
    saved = json.loads(text)
    workspaces = {kind: _restored_workspace(workspace) for kind, workspace in saved["workspaces"].items()}
    session.workspaces, session.opened = workspaces, int(saved["opened"]) + 1
    session.previous = saved["previous"] and Study.from_json(saved["previous"])
    if saved["version"] != __version__:
        for workspace in workspaces.values():
            workspace.typed, workspace.grids = {}, {}
        return {}
    session.problems = dict(saved["problems"])
    session.figure_style = FigureStyle(*saved["figure_style"])
    return dict(saved["tabs"])
