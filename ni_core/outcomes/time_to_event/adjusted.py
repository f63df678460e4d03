"""Cox's model with a baseline hazard for each stratum, and the covariates as terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ni_core.distributions import Estimate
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
from ni_core.outcomes.regression import RegressionEffect, quietly
from ni_core.outcomes.time_to_event.cox import Cox
from ni_core.outcomes.time_to_event.patients import tied
from ni_core.outcomes.time_to_event.survival import SurvivalEstimates
from ni_core.registry import by_name

COX_REGRESSION = Method("cox-regression", "Cox model", ("ratio",), ("cox",), t_fit)
# Overfitting pulls a Cox model's hazard ratio away from 1, so it needs more events than the other regressions do.
EVENTS_PER_COX_COEFFICIENT = 2 * EVENTS_PER_COEFFICIENT
FEWEST_EVENTS, FEWEST_PER_COEFFICIENT = 10, 2  # with fewer, the model is not fitted at all
_TOO_FEW = f"there were fewer than {FEWEST_EVENTS} events, or fewer than {FEWEST_PER_COEFFICIENT} for each coefficient"
_CORRECTED = f"The prespecified correction enlarged the variance, as {too_few_events(EVENTS_PER_COX_COEFFICIENT)}."


@dataclass(frozen=True)
class AdjustedHazardRatio(RegressionEffect):
    kind = "adjusted-hazard-ratio"
    label = "Adjusted hazard ratio"
    methods = by_name(COX_REGRESSION)


def _finite_fit(model: Cox) -> Estimate | None:
    """Where the covariates put the events in perfect order, their coefficients grow until the information overflows."""
    try:
        with quietly():
            return model.fit()
    except (ValueError, np.linalg.LinAlgError):
        return None


def _fit(patients: AnalysisSet) -> ModelResult:
    """With few events the terms stay in the model, and its variance is enlarged. That correction is our own.

    Leaving out a prognostic term moves a hazard ratio towards 1 (Gail, Wieand and Piantadosi 1984, Biometrika 71: 431),
    which favours non-inferiority. So the unadjusted analysis is the fallback only where the model cannot be fitted.
    Otherwise, with d events and p coefficients, the variance is multiplied by d / (d − p), as in least squares.
    """
    time, event = np.concatenate([group.values["time"] for group in tied(patients.groups)]), patients.column("outcome")
    terms = np.column_stack([patients.treated, patients.covariates])
    events, coefficients = event.sum(), terms.shape[1]
    if events < max(FEWEST_EVENTS, FEWEST_PER_COEFFICIENT * coefficients):
        return ModelResult(patients.summary, _TOO_FEW)
    if not (log_ratio := _finite_fit(Cox(time, event, terms, patients.strata))):
        return ModelResult(patients.summary, NO_CONVERGENCE)
    summary = patients.summary
    assert isinstance(summary, SurvivalEstimates)
    notes = summary.cox_warnings()
    if events < EVENTS_PER_COX_COEFFICIENT * coefficients:
        log_ratio = Estimate(log_ratio.value, log_ratio.standard_error * math.sqrt(events / (events - coefficients)))
        notes += (_CORRECTED,)
    return ModelResult(AdjustedHazardRatio(log_ratio), notes=notes)


def _from_stratified_estimates(data: TrialData, strata: Sequence[Labelled]) -> TrialData | None:
    if isinstance(data, SurvivalEstimates) and data.stratified_by and data.efron:
        return AdjustedHazardRatio(data.efron)
    return None


ADJUSTED_COX_MODEL = AdjustedAnalysis(COX_REGRESSION, _fit, crosses_strata=True)
STRATIFIED_COX_MODEL = ADJUSTED_COX_MODEL._replace(from_summaries=_from_stratified_estimates)
