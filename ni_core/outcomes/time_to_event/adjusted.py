"""Cox's model with a baseline hazard for each stratum, and the covariates as terms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ni_core.interfaces.data import Labelled, TrialData, t_fit
from ni_core.interfaces.method import Method
from ni_core.interfaces.models import (
    EVENTS_PER_COEFFICIENT,
    NO_CONVERGENCE,
    AdjustedAnalysis,
    AnalysisSet,
    ModelResult,
    too_few_events,
)
from ni_core.outcomes.regression import RegressionEffect
from ni_core.outcomes.time_to_event.cox import Cox
from ni_core.outcomes.time_to_event.patients import tied
from ni_core.outcomes.time_to_event.survival import SurvivalEstimates
from ni_core.registry import by_name

COX_REGRESSION = Method("cox-regression", "Cox model", ("ratio",), ("cox",), t_fit)
# Overfitting pulls a Cox model's hazard ratio away from 1, so it needs more events than the other regressions do.
EVENTS_PER_COX_COEFFICIENT = 2 * EVENTS_PER_COEFFICIENT


@dataclass(frozen=True)
class AdjustedHazardRatio(RegressionEffect):
    kind = "adjusted-hazard-ratio"
    label = "Adjusted hazard ratio"
    methods = by_name(COX_REGRESSION)


def _fit(patients: AnalysisSet) -> ModelResult:
    """With too few events for the covariates, or no finite estimate, the fallback is the unadjusted analysis."""
    time, event = np.concatenate([group.values["time"] for group in tied(patients.groups)]), patients.column("outcome")
    terms = np.column_stack([patients.treated, patients.covariates])
    if event.sum() < EVENTS_PER_COX_COEFFICIENT * terms.shape[1]:
        return ModelResult(patients.summary, too_few_events(EVENTS_PER_COX_COEFFICIENT))
    if not (log_ratio := Cox(time, event, terms, patients.strata).fit()):
        return ModelResult(patients.summary, NO_CONVERGENCE)
    summary = patients.summary
    assert isinstance(summary, SurvivalEstimates)
    return ModelResult(AdjustedHazardRatio(log_ratio), notes=summary.cox_warnings())


def _from_stratified_estimates(data: TrialData, strata: Sequence[Labelled]) -> TrialData | None:
    if isinstance(data, SurvivalEstimates) and data.stratified_by and data.efron:
        return AdjustedHazardRatio(data.efron)
    return None


ADJUSTED_COX_MODEL = AdjustedAnalysis(COX_REGRESSION, _fit, crosses_strata=True)
STRATIFIED_COX_MODEL = ADJUSTED_COX_MODEL._replace(from_summaries=_from_stratified_estimates)
