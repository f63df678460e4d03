"""A plan's boundaries at its own looks, and what they cost in information."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import optimize, special

from ni_core.design.crossing import FAR, Walk, stopping_chances
from ni_core.design.interim import HARM, NONE, Interim
from ni_core.design.limits import Limits, Looks, critical_values, limits
from ni_core.distributions import critical_value, probit
from ni_core.errors import InputError
from ni_core.hypothesis import ONE_SIDED_ALPHA, POWER, check_power
from ni_core.inputs import Number, Part
from ni_core.result import Result

_LARGEST_INFLATION = 9


@dataclass(frozen=True, eq=False)
class Boundaries(Result):
    """`drift` is the z expected at the last look. `critical` holds the z of each look's repeated interval."""

    plan: Interim
    alpha: float
    power: float
    drift: float
    margin_z: float
    limits: Limits = field(repr=False)
    critical: Any = field(repr=False)

    @property
    def efficacy(self) -> tuple[float, ...]:
        return tuple(z if z < FAR / 2 else math.inf for z in self.limits.upper[:, 0].tolist())

    @property
    def futility(self) -> tuple[float, ...]:
        return () if self.plan.futility == NONE else tuple(self.limits.lower[:-1, 0].tolist())

    @property
    def inflation(self) -> float:
        return (self.drift / (critical_value(self.alpha) + critical_value(1 - self.power))) ** 2

    def chances(self, drift: Any, obeyed: bool = True) -> tuple[Any, Any]:
        """Of stopping at each look with success, and without, for each drift."""
        lower, upper = self.limits
        return stopping_chances(Walk.start(drift), self.plan.shares, lower if obeyed else 0 * lower - FAR, upper)

    def stops(self, drift: float) -> Any:
        """The chance that the trial ends at each look."""
        return np.add(*self.chances(drift))[:, 0]

    def expected_share(self, drift: float) -> float:
        return float(self.stops(drift) @ self.plan.shares)

    @property
    def expected_if_assumed(self) -> float:
        return self.inflation * self.expected_share(self.drift)

    @property
    def expected_on_margin(self) -> float:
        return self.inflation * self.expected_share(0)

    def power_at(self, drift: Any, margin_z: Any) -> Any:
        """Of another trial with the same plan. Only the limits that are set against no difference move."""
        if not self.plan.tests_no_difference:
            return self.chances(drift)[0].sum(axis=0)
        looks = Looks.planned(self.plan, len(drift))
        moved = limits(self.plan, self.alpha, self.power, looks, self.critical + 0 * looks.times, self.drift, margin_z)
        return stopping_chances(Walk.start(drift), looks.times, *moved)[0].sum(axis=0)


def _refuse_crossing(found: Boundaries) -> None:
    for share, lower, upper in zip(found.plan.fractions, *found.limits, strict=False):
        if upper[0] - lower[0] < 0.01:
            mend = (
                "Move the look earlier, or stop early only for superiority."
                if found.plan.futility == HARM
                else "Choose rules that spend less so early."
            )
            raise InputError(
                "interim",
                f"The boundaries for success and failure cross at the look at {share * 100:.6g}%, so no trial could go "
                f"on past it. {mend}",
            )


@lru_cache(maxsize=256)
def _solved(plan: Interim, alpha: float, power: float, margin_z: float | None) -> Boundaries:
    looks, fixed = Looks.planned(plan), critical_value(alpha) + critical_value(1 - power)
    critical = critical_values(plan, alpha, looks)
    if critical[-1, 0] >= FAR:
        raise InputError(
            "interim",
            "The early looks use up all of alpha, and leave none for the end. Raise Haybittle–Peto's z, or look less "
            "often.",
        )

    @lru_cache(maxsize=4)
    def at(drift: float) -> Boundaries:
        shift = drift if margin_z is None else margin_z * drift / fixed
        return Boundaries(
            plan, alpha, power, drift, shift, limits(plan, alpha, power, looks, critical, drift, shift), critical
        )

    @lru_cache(maxsize=4)
    def shortfall(drift: float) -> float:
        return float(probit(at(drift).chances(drift)[0].sum()) - special.ndtri(power))

    low, high = fixed, 1.1 * fixed
    if shortfall(fixed) > -1e-9:  # the looks cost nothing
        high = fixed
    while high > low and shortfall(high) < 0:
        low, high = high, 1.1 * high
        if (low / fixed) ** 2 > _LARGEST_INFLATION:
            raise InputError(
                "interim", "These rules stop so many good trials that no size has the power. Choose milder ones."
            )
    found = at(optimize.brentq(shortfall, low, high, xtol=1e-8) if high > low else fixed)
    _refuse_crossing(found)
    return found


def boundaries(plan: Interim, alpha: float = 0.025, power: float = 0.9, margin_z: float | None = None) -> Boundaries:
    """The stopping boundaries of a plan, as z against the margin. A positive z favours the experimental arm.

    Parameters
    ----------
    plan : Interim
    alpha, power : float
        Of the whole trial, as proportions. Alpha is one-sided.
    margin_z : float, optional
        For stops on superiority or harm: the margin, in standard errors of the trial without looks. By default the
        treatments are assumed equal.

    Returns
    -------
    Boundaries
        `efficacy` has a z for every look, infinite where there is no stop. `futility` has one for each look before the
        last, or none. `inflation` is the greatest size, and `expected_if_assumed` and `expected_on_margin` the mean
        sizes if futility is obeyed, all as multiples of the size without looks.

    References
    ----------
    Lan and DeMets (1983), Biometrika 70: 659. Pampallona, Tsiatis and Kim (2001), Drug Information Journal 35: 1113.

    Examples
    --------
    >>> found = ni.boundaries(ni.Interim((0.5, 0.75)))
    >>> [round(z, 3) for z in found.efficacy], round(found.inflation, 3)
    ([2.963, 2.359, 2.014], 1.018)
    """
    plan = Part("The plan", Interim).clean("plan", plan)
    alpha, power = ONE_SIDED_ALPHA.clean("alpha", alpha), POWER.clean("power", power)
    check_power(power, alpha)
    margin_z = Number("The margin in standard errors", optional=True).clean("margin_z", margin_z)
    return _solved(plan, alpha, power, margin_z if plan.tests_no_difference else None)
