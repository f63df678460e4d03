"""A plan applied at the information actually reached. Each array has a row a look and a column a trial.

Monitoring and simulation both come here, so that a simulated trial is judged as a real one is.
"""

from typing import Any, NamedTuple

import numpy as np

from ni_core.design.design import Design
from ni_core.design.interim import BY_COUNT, HARM, Interim
from ni_core.design.limits import InformationFractions, Limits, critical_values, limits

LEAST_GROWTH = 1.01
_WHOLE = 1 - 1e-6


class Observed(NamedTuple):
    """The z against the margin and against no difference, 1 / SE², and the patients or events behind it.

    `share` is how much of the planned patients or events that is, or NaN where it is unknown.
    """

    z: Any
    z_no_difference: Any
    information: Any
    amount: Any
    share: Any


class Decisions(NamedTuple):
    """`z` is what each look compared with its upper limit."""

    looks: InformationFractions
    critical: Any
    limits: Limits
    z: Any
    success: Any
    failure: Any

    def last_look(self, futility_obeyed: bool) -> Any:
        """The look at which each trial stops, or its latest."""
        stops = self.success | self.looks.final | (self.failure & futility_obeyed)
        return np.where(stops.any(axis=0), stops.argmax(axis=0), len(stops) - 1)


def _times(measured: Any, amount: Any) -> Any:
    """An estimated variance can grow by chance. The information then follows the patients or the events."""
    found = [np.maximum(measured[0], 1e-300)]
    for look in range(1, len(measured)):
        growth = np.clip(amount[look] / np.maximum(amount[look - 1], 1e-300), 1.001, 1e6)
        stalled = measured[look] < LEAST_GROWTH * found[-1]
        found.append(np.where(stalled, growth * found[-1], measured[look]))
    return np.array(found)


def _spending_times(times: Any, progress: Any) -> Any:
    """Information that reaches the maximum with patients still to come spends only their share of what is left."""
    found, spent, before = [], 0.0, 0.0
    for time, share in zip(times, progress, strict=True):
        step = np.clip((share - before) / np.maximum(1 - before, 1e-9), 0.01, 0.99)
        spent = np.where((time > _WHOLE) & (share < _WHOLE), spent + (1 - spent) * step, time)
        before = share
        found.append(spent)
    return np.array(found)


def looks_reached(
    plan: Interim, observed: Observed, maximum: float, ends: bool, as_planned: bool
) -> InformationFractions:
    """Where the share of the patients is unknown, `as_planned` takes it to be the plan's, and otherwise to be all."""
    # A counted look past the planned size that is not the last is of a trial that has been enlarged.
    unknown = np.isnan(observed.share) | (counted(plan, observed) & (observed.share > _WHOLE))
    times = _times(np.where(counted(plan, observed), observed.share, observed.information / maximum), observed.amount)
    places = np.minimum(np.arange(len(times)), len(plan.fractions) - 1)
    planned = np.array(plan.shares)[places, None] if as_planned else 1.0
    progress = np.where(unknown, planned, observed.share)
    if ends:
        progress[-1] = 1
    spent = _spending_times(times, progress)
    final = spent > _WHOLE
    final[-1] |= ends
    return InformationFractions(times, spent, final)


def counted(plan: Interim, observed: Observed) -> Any:
    """Which looks are placed by their patients or events."""
    return ~np.isnan(observed.share) & (plan.timing == BY_COUNT)


def decide(
    design: Design,
    observed: Observed,
    maximum: float,
    ends: bool,
    as_planned: bool = True,
    past: Decisions | None = None,
) -> Decisions:
    """`maximum` is the information planned. `ends` makes the latest look the final one.

    `past` holds the looks that were judged before the size was amended. They keep their boundaries and the errors that
    they spent, and only their information fractions are restated.
    """
    planned = design.boundaries
    plan = planned.plan
    looks = looks_reached(plan, observed, maximum, ends, as_planned)
    if past:
        judged = len(past.z)
        spent = np.vstack([past.looks.spent, looks.spent[judged:]])
        looks = InformationFractions(looks.times, spent, np.vstack([past.looks.final, looks.final[judged:]]))
    # How far no difference lies from the margin, in the standard errors that the whole trial is heading for.
    whole = np.where(counted(plan, observed), observed.information / looks.times, maximum)
    margin_z = design.hypothesis.allowance * np.sqrt(whole)
    critical = critical_values(plan, planned.alpha, looks)
    bounds = limits(
        plan, planned.alpha, planned.power, looks, critical, planned.drift, margin_z, past.limits if past else None
    )
    shifted = observed.z_no_difference + margin_z * np.sqrt(looks.times)
    z = observed.z
    if plan.waits_for_superiority and design.hypothesis.allowance > 0:
        z = np.where(looks.final, observed.z, shifted)
    success = z > bounds.upper
    failure = ~success & (looks.final | ((shifted if plan.futility == HARM else observed.z) <= bounds.lower))
    return Decisions(looks, critical, bounds, z, success, failure)
