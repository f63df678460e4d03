"""What a time-to-event trial assumes: exponential times to the event and to loss, and a plan of follow-up."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Self

from ni_core.arrays import Real
from ni_core.errors import InputError
from ni_core.inputs import NOT_NEGATIVE, POSITIVE, RATE, Flag, Hazard, Incidence, Number, Range, Several
from ni_core.interfaces.endpoint import Endpoint
from ni_core.options import SurvivalSummary
from ni_core.outcomes.time_to_event import summaries
from ni_core.outcomes.time_to_event.follow_up import FollowUp
from ni_core.outcomes.time_to_event.summaries import HAZARD_RATIO, SUMMARY
from ni_core.scales import Scale


@dataclass(frozen=True)
class ExponentialSurvival(Endpoint):
    """The inputs of `TimeToEvent`, and the hazards, effects and expected events that follow from them.

    Each arm has a constant hazard, so its survival function is exp(-hazard * time) and its median is log(2) / hazard.
    """

    hazard_ratio: Annotated[
        float, Number("Expected hazard ratio", Range(1e-6, 1e6), "Experimental / control. 1 means no difference.")
    ]
    control_median: Annotated[
        float | None,
        Number("Control median ({unit})", POSITIVE, "The time by which half have had the event.", True),
    ] = None
    accrual: Annotated[float, Number("Accrual ({unit})", NOT_NEGATIVE, "How long recruitment lasts.")] = 0.0
    follow_up: Annotated[
        float,
        Number(
            "Follow-up ({unit})",
            NOT_NEGATIVE,
            "From the last patient's entry to the analysis or, if fixed, for each patient.",
        ),
    ] = 0.0
    loss_hazard: Annotated[
        float,
        Hazard(
            "Drop out per 12 {unit}",
            Range(0, 2, includes_low=True),
            "The share lost to follow-up, in both arms. They count until they leave, and the size allows for them.",
            listed="Loss to follow-up per 12 {unit}",
        ),
    ] = 0.0
    control_event_rate: Annotated[
        float | None,
        Number("Control event rate", RATE, "The share with an event by the time beside it.", True),
    ] = None
    landmark: Annotated[
        float | None,
        Number(
            "By this time ({unit})",
            POSITIVE,
            "The landmark: when that rate is reached, and when the curves are compared.",
            True,
            listed="Landmark time ({unit})",
        ),
    ] = None
    summary: Annotated[SurvivalSummary, SUMMARY] = "hazard-ratio"
    pace: Annotated[
        tuple[float, ...],
        Several(
            "Pace of recruitment",
            Number("A pace", Range(0, 1e6, includes_low=True)),
            24,
            1,
            "Relative speeds in equal parts of the accrual period: 1, 2, 3 ramps up, and 0 is a pause.",
        ),
    ] = (1,)
    fixed_follow_up: Annotated[
        bool, Flag("Fixed follow-up for each patient", "Otherwise all are followed until the trial ends.")
    ] = False
    control_hazard: Annotated[
        float | None, Incidence("Control events per 100 patient-{years}", POSITIVE, optional=True)
    ] = None

    alternatives = ("control_event_rate", "control_median", "control_hazard")

    def check(self) -> None:
        if [getattr(self, name) for name in self.alternatives].count(None) != len(self.alternatives) - 1:
            raise InputError(
                "control_median",
                "Say how control does in one way: its event rate by a time, its median, or its events per 100 "
                "patient-years.",
                "Give one of control_median, control_event_rate and control_hazard.",
            )
        if self.landmark is None and (self.control_event_rate is not None or self.summary != HAZARD_RATIO):
            needs = (
                "The control event rate needs its landmark time: by when do those events occur?"
                if self.control_event_rate
                else "This summary needs a landmark time: when are the arms compared?"
            )
            raise InputError("landmark", f"{needs} Fill in “By this time”.")
        if not any(self.pace):
            raise InputError("pace", "Every pace is 0, so nobody is recruited. Make at least one of them above 0.")
        if self.plan.longest <= 1e-9 * self.median:
            raise InputError(
                "follow_up", "Accrual and follow-up leave no time to see an event. Lengthen the follow-up."
            )
        if self.summary != HAZARD_RATIO and (
            self.landmark_time > self.plan.longest or self.plan.followed(self.landmark_time) < 1e-6
        ):
            raise InputError(
                "landmark",
                f"Nobody is followed beyond {self.plan.longest:,.6g}, and too few or none reach the landmark at "
                f"{self.landmark_time:,.6g}. Bring it forward, or lengthen the follow-up.",
            )

    @property
    def plan(self) -> FollowUp:
        return FollowUp(self.accrual, self.follow_up, self.pace, self.fixed_follow_up, self.loss_hazard)

    @property
    def median(self) -> float:
        """The control arm's median, however it was given.

        Times are exponential, so the median is log(2) / hazard, and a risk by the landmark is given by the hazard
        -log(1 - risk) / landmark.
        """
        if self.control_event_rate is not None and self.landmark is not None:
            return self.landmark * math.log(2) / -math.log1p(-self.control_event_rate)
        return self.control_median or math.log(2) / (self.control_hazard or math.nan)

    @property
    def hazards(self) -> tuple[float, float]:
        """The (experimental, control) hazards. Control's is log(2) / median."""
        return self.hazard_ratio * math.log(2) / self.median, math.log(2) / self.median

    @property
    def landmark_time(self) -> float:
        """Without a landmark, the median or, if the trial will not see that, the time for which all are followed."""
        if self.landmark and math.isclose(self.landmark, self.plan.longest):
            return self.plan.longest  # rounding residue must not put it out of reach
        return self.landmark or (self.median if self.median < self.plan.longest else self.follow_up or self.accrual / 2)

    @cached_property
    def landmark_variances(self) -> tuple[float, ...]:
        """The large-sample Greenwood variance of each arm's summary at the landmark, times the arm's size."""
        restricted = self.summary == "restricted-mean"
        return tuple(max(self.plan.landmark_variance(h, self.landmark_time, restricted), 1e-300) for h in self.hazards)

    @property
    def landmark_risks(self) -> tuple[float, float] | None:
        if self.summary != "risk":
            return None
        return 1 - self.event_free(self.landmark_time, self.hazard_ratio), 1 - self.event_free(self.landmark_time)

    @property
    def ends_at_event_count(self) -> bool:
        return self.summary == HAZARD_RATIO and not self.fixed_follow_up

    @property
    def values(self) -> tuple[float, float]:
        """The (experimental, control) medians. With constant hazards their ratio is 1 / hazard_ratio."""
        return self.median / self.hazard_ratio, self.median

    def with_values(self, experimental: float, control: float) -> Self:
        return self.changed(hazard_ratio=control / experimental, control_median=control)

    def with_effect(self, effect: float, scale: Scale) -> Self:
        return replace(self, hazard_ratio=self.hazard_ratio_at(effect, scale))

    def event_free(self, time: Real, hazard_ratio: float = 1.0) -> Real:
        """The survival function, exp(-hazard * time), of an arm with this hazard ratio against control."""
        return 0.5 ** (hazard_ratio * time / self.median)

    def gap(self, summary: str, hazard_ratio: float) -> float:
        """The difference in risk, or in restricted mean time lost, that this hazard ratio gives at the landmark."""
        return summaries.gap(summary, self.hazards[1], self.landmark_time, hazard_ratio)

    def ratio_for(self, summary: str, gap: float) -> float:
        """The inverse of `gap`: the hazard ratio that gives this difference at the landmark."""
        return summaries.ratio_for(summary, self.hazards[1], self.landmark_time, gap)

    def hazard_ratio_for(self, event_free: float) -> float:
        """The hazard ratio that leaves this share without an event at the landmark time.

        It solves event_free = 0.5 ** (hazard_ratio * landmark_time / median).
        """
        share = Number("The share without an event at the landmark", RATE).clean("event_free", event_free)
        return math.log2(share) * self.median / -self.landmark_time

    def hazard_ratio_at(self, effect: float, scale: Scale) -> float:
        return effect if scale.is_ratio else self.ratio_for(self.summary, effect)

    def effect(self, scale: Scale) -> float:
        return self.hazard_ratio if scale.is_ratio else self.gap(self.summary, self.hazard_ratio)

    def effect_of(self, value: float, scale: Scale) -> float:
        return self.median / value if scale.is_ratio else self.gap(self.summary, self.median / value)

    def value_at(self, effect: float, scale: Scale) -> float:
        return self.median / self.hazard_ratio_at(effect, scale)

    def expected_events(self, experimental: Real, control: Real) -> Real:
        """The events expected in arms of these sizes: Σ n * P(a patient's event is observed), over the two arms."""
        probability_e, probability_c = map(self.plan.event_probability, self.hazards)
        return experimental * probability_e + control * probability_c

    def events(self, experimental: Real, control: Real) -> Real | None:
        return self.expected_events(experimental, control) if self.summary == HAZARD_RATIO else None
