"""The results of a trial with a measured outcome."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

from ni_core.distributions import Estimate, satterthwaite
from ni_core.fits import Fit
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import POSITIVE, Number, whole
from ni_core.interfaces.data import FEW, FEW_PATIENTS, ArmData, ArmSummary, TrialData
from ni_core.interfaces.method import Method
from ni_core.outcomes.continuous.methods import ANCOVA, STRATIFIED, TESTS, WELCH, check_positive_means, weighted_fit
from ni_core.registry import by_name
from ni_core.scales import DIFFERENCE, Scale


@dataclass(frozen=True)
class Means(ArmData):
    """The results of a trial of means. Its methods are "welch" (the default), "t" (pooled variance) and "z".

    Parameters
    ----------
    mean_experimental, mean_control : float
        In the outcome's unit.
    sd_experimental, sd_control : float
        The SD between patients, not the standard error of the mean.
    n_experimental, n_control : int
        Patients whose outcome is known.

    Examples
    --------
    >>> round(ni.analyze(ni.Means(51, 10, 80, 50, 11, 80), ni.Hypothesis(4, "higher")).lower, 2)
    -2.28
    """

    mean_experimental: Annotated[float, Number("Experimental: mean")]
    sd_experimental: Annotated[float, Number("Experimental: SD", POSITIVE)]
    n_experimental: Annotated[int, Number("Experimental: patients", whole(2))]
    mean_control: Annotated[float, Number("Control: mean")]
    sd_control: Annotated[float, Number("Control: SD", POSITIVE)]
    n_control: Annotated[int, Number("Control: patients", whole(2))]

    kind = "means"
    label = "Means and SDs"
    methods = by_name(WELCH) | TESTS

    @property
    def values(self) -> tuple[float, float]:
        return self.mean_experimental, self.mean_control

    @property
    def sds(self) -> tuple[float, float]:
        return self.sd_experimental, self.sd_control

    @property
    def sizes(self) -> tuple[int, int]:
        return self.n_experimental, self.n_control

    @property
    def arms(self) -> tuple[Estimate, Estimate]:
        return (
            Estimate(self.mean_experimental, self.sd_experimental / math.sqrt(self.n_experimental)),
            Estimate(self.mean_control, self.sd_control / math.sqrt(self.n_control)),
        )

    def _check_scale(self, scale: Scale) -> None:
        check_positive_means(scale, mean_experimental=self.mean_experimental, mean_control=self.mean_control)

    def check_hypothesis(self, hypothesis: Hypothesis) -> None:
        self._check_scale(hypothesis.metric)

    def linked(self, scale: Scale) -> Estimate:
        """The difference or the log ratio of the means, with its standard error by the delta method.

            se² = Σ slope² * sd² / n, over the two arms

        The slope is 1 for a difference, and 1 / mean for a log ratio.
        """
        self._check_scale(scale)
        se = math.hypot(*(scale.slope(arm.value) * arm.standard_error for arm in self.arms))
        return Estimate(scale.link(scale.effect(*self.values)), se)

    def variance_df(self, scale: Scale) -> float:
        """Satterthwaite's (Σ v)² / Σ (v² / (n - 1)), where v is an arm's term of the variance in `linked`."""
        variances = [(float(scale.slope(arm.value)) * arm.standard_error) ** 2 for arm in self.arms]
        return satterthwaite(variances, [size - 1 for size in self.sizes])

    def second_opinion(self, method: Method, scale: Scale) -> Method | None:
        return None if method is WELCH else WELCH

    def warnings(self, method: Method, scale: Scale) -> tuple[str, ...]:
        tiny = f"An arm has fewer than {FEW} patients, too few to estimate its SD, so this interval may be too narrow."
        return (tiny,) if min(self.sizes) < FEW else ()

    def plausible_values(self, arm: int, missing: int, hypothesis: Hypothesis) -> list[float]:
        """Fifteen means within two SDs of the arm's own, kept positive for a ratio."""
        mean, reach = self.values[arm], 2 * max(self.sds)
        if not missing:
            return [mean]
        lowest = max(mean - reach, mean / 100) if hypothesis.metric.is_ratio else mean - reach
        return np.linspace(lowest, mean + reach, 15).tolist()

    @classmethod
    def total(cls, strata: Sequence["Means"]) -> Self:
        """Each arm's sum of squares is that within the strata plus that between them."""
        sizes, means = np.array([s.sizes for s in strata]), np.array([s.values for s in strata])
        n, mean = sizes.sum(axis=0), np.average(means, axis=0, weights=sizes)
        squares = ((sizes - 1) * np.array([s.sds for s in strata]) ** 2 + sizes * (means - mean) ** 2).sum(axis=0)
        sd = np.sqrt(squares / (n - 1))
        return cls(mean[0], sd[0], n[0], mean[1], sd[1], n[1])

    @classmethod
    def stratified(cls, strata: list[Any], scale: Scale) -> tuple[Method, Fit]:
        return STRATIFIED, weighted_fit(strata, scale)

    @classmethod
    def patient_variances(cls, strata: list[Any], means: tuple[float, float]) -> tuple[float, float]:
        """Each arm's variance, pooled within the strata: Σ (n - 1) * sd² / Σ (n - 1)."""
        sizes, sds = np.array([s.sizes for s in strata]), np.array([s.sds for s in strata])
        experimental, control = np.average(sds**2, axis=0, weights=sizes - 1)
        return experimental, control


@dataclass(frozen=True)
class AdjustedDifference(TrialData):
    """A difference in means from an analysis of covariance."""

    difference: Annotated[float, Number("Adjusted difference")]
    standard_error: Annotated[float, Number("Its standard error", POSITIVE)]
    df: Annotated[float | None, Number("Degrees of freedom", POSITIVE, "Usually the patients less 3.", True)] = None
    n_experimental: Annotated[int | None, Number("Experimental: patients", whole(2), optional=True)] = None
    n_control: Annotated[int | None, Number("Control: patients", whole(2), optional=True)] = None

    kind = "adjusted-difference"
    label = "Adjusted difference"
    methods = by_name(ANCOVA)

    @property
    def tallies(self) -> dict[str, float]:
        return {"patients": self.n_experimental + self.n_control} if self.n_experimental and self.n_control else {}

    @property
    def sparse(self) -> bool:
        return self.variance_df(DIFFERENCE) < 2 * FEW_PATIENTS

    def linked(self, scale: Scale) -> Estimate:
        return Estimate(self.difference, self.standard_error)

    def variance_df(self, scale: Scale) -> float:
        return self.df or math.inf


@dataclass(frozen=True)
class ArmMean(ArmSummary):
    """One arm of a three-arm trial of means.

    Parameters
    ----------
    mean, sd : float
        In the outcome's unit. `sd` is between patients, not the standard error of the mean.
    n : int
        Patients whose outcome is known.

    Examples
    --------
    >>> ni.ArmMean(10, 2, 16).estimate.standard_error
    0.5
    """

    mean: Annotated[float, Number("Mean")]
    sd: Annotated[float, Number("SD", POSITIVE)]
    n: Annotated[int, Number("Patients", whole(2))]

    kind = "mean"
    label = "Means and SDs"

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.mean, self.sd / math.sqrt(self.n))
