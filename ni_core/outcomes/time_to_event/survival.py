"""What a study keeps of a time-to-event trial's patient file: estimates, and no patient's own time."""

from dataclasses import dataclass
from typing import Annotated

from ni_core.distributions import Estimate
from ni_core.errors import InputError
from ni_core.fits import ScoredFit
from ni_core.inputs import NOT_NEGATIVE, P_VALUE, POSITIVE, Number, Part, Record, Several, Text, whole
from ni_core.interfaces.data import CROSSED, FEW, TrialData
from ni_core.interfaces.method import Method
from ni_core.outcomes.time_to_event.data import EventRates
from ni_core.outcomes.time_to_event.methods import (
    BRESLOW,
    COX,
    EXACT,
    JACKKNIFE_COX,
    RESTRICTED_MEAN,
    RISK,
    ROBUST_COX,
    WITH_COMPETING,
)
from ni_core.registry import by_name
from ni_core.scales import Scale

# With fewer events in an arm, or fewer followed to the landmark, the Wald intervals stray past 1.2 alpha.
FEW_FOR_COX, FEW_FOR_LANDMARK = 10, 30


@dataclass(frozen=True)
class ArmAtLandmark(Record):
    risk: Annotated[Estimate, Part("Risk", Estimate)]
    time_lost: Annotated[Estimate, Part("Time lost", Estimate)]
    events: Annotated[int, Number("Events by then", whole(0))]
    at_risk: Annotated[int, Number("Still followed then", whole(0))]


@dataclass(frozen=True)
class AtLandmark(Record):
    time: Annotated[float, Number("Landmark", POSITIVE)]
    experimental: Annotated[ArmAtLandmark, Part("The experimental arm", ArmAtLandmark)]
    control: Annotated[ArmAtLandmark, Part("The control arm", ArmAtLandmark)]

    @property
    def arms(self) -> tuple[ArmAtLandmark, ArmAtLandmark]:
        return self.experimental, self.control


@dataclass(frozen=True)
class SurvivalEstimates(TrialData):
    """`efron` and `breslow` are Cox's log hazard ratio, or None where it is infinite.

    `competing` counts each arm's competing events, if any were named. The hazard ratio is then cause-specific, and the
    risk is the cumulative incidence.
    """

    rates: Annotated[EventRates, Part("Events and person-time", EventRates)]
    n_experimental: Annotated[int, Number("Experimental: patients", whole(1))]
    n_control: Annotated[int, Number("Control: patients", whole(1))]
    last_shared: Annotated[float, Number("Both arms followed until", NOT_NEGATIVE)]
    efron: Annotated[Estimate | None, Part("Log hazard ratio", Estimate, optional=True)] = None
    breslow: Annotated[Estimate | None, Part("Log hazard ratio, Breslow's ties", Estimate, optional=True)] = None
    proportionality_p_value: Annotated[float | None, Number("Proportional hazards, p", P_VALUE, optional=True)] = None
    landmark: Annotated[AtLandmark | None, Part("At the landmark", AtLandmark, optional=True)] = None
    stratified_by: Annotated[str, Text("Stratified by")] = ""
    competing: Annotated[tuple[int, ...], Several("Competing events", Number("An arm's", whole(0)), 2)] = ()
    unstratified: Annotated[TrialData | None, Part("Without the strata", TrialData, optional=True)] = None

    kind = "survival"
    label = "Survival estimates"
    methods = by_name(COX, BRESLOW, RISK, RESTRICTED_MEAN)
    typed_in = False

    def check(self) -> None:
        if len(self.competing) == 1:
            raise InputError("competing", "Competing events are counted in one arm only. Give both counts.")

    @property
    def summary(self) -> TrialData:
        return self.unstratified or self

    @property
    def factors(self) -> tuple[str, ...]:
        return tuple(self.stratified_by.split(CROSSED)) if self.stratified_by else ()

    def as_applied(self, method: Method) -> Method:
        return WITH_COMPETING.get(method, method) if self.competing else method

    def informative(self, scale: Scale) -> bool:
        return self.rates.informative(scale)

    @property
    def tallies(self) -> dict[str, float]:
        return self.rates.tallies

    @property
    def sparse(self) -> bool:
        return self.rates.sparse

    def at_landmark(self) -> AtLandmark:
        if self.landmark is None:
            raise InputError(
                "landmark",
                f"This summary needs a landmark time no later than {self.last_shared:,.6g}, up to which both arms were "
                "followed, in the file's unit of time. Set one, and read the patient file again.",
            )
        return self.landmark

    @property
    def events_by_arm(self) -> tuple[int, int] | None:
        return self.rates.events_by_arm

    def linked(self, scale: Scale) -> Estimate:
        if not scale.is_ratio:
            raise InputError("scale", "Survival estimates are joined to past trials on the hazard ratio only.")
        return self.efron or self.rates.linked(scale)

    def scored(self, scale: Scale) -> ScoredFit:
        return super().scored(scale) if self.efron else self.rates.scored(scale)

    def warnings(self, method: Method, scale: Scale) -> tuple[str, ...]:
        return self.cox_warnings() if scale.is_ratio else self._landmark_warnings()

    def cox_warnings(self) -> tuple[str, ...]:
        if not self.efron:
            return (
                "Cox's hazard ratio is infinite or zero here, as when an arm has no events. The result is that of the "
                f"{EXACT.label.lower()}, which takes each arm's hazard to be constant.",
            )
        messages = []
        if min(self.rates.events_experimental, self.rates.events_control) < FEW_FOR_COX:
            messages.append(f"An arm has fewer than {FEW_FOR_COX} events, so Cox's interval is rough.")
        if self.proportionality_p_value is not None and self.proportionality_p_value < 0.01:
            ratio = "cause-specific hazard ratio" if self.competing else "hazard ratio"
            messages.append(
                f"The {ratio} seems to change over time, so one number may mislead. The differences in risk and "
                "in restricted mean time, under “Every method”, do not assume proportional hazards."
            )
        return tuple(messages)

    def _landmark_warnings(self) -> tuple[str, ...]:
        messages, arms = [], self.at_landmark().arms
        if min(min(arm.events, arm.at_risk) for arm in arms) < FEW_FOR_LANDMARK:
            messages.append(
                f"An arm has fewer than {FEW_FOR_LANDMARK} events by the landmark, or fewer patients still followed "
                "then, so this interval may be too narrow."
            )
        if self.stratified_by:
            messages.append(f"This summary is not stratified by {self.stratified_by}; only the hazard ratio is.")
        return tuple(messages)


@dataclass(frozen=True)
class ClusteredSurvival(SurvivalEstimates):
    """`efron` has its CR2 error, on `df` degrees of freedom."""

    clusters: Annotated[tuple[int, ...], Several("Clusters", Number("An arm's", whole(2)), 2, 2)] = ()
    jackknife_error: Annotated[float, Number("CR3 error", POSITIVE)] = 0.0
    df: Annotated[float, Number("Degrees of freedom", POSITIVE)] = 0.0

    kind = "clustered-survival"
    label = "Cluster-robust survival estimates"
    methods = by_name(ROBUST_COX, JACKKNIFE_COX)

    def check(self) -> None:
        super().check()
        if not (self.efron and self.efron.standard_error):
            raise InputError("efron", "The hazard ratio or its error is missing. Read the patient file again.")

    @property
    def sparse(self) -> bool:
        return super().sparse or min(self.clusters) < 2 * FEW

    def variance_df(self, scale: Scale) -> float:
        return self.df

    def at_landmark(self) -> AtLandmark:
        raise landmark_with_clusters()

    def warnings(self, method: Method, scale: Scale) -> tuple[str, ...]:
        if min(self.clusters) >= FEW:
            return super().warnings(method, scale)
        few = f"An arm has fewer than {FEW} clusters, so this interval may be too narrow."
        return few, *super().warnings(method, scale)

    def second_opinion(self, method: Method, scale: Scale) -> Method | None:
        return JACKKNIFE_COX if method is ROBUST_COX else None


def landmark_with_clusters() -> InputError:
    return InputError(
        "landmark",
        "A risk or a restricted mean at a landmark is not offered for clusters. Leave the landmark out, and compare by "
        "the hazard ratio.",
    )
