"""What a time-to-event trial assumes: exponential times to the event and to loss, and a plan of follow-up."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Annotated, Any, Self

from ni_core.errors import InputError
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import (
    NOT_NEGATIVE,
    POSITIVE,
    RATE,
    Flag,
    Hazard,
    Incidence,
    Number,
    Range,
    Several,
    significant,
)
from ni_core.interfaces.data import TrialData
from ni_core.interfaces.endpoint import ClusterAnalysis, Endpoint, LookPoint, MarginForm, Measure
from ni_core.interfaces.method import Method
from ni_core.interfaces.models import AdjustedAnalysis
from ni_core.interfaces.trials import DrawnLook, TrialsToDraw
from ni_core.options import SurvivalSummary
from ni_core.outcomes.clustered import ClusterMeans
from ni_core.outcomes.reported import Reported
from ni_core.outcomes.time_to_event import cautions, frailty, looks, margins, simulation, summaries
from ni_core.outcomes.time_to_event.adjusted import ADJUSTED_COX_MODEL, STRATIFIED_COX_MODEL
from ni_core.outcomes.time_to_event.data import EventRates
from ni_core.outcomes.time_to_event.follow_up import FollowUp
from ni_core.outcomes.time_to_event.methods import (
    AT_LANDMARK,
    LACHIN_FOULKES,
    LOG_RANK,
    RESTRICTED_MEAN,
    RISK,
    ROBUST_COX,
)
from ni_core.outcomes.time_to_event.patients import SurvivalPatients
from ni_core.outcomes.time_to_event.summaries import EFFECTS, HAZARD_RATIO, SUMMARY
from ni_core.outcomes.time_to_event.survival import FEW_FOR_COX, ClusteredSurvival, SurvivalEstimates
from ni_core.registry import by_name
from ni_core.scales import Scale


@dataclass(frozen=True)
class TimeToEvent(Endpoint):
    """What a time-to-event trial assumes, with exponential survival. All times share one unit.

    The hazard ratio's methods are "schoenfeld" (the default) and "lachin-foulkes"; the others' is "kaplan-meier".

    Parameters
    ----------
    hazard_ratio : float
        The expected hazard ratio, experimental / control.
    control_median : float, optional
        Control's median time to the event. Give this, `control_event_rate` or `control_hazard`.
    accrual : float
        How long recruitment lasts.
    follow_up : float
        From the last patient's entry to the analysis.
    loss_hazard : float
        The hazard of loss to follow-up per unit of time, in both arms. It takes the place of a design's dropout.
    control_event_rate : float, optional
        The proportion of control patients with an event by `landmark`.
    landmark : float, optional
        The time at which the curves are compared.
    summary : {"hazard-ratio", "risk", "restricted-mean"}
        The last two are taken at `landmark`, on the difference scale, with a margin as a proportion or a time. In
        Python and saved files the restricted mean is time lost to the event, which rises with the hazard: 3 months less
        survival is +3. Papers, survRM2 and this app's pages and documents give event-free time, where it is -3. So
        pass a published difference as `Reported(...).turned_round()`.
    pace : sequence of float
        The relative speed of recruitment in equal parts of the accrual period. A part of 0 is a pause.
    fixed_follow_up : bool
        Whether each patient is followed for `follow_up`, and no longer.
    control_hazard : float, optional
        Control's events per patient and unit of time.

    References
    ----------
    Schoenfeld (1983), Biometrics 39: 499. Lachin and Foulkes (1986), Biometrics 42: 507. Royston and Parmar (2013), BMC
    Medical Research Methodology 13: 152.

    Examples
    --------
    >>> survival = ni.TimeToEvent(1, control_median=24, accrual=24, follow_up=12)
    >>> ni.sample_size(ni.Design(survival, ni.Hypothesis(1.3, "lower", "ratio"))).events
    611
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

    kind = "time-to-event"
    label = "Time to event"
    effect_names = MappingProxyType({"ratio": "hazard ratio"})
    methods = by_name(LOG_RANK, LACHIN_FOULKES, AT_LANDMARK)
    default_method = "schoenfeld"
    value_range = POSITIVE
    pooled_input = Incidence("Events per 100 patient-{years} so far, in both arms", POSITIVE)
    better_input = summaries.GOOD_OR_BAD
    alternatives = ("control_event_rate", "control_median", "control_hazard")
    alternatives_label = "Control is given by its"
    form_order = (*alternatives, "landmark", "accrual", "follow_up", "hazard_ratio")
    extra_fields = ("pace", "fixed_follow_up")
    scale_field, loss_field = "summary", "loss_hazard"
    draws_patients = True
    result_types = (Reported, EventRates, SurvivalEstimates)
    history_types = (EventRates, Reported)
    patient_formats = (SurvivalPatients,)
    control_fields = alternatives
    ratio_field = "hazard_ratio"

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

    @classmethod
    def starter(cls) -> tuple[Self, Hypothesis]:
        return cls(1.0, 24, accrual=24, follow_up=12), Hypothesis(1.3, "lower", scale="ratio")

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
    def ends_at_event_count(self) -> bool:
        return self.summary == HAZARD_RATIO and not self.fixed_follow_up

    @property
    def values(self) -> tuple[float, float]:
        return self.median / self.hazard_ratio, self.median

    @property
    def effects(self) -> Mapping[str, str]:
        return self.effect_names if self.summary == HAZARD_RATIO else {"difference": EFFECTS[self.summary]}

    @property
    def patient_format(self) -> SurvivalPatients:
        return SurvivalPatients(self.landmark)

    @property
    def offered_results(self) -> tuple[type[TrialData], ...]:
        return self.result_types if self.summary == HAZARD_RATIO else (Reported, SurvivalEstimates)

    def in_points(self, scale: Scale) -> bool:
        return self.summary == "risk" and not scale.is_ratio

    @property
    def shown_sign(self) -> int:
        return -1 if self.summary == "restricted-mean" else 1

    def show_effect(self, effect: float, scale: Scale) -> str:
        if self.summary != "restricted-mean" or not effect:
            return super().show_effect(effect, scale)
        return f"a {'loss' if effect > 0 else 'gain'} of {abs(effect):.6g} in event-free time"

    @property
    def effect_time(self) -> float | None:
        return self.landmark

    @property
    def measure(self) -> Measure | None:
        return "rate" if self.summary == HAZARD_RATIO else None

    @property
    def assumed_control(self) -> float:
        return self.hazards[1]

    def observed_control(self, data: TrialData) -> float | None:
        return data.exposure.rates[1] if isinstance(data, EventRates) else None

    def stand_ins(self, stated: Mapping[str, Any]) -> tuple[dict[str, Any], tuple[str, ...]]:
        """Control's median and the follow-up are set by the landmark, so that patients reach it and have events."""
        values = {"landmark": stated["landmark"]}  # it is part of the outcome's name, so it is never invented
        typical_time = stated["landmark"] or self.median
        control_inputs = [name for name in stated if name in self.alternatives]
        if control_inputs and stated[control_inputs[-1]] is None:
            values["control_median"] = typical_time
        if stated.get("follow_up") or stated.get("accrual"):
            return values, ()
        return values | {"follow_up": 2 * typical_time}, ("follow_up",)

    def with_values(self, experimental: float, control: float) -> Self:
        return self.changed(hazard_ratio=control / experimental, control_median=control)

    def with_effect(self, effect: float, scale: Scale) -> Self:
        return replace(self, hazard_ratio=self.hazard_ratio_at(effect, scale))

    def variants(self) -> list[Self]:
        def scaled(factor: float) -> Any:
            if self.control_hazard is not None:
                return replace(self, control_hazard=self.control_hazard * (2 - factor))
            if self.control_event_rate is None:
                return replace(self, control_median=significant(self.median * factor, 4))
            rate = significant(1 - self.event_free(self.landmark_time / factor), 3)
            return replace(self, control_event_rate=rate) if RATE.holds(rate) else self

        return [scaled(0.8), self, scaled(1.2)]

    def event_free(self, time: Any, hazard_ratio: float = 1.0) -> Any:
        """The survival function, exp(-hazard * time), of an arm with this hazard ratio against control."""
        return 0.5 ** (hazard_ratio * time / self.median)

    def gap(self, summary: str, hazard_ratio: float) -> float:
        return summaries.gap(summary, self.hazards[1], self.landmark_time, hazard_ratio)

    def ratio_for(self, summary: str, gap: float) -> float:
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

    def margin_forms(self) -> list[MarginForm]:
        return margins.margin_forms(self)

    def check_hypothesis(self, hypothesis: Hypothesis) -> None:
        margins.check_hypothesis(self, hypothesis)

    def check_summary(self, data: TrialData) -> None:
        if self.summary != HAZARD_RATIO:
            summaries.check_landmark_data(self.summary, self.landmark_time, data)

    def result_warnings(self, data: TrialData) -> tuple[str, ...]:
        if data.factors and self.summary == HAZARD_RATIO:  # as a study saved without the unstratified model
            return (
                f"This Cox model is stratified by {', '.join(data.factors)}, so it is not the planned analysis. Read "
                "the patient file again to get that.",
            )
        return (cautions.CRUDE_RATES,) if isinstance(data, ClusterMeans) else ()

    def test_for(self, method: str) -> Method:
        test = super().test_for(method)
        if test is not AT_LANDMARK:
            return test
        return RISK if self.summary == "risk" else RESTRICTED_MEAN

    def expected_events(self, experimental: Any, control: Any) -> Any:
        """The events expected in arms of these sizes: Σ n * P(a patient's event is observed), over the two arms."""
        probability_e, probability_c = map(self.plan.event_probability, self.hazards)
        return experimental * probability_e + control * probability_c

    def events(self, experimental: Any, control: Any) -> Any:
        return self.expected_events(experimental, control) if self.summary == HAZARD_RATIO else None

    def planned_tally(self, experimental: int, control: int) -> float | None:
        return self.events(experimental, control)

    def warnings(
        self, hypothesis: Hypothesis, test: Method, experimental: int, control: int, power: float
    ) -> tuple[str, ...]:
        sizes = experimental, control
        if self.summary != HAZARD_RATIO:
            return tuple(cautions.landmark_cautions(self.plan, self.hazards, sizes, self.landmark_time))
        return tuple(cautions.cox_cautions(self.plan, self.hazards, sizes, hypothesis, power))

    def look_points(self, sizes: tuple[int, int], shares: tuple[float, ...]) -> list[LookPoint]:
        return looks.look_points(self, sizes, shares)

    def draw_looks(self, request: TrialsToDraw) -> list[DrawnLook]:
        hazards, cuts = looks.drawn_course(self, request)
        return simulation.draw_looks(self.plan, hazards, self.landmark and self.landmark_time, cuts, request)

    def adjusted_analysis(self, scale: Scale, factors: int, has_covariates: bool) -> AdjustedAnalysis | None:
        if self.summary != HAZARD_RATIO:
            return None
        return ADJUSTED_COX_MODEL if has_covariates else STRATIFIED_COX_MODEL

    def cluster_analysis(self, test: Method) -> ClusterAnalysis:
        return ClusterAnalysis(
            ROBUST_COX, (Reported, ClusteredSurvival), frailty.draw_looks, patient_format=SurvivalPatients()
        )

    def with_pooled(self, pooled: float, allocation: float, scale: Scale) -> Self:
        """The assumptions with the same hazard ratio, and with hazards whose mean over the patients is `pooled`.

        That mean is control_hazard * (1 + allocation * hazard_ratio) / (1 + allocation).
        """
        return self.changed(control_hazard=pooled * (1 + allocation) / (1 + allocation * self.hazard_ratio))

    def is_sparse(self, experimental: float, control: float) -> bool:
        return min(self.expected_events(experimental, 0), self.expected_events(0, control)) < FEW_FOR_COX
