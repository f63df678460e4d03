"""An analysis that adjusts for stratification factors or covariates: what it is given, and what a study keeps of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Annotated, NamedTuple

import numpy as np

from ni_core.arrays import Floats, Integers
from ni_core.distributions import Estimate
from ni_core.fits import ScoredFit
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import Part, Record, Several, Text
from ni_core.interfaces.columns import Group
from ni_core.interfaces.data import ArmData, Labelled, TrialData
from ni_core.interfaces.method import Method
from ni_core.scales import Scale

MAX_FACTORS, MAX_COVARIATES, MAX_NOTES = 6, 20, 8
EVENTS_PER_COEFFICIENT = 5  # with fewer, a regression of events gives way to its fallback
FACTORS = Several("Stratification factors", Text("A stratification factor", 80), MAX_FACTORS)
COVARIATES = Several("Baseline covariates", Text("A covariate", 80), MAX_COVARIATES)
NO_CONVERGENCE = "the model had no finite estimates"


def too_few_events(needed: int) -> str:
    return f"there were fewer than {needed} events for each coefficient"


class AnalysisSet(NamedTuple):
    """The patients to whom a model is fitted. Each array has a row a patient, with the experimental arm's first.

    `summary` is their unadjusted summary. `strata` numbers the crossed levels of the stratification factors, or is all
    zero without any. `factors` holds indicators of those factors' own levels, and `covariates` the other terms. The
    columns of both are standardised, and none is fixed by the others. `hypothesis` is the one to be tested.
    """

    groups: Sequence[Group]
    summary: TrialData
    strata: Integers
    factors: Floats
    covariates: Floats
    hypothesis: Hypothesis

    def column(self, name: str) -> Floats:
        return np.concatenate([group.values[name] for group in self.groups])

    @property
    def treated(self) -> Floats:
        """1 in the experimental arm, and 0 in control."""
        return np.repeat([1.0, 0.0], [group.size for group in self.groups])

    @property
    def design_matrix(self) -> Floats:
        """Treatment first, then the intercept and the main effects of the factors and covariates."""
        treated = self.treated
        return np.column_stack([treated, np.ones(len(treated)), self.factors, self.covariates])


class ModelResult(NamedTuple):
    """`fallback` is the reason why the `result` is that of the prespecified fallback, if it is."""

    result: TrialData
    fallback: str = ""
    notes: tuple[str, ...] = ()


class AdjustedAnalysis(NamedTuple):
    """How an outcome is analysed under a plan that has stratification factors or covariates.

    `from_summaries` gives the same result without a patient file, where the results of all the patients and of each
    stratum determine it, and otherwise None. `typed_forms` are the forms of results that it can use alone.
    """

    test: Method
    fit: Callable[[AnalysisSet], ModelResult]
    from_summaries: Callable[[TrialData, Sequence[Labelled]], TrialData | None] | None = None
    by_stratum: type[ArmData] | None = None  # the form of each stratum's results, if those are enough
    typed_forms: tuple[type[TrialData], ...] = ()
    crosses_strata: bool = False  # whether it compares within the crossed strata, or takes each factor as a term


@dataclass(frozen=True)
class FittedModel(Record):
    """One plan's model, fitted to one analysis set. It holds no patient's own data."""

    strata: Annotated[tuple[str, ...], FACTORS]
    covariates: Annotated[tuple[str, ...], COVARIATES]
    result: Annotated[TrialData, Part("The model's result", TrialData)]
    fallback: Annotated[str, Text("The fallback was used because")] = ""
    notes: Annotated[tuple[str, ...], Several("Notes on the model", Text("A note", 400), MAX_NOTES)] = ()


@dataclass(frozen=True)
class ModelledData(TrialData):
    """An analysis set's unadjusted summary, with the planned model's result. It is analysed as its first model is.

    After an amendment it also holds the original plan's model.
    """

    unadjusted: Annotated[TrialData, Part("The unadjusted results", TrialData)]
    models: Annotated[tuple[FittedModel, ...], Several("The models", Part("A model", FittedModel), 4, 1)]

    kind = "modelled"
    label = "Adjusted results"
    methods = MappingProxyType({})  # `analyze` takes those of the model, or of the summary
    typed_in = False

    @property
    def summary(self) -> TrialData:
        return self.unadjusted

    @property
    def model(self) -> FittedModel:
        return self.models[0]

    @property
    def tallies(self) -> dict[str, float]:
        return self.unadjusted.tallies

    @property
    def sparse(self) -> bool:
        return self.unadjusted.sparse

    def linked(self, scale: Scale) -> Estimate:
        return self.model.result.linked(scale)

    def scored(self, scale: Scale) -> ScoredFit:
        return self.model.result.scored(scale)

    def variance_df(self, scale: Scale) -> float:
        return self.model.result.variance_df(scale)

    def informative(self, scale: Scale) -> bool:
        return self.model.result.informative(scale)


@dataclass(frozen=True)
class BothPopulations(TrialData):
    """One look's data, where the per-protocol analysis carries the claim. The whole trial's progress places it."""

    intention_to_treat: Annotated[TrialData, Part("The intention-to-treat results", TrialData)]
    per_protocol: Annotated[TrialData, Part("The per-protocol results", TrialData)]

    kind = "both-populations"
    label = "Intention-to-treat and per-protocol results"
    methods = MappingProxyType({})
    typed_in = False

    @property
    def summary(self) -> TrialData:
        return self.intention_to_treat.summary

    @property
    def tallies(self) -> dict[str, float]:
        return self.intention_to_treat.tallies

    @property
    def sparse(self) -> bool:
        return self.per_protocol.sparse

    def linked(self, scale: Scale) -> Estimate:
        return self.intention_to_treat.linked(scale)
