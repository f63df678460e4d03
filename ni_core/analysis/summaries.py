"""Results that come down to one estimate and its standard error."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from ni_core.analysis.data import AnalysisMethod, TrialData
from ni_core.analysis.fits import Fit, LinkFit
from ni_core.distributions import Estimate, critical_value
from ni_core.errors import InputError
from ni_core.hypothesis import SCALE, Hypothesis
from ni_core.inputs import POSITIVE, Choice, Number, Range, whole
from ni_core.registry import by_name
from ni_core.scales import SCALES, Scale

LAYOUT = Choice(
    "Layout",
    {"parallel": "Parallel groups", "crossover": "2×2 crossover"},
    "In a crossover each subject takes both treatments, and the two groups are the two sequences.",
)
CV = Number(
    "Coefficient of variation",
    Range(0, 5, percent=True),
    "For a crossover, the within-subject CV. For parallel groups, the total CV (within and between subjects).",
)


def log_ratio_se(cv: float, layout: str, first: Any, second: Any) -> Any:
    """The standard error of a log geometric-mean ratio, from the sizes of the two arms or sequences."""
    per_subject = math.log1p(cv**2) * (0.5 if layout == "crossover" else 1)
    return (per_subject * (1 / first + 1 / second)) ** 0.5


def _reported_fit(data: "Reported", scale: Scale) -> Fit:
    centre, z = data.linked(scale).value, data.critical
    return LinkFit(centre, (centre - scale.link(data.lower)) / z, (scale.link(data.upper) - centre) / z, scale)


@dataclass(frozen=True)
class Reported(TrialData):
    """A published estimate with its two-sided interval. Without an estimate, the interval's middle is used."""

    estimate: Annotated[
        float | None,
        Number("Estimate", help="Leave empty to use the middle of the interval.", optional=True, measures="effect"),
    ]
    lower: Annotated[float, Number("Lower limit", measures="effect")]
    upper: Annotated[float, Number("Upper limit", measures="effect")]
    _: KW_ONLY
    scale: Annotated[str, SCALE]
    level: Annotated[float, Number("Confidence level", Range(0.5, 1, includes_low=True, percent=True))] = 0.95

    kind = "reported"
    label = "Estimate and interval"
    methods = by_name(AnalysisMethod("reported", "Reported interval", tuple(SCALES), (), _reported_fit))

    def check(self) -> None:
        if SCALES[self.scale].is_ratio and self.lower <= 0:
            raise InputError("lower", f"The lower limit is {self.lower:g}, but a ratio's limits must be above zero.")
        if self.upper - self.lower <= 1e-9 * max(abs(self.lower), abs(self.upper), 1e-3):
            raise InputError("lower", "The lower limit is not below the upper limit. Check whether they are swapped.")
        slack = 1e-6 * (self.upper - self.lower)
        if self.estimate is not None and not self.lower + slack < self.estimate < self.upper - slack:
            raise InputError("estimate", "The estimate is not inside its interval. Correct it, or leave it empty.")

    @property
    def critical(self) -> float:
        return critical_value((1 - self.level) / 2)

    def check_hypothesis(self, hypothesis: Hypothesis) -> None:
        self.linked(hypothesis.metric)

    def linked(self, scale: Scale) -> Estimate:
        if scale.name != self.scale:
            raise InputError(
                "scale",
                f"The estimate was entered on the {self.scale} scale, but the margin is on the {scale.name} scale. "
                "Put both on one scale.",
            )
        low, high = scale.link(self.lower), scale.link(self.upper)
        centre = (low + high) / 2 if self.estimate is None else scale.link(self.estimate)
        return Estimate(centre, (high - low) / (2 * self.critical))

    def warnings(self, method: str, scale: Scale) -> tuple[str, ...]:
        linked = self.linked(scale)
        below = (linked.value - scale.link(self.lower)) / (2 * self.critical * linked.standard_error)
        lopsided = (
            "The interval is lopsided about its estimate. Check the figures: the p-value, and any interval at another "
            "level, are only approximate."
        )
        return () if 0.4 < below < 0.6 else (lopsided,)


@dataclass(frozen=True)
class EventRates(TrialData):
    """Events and person-time. Their ratio is the hazard ratio when hazards are constant."""

    events_experimental: Annotated[int, Number("Experimental: events", whole(0))]
    time_experimental: Annotated[float, Number("Experimental: person-time", POSITIVE)]
    events_control: Annotated[int, Number("Control: events", whole(0))]
    time_control: Annotated[float, Number("Control: person-time", POSITIVE)]

    kind = "event-rates"
    label = "Events and person-time"
    methods = by_name(
        AnalysisMethod(
            "wald",
            "Wald (log rate ratio)",
            ("ratio",),
            (),
            lambda data, scale: LinkFit.symmetric(data.linked(scale), scale),
        )
    )

    def informative(self, scale: Scale) -> bool:
        return self.events_experimental + self.events_control > 0

    def corrected(self, scale: Scale) -> bool:
        return 0 in (self.events_experimental, self.events_control)

    def linked(self, scale: Scale) -> Estimate:
        half = 0.5 * self.corrected(scale)
        events_e, events_c = self.events_experimental + half, self.events_control + half
        ratio = (events_e / self.time_experimental) / (events_c / self.time_control)
        return Estimate(math.log(ratio), math.sqrt(1 / events_e + 1 / events_c))

    def warnings(self, method: str, scale: Scale) -> tuple[str, ...]:
        return ("One arm has no events, so a half was added to each arm's count.",) if self.corrected(scale) else ()


def _geometric_fit(data: "GeometricRatio", scale: Scale) -> Fit:
    return LinkFit.symmetric(data.linked(scale), scale, data.n_experimental + data.n_control - 2)


@dataclass(frozen=True)
class GeometricRatio(TrialData):
    """An observed ratio of geometric means with its CV. In a crossover the sizes are those of the two sequences."""

    ratio: Annotated[float, Number("Ratio of geometric means", POSITIVE)]
    cv: Annotated[float, CV]
    n_experimental: Annotated[int, Number("Experimental arm or first sequence", whole(2))]
    n_control: Annotated[int, Number("Control arm or second sequence", whole(2))]
    layout: Annotated[str, LAYOUT] = "parallel"

    kind = "geometric-ratio"
    label = "Ratio and CV"
    methods = by_name(AnalysisMethod("t", "t test on logs", ("ratio",), ("schuirmann",), _geometric_fit))

    def linked(self, scale: Scale) -> Estimate:
        return Estimate(math.log(self.ratio), log_ratio_se(self.cv, self.layout, self.n_experimental, self.n_control))
