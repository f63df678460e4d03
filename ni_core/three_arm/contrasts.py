"""Tests of a contrast of three arms that hold in small trials: the score test for counts, and Welch's for means.

Arms are in role order: test, comparator, baseline.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize

from ni_core.analysis.analysis import analyze
from ni_core.analysis.differences import SMALL_SAMPLE, Differences
from ni_core.arrays import Floats
from ni_core.distributions import Estimate, FiellerSet, critical_value, normal_score, satterthwaite
from ni_core.hypothesis import Hypothesis
from ni_core.interfaces.data import ArmSummary
from ni_core.outcomes.binary.data import ArmCount, Counts
from ni_core.outcomes.continuous.data import ArmMean


def tilted_rates(rates: Any, pull: Any) -> Any:
    """The rate of greatest likelihood when a Lagrange multiplier pulls it down by `pull` a patient."""
    middle = 1 + pull
    root = np.sqrt(np.maximum(middle**2 - 4 * pull * rates, 0))
    # Each form of the quadratic's root is free of cancellation on its own side.
    rising = middle > 0
    return np.where(rising, 2 * rates, middle - root) / np.where(rising, middle + root, 2 * pull)


def restricted_rates(rates: Floats, sizes: Floats, contrast: Floats) -> tuple[Floats, float]:
    """The rates of greatest likelihood at which the contrast is zero, and the multiplier that gives them."""
    observed = float(contrast @ rates)
    if abs(observed) < 1e-14:
        return rates, 0.0

    def at(log_size: float) -> Floats:
        return tilted_rates(rates, math.copysign(math.exp(log_size), observed) * contrast / sizes)

    log_size = optimize.brentq(lambda log_size: contrast @ at(log_size), -45, 45, xtol=1e-12)
    return at(log_size), math.copysign(math.exp(log_size), observed)


def _of_arms(weights: Floats) -> Floats:
    return np.append(weights, -weights.sum())


@dataclass(frozen=True, eq=False)
class _Inverted(Differences):
    """A test whose variance or degrees of freedom change with the contrast, so that Fieller's formula cannot serve."""

    def ratios(self, alpha: float) -> FiellerSet:
        """A ratio is the tangent of an angle. From the estimate's, a half turn passes through every other ratio."""
        critical, start = critical_value(alpha), math.atan2(*self.values)

        def excess(angle: float) -> float:
            return abs(self.z(np.array([math.cos(angle), -math.sin(angle)]))) - critical

        infinite, zero = (start + (angle - start) % math.pi for angle in (math.pi / 2, 0))
        angles = sorted({*np.linspace(start, start + math.pi, 13).tolist(), infinite, zero})
        rejected = [index for index, angle in enumerate(angles[1:-1], 1) if excess(angle) > 0]
        if not rejected:
            return FiellerSet(-math.inf, math.inf)
        first, last = (
            math.tan(optimize.brentq(excess, angles[index], angles[index + step], xtol=1e-13))
            for index, step in ((rejected[0], -1), (rejected[-1], 1))
        )
        if angles[rejected[0]] <= infinite <= angles[rejected[-1]]:
            return FiellerSet(last, first)
        return FiellerSet(-math.inf, math.inf, (first, last))


@dataclass(frozen=True, eq=False)
class _Welch(_Inverted):
    arms: tuple[ArmMean, ...] = field(kw_only=True)

    @property
    def test_name(self) -> str:
        return "Welch t test"

    def _df(self, weights: Floats) -> float:
        variances = _of_arms(weights) ** 2 * [arm.estimate.variance for arm in self.arms]
        return float(satterthwaite(list(variances), [arm.n - 1 for arm in self.arms]))

    def z(self, weights: Floats) -> float:
        return float(normal_score(self._statistic(weights), self._df(weights)))

    def limits(self, arm: int, alpha: float) -> tuple[float, float]:
        return Differences(self.values, self.covariance, self._df(np.eye(2)[arm])).limits(arm, alpha)


@dataclass(frozen=True, eq=False)
class _Score(_Inverted):
    """Kieser and Friede's (2007) test, with the variance at the restricted rates."""

    arms: tuple[ArmCount, ...] = field(kw_only=True)

    @property
    def test_name(self) -> str:
        return "score test"

    def z(self, weights: Floats) -> float:
        events, sizes = np.array([(arm.events, arm.n) for arm in self.arms], dtype=float).T
        _, multiplier = restricted_rates(events / sizes, sizes, _of_arms(weights))
        # The contrast is the multiplier times its restricted variance.
        return math.copysign(math.sqrt(abs(multiplier * (weights @ self.values))), multiplier)

    def limits(self, arm: int, alpha: float) -> tuple[float, float]:
        counts = Counts(self.arms[arm].events, self.arms[arm].n, self.arms[2].events, self.arms[2].n)
        found = analyze(counts, Hypothesis(0, "higher", aim="superiority", alpha=alpha))
        return found.lower, found.upper


def differences_of(arms: tuple[Any, ...], method: str) -> Differences:
    """`arms` are estimates or summaries. Only counts and means have the sizes that a small-sample test needs."""
    estimates: list[Estimate] = [arm.estimate if isinstance(arm, ArmSummary) else arm for arm in arms]
    top, bottom, baseline = estimates
    values = np.array([top.value, bottom.value]) - baseline.value
    covariance = np.diag([top.variance, bottom.variance]) + baseline.variance
    if method == SMALL_SAMPLE and all(isinstance(arm, ArmCount) for arm in arms):
        return _Score(values, covariance, arms=arms)
    if method == SMALL_SAMPLE and all(isinstance(arm, ArmMean) for arm in arms):
        if len({arm.sd for arm in arms}) == 1:  # a common SD, as for two arms
            return Differences(values, covariance, sum(arm.n - 1 for arm in arms))
        return _Welch(values, covariance, arms=arms)
    return Differences(values, covariance)
