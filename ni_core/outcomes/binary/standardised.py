"""Each arm's risk, standardised to all the patients by a logistic regression (g-computation)."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
from scipy import special

from ni_core.arrays import Floats
from ni_core.distributions import Estimate
from ni_core.fits import Fit, ScoreFit
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import RATE, Number, Range, whole
from ni_core.interfaces.data import TrialData, check_rate_margin
from ni_core.interfaces.method import Method
from ni_core.interfaces.models import EVENTS_PER_COEFFICIENT, AdjustedAnalysis, AnalysisSet, ModelResult
from ni_core.outcomes.binary.score import Table, score_statistic
from ni_core.outcomes.binary.stratified import stratified_score
from ni_core.outcomes.regression import leverages, quietly
from ni_core.registry import by_name
from ni_core.scales import SCALES, Scale

TOO_FEW = f"fewer than {EVENTS_PER_COEFFICIENT} participants for each coefficient had the less common outcome"
SEPARATION = "the logistic regression had no finite estimates (separation)"
_MOST_STEPS = 25


def _score_fit(risks: "StandardisedRisks", scale: Scale) -> Fit:
    """A score interval with the robust variance. Putting the two together in this way is our own method.

    A Wald interval takes the variance at the estimated risks, and so is too narrow just when an arm has few events by
    chance. Here the robust variance instead sets how much the adjustment gains,

        relative variance = robust variance / binomial variance at the same risks and sizes,

    and Farrington and Manning's score test is applied to the standardised risks with each arm's size divided by it.
    At the estimate that test has the robust variance, so in a large trial its interval is the Wald interval.
    """
    slopes = np.array([scale.slope(risk) for risk in risks.values])
    values, sizes = np.array(risks.values), np.array([risks.n_experimental, risks.n_control])
    binomial_variance = (slopes**2 * values * (1 - values) / sizes).sum()
    n_e, n_c = sizes * binomial_variance / risks.linked(scale).variance
    table = Table(values[0] * n_e, n_e, values[1] * n_c, n_c)
    return ScoreFit(partial(score_statistic, table, scale), scale, scale.effect(*risks.values))


STANDARDISATION = Method(
    "standardisation", "Standardisation from a logistic regression", tuple(SCALES), ("ye", "fda-covariates"), _score_fit
)


@dataclass(frozen=True)
class StandardisedRisks(TrialData):
    risk_experimental: Annotated[float, Number("Experimental: standardised risk", RATE)]
    variance_experimental: Annotated[float, Number("Experimental: its variance", Range(-1e-12, 10))]
    n_experimental: Annotated[int, Number("Experimental: patients", whole(1))]
    risk_control: Annotated[float, Number("Control: standardised risk", RATE)]
    variance_control: Annotated[float, Number("Control: its variance", Range(-1e-12, 10))]
    n_control: Annotated[int, Number("Control: patients", whole(1))]
    correlation: Annotated[float, Number("Correlation of the two risks", Range(-1, 1))]

    kind = "standardised-risks"
    label = "Standardised risks"
    methods = by_name(STANDARDISATION)
    typed_in = False

    @property
    def values(self) -> tuple[float, float]:
        return self.risk_experimental, self.risk_control

    def check_hypothesis(self, hypothesis: Hypothesis) -> None:
        check_rate_margin(hypothesis)

    def linked(self, scale: Scale) -> Estimate:
        """By the delta method."""
        error_e = scale.slope(self.risk_experimental) * math.sqrt(self.variance_experimental)
        error_c = scale.slope(self.risk_control) * math.sqrt(self.variance_control)
        variance = error_e**2 + error_c**2 - 2 * self.correlation * error_e * error_c
        return Estimate(scale.link(scale.effect(*self.values)), math.sqrt(variance))


def _logistic_coefficients(design: Floats, outcome: Floats) -> Floats | None:
    """None under separation, where the likelihood has no peak and Newton's steps never shrink."""
    from statsmodels.discrete.discrete_model import Logit  # statsmodels takes a second to load

    try:
        with quietly():
            model = Logit(outcome, design, hasconst=True, check_rank=False)
            fit = model.fit(maxiter=_MOST_STEPS, tol=1e-7, disp=False, skip_hessian=True)
    except np.linalg.LinAlgError:
        return None
    return fit.params if fit.mle_retvals["converged"] and np.isfinite(fit.params).all() else None


def standardised_risks(design: Floats, outcome: Floats, coefficients: Floats) -> StandardisedRisks:
    """The mean predicted risk of all the patients on each treatment, with a variance that needs no correct model.

    With μₐ(x) the prediction on treatment a, and πₐ that arm's share of the n patients, the risk θₐ is the mean of
    μₐ(xᵢ), and patient i's influence on it is

        φₐᵢ = 1(i is in arm a) (yᵢ − μₐ(xᵢ)) / πₐ + μₐ(xᵢ) − θₐ.

    The covariance of the two risks is that of φ, over n (Ye, Bannick, Yi and Shao 2023, Statistical Theory and Related
    Fields 7: 159). Fitting shrinks the residuals in a small trial, so each is first divided by √(1 − leverage), as
    in HC2.
    """
    treated, count = design[:, 0], len(outcome)
    without_treatment = design[:, 1:] @ coefficients[1:]
    predicted = special.expit([without_treatment + coefficients[0], without_treatment])  # a row a treatment
    in_arm = np.array([treated, 1 - treated])
    fitted = (in_arm * predicted).sum(axis=0)
    leverage = leverages(design * np.sqrt(fitted * (1 - fitted))[:, None])
    residuals = (outcome - fitted) / np.sqrt(np.maximum(1 - leverage, 1e-9))
    influence = in_arm * residuals / in_arm.mean(axis=1, keepdims=True) + predicted
    (variance_e, covariance), (_, variance_c) = np.cov(influence) / count
    (risk_e, risk_c), (n_e, n_c) = predicted.mean(axis=1), in_arm.sum(axis=1)
    correlation = covariance / math.sqrt(variance_e * variance_c)
    return StandardisedRisks(risk_e, variance_e, n_e, risk_c, variance_c, n_c, correlation)


def _fit(patients: AnalysisSet) -> ModelResult:
    """The fallback is the score test, stratified if the plan has strata."""
    design, outcome = patients.design_matrix, patients.column("outcome")
    if min(outcome.sum(), (1 - outcome).sum()) < EVENTS_PER_COEFFICIENT * design.shape[1]:
        reason = TOO_FEW
    elif (coefficients := _logistic_coefficients(design, outcome)) is None:
        reason = SEPARATION
    else:
        return ModelResult(standardised_risks(design, outcome, coefficients))
    if not patients.strata.any():
        return ModelResult(patients.summary, reason)
    return stratified_score(patients)._replace(fallback=reason)


STANDARDISED_LOGISTIC = AdjustedAnalysis(STANDARDISATION, _fit)
