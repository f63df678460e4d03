"""Tells the follow-up visits from baseline, and averages each patient's values at them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ni_core.arrays import Floats
from ni_core.errors import InputError
from ni_core.tables.patients import identity
from ni_core.tables.patients.arguments import Arguments
from ni_core.tables.patients.scope import Scope
from ni_core.tables.patients.values import as_list, categories

_BASELINE_AS_FOLLOW_UP = "The baseline visit is also among the follow-up visits. Take it out of those."


class Visits(NamedTuple):
    """Each holds the same patients in the same order. `patients` stands for all their follow-up visits."""

    patients: identity.Picked
    follow_up: list[identity.Picked]
    baseline: identity.Picked | None


def baseline_column(outcome: str) -> str:
    """What the outcome at the baseline visit is called among the covariates."""
    return f"{outcome} at baseline"


def _follow_up(table: pd.DataFrame, asked: Arguments, column: str, wanted: list[object] | None) -> list[str]:
    found = categories(table, column)
    baseline = None if asked.baseline_visit is None else found.code_of("baseline_visit", column, asked.baseline_visit)
    codes = [code for code in range(len(found.names)) if code != baseline]
    if wanted is not None:
        codes = list(dict.fromkeys(found.code_of("where", column, value) for value in wanted))
    if baseline in codes:
        raise InputError("baseline_visit", _BASELINE_AS_FOLLOW_UP)
    if len(codes) != asked.repeats:
        names = ", ".join(found.names[code] for code in codes[:8])
        raise InputError(
            "repeats",
            f"The plan averages {asked.repeats} follow-up values, but {len(codes):,} of {column} are picked ({names}). "
            "Pick the planned visits, without baseline.",
            f"Pass where={{{column!r}: [...]}}.",
        )
    return [found.names[code] for code in codes]


def without_baseline(table: pd.DataFrame, asked: Arguments) -> dict[str, object]:
    """The rows to pick for an outcome that is not averaged, which is never read from the baseline visit.

    A time to an event may be on any row, and the first period of recurrent events may also hold the baseline values.
    """
    where, column = dict(asked.where or {}), str(asked.visit)
    found = categories(table, column)
    at_baseline = found.codes == found.code_of("baseline_visit", column, asked.baseline_visit)
    picked = [identity.matches(found, column, where[name]) for name in where if name.casefold() == column.casefold()]
    if asked.add_rows and not picked and (categories(table, asked.outcomes[0]).codes[at_baseline] >= 0).any():
        raise InputError(
            "where",
            f"The baseline rows hold counts too. Pick the rows to add up by {column}, with or without those.",
            f"Pass where={{{column!r}: [...]}}.",
        )
    if asked.add_rows or asked.time:
        return where
    if picked and (picked[0] & at_baseline).any():
        raise InputError("baseline_visit", _BASELINE_AS_FOLLOW_UP)
    others = [found.names[code] if code >= 0 else None for code in np.unique(found.codes[~at_baseline])]
    return where if picked else where | {column: others}


def by_visit(table: pd.DataFrame, asked: Arguments, arm: str, identifier: Sequence[str]) -> Visits:
    column, others, wanted = str(asked.visit), {}, None
    for name, values in (asked.where or {}).items():
        if name.casefold() == column.casefold():
            wanted = as_list(values)
        else:
            others[name] = values

    scope = Scope(table, identity.patient_codes(table, identifier), asked.where or {}, column)

    def at(visit: object) -> identity.Picked:
        return identity.one_row_each(table, identifier, others | {column: visit}, arm, asked.outcomes, scope.rows_for)

    follow_up = [at(visit) for visit in _follow_up(table, asked, column, wanted)]
    baseline = None if asked.baseline_visit is None else at(asked.baseline_visit)
    first = follow_up[0]
    if not all(np.array_equal(each.patient, first.patient) for each in filter(None, [*follow_up, baseline])):
        raise InputError("visit", f"No patient has two values of {column}. Check it, and the patient identifier.")
    identity.refuse_several_arms(table, scope.patient, categories(table, arm).codes)
    seen = np.array([~each.without_row for each in follow_up])
    at_baseline = int((~baseline.without_row).sum()) if baseline else 0
    account = [
        ("Rows left out, of other visits or not picked", len(table) - int(seen.sum()) - at_baseline),
        ("Rows that give a baseline value", at_baseline),
        ("Rows averaged with another of the same patient", int(seen.sum() - seen.any(axis=0).sum())),
    ]
    return Visits(first._replace(without_row=np.logical_and.reduce(~seen), account=account), follow_up, baseline)


def averaged(values: Sequence[Floats], arm: Any, arms: Sequence[str], notes: list[str]) -> Floats:
    """Of the values that each patient has. With none, their outcome is missing."""
    known = (~np.isnan(values)).sum(axis=0)
    partial = (known > 0) & (known < len(values))
    if partial.any():
        counts = np.bincount(arm[partial], minlength=len(arms))
        by_arm = ", ".join(f"{count:,} in “{name}”" for count, name in zip(counts, arms, strict=True))
        notes.append(
            f"Patients who lack some of the {len(values)} follow-up values have the mean of the rest: {by_arm}. If the "
            "outcome changes over time, that can bias the difference. A mixed model allows for it: its estimate and "
            "interval can be typed in."
        )
    return np.where(known > 0, np.nansum(values, axis=0) / np.maximum(known, 1), np.nan)
