"""A simulated patient file: the template, and the app's patient-level example."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ni_core.interfaces.columns import PatientFormat

_OF_AN_OUTCOME = ("outcome", "event", "time", "years", "baseline", "visit")
_GAINS = {"Experimental": 9.5, "Control": 10.0, "Test": 10.5, "Reference": 10.0, "Placebo": 0.0}


def _for_outcome(random: np.random.Generator, number: int) -> np.random.Generator:
    return random if number == 1 else np.random.default_rng((2004, number))


def simulated_patients(
    arms: Sequence[str], binary: bool, higher_is_better: bool = True, per_arm: int = 120, outcome_number: int = 1
) -> list[Sequence[object]]:
    """A header and rows. No row describes a real person."""
    random, count = np.random.default_rng(2004), per_arm * len(arms)
    arm = random.permutation(np.repeat(arms, per_arm))
    random = _for_outcome(random, outcome_number)
    baseline = random.normal(40, 8, count)
    score = (
        0.8 * baseline
        + 8
        + (1 if higher_is_better else -1) * np.array([_GAINS.get(name, 9.5) for name in arm])
        + random.normal(0, 6, count)
    )
    outcome = (
        np.where(score > (41 if higher_is_better else 39), "yes", "no") if binary else score.round(1).astype(object)
    )
    columns = {
        "patient": [f"Simulated {number}" for number in range(1, count + 1)],
        "arm": arm,
        "outcome": np.where(random.random(count) < 0.04, "", outcome),
        "per_protocol": np.where(random.random(count) < 0.9, "yes", "no"),
        "site": random.choice(["North", "South", "West"], count),
        "baseline": baseline.round(1),
        "age": random.integers(25, 80, count),
    }
    return [tuple(columns), *zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)]


def _within_patients(arms: Sequence[str], arguments: set[str], random: np.random.Generator) -> list[Sequence[object]]:
    crossover = "period" in arguments
    rows: list[Sequence[object]] = [("patient", *(("sequence", "period") if crossover else ()), "arm", "outcome")]
    for subject, level in enumerate(random.normal(4.6, 0.4, 28 if crossover else 200)):
        order = arms[:: 1 if subject % 2 else -1]
        for period, value in enumerate(np.exp(level + random.normal(0, 0.2, 2)).round(1).tolist()):
            outcome = ("yes" if value > 80 else "no") if "event" in arguments else value
            rows.append(
                (
                    f"Simulated {subject + 1}",
                    *((f"{order[0]} first", period + 1) if crossover else ()),
                    order[period],
                    outcome,
                )
            )
    return rows


def example_file(
    arms: Sequence[str], layout: PatientFormat, higher_is_better: bool, clustered: bool = False, outcome_number: int = 1
) -> list[Sequence[object]]:
    """In the layout that a design needs."""
    arguments, random = layout.arguments(), _for_outcome(np.random.default_rng(2004), outcome_number)
    if arguments & {"period", "paired"}:
        return _within_patients(arms, arguments, random)
    header, *body = simulated_patients(arms, "event" in arguments, higher_is_better, outcome_number=outcome_number)
    columns: dict[object, Any] = dict(zip(header, zip(*body, strict=True), strict=True))
    if "time" in arguments:
        event, censored = random.exponential(30, len(body)), random.uniform(12, 36, len(body))
        del columns["outcome"]
        columns |= {"time": np.minimum(event, censored).round(1), "event": np.where(event < censored, "yes", "no")}
    if "exposure" in arguments:
        years = random.uniform(0.6, 1.1, len(body)).round(2)
        columns |= {"outcome": random.poisson(years * random.gamma(1.25, 1.1, len(body))), "years": years}
    if (repeats := getattr(layout, "repeats", 1)) > 1:
        level = np.array([value or np.nan for value in columns.pop("outcome")], dtype=float)
        for visit in range(1, repeats + 1):
            values = (level + random.normal(0, 4, len(body))).round(1)
            columns[f"visit{visit}"] = np.where(np.isnan(values), "", values.astype(object))
    if clustered:
        columns["cluster"] = [f"Clinic {12 * arms.index(arm) + random.integers(1, 13)}" for arm in columns["arm"]]
    return [tuple(columns), *zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)]


def example_of_outcomes(
    arms: Sequence[str], layouts: Mapping[int, tuple[PatientFormat, bool]], clustered: bool = False
) -> list[Sequence[object]]:
    """Each outcome's layout, and whether higher is better, go by its number. All but the first's columns end in it."""
    columns: dict[str, Sequence[object]] = {}
    for number, (layout, higher_is_better) in layouts.items():
        header, *body = example_file(arms, layout, higher_is_better, clustered, number)
        for name, cells in zip(map(str, header), zip(*body, strict=True), strict=True):
            is_own = number > 1 and name.rstrip("0123456789") in _OF_AN_OUTCOME
            columns.setdefault(f"{name}_{number}" if is_own else name, cells)
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def with_plan_columns(
    rows: Sequence[Sequence[object]], strata: Sequence[str], covariates: Sequence[str]
) -> list[Sequence[object]]:
    """An example with an invented column for each of an analysis plan's names that it lacks. Its first column names
    the patient.
    """
    header, *body = rows
    known = {str(name).casefold() for name in header}
    added = [name for name in dict.fromkeys((*strata, *covariates)) if name.casefold() not in known]
    random = np.random.default_rng(0)
    invented = {
        patient: [
            str(random.choice(["A", "B"])) if name in strata else round(random.normal(50, 10), 1) for name in added
        ]
        for patient in dict.fromkeys(row[0] for row in body)
    }
    return [(*header, *added), *((*row, *invented[row[0]]) for row in body)]


def with_treatment_received(rows: Sequence[Sequence[object]]) -> list[Sequence[object]]:
    """An example of two arms, in which those who are not per protocol took the other arm's treatment."""
    header, *body = rows
    if "per_protocol" not in header:
        return list(rows)
    arm, flag = header.index("arm"), header.index("per_protocol")
    first, second = dict.fromkeys(row[arm] for row in body)
    other = {first: second, second: first}
    return [(*header, "received"), *((*row, row[arm] if row[flag] == "yes" else other[row[arm]]) for row in body)]
