"""Every input of a study: what the app edits, saves and turns into a protocol. It holds no patient-level data."""

from dataclasses import dataclass, field
from typing import Annotated

from ni_core.analysis.analysis import Analysis, analyze, nearest_method
from ni_core.analysis.data import Labelled, TrialData
from ni_core.analysis.multiplicity import P_VALUES, STRATEGY
from ni_core.analysis.robustness import MISSING, STRATA, mismatches
from ni_core.design.design import Design
from ni_core.endpoints.base import Endpoint
from ni_core.errors import InputError
from ni_core.evidence.margin import DerivedMargin, Evidence, derive_margin
from ni_core.evidence.threats import KOCH_CHAIN, Generation
from ni_core.inputs import Choice, Number, Part, Record, Several, Text
from ni_core.study import files
from ni_core.three_arm.analysis import Ladder, Retention, retention
from ni_core.three_arm.arms import ArmSummary
from ni_core.three_arm.design import PairwisePlan, ThreeArmDesign

ASSAY_CHECKS = {
    "patients": "The patients are like those in whom control beat placebo.",
    "regimen": "Control is given at the dose, in the form and for the time that worked before.",
    "outcome": "The outcome is defined, timed and measured as in the past trials.",
    "diagnosis": "Entry criteria keep out patients who lack the disease or would recover anyway.",
    "background": "Other treatments that could mask a difference are limited and recorded.",
    "adherence": "Adherence will be measured, and missing outcomes kept few.",
    "blinding": "Those who assess the outcome do not know the arm.",
}
KNOWN_RATE = Choice(
    "Which rate do you know?",
    {
        "common": "The rate that both arms will share if the treatments are equal",
        "control": "Control's rate, with the experimental arm worse by the margin",
    },
)
MAX_CANDIDATES = 3


@dataclass(frozen=True)
class Results(Record):
    """A finished two-arm trial. `data` is the intention-to-treat set; an empty `method` means the planned one."""

    data: Annotated[TrialData, Part("The results", TrialData)]
    method: Annotated[str, Text("Analysis method")] = ""
    per_protocol: Annotated[TrialData | None, Part("The per-protocol results", TrialData, optional=True)] = None
    missing_experimental: Annotated[int, MISSING[0]] = 0
    missing_control: Annotated[int, MISSING[1]] = 0
    strata: Annotated[tuple[Labelled, ...], STRATA] = ()

    def check(self) -> None:
        if self.method:
            Choice("Analysis method", dict.fromkeys(self.data.methods, "")).clean("method", self.method)
        if any(other.kind != self.data.kind for other in self.sets):
            raise InputError(
                "data", "The per-protocol results and the strata must be in the same form as the main results."
            )

    @property
    def sets(self) -> tuple[TrialData, ...]:
        return self.data, *filter(None, [self.per_protocol]), *(stratum.data for stratum in self.strata)

    @property
    def warnings(self) -> tuple[str, ...]:
        return mismatches(self.data, self.per_protocol, self.strata)

    @property
    def missing(self) -> tuple[int, int]:
        return self.missing_experimental, self.missing_control


@dataclass(frozen=True)
class Multiplicity(Record):
    strategy: Annotated[str, STRATEGY]
    p_values: Annotated[tuple[float, ...], P_VALUES]


@dataclass(frozen=True)
class ThreeArmStudy(Record):
    """`results` is empty, or holds the (test, reference, placebo) arms. `pairwise` adds Laster's plan."""

    design: Annotated[ThreeArmDesign, Part("The three-arm design", ThreeArmDesign)]
    results: Annotated[tuple[ArmSummary, ...], Several("Three-arm results", Part("An arm", ArmSummary), 3)] = ()
    ladder: Annotated[Ladder, Part("The ladder", Ladder)] = field(default_factory=Ladder)
    pairwise: Annotated[PairwisePlan | None, Part("Laster's plan", PairwisePlan, optional=True)] = None

    def check(self) -> None:
        if self.results and (len(self.results) != 3 or len({arm.kind for arm in self.results}) != 1):
            raise InputError("results", "Give results for all three arms, in one form.")

    def analysis(self) -> Retention | None:
        if not self.results:
            return None
        design, (test, reference, placebo) = self.design, self.results
        return retention(
            test, reference, placebo, design.better, alpha=design.alpha, ladder=self.ladder, criterion=design.criterion
        )


@dataclass(frozen=True)
class Study(Record):
    """`layout` says whether the protocol describes `design` or `three_arm`."""

    design: Annotated[Design, Part("The design", Design)]
    title: Annotated[str, Text("Study title")] = "Untitled study"
    outcome: Annotated[str, Text("Outcome", 80, "What is counted or measured, such as “cures” or “pain score”.")] = ""
    unit: Annotated[str, Text("Unit", 20, "Of the measurement, or of time.")] = ""
    experimental_name: Annotated[str, Text("Experimental treatment", 60)] = ""
    control_name: Annotated[str, Text("Control treatment", 60)] = ""
    notes: Annotated[
        str, Text("Notes", 2000, "Sources, or the clinical case for the margin. Shown in the protocol.")
    ] = ""
    candidate_margins: Annotated[
        tuple[float, ...], Several("Other margins", Number("A margin", measures="effect"), MAX_CANDIDATES)
    ] = ()
    placebo: Annotated[float | None, Number("Expected on placebo", optional=True, measures="value")] = None
    hoped_for: Annotated[float | None, Number("Hoped-for experimental value", optional=True, measures="value")] = None
    known_rate: Annotated[str, KNOWN_RATE] = "common"
    evidence: Annotated[Evidence | None, Part("The evidence", Evidence, optional=True)] = None
    margin_source: Annotated[
        str, Choice("Margin source", {"judgement": "Clinical judgement", "evidence": "Past trials"})
    ] = "judgement"
    assay_checks: Annotated[
        tuple[str, ...], Several("Assay sensitivity", Choice("A check", ASSAY_CHECKS), len(ASSAY_CHECKS))
    ] = ()
    biocreep: Annotated[tuple[Generation, ...], Several("The chain", Part("A trial", Generation), 12, 1)] = KOCH_CHAIN
    results: Annotated[Results | None, Part("The results", Results, optional=True)] = None
    multiplicity: Annotated[Multiplicity | None, Part("Multiplicity", Multiplicity, optional=True)] = None
    three_arm: Annotated[ThreeArmStudy | None, Part("The three-arm study", ThreeArmStudy, optional=True)] = None
    layout: Annotated[str, Choice("The protocol describes", {"two-arm": "Two arms", "three-arm": "Three arms"})] = (
        "two-arm"
    )

    def check(self) -> None:
        endpoint = self.design.endpoint
        if self.results and not isinstance(self.results.data, endpoint.result_types):
            raise InputError(
                "results", f"A {endpoint.kind} outcome cannot have results of the kind '{self.results.data.kind}'."
            )
        trials = self.evidence.trials if self.evidence else ()
        kinds = {type(trial.data) for trial in trials}
        if len(kinds) > 1 or not kinds <= set(endpoint.history_types):
            forms = " or all ".join(f"'{data.kind}'" for data in endpoint.history_types)
            raise InputError("evidence", f"For a {endpoint.kind} outcome the past trials must be all {forms}.")
        for data in (*(self.results.sets if self.results else ()), *(trial.data for trial in trials)):
            endpoint.check_data(data)
        if self.layout == "three-arm" and not self.three_arm:
            raise InputError("layout", "The layout is three-arm, but the study has no three-arm design. Add one.")

    @classmethod
    def starter(cls, endpoint: type[Endpoint]) -> "Study":
        return cls(Design(*endpoint.starter()))

    def derived_margin(self) -> DerivedMargin | None:
        return derive_margin(self.evidence, self.design.hypothesis) if self.evidence else None

    @property
    def margin_is_derived(self) -> bool:
        """Whether M2 was adopted and the margin is still no wider."""
        try:
            derived = self.derived_margin() if self.margin_source == "evidence" else None
        except InputError:
            return False
        return derived is not None and derived.m2 is not None and not derived.exceeded

    def analysis(self, data: TrialData | None = None) -> Analysis | None:
        """The results, or other data such as the per-protocol set, under the study's hypothesis and method."""
        if not self.results:
            return None
        data, hypothesis = data or self.results.data, self.design.hypothesis
        wanted = self.results.method or self.design.analysis_method
        return analyze(data, hypothesis, nearest_method(data, hypothesis.scale, wanted))

    def to_json(self) -> str:
        return files.to_json(self)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Study":
        return files.from_json(cls, text)

    def to_link_code(self) -> str:
        """The value for a link's `?study=` parameter."""
        return files.to_link_code(self)

    @classmethod
    def from_link_code(cls, code: str) -> "Study":
        return files.from_link_code(cls, code)
