"""Poisson rates of first events, in which papers often state a margin. Trials are checked on them, never planned."""

from dataclasses import dataclass
from types import MappingProxyType
from typing import Annotated, Self

import numpy as np

from ni_core.arrays import Numeric
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import POSITIVE, Incidence, Number
from ni_core.interfaces.data import TrialData
from ni_core.interfaces.method import Method
from ni_core.interfaces.power import Moments, PowerFormula
from ni_core.outcomes import RecurrentEvents
from ni_core.outcomes.reported import Reported
from ni_core.outcomes.time_to_event.data import EventRates
from ni_core.outcomes.time_to_event.methods import SCORE
from ni_core.registry import by_name
from ni_core.scales import Scale


def _wald_moments(endpoint: "YearlyRates", scale: Scale, boundary: float, n_e: Numeric, n_c: Numeric) -> Moments:
    """The mean and standard error of the Wald contrast of two Poisson rates, as a difference or a log ratio.

    An arm of n patients has Poisson(n * exposure * rate) events, so its estimated rate has variance
    rate / (n * exposure). The delta method multiplies that by slope(rate)², where the slope is 1 for a difference and
    1 / rate for a log ratio. So

        se² = variance_e / n_e + variance_c / n_c,  with variance = slope(rate)² * rate / exposure.

    For a ratio this is the familiar 1 / events_e + 1 / events_c. Wald's test uses the same error under the null.
    """
    variance_e, variance_c = (scale.slope(rate) ** 2 * rate / endpoint.exposure for rate in endpoint.values)
    se = np.sqrt(variance_e / n_e + variance_c / n_c)
    return Moments(scale.link(endpoint.effect(scale)) - scale.link(boundary), se, se)


@dataclass(frozen=True)
class YearlyRates(RecurrentEvents):
    """Each arm's events per patient-year, with a margin on their difference or their ratio."""

    experimental: Annotated[float, Incidence("Experimental, per 100 patient-{years}", POSITIVE)]
    control: Annotated[float, Incidence("Control, per 100 patient-{years}", POSITIVE)]
    exposure: Annotated[float, Number("Years followed", POSITIVE, "Leave it at 1 for a size in patient-years.")] = 1.0

    kind = "yearly-rates"
    label = "Events per patient-year"
    effect_names = MappingProxyType({"difference": "rate difference", "ratio": "rate ratio"})
    methods = by_name(
        Method(
            "wald",
            "Wald (Poisson)",
            ("difference", "ratio"),
            (),
            formula=PowerFormula(_wald_moments),
            analysed_by=SCORE,
        )
    )
    default_method = "wald"
    extra_fields = ("dispersion",)
    result_types = (EventRates, Reported)  # type: ignore[assignment]

    @classmethod
    def starter(cls) -> tuple[Self, Hypothesis]:
        return cls(0.03, 0.03), Hypothesis(0.02, "lower")

    def in_points(self, scale: Scale) -> bool:
        return not scale.is_ratio

    def observed_control(self, data: TrialData) -> float | None:
        return data.exposure.rates[1] if isinstance(data, EventRates) else None
