"""A plan's stopping limits at any shares of the information. Each array has a row a look and a column a trial."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ni_core.design.crossing import FAR, Walk
from ni_core.design.interim import HARM, HAYBITTLE_PETO, NONE, OBRIEN_FLEMING, Interim, log_spent


class InformationFractions(NamedTuple):
    """`times` set the looks' correlation, and `spent` how much of each error they may use.

    `final` marks the look that spends all that is left. Any row after it is never used.
    """

    times: Any
    spent: Any
    final: Any

    @classmethod
    def planned(cls, plan: Interim, trials: int = 1) -> "InformationFractions":
        times = np.repeat(np.array(plan.shares)[:, None], trials, axis=1)
        return cls(times, times, times == 1)


class Limits(NamedTuple):
    """As z against the margin, with `FAR` for none. At the final look the two meet."""

    lower: Any
    upper: Any


def _left(log_total: Any, used: Any) -> Any:
    """The log of what may be spent now."""
    return log_total + np.log(np.maximum(1 - used / np.maximum(np.exp(log_total), 1e-300), 1e-12))


class _Spender:
    """Spends one error along a walk, a look at a time."""

    def __init__(self, looks: InformationFractions, error: float, drift: Any = 0.0, side: int = 1) -> None:
        self._looks, self._error, self._side = looks, error, side
        self._used = np.zeros(looks.times.shape[1])
        self._walk = Walk.start(drift + self._used)

    def by_function(self, look: int, family: str, parameter: float) -> Any:
        share = np.where(self._looks.final[look], 1, np.minimum(self._looks.spent[look], 1))
        total = log_spent(family, parameter, self._error, share)
        return self._walk.boundary(self._looks.times[look], _left(total, self._used), self._side)

    def unless_final(self, look: int, z: Any) -> Any:
        """This z, or at the final look the one that spends the rest."""
        time, final = self._looks.times[look], self._looks.final[look]
        if not final.any():
            return z + 0 * time
        rest = self._walk.boundary(time, _left(math.log(self._error), self._used))
        return np.where(final, np.where(self._used < self._error, rest, FAR), z)

    def by_plan(self, look: int, plan: Interim) -> Any:
        if plan.efficacy in (NONE, HAYBITTLE_PETO):
            return self.unless_final(look, FAR if plan.efficacy == NONE else plan.parameters[0])
        return self.by_function(look, plan.efficacy, plan.parameters[0])

    def count_as_spent(self, look: int, family: str, parameter: float) -> None:
        """Takes the error used so far to be what the spending function allowed by this look."""
        self._used = np.exp(log_spent(family, parameter, self._error, np.minimum(self._looks.spent[look], 1)))

    def go_on(self, look: int, lower: Any, upper: Any) -> None:
        times = self._looks.times
        if look + 1 < len(times):
            self._used = self._used + self._walk.beyond(times[look], upper if self._side > 0 else lower, self._side)
            self._walk = self._walk.advance(times[look], lower, upper, times[look + 1])


def critical_values(plan: Interim, alpha: float, looks: InformationFractions) -> Any:
    """The z at each look that holds alpha against any one null, whether or not futility is obeyed."""
    spender, found = _Spender(looks, alpha), []
    for look in range(len(looks.times)):
        found.append(spender.by_plan(look, plan))
        spender.go_on(look, -FAR, found[-1])
    return np.array(found)


def harm_values(plan: Interim, alpha: float, looks: InformationFractions, critical: Any) -> Any:
    return critical if plan.efficacy != NONE else critical_values(replace(plan, efficacy=OBRIEN_FLEMING), alpha, looks)


def limits(
    plan: Interim,
    alpha: float,
    power: float,
    looks: InformationFractions,
    critical: Any,
    drift: Any,
    margin_z: Any,
    past: Limits | None = None,
) -> Limits:
    """The futility and efficacy boundaries at each look.

    `drift` is the z against the margin that the assumptions give at time 1, and `margin_z` the z that no difference
    gives. `past` holds the boundaries of looks that took place before the size was amended, which do not move.
    """
    null = _Spender(looks, alpha) if plan.binds or plan.waits_for_superiority else None
    assumed = _Spender(looks, 1 - power, drift, -1) if plan.futility not in (NONE, HARM) else None
    no_difference, lower, upper = margin_z * np.sqrt(looks.times), [], []
    fixed = no_difference - harm_values(plan, alpha, looks, critical) if plan.futility == HARM else 0 * critical - FAR
    for look, final in enumerate(looks.final):
        high, low = critical[look], fixed[look]
        if null and plan.waits_for_superiority:
            high = null.unless_final(look, high + np.maximum(no_difference[look], 0))
        elif null:
            high = null.by_plan(look, plan)
        if assumed and not final.all():
            low = assumed.by_function(look, plan.futility, plan.parameters[1])
            # Information that is too good to count must not raise the bar either.
            low = low - drift * (np.sqrt(looks.times[look]) - np.sqrt(looks.spent[look]))
        has_taken_place = past is not None and look < len(past.lower)
        if past and has_taken_place:
            low, high = past.lower[look], past.upper[look]
        lower.append(np.where(final, high, np.minimum(low, high)))
        upper.append(high)
        if null:
            null.go_on(look, lower[-1] if plan.binds else -FAR, high)
        if assumed:
            assumed.go_on(look, lower[-1], high)
        if assumed and has_taken_place:
            # The trial has survived that look, so a chance of stopping there that proved too high costs nothing now.
            assumed.count_as_spent(look, plan.futility, plan.parameters[1])
    return Limits(np.array(lower), np.array(upper))


def as_level(z: float) -> float:
    """The one-sided nominal level of a critical value."""
    return float(min(max(special.ndtr(-z), 1e-300), 1 - 1e-16))
