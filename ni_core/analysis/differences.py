"""Arms compared with a common baseline arm, and the tests of their contrasts."""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np

from ni_core.analysis.analysis import Analysis
from ni_core.arrays import Floats
from ni_core.distributions import Estimate, FiellerSet, critical_value, fieller, normal_score
from ni_core.errors import InputError
from ni_core.fits import LinkFit
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import Choice
from ni_core.interfaces.method import Method
from ni_core.outcomes.continuous.methods import ANCOVA
from ni_core.scales import DIFFERENCE

SMALL_SAMPLE: Final = "small-sample"
KOCH: Final = "koch"
VARIANCE_METHOD = Choice(
    "Test",
    {SMALL_SAMPLE: "Score or t test", KOCH: "Koch's normal approximation"},
    "The score test (for counts) and the t test (for means) hold their error rate in small trials. Koch's needs large "
    "arms.",
)
_KOCH_ANCOVA = Method("ancova", "Nonparametric ANCOVA", (DIFFERENCE.name,), ("koch",))


@dataclass(frozen=True, eq=False)
class Differences:
    """The differences between each arm's mean and the last arm's, with their covariance matrix.

    Their tests are t tests on `df` degrees of freedom, or z tests if those are infinite.
    """

    values: Floats
    covariance: Floats
    df: float = math.inf
    warnings: tuple[str, ...] = ()

    @property
    def test_name(self) -> str:
        return "normal approximation" if math.isinf(self.df) else "t test"

    def estimate(self, arm: int) -> Estimate:
        return Estimate(self.values[arm], np.sqrt(self.covariance[arm, arm]))

    def _statistic(self, weights: Floats) -> float:
        """The Wald statistic of a contrast: weights′ values / √(weights′ covariance weights)."""
        return float(weights @ self.values / math.sqrt(weights @ self.covariance @ weights))

    def z(self, weights: Floats) -> float:
        """How far this weighted sum of the differences lies above zero, as a standard normal score."""
        return float(normal_score(self._statistic(weights), self.df))

    def limits(self, arm: int, alpha: float) -> tuple[float, float]:
        """The two-sided 1 − 2 alpha confidence limits for this arm's difference."""
        difference = self.estimate(arm)
        half_width = critical_value(alpha, self.df) * difference.standard_error
        return difference.value - half_width, difference.value + half_width

    def ratios(self, alpha: float) -> FiellerSet:
        """Fieller's confidence set for the ratio of the first difference to the second."""
        covariance = float(self.covariance[0, 1])
        return fieller(self.estimate(0), self.estimate(1), covariance, critical_value(alpha, self.df))

    def analysis(self, hypothesis: Hypothesis) -> Analysis:
        """The first arm against the last, tested against the margin."""
        return adjusted_analysis(self.estimate(0), self.df, hypothesis, self.warnings)


def adjusted_analysis(effect: Estimate, df: float, hypothesis: Hypothesis, warnings: tuple[str, ...] = ()) -> Analysis:
    if hypothesis.metric is not DIFFERENCE:
        raise InputError("scale", "Koch's adjustment estimates a difference. Put the margin on the difference scale.")
    method = _KOCH_ANCOVA if math.isinf(df) else ANCOVA
    return Analysis(hypothesis, method, LinkFit.symmetric(effect, DIFFERENCE, df), warnings)
