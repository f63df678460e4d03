"""Joins a finished trial to the control's history: the synthesis test and the comparison with placebo."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from scipy import optimize

from ni_core.distributions import FiellerSet, critical_value, upper_tail
from ni_core.errors import InputError
from ni_core.evidence.margin import DerivedMargin
from ni_core.fits import ScoredFit
from ni_core.inputs import Part
from ni_core.interfaces.data import TrialData
from ni_core.interfaces.models import ModelledData
from ni_core.registry import choose
from ni_core.result import Result


def _crossing(excess: Callable[[float], float], start: float, step: float, direction: int) -> float:
    """Where `excess`, which rises in this direction, passes zero; infinite if it never does."""
    heading = direction if excess(start) < 0 else -direction
    near = start
    for power in range(14):
        far = start + heading * step * 3.0**power
        if heading * direction * excess(far) >= 0:
            return float(optimize.brentq(excess, near, far, xtol=1e-9 * step, rtol=1e-10))
        near = far
    return heading * math.inf


@dataclass(frozen=True)
class Synthesis(Result):
    """Valid only if control works as well now as it did then, less the discount. Limits are found when first read."""

    derived: DerivedMargin
    trial: ScoredFit = field(repr=False)
    rough_error: float = field(repr=False)  # the trial's standard error, as a step for searches
    warnings: tuple[str, ...] = ()

    @property
    def _centres(self) -> tuple[float, float]:
        """The trial's effect and the past one, on the link scale, each held inside its range."""
        link = self.derived.hypothesis.metric.link
        trial, past = (min(max(link(f.estimate), -f.reach), f.reach) for f in (self.trial, self.derived.fit))
        return trial, past

    def _score(self, weight: float, total: float = 0.0) -> float:
        """The z against "trial's effect + weight × past effect = total", on the link scale.

        It is the least root sum of squares of the two sources' own z, over every pair of effects that meets the
        null. For normal estimates that is the usual contrast over its standard error.
        """
        trial, past, unlink = self.trial, self.derived.fit, self.derived.hypothesis.metric.unlink
        now, then = self._centres
        sign = math.copysign(1, now + weight * then - total)

        def squares(effect: float) -> float:
            wanted = min(max(total - weight * effect, -trial.reach), trial.reach)
            return trial.z(unlink(wanted)) ** 2 + past.z(unlink(effect)) ** 2

        if abs(weight) < 1e-12:
            return sign * math.sqrt(squares(then))
        possible = sorted((total + edge) / weight for edge in (-trial.reach, trial.reach))
        low, high = max(possible[0], -past.reach), min(possible[1], past.reach)
        if low > high:
            return sign * 1e9
        low, high = sorted(min(max(effect, low), high) for effect in (then, (total - now) / weight))
        least = optimize.minimize_scalar(
            lambda share: math.log1p(squares(low + share * (high - low))),
            bounds=(0, 1),
            method="bounded",
            options={"xatol": 1e-7},
        )
        return sign * math.sqrt(min(math.expm1(least.fun), squares(low), squares(high)))

    @property
    def _kept(self) -> float:
        return 1 - self.derived.evidence.discount

    @cached_property
    def z(self) -> float:
        """It has the sign of the effect: where lower is better, a negative z favours the experimental arm."""
        return self._score((1 - self.derived.evidence.retain) * self._kept)

    @property
    def p_value(self) -> float:
        return upper_tail(self.derived.hypothesis.side * self.z)

    @property
    def shown(self) -> bool:
        return self.p_value < self.derived.hypothesis.alpha

    @property
    def _linked(self) -> tuple[float, float]:
        """The trial's effect and the discounted past one. Either is infinite if an arm had no events."""
        return self.derived.hypothesis.metric.link(self.trial.estimate), self._kept * self.derived.pooled.estimate

    @property
    def retained(self) -> float:
        """NaN if both effects are infinite."""
        now, then = self._linked
        return 1 + now / then

    @cached_property
    def retained_set(self) -> FiellerSet:
        """Every share that the test does not reject. Unbounded if the past effect is not significant at this alpha."""
        hypothesis, (now, then) = self.derived.hypothesis, self._centres
        critical = critical_value(hypothesis.alpha)
        if abs(self.derived.fit.z(hypothesis.metric.neutral)) <= critical:
            return FiellerSet(-math.inf, math.inf)

        def limit(direction: int) -> float:
            def excess(share: float) -> float:
                return -direction * hypothesis.side * self._score((1 - share) * self._kept) - critical

            past = self._kept * then
            return _crossing(excess, 1 + now / past, 2 * self.rough_error / abs(past), direction)

        return FiellerSet(limit(-1), limit(1))

    @property
    def versus_placebo(self) -> float:
        """NaN if the two effects are infinite in opposite directions."""
        return self.derived.hypothesis.metric.unlink(sum(self._linked))

    def _placebo_limit(self, direction: int) -> float:
        hypothesis, (now, then) = self.derived.hypothesis, self._centres
        critical = critical_value(hypothesis.alpha)
        if direction * math.inf in self._linked:
            return hypothesis.metric.unlink(direction * math.inf)

        def excess(total: float) -> float:
            return -direction * self._score(self._kept, total) - critical

        return hypothesis.metric.unlink(_crossing(excess, now + self._kept * then, 2 * self.rough_error, direction))

    @cached_property
    def versus_placebo_lower(self) -> float:
        return self._placebo_limit(-1)

    @cached_property
    def versus_placebo_upper(self) -> float:
        return self._placebo_limit(1)

    @property
    def beats_placebo(self) -> bool:
        hypothesis = self.derived.hypothesis
        return upper_tail(hypothesis.side * self._score(self._kept)) < hypothesis.alpha


def synthesize(data: TrialData, derived: DerivedMargin) -> Synthesis:
    """Tests that the experimental arm keeps more than the chosen share of control's effect over placebo.

    It is valid only if control works as well now as it did in the past trials, less the discount. Each source
    keeps its own statistic, such as the score test's for counts and the typed limits of a published interval.

    Parameters
    ----------
    data : Counts, Means, GeometricRatio, EventRates or Reported
        The new trial, experimental against control.
    derived : DerivedMargin
        From `derive_margin`.

    Returns
    -------
    Synthesis
        `z` has the sign of the effect, `p_value` is one-sided, and `shown` says whether it is below alpha. `retained`
        is the proportion kept, with its confidence set `retained_set`. `versus_placebo`, `versus_placebo_lower` and
        `versus_placebo_upper` give the indirect effect against placebo, on the hypothesis's scale. `warnings` holds
        sentences to read with the result.

    References
    ----------
    US Food and Drug Administration (2016), Non-Inferiority Clinical Trials to Establish Effectiveness.

    Examples
    --------
    >>> joined = ni.synthesize(ni.Reported(1.39, 0.91, 2.12, scale="ratio"), ni.EXAMPLES["warfarin"].derived_margin())
    >>> round(joined.z, 2), joined.shown
    (-0.78, False)
    """
    Part("The data", TrialData).clean("data", data)
    Part("The derived margin", DerivedMargin).clean("derived", derived)
    data = data.model.result if isinstance(data, ModelledData) else data
    scale = derived.hypothesis.metric
    method = choose(data.methods, next(iter(data.methods)), scale.name, data.label.lower())
    if derived.m1 is None:
        raise InputError(
            "trials", "The past trials do not show that control beats placebo, so there is no effect to retain."
        )
    if not data.informative(scale):
        raise InputError("data", "These data say nothing about this ratio. Try the difference scale.")
    warnings = data.warnings(method, scale) + derived.level_warnings
    return Synthesis(derived, data.scored(scale), data.linked(scale).standard_error, warnings)
