"""The efficacy and futility boundaries of a group sequential plan at any information fractions, by error spending.

A spending function f gives the cumulative error that may be used by each information fraction. The efficacy boundary
upper[k] of analysis k solves

    P(the trial reaches analysis k, and Z[k] > upper[k] | drift = 0) = f(spent[k]) − the alpha used before k.

A futility boundary solves the same equation for Z[k] < lower[k], with beta in place of alpha, and at the drift that the
design assumes. Every Z is against the margin, and `crossing.Walk` computes the probabilities. Each array has a row for
each analysis and a column for each trial.

Sources: Lan and DeMets (1983), Biometrika 70: 659. For beta spending, Pampallona, Tsiatis and Kim (2001), Drug
Information Journal 35: 1113.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ni_core.arrays import Booleans, Floats, Numeric
from ni_core.design.crossing import FAR, Walk
from ni_core.design.interim import HARM, HAYBITTLE_PETO, NONE, OBRIEN_FLEMING, Interim, log_spent


class InformationFractions(NamedTuple):
    """Where each analysis falls in the trial.

    `times` are the information fractions, which set the correlation of the statistics. `spent` are the spending times,
    at which the spending functions are evaluated. They are the same unless `decisions.looks_reached` holds the spending
    back. `final` marks the analysis that spends all of the remaining error, and any row after it is never used.
    """

    times: Floats
    spent: Floats
    final: Booleans

    @classmethod
    def planned(cls, plan: Interim, trials: int = 1) -> "InformationFractions":
        times = np.repeat(np.array(plan.shares)[:, None], trials, axis=1)
        return cls(times, times, times == 1)

    def rows(self, analyses: slice) -> "InformationFractions":
        return InformationFractions(self.times[analyses], self.spent[analyses], self.final[analyses])


class Limits(NamedTuple):
    """The futility and efficacy boundaries, as z against the margin. They meet at the final analysis.

    Where there is no boundary, the value is −FAR or FAR.
    """

    lower: Floats
    upper: Floats


def _log_remaining(log_allowed: Numeric, used: Floats) -> Floats:
    """log(allowed − used): the error that may be spent now. It is never less than a tiny part of `allowed`."""
    return log_allowed + np.log(np.maximum(1 - used / np.maximum(np.exp(log_allowed), 1e-300), 1e-12))


class _ErrorSpender:
    """Spends one error, an analysis at a time, and keeps the distribution of the trials that are still running.

    Alpha is spent above the boundary (side +1) at a drift of 0. Beta is spent below it (side −1) at the assumed drift.
    """

    def __init__(self, looks: InformationFractions, error: float, drift: float = 0.0, side: int = 1) -> None:
        self._looks, self._error, self._side = looks, error, side
        trials = looks.times.shape[1]
        self._used = np.zeros(trials)
        self._walk = Walk.start(np.full(trials, drift))

    def spending_boundary(self, look: int, family: str, parameter: float) -> Floats:
        """The z that brings the error used up to the spending function's value, or at the end to the whole error."""
        spending_time = np.where(self._looks.final[look], 1, np.minimum(self._looks.spent[look], 1))
        log_allowed = log_spent(family, parameter, self._error, spending_time)
        return self._walk.boundary(self._looks.times[look], _log_remaining(log_allowed, self._used), self._side)

    def fixed_boundary(self, look: int, z: Numeric) -> Floats:
        """The given z at an interim analysis. At the final one, the z that spends whatever alpha remains."""
        time, final = self._looks.times[look], self._looks.final[look]
        if not final.any():
            return np.full(time.shape, z, dtype=float)
        final_z = self._walk.boundary(time, _log_remaining(math.log(self._error), self._used))
        return np.where(final, np.where(self._used < self._error, final_z, FAR), z)

    def efficacy_boundary(self, look: int, plan: Interim) -> Floats:
        """The z of the plan's efficacy rule. For the Haybittle–Peto rule, the parameter is its interim z."""
        parameter, _ = plan.parameters
        if plan.efficacy in (NONE, HAYBITTLE_PETO):
            return self.fixed_boundary(look, FAR if plan.efficacy == NONE else parameter)
        return self.spending_boundary(look, plan.efficacy, parameter)

    def count_as_spent(self, look: int, family: str, parameter: float) -> None:
        """Takes the error used so far to be what the spending function allowed by this analysis."""
        self._used = np.exp(log_spent(family, parameter, self._error, np.minimum(self._looks.spent[look], 1)))

    def advance(self, look: int, lower: Numeric, upper: Numeric) -> None:
        """Adds this analysis's probability of an error to that used, and drops the trials that stop at it."""
        times = self._looks.times
        if look + 1 < len(times):
            self._used = self._used + self._walk.beyond(times[look], upper if self._side > 0 else lower, self._side)
            self._walk = self._walk.advance(times[look], lower, upper, times[look + 1])


def critical_values(plan: Interim, alpha: float, looks: InformationFractions) -> Floats:
    """The efficacy rule's critical values, computed with no futility boundary.

    They hold the type I error rate at alpha against any one null hypothesis, whether or not a futility stop is obeyed,
    so they also give the repeated confidence intervals (Jennison and Turnbull 2000).
    """
    spender, critical = _ErrorSpender(looks, alpha), []
    for look in range(len(looks.times)):
        critical.append(spender.efficacy_boundary(look, plan))
        spender.advance(look, -FAR, critical[-1])
    return np.array(critical)


def _harm_critical_values(plan: Interim, alpha: float, looks: InformationFractions, critical: Floats) -> Floats:
    """A test for harm mirrors the efficacy rule or, if there is none, uses O'Brien–Fleming-type spending."""
    return critical if plan.efficacy != NONE else critical_values(replace(plan, efficacy=OBRIEN_FLEMING), alpha, looks)


def limits(
    plan: Interim,
    alpha: float,
    power: float,
    looks: InformationFractions,
    critical: Floats,
    drift: float,
    margin_z: Numeric,
    past: Limits | None = None,
) -> Limits:
    """The futility and efficacy boundaries at each analysis.

    `drift` is the expected z at information fraction 1 under the design's assumptions, and `margin_z` is the same if
    the treatments do not differ. An estimate of no difference therefore has z_if_equal = margin_z × √times.

        upper = critical                    in general;
        upper = critical + z_if_equal       if an early stop must show superiority, and the final analysis then spends
                                            what remains of alpha;
        upper is solved afresh              if futility is binding, since a trial that has stopped spends no alpha.

        lower spends beta = 1 − power       for a futility boundary;
        lower = z_if_equal − harm_critical  for a stop for harm.

    `past` holds the boundaries of analyses that took place before the size was amended, which do not move.
    """
    _, futility_parameter = plan.parameters
    alpha_spender = _ErrorSpender(looks, alpha) if plan.binds or plan.waits_for_superiority else None
    beta_spender = _ErrorSpender(looks, 1 - power, drift, side=-1) if plan.futility not in (NONE, HARM) else None
    z_if_equal = margin_z * np.sqrt(looks.times)
    harm_boundary = np.full_like(critical, -FAR)
    if plan.futility == HARM:
        harm_boundary = z_if_equal - _harm_critical_values(plan, alpha, looks, critical)
    lower, upper = [], []
    for look, final in enumerate(looks.final):
        efficacy, futility = critical[look], harm_boundary[look]
        if alpha_spender and plan.waits_for_superiority:
            efficacy = alpha_spender.fixed_boundary(look, efficacy + np.maximum(z_if_equal[look], 0))
        elif alpha_spender:
            efficacy = alpha_spender.efficacy_boundary(look, plan)
        if beta_spender and not final.all():
            futility = beta_spender.spending_boundary(look, plan.futility, futility_parameter)
            # Where the spending is held back, the estimated information is too high to trust. The boundary is then
            # placed by the expected z at the spending time, drift × √spent, in place of drift × √times.
            futility = futility - drift * (np.sqrt(looks.times[look]) - np.sqrt(looks.spent[look]))
        has_taken_place = past is not None and look < len(past.lower)
        if past and has_taken_place:
            futility, efficacy = past.lower[look], past.upper[look]
        lower.append(np.where(final, efficacy, np.minimum(futility, efficacy)))
        upper.append(efficacy)
        if alpha_spender:
            alpha_spender.advance(look, lower[-1] if plan.binds else -FAR, efficacy)
        if beta_spender:
            beta_spender.advance(look, lower[-1], efficacy)
        if beta_spender and has_taken_place:
            # The trial has survived that look, so a chance of stopping there that proved too high costs nothing now.
            beta_spender.count_as_spent(look, plan.futility, futility_parameter)
    return Limits(np.array(lower), np.array(upper))


def as_level(z: float) -> float:
    """The one-sided nominal significance level of a critical value: Φ(−z), kept strictly between 0 and 1."""
    return float(min(max(special.ndtr(-z), 1e-300), 1 - 1e-16))
