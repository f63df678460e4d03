"""The results of a trial with a measured outcome."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ni_core.analysis.data import AnalysisMethod, ArmData
from ni_core.analysis.fits import ContrastFit, Fit
from ni_core.distributions import Estimate, satterthwaite
from ni_core.errors import InputError
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import POSITIVE, Number, whole
from ni_core.registry import Method, by_name
from ni_core.scales import Scale

MEAN_SCALES = ("difference", "ratio")
_STRATIFIED = Method("stratified", "Stratified Welch t test", MEAN_SCALES, ("welch",))


def check_positive_means(scale: Scale, **means: float) -> None:
    for field, mean in means.items():
        if scale.is_ratio and mean <= 0:
            raise InputError(
                field,
                f"The {field.removeprefix('mean_')} mean is {mean:g}, but a ratio of means needs both means above "
                "zero. Use the difference scale.",
            )


def _weighted_fit(strata: list["Means"], scale: Scale) -> ContrastFit:
    """Welch's test on means averaged with Mantel-Haenszel weights. A ratio's df are taken at its estimate."""
    sizes, means = np.array([s.sizes for s in strata], dtype=float), np.array([s.values for s in strata])
    weights = sizes.prod(axis=1) / sizes.sum(axis=1)
    weights /= weights.sum()
    variances = weights[:, None] ** 2 * np.array([s.sds for s in strata]) ** 2 / sizes
    experimental, control = map(Estimate, weights @ means, np.sqrt(variances.sum(axis=0)))
    check_positive_means(scale, mean_experimental=experimental.value, mean_control=control.value)
    variances[:, 1] *= (experimental.value / control.value) ** 2 if scale.is_ratio else 1
    return ContrastFit(experimental, control, scale, satterthwaite(list(variances.flat), list((sizes - 1).flat)))


def _student_fit(data: "Means", scale: Scale) -> Fit:
    df = sum(data.sizes) - 2
    pooled = sum((size - 1) * sd**2 for size, sd in zip(data.sizes, data.sds, strict=True)) / df
    experimental, control = (Estimate(m, math.sqrt(pooled / n)) for m, n in zip(data.values, data.sizes, strict=True))
    return ContrastFit(experimental, control, scale, df)


@dataclass(frozen=True)
class Means(ArmData):
    """The mean, standard deviation and size of each arm."""

    mean_experimental: Annotated[float, Number("Experimental: mean")]
    sd_experimental: Annotated[float, Number("Experimental: SD", POSITIVE)]
    n_experimental: Annotated[int, Number("Experimental: patients", whole(2))]
    mean_control: Annotated[float, Number("Control: mean")]
    sd_control: Annotated[float, Number("Control: SD", POSITIVE)]
    n_control: Annotated[int, Number("Control: patients", whole(2))]

    kind = "means"
    label = "Means and SDs"
    methods = by_name(
        AnalysisMethod(
            "welch", "Welch t test", MEAN_SCALES, ("welch",), lambda data, scale: _weighted_fit([data], scale)
        ),
        AnalysisMethod("t", "t test", MEAN_SCALES, (), _student_fit),
        AnalysisMethod(
            "z", "z test", MEAN_SCALES, ("wang",), lambda data, scale: ContrastFit(data.arms[0], data.arms[1], scale)
        ),
    )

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
        self._check_scale(scale)
        se = math.hypot(*(scale.slope(arm.value) * arm.standard_error for arm in self.arms))
        return Estimate(scale.link(scale.effect(*self.values)), se)

    def with_imputed(self, missing: tuple[int, int], values: tuple[float, float]) -> "Means":
        """Imputed patients keep their arm's SD: identical values would shrink the variance and flatter the trial."""
        columns: list[Any] = []
        for mean, sd, size, added, value in zip(self.values, self.sds, self.sizes, missing, values, strict=True):
            total = size + added
            between = size * added * (value - mean) ** 2 / (total * (total - 1))
            columns += [(size * mean + added * value) / total, math.sqrt(sd**2 + between), total]
        return Means(*columns)

    def plausible_values(self, arm: int, missing: int, hypothesis: Hypothesis) -> list[float]:
        mean, reach = self.values[arm], 2 * max(self.sds)
        if not missing:
            return [mean]
        lowest = max(mean - reach, mean / 100) if hypothesis.metric.is_ratio else mean - reach
        return np.linspace(lowest, mean + reach, 15).tolist()

    @classmethod
    def stratified(cls, strata: list[Any], scale: Scale) -> tuple[Method, Fit]:
        return _STRATIFIED, _weighted_fit(strata, scale)
