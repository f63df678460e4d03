"""A measured outcome, compared by the difference or the ratio of means."""

from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Annotated, Any, Self

import numpy as np

from ni_core.analysis.fits import contrast_terms
from ni_core.analysis.means import MEAN_SCALES, Means, check_positive_means
from ni_core.analysis.summaries import Reported
from ni_core.design.method import DesignMethod, Moments
from ni_core.distributions import satterthwaite
from ni_core.endpoints.base import Endpoint, MarginForm
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import ANY_NUMBER, POSITIVE, Number
from ni_core.registry import by_name
from ni_core.scales import Scale


def _moments(endpoint: "Continuous", scale: Scale, boundary: float, n_e: Any, n_c: Any) -> Moments:
    """Wang's equations 2 and 3; for a ratio, Laster's contrast E - boundary * C."""
    (weight, shift), (sd_e, sd_c) = contrast_terms(scale, boundary), endpoint.sds
    se = np.sqrt(sd_e**2 / n_e + (weight * sd_c) ** 2 / n_c)
    return Moments(endpoint.experimental - weight * endpoint.control - shift, se, se)


def _welch_df(endpoint: "Continuous", scale: Scale, n_e: Any, n_c: Any) -> Any:
    (weight, _), (sd_e, sd_c) = contrast_terms(scale, endpoint.effect(scale)), endpoint.sds
    return satterthwaite([sd_e**2 / n_e, (weight * sd_c) ** 2 / n_c], [n_e - 1, n_c - 1])


def _t_df(endpoint: "Continuous", scale: Scale, n_e: Any, n_c: Any) -> Any:
    return n_e + n_c - 2 if endpoint.equal_sds else _welch_df(endpoint, scale, n_e, n_c)


@dataclass(frozen=True)
class Continuous(Endpoint):
    """The mean expected in each arm. `sd` serves both arms unless `sd_experimental` is given."""

    experimental: Annotated[
        float,
        Number(
            "Experimental mean", help="What you expect of the new treatment: it follows control until you change it."
        ),
    ]
    control: Annotated[float, Number("Control mean")]
    sd: Annotated[float, Number("Standard deviation", POSITIVE, "The total SD between patients in one arm.")]
    sd_experimental: Annotated[
        float | None,
        Number("Experimental SD", POSITIVE, "Only if it differs from control's. The t test is then Welch's.", True),
    ] = None

    kind = "continuous"
    label = "Measurement (means)"
    effect_names = MappingProxyType({"difference": "difference in means", "ratio": "ratio of means"})
    methods = by_name(
        DesignMethod("t", "t test", MEAN_SCALES, (), _moments, _t_df, smallest_arm=2),
        DesignMethod("welch", "Welch t test", MEAN_SCALES, ("welch",), _moments, _welch_df, smallest_arm=2),
        DesignMethod("z", "z test", MEAN_SCALES, ("wang", "koch"), _moments),
    )
    default_method = "t"
    value_range = ANY_NUMBER
    form_order = ("control",)
    mirrors = MappingProxyType({"experimental": "control"})
    result_types = (Means, Reported)
    history_types = (Means, Reported)

    @classmethod
    def starter(cls) -> tuple[Self, Hypothesis]:
        return cls(50, 50, 10), Hypothesis(4, "higher")

    @property
    def values(self) -> tuple[float, float]:
        return self.experimental, self.control

    @property
    def sds(self) -> tuple[float, float]:
        return self.sd_experimental or self.sd, self.sd

    @property
    def equal_sds(self) -> bool:
        return self.sd_experimental in (None, self.sd)

    def in_sds(self, value: float) -> float:
        """How far a mean lies from control's, in control SDs."""
        return abs(value - self.control) / self.sd

    def with_values(self, experimental: float, control: float) -> Self:
        return replace(self, experimental=experimental, control=control)

    def variants(self) -> list[Self]:
        sd_e = self.sd_experimental
        return [replace(self, sd=self.sd * k, sd_experimental=sd_e and sd_e * k) for k in (0.8, 1, 1.2)]

    def margin_forms(self) -> list[MarginForm]:
        in_sds = MarginForm(
            "In SDs", False, self.in_sds, lambda sds, direction: self.control + direction * sds * self.sd
        )
        difference, ratio = super().margin_forms()
        return [difference, ratio, in_sds] if self.control > 0 else [difference, in_sds]

    def check_hypothesis(self, hypothesis: Hypothesis) -> None:
        check_positive_means(hypothesis.metric, experimental=self.experimental, control=self.control)

    def warnings(self, hypothesis: Hypothesis, method: str, experimental: int, control: int) -> tuple[str, ...]:
        margin = self.in_sds(self.value_at(hypothesis.boundary, hypothesis.metric))
        if hypothesis.aim == "superiority" or margin <= 1:
            return ()
        return (f"The margin is {margin:.3g} SDs wide, a very large loss to tolerate. Check its units and the SD's.",)

    def planned_analysis(self, method: str) -> str:
        return "welch" if method == "t" and not self.equal_sds else method
