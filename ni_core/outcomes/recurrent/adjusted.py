"""Negative binomial regression of each patient's count on treatment, the stratification factors and the covariates."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ni_core.arrays import Floats
from ni_core.distributions import Estimate
from ni_core.interfaces.data import t_fit
from ni_core.interfaces.method import Method
from ni_core.interfaces.models import (
    EVENTS_PER_COEFFICIENT,
    NO_CONVERGENCE,
    AdjustedAnalysis,
    AnalysisSet,
    ModelResult,
    too_few_events,
)
from ni_core.outcomes.regression import RegressionEffect, quietly, robust_error
from ni_core.registry import by_name

NEGATIVE_BINOMIAL_REGRESSION = Method(
    "negative-binomial-regression", "Negative binomial regression (HC2)", ("ratio",), ("mackinnon", "bell"), t_fit
)
_LEAST_DISPERSION, _MOST_DISPERSION = 1e-6, 1e3
_MOST_ROUNDS = 25


@dataclass(frozen=True)
class AdjustedRateRatio(RegressionEffect):
    kind = "adjusted-rate-ratio"
    label = "Adjusted rate ratio"
    methods = by_name(NEGATIVE_BINOMIAL_REGRESSION)


def _dispersion(counts: Floats, means: Floats) -> float:
    """The k of greatest likelihood for counts y with means μ and variances μ + kμ².

    It is the root of the derivative of the log likelihood, summed over the patients:

        Σ_{j < y} j / (1 + kj) + ln(1 + kμ) / k² − (y + 1/k) μ / (1 + kμ)

    (Lawless 1987, Canadian Journal of Statistics 15: 209).
    """
    j = np.arange(int(counts.max()) + 1)
    patients_above_j = len(counts) - np.cumsum(np.bincount(counts.astype(np.int64)))

    def derivative(log_k: float) -> float:
        k = math.exp(log_k)
        of_the_means = np.log1p(k * means) / k**2 - (counts + 1 / k) * means / (1 + k * means)
        return float(patients_above_j @ (j / (1 + k * j)) + of_the_means.sum())

    least, most = math.log(_LEAST_DISPERSION), math.log(_MOST_DISPERSION)
    if derivative(least) <= 0:
        return _LEAST_DISPERSION
    return _MOST_DISPERSION if derivative(most) >= 0 else math.exp(optimize.brentq(derivative, least, most, xtol=1e-8))


def _maximum_likelihood(design: Floats, counts: Floats, exposure: Floats) -> tuple[Floats, float] | None:
    """The coefficients and the dispersion, each fitted in turn with the other held, or None if they do not settle.

    statsmodels' joint fit is not used, as it fails when the dispersion is near zero.
    """
    from statsmodels.genmod.families import NegativeBinomial  # statsmodels takes a second to load
    from statsmodels.genmod.generalized_linear_model import GLM

    coefficients = np.zeros(design.shape[1])
    coefficients[1] = math.log(counts.sum() / exposure.sum())
    for _ in range(_MOST_ROUNDS):
        dispersion = _dispersion(counts, exposure * np.exp(design @ coefficients))
        model = GLM(counts, design, NegativeBinomial(alpha=dispersion), exposure=exposure, hasconst=True)
        try:
            with quietly():
                fitted = model.fit(start_params=coefficients, maxiter=1, wls_method="qr").params
        except (ValueError, np.linalg.LinAlgError):
            return None
        if not np.abs(design @ fitted).max() < 100:
            return None
        step, coefficients = np.abs(fitted - coefficients), fitted
        if step[0] < 1e-6 and step.max() < 1e-4:
            return coefficients, dispersion
    return None


def _fit(patients: AnalysisSet) -> ModelResult:
    """The log rate ratio, with a variance that holds if the counts are not negative binomial.

    At the estimates the model is least squares with weights w = μ / (1 + kμ), so `robust_error` applies to the
    weighted terms and the Pearson residuals (y − μ) / √(μ + kμ²).
    """
    design, counts, exposure = patients.design_matrix, patients.column("outcome"), patients.column("exposure")
    if counts.sum() < EVENTS_PER_COEFFICIENT * design.shape[1]:
        return ModelResult(patients.summary, too_few_events(EVENTS_PER_COEFFICIENT))
    at_risk = exposure > 0
    design, counts, exposure = design[at_risk], counts[at_risk], exposure[at_risk]
    if not (estimates := _maximum_likelihood(design, counts, exposure)):
        return ModelResult(patients.summary, NO_CONVERGENCE)
    coefficients, dispersion = estimates
    means = exposure * np.exp(design @ coefficients)
    weights = means / (1 + dispersion * means)
    pearson = (counts - means) / np.sqrt(means + dispersion * means**2)
    standard_error, df = robust_error(design * np.sqrt(weights)[:, None], pearson)
    if not standard_error > 1e-9:
        return ModelResult(patients.summary, NO_CONVERGENCE)
    return ModelResult(AdjustedRateRatio(Estimate(coefficients[0], standard_error), df))


REGRESSION_OF_COUNTS = AdjustedAnalysis(NEGATIVE_BINOMIAL_REGRESSION, _fit)
