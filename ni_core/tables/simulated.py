"""A simulated patient file: the template, and the app's patient-level example."""

from collections.abc import Sequence

import numpy as np

_GAINS = {"Experimental": 9.5, "Control": 10.0, "Test": 10.5, "Reference": 10.0, "Placebo": 0.0}


def simulated_patients(
    arms: Sequence[str], binary: bool, higher_is_better: bool = True, per_arm: int = 120
) -> list[Sequence[object]]:
    """A header and rows. No row describes a real person."""
    random, count = np.random.default_rng(2004), per_arm * len(arms)
    arm = random.permutation(np.repeat(arms, per_arm))
    baseline = random.normal(40, 8, count)
    score = (
        0.8 * baseline
        + 8
        + (1 if higher_is_better else -1) * np.array([_GAINS[name] for name in arm])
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
