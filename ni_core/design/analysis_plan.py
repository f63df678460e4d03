"""How a trial's primary outcome will be analysed, as its protocol prespecifies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Final, NamedTuple

from ni_core.design.structure import Comparison, Structure
from ni_core.errors import InputError, PlannedAnalysisNeededError
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import Choice, Record, Text
from ni_core.interfaces.data import Labelled, TrialData
from ni_core.interfaces.models import (
    COVARIATES,
    FACTORS,
    MAX_NOTES,
    AdjustedAnalysis,
    AnalysisSet,
    FittedModel,
    ModelledData,
)
from ni_core.options import PrimaryAnalysis
from ni_core.outcomes.continuous.methods import ANCOVA

INTENTION_TO_TREAT: Final = "intention-to-treat"
PER_PROTOCOL: Final = "per-protocol"
BOTH: Final = "both"
COMPLIER: Final = "complier"
PRIMARY = Choice(
    "Primary analysis",
    {
        INTENTION_TO_TREAT: "Intention to treat",
        PER_PROTOCOL: "Per protocol",
        BOTH: "Both intention to treat and per protocol",
        COMPLIER: "Complier average causal effect",
    },
    "The analysis that carries the claim. With both, each must succeed.",
)
BASELINE = "baseline"  # the covariate of a design that is sized for a baseline adjustment, if its plan names none


def same_names(first: Iterable[str], second: Iterable[str]) -> bool:
    return {name.casefold() for name in first} == {name.casefold() for name in second}


@dataclass(frozen=True)
class AnalysisPlan(Record):
    """The model that gives a trial's conclusion. With nothing named, it is the test that the trial is sized for.

    Parameters
    ----------
    strata : sequence of str
        Up to six factors by which randomisation is stratified. The stratified score test and Cox's model cross them,
        and the other regressions take each as a main effect. With clusters, pairs, a crossover, a summary at a
        landmark or a ratio of means, the protocol names them and the analysis is unadjusted.
    covariates : sequence of str
        Up to 20 baseline variables. A binary outcome is then standardised from a logistic regression. Continuous and
        log-normal outcomes get a least-squares analysis of covariance, recurrent events a negative binomial
        regression, and a hazard ratio Cox's model. Call the outcome's own baseline value "baseline": a design that is
        sized for it gets that covariate whether or not it is named.
    primary : {"intention-to-treat", "per-protocol", "both", "complier"}
        The analysis that carries the claim. With "both", each of the first two must succeed. "complier" is the complier
        average causal effect, for the designs that take `NonAdherence`.
    external : str
        A model that is fitted in other software, such as "a mixed model for repeated measures". The conclusion then
        comes from its estimate and interval, as `Reported`.

    References
    ----------
    FDA (2023), Adjusting for Covariates in Randomized Clinical Trials for Drugs and Biological Products.
    Ye, Bannick, Yi and Shao (2023), Statistical Theory and Related Fields 7: 159.

    Examples
    --------
    >>> plan = ni.AnalysisPlan(strata=("region", "severity"), covariates=("age",))
    >>> ni.Design(ni.Binary(0.85, 0.85), ni.Hypothesis(0.1, "higher"), analysis=plan).planned_test.label
    'Standardisation from a logistic regression'
    """

    strata: Annotated[Sequence[str], FACTORS] = ()
    covariates: Annotated[Sequence[str], COVARIATES] = ()
    primary: Annotated[PrimaryAnalysis, PRIMARY] = INTENTION_TO_TREAT
    external: Annotated[str, Text("Model fitted in other software", 200)] = ""

    def __post_init__(self) -> None:
        for field in ("strata", "covariates"):
            if isinstance(name := getattr(self, field), str):
                object.__setattr__(self, field, (name,) if name else ())
        super().__post_init__()

    def check(self) -> None:
        seen: set[str] = set()
        for field, names in (("strata", self.strata), ("covariates", self.covariates)):
            for name in names:
                if not name:
                    raise InputError(field, f"One of the {field} has no name. Name it, or remove it.")
                if name.casefold() in seen:
                    raise InputError(
                        field,
                        f"“{name}” is named twice in the analysis plan. Name it once: a stratification factor is "
                        "already adjusted for.",
                    )
                seen.add(name.casefold())

    @property
    def primary_analyses(self) -> tuple[str, ...]:
        """The names of the analyses that must succeed."""
        return (INTENTION_TO_TREAT, PER_PROTOCOL) if self.primary == BOTH else (self.primary,)

    @property
    def terms(self) -> tuple[str, ...]:
        return *self.strata, *self.covariates


class PlannedModel(NamedTuple):
    """A plan's terms, with the way in which its outcome is adjusted for them."""

    strata: tuple[str, ...]
    covariates: tuple[str, ...]
    analysis: AdjustedAnalysis

    def fit(self, patients: AnalysisSet, notes: Sequence[str] = ()) -> FittedModel:
        result, fallback, own_notes = self.analysis.fit(patients)
        savable = tuple(note[:400] for note in (*own_notes, *notes))[:MAX_NOTES]
        return FittedModel(self.strata, self.covariates, result, fallback, savable)

    def from_summaries(self, data: TrialData, strata: Sequence[Labelled] = ()) -> TrialData:
        """The data with this model's result, where summaries are enough to give it, and otherwise as they are."""
        # Results that say what they were stratified by are of this model only if it is by the plan's factors.
        is_of_other_strata = data.factors and not same_names(data.factors, self.strata)
        if isinstance(data, ModelledData) or is_of_other_strata or not self.analysis.from_summaries:
            return data
        result = self.analysis.from_summaries(data, strata)
        return ModelledData(data.summary, (FittedModel(self.strata, self.covariates, result),)) if result else data

    def select(self, data: TrialData, hypothesis: Hypothesis) -> ModelledData:
        """The data with this model alone. No other analysis may stand in for it."""
        data = self.from_summaries(data)
        for model in data.models if isinstance(data, ModelledData) else ():
            has_same_terms = same_names(model.strata, self.strata) and same_names(model.covariates, self.covariates)
            if has_same_terms and model.result.is_on(hypothesis.metric):
                assert isinstance(data, ModelledData)
                return replace(data, models=(model,))
        by_stratum = "the results of each stratum, " if self.analysis.by_stratum else ""
        raise PlannedAnalysisNeededError(
            "data",
            f"The planned analysis is adjusted for {', '.join((*self.strata, *self.covariates))}, and these results "
            f"do not give it. Enter {by_stratum}a patient file, or the planned model's estimate and interval.",
            "From a patient file, use patients.results_for(design).",
        )


def planned_model(plan: AnalysisPlan, comparison: Comparison, structure: Structure) -> PlannedModel | None:
    """The model for this plan's terms, or None where the analysis is unadjusted or can only be fitted elsewhere."""
    if not plan.terms:
        return None
    endpoint, test = comparison.endpoint, comparison.test
    strata, covariates = tuple(plan.strata), tuple(plan.covariates)
    # The size counts on the baseline value, so the model has it whether or not the plan remembers to name it.
    if test.analysis is ANCOVA and BASELINE not in map(str.casefold, plan.terms):
        covariates = (BASELINE, *covariates)
    analysis = None
    if structure.unit_is_patient:
        analysis = endpoint.adjusted_analysis(comparison.hypothesis.metric, len(plan.strata), bool(covariates))
    if plan.external:
        return PlannedModel(strata, covariates, analysis) if analysis else None
    if not analysis and covariates:
        raise InputError(
            "covariates",
            "Adjustment for covariates is not offered with clusters, pairs, a crossover, a summary at a set time or a "
            "ratio of means. Remove the covariates, or name a model that is fitted in other software.",
        )
    if analysis and test.search:
        raise InputError(
            "method",
            f"The trial is sized for the method “{test.label}”, which cannot be stratified or adjusted. Choose the "
            f"method “{endpoint.methods[endpoint.default_method].label}”, or remove the strata and covariates.",
        )
    return PlannedModel(strata, covariates, analysis) if analysis else None
