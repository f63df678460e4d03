"""Several comparisons, pairs, recurrent events and clusters."""

import math
from typing import Any

import ni_core as ni
from ni_core.design.several import SeveralArms
from ni_core.distributions import critical_value
from tools.reference.tables import REFERENCE, Pairs, Row, hypothesis_of, numbers


def several(row: Row) -> Pairs:
    designs = [
        ni.Design(ni.Continuous(0, 0, 1), ni.Hypothesis(m, "higher"), row.power, "z") for m in numbers(row.margins)
    ]
    if row.kind == "outcomes":
        yield ni.joint_sample_size(designs, row.correlation).control, math.ceil(row.n_for_all)
        return
    for success in ("all", "each"):
        size = ni.multi_arm_size(designs[0], len(designs), success)
        yield size.control, math.ceil(getattr(row, f"n_for_{success}"))
    yield (
        critical_value(float(SeveralArms(len(designs)).planned_level(size.design.comparison, 100, 100))),
        row.critical_z,
    )


def paired(row: Row) -> Pairs:
    found = ni.analyze(
        ni.PairedCounts(row.both, row.experimental_only, row.control_only, row.neither), hypothesis_of(row)
    )
    return [(getattr(found, name), getattr(row, name)) for name in ("lower", "upper", "p_value")]


def recurrent_size(row: Row) -> Pairs:
    endpoint = ni.RecurrentEvents(row.experimental, row.control, row.dispersion, row.exposure)
    design = ni.Design(
        endpoint, hypothesis_of(row, better="lower", scale="ratio"), row.power, allocation=row.allocation
    )
    yield ni.sample_size(design).unrounded_total, row.total


def from_patients(row: Row) -> Pairs:
    table, counts = ni.read_table(REFERENCE / "two_arm_patients.csv"), "EPISODES" in row.what
    columns: dict[str, Any] = (
        {"outcome": "EPISODES", "exposure": "YEARS"} if counts else {"outcome": "SCORE", "cluster": "CLINIC"}
    )
    data = ni.read_patients(table, arm="TRTP", arms=("New", "Standard"), **columns).results().data
    found = ni.analyze(data, ni.Hypothesis(1.3, "lower", "ratio" if counts else "difference"))
    return [(getattr(found, name), getattr(row, name)) for name in ("estimate", "lower", "upper")]
