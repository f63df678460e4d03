"""Draws a batch of trials, and applies the design's whole procedure to each."""

from typing import NamedTuple

import numpy as np

from ni_core.arrays import Booleans
from ni_core.design import adherence
from ni_core.design.decisions import Observed, decide
from ni_core.design.design import Design
from ni_core.design.structure import Batch
from ni_core.interfaces.trials import DrawnLook, Scratch


class Drawn(NamedTuple):
    """`parts` are the looks, arms or outcomes behind the verdicts."""

    shown: Booleans
    parts: list[DrawnLook]


def _monitored(design: Design, batch: Batch, looks: list[DrawnLook]) -> Booleans:
    hypothesis, plan = design.hypothesis, design.boundaries.plan
    z = np.array([look.score(hypothesis.nulls[0]) for look in looks])
    equal = np.array([look.score(hypothesis.no_difference) for look in looks]) if plan.tests_no_difference else z
    information = np.array([look.information for look in looks])
    amount = np.array([look.amount for look in looks], dtype=float)
    shares = np.array(plan.shares) if design.endpoint.planned_tally(*batch.sizes) else np.full(len(looks), np.nan)
    observed = Observed(z, equal, information, amount, np.repeat(shares[:, None], batch.runs, axis=1))
    decisions = decide(design, observed, float(design.information(*batch.sizes)), ends=True)
    obeyed = plan.binds or batch.effect != hypothesis.boundary
    return decisions.success[decisions.last_look(obeyed), np.arange(batch.runs)]


def draw(
    design: Design,
    sizes: tuple[int, int],
    effect: float,
    runs: int,
    seed: tuple[int, ...],
    scratch: Scratch | None = None,
) -> Drawn:
    batch = Batch(sizes, effect, runs, seed, design.boundaries.plan.shares, scratch)
    if design.non_adherence:
        return Drawn(adherence.drawn_successes(design.comparison, design.non_adherence, design.analysis, batch), [])
    parts = design.structure.draw(design.comparison, batch)
    if design.interim:
        return Drawn(_monitored(design, batch, parts), parts)
    return Drawn(design.structure.drawn_successes(design.comparison, batch, parts), parts)
