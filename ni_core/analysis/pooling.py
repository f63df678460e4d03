"""Inverse-variance meta-analysis.

Each of k estimates is taken as normal about a common mean, with its own known variance plus the between-trial variance
tau2. Its weight is w = 1 / (variance + tau2). The pooled estimate is Σ w × estimate / Σ w, with standard error
1 / √(Σ w), and a residual is an estimate less the pooled one. The fixed-effect model has tau2 = 0.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import optimize, special

from ni_core.arrays import Floats
from ni_core.distributions import Estimate, critical_value
from ni_core.errors import InputError
from ni_core.inputs import POSITIVE, Choice, Number, Several
from ni_core.interfaces.data import FEW, TrialData
from ni_core.options import PoolingMethod
from ni_core.result import Result
from ni_core.scales import Scale

MAX_POOLED = 1000
POOLING = Choice(
    "Pooling method",
    {
        "fixed": "Fixed effect",
        "dersimonian-laird": "Random effects (DerSimonian–Laird)",
        "reml": "Random effects (REML)",
        "hartung-knapp": "Random effects (Hartung–Knapp)",
    },
)


@dataclass(frozen=True)
class Pooled(Result):
    """A pooled estimate with its 95% interval. `q` is Cochran's statistic, and `weights` sum to 1."""

    method: str
    estimate: float
    standard_error: float
    lower: float
    upper: float
    tau2: float
    q: float
    weights: tuple[float, ...]
    interval_df: float = math.inf
    parts: tuple[tuple[float, float], ...] = ()  # each estimate that was pooled, with its standard error

    @property
    def df(self) -> int:
        return len(self.weights) - 1

    @property
    def q_p_value(self) -> float:
        return float(special.chdtrc(self.df, self.q)) if self.df else 1.0

    @property
    def i2(self) -> float:
        """I², the share of the variation that is beyond chance: (q − df) / q, or 0 if that is negative.

        Source: Higgins and Thompson (2002), Statistics in Medicine 21: 1539.
        """
        return 1 - self.df / self.q if self.q > self.df > 0 else 0.0


def _restricted_score(tau2: float, estimates: Floats, variances: Floats) -> float:
    """Twice the derivative of the restricted log-likelihood in tau2: Σ w² (residual² + 1 / Σ w) − Σ w."""
    weights = 1 / (variances + tau2)
    residuals = estimates - weights @ estimates / weights.sum()
    return float(weights**2 @ (residuals**2 + 1 / weights.sum()) - weights.sum())


def _restricted_deviance(tau2: float, estimates: Floats, variances: Floats) -> float:
    """−2 times the restricted log-likelihood, up to a constant: Σ w × residual² − Σ log w + log Σ w."""
    weights = 1 / (variances + tau2)
    residuals = estimates - weights @ estimates / weights.sum()
    return float(weights @ residuals**2 - np.log(weights).sum() + np.log(weights.sum()))


def _reml(estimates: Floats, variances: Floats) -> float:
    """The restricted maximum-likelihood (REML) estimate of tau2.

    The likelihood can have more than one peak. So each place on a grid where its slope turns negative is refined to a
    root, and these peaks are compared with each other and with tau2 = 0.

    Source: Viechtbauer (2005), Journal of Educational and Behavioral Statistics 30: 261.
    """
    grid = np.append(0, np.geomspace(variances.min() / 100, 2 * (np.ptp(estimates) ** 2 + variances.max()), 24))
    slopes = np.array([_restricted_score(tau2, estimates, variances) for tau2 in grid])
    peaks = [
        optimize.brentq(_restricted_score, grid[i], grid[i + 1], args=(estimates, variances), xtol=grid[1] * 1e-10)
        for i in np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
    ]
    return float(min([0.0, *peaks], key=lambda tau2: _restricted_deviance(tau2, estimates, variances)))


def _cochran_q(estimates: Floats, weights: Floats) -> float:
    """The weighted sum of squares Σ w × residual². With the fixed-effect weights it is Cochran's Q."""
    residuals = estimates - weights @ estimates / weights.sum()
    return float(weights @ residuals**2)


def _dersimonian_laird(estimates: Floats, variances: Floats) -> float:
    """The moment estimate of tau2: (Q − (k − 1)) / (Σ w − Σ w² / Σ w) with w = 1 / variance, or 0 if that is negative.

    Source: DerSimonian and Laird (1986), Controlled Clinical Trials 7: 177.
    """
    weights = 1 / variances
    # The denominator equals 2 Σ w[i] w[j] / Σ w over the pairs j < i, a form that loses no precision by cancellation.
    denominator = 2 * weights[1:] @ np.cumsum(weights)[:-1] / weights.sum()
    return max(float((_cochran_q(estimates, weights) - len(estimates) + 1) / denominator), 0.0)


def _hartung_knapp_factor(estimates: Floats, weights: Floats) -> float:
    """The factor for the standard error of a t interval on k − 1 df: √(Σ w × residual² / (k − 1)), and at least 1.

    Source: Knapp and Hartung (2003), Statistics in Medicine 22: 2693.
    """
    return math.sqrt(max(_cochran_q(estimates, weights) / (len(estimates) - 1), 1))


def pool(estimates: Iterable[float], standard_errors: Iterable[float], method: PoolingMethod = "fixed") -> Pooled:
    """Pools estimates by inverse variance.

    Parameters
    ----------
    estimates, standard_errors : sequence of float
        On an additive scale: give ratios as logs.
    method : {"fixed", "dersimonian-laird", "reml", "hartung-knapp"}
        The last is REML with a t interval that allows for `tau2` being estimated, and is never narrower than REML's.
        With few trials it is the only random-effects method here that holds its level.

    Returns
    -------
    Pooled
        `estimate`, `standard_error`, and the 95% limits `lower` and `upper`. `tau2` is the variance between trials. `q`
        is Cochran's statistic, with `df`, `q_p_value` and `i2`. `weights` sum to 1.

    References
    ----------
    DerSimonian and Laird (1986), Controlled Clinical Trials 7: 177. Viechtbauer (2005), Journal of Educational and
    Behavioral Statistics 30: 261. Knapp and Hartung (2003), Statistics in Medicine 22: 2693.

    Examples
    --------
    >>> round(ni.pool([-0.5, -0.9], [0.2, 0.2], method="reml").tau2, 2)
    0.04
    """
    POOLING.clean("method", method)
    values = np.array(Several("Estimates", Number("An estimate"), MAX_POOLED, 1).clean("estimates", estimates))
    errors = np.array(
        Several("Standard errors", Number("A standard error", POSITIVE), MAX_POOLED, 1).clean(
            "standard_errors", standard_errors
        )
    )
    if len(values) != len(errors):
        raise InputError(
            "standard_errors",
            f"There are {len(values)} estimates but {len(errors)} standard errors. Give one for each.",
        )
    variances = errors**2
    q = _cochran_q(values, 1 / variances)
    tau2 = 0.0
    if len(values) > 1 and method in ("reml", "hartung-knapp"):
        tau2 = _reml(values, variances)
    elif len(values) > 1 and method == "dersimonian-laird":
        tau2 = _dersimonian_laird(values, variances)
    weights = 1 / (variances + tau2)
    estimate = float(weights @ values / weights.sum())
    standard_error, df = float(weights.sum() ** -0.5), math.inf
    if len(values) > 1 and method == "hartung-knapp":
        standard_error *= _hartung_knapp_factor(values, weights)
        df = len(values) - 1
    half_width = critical_value(0.025, df) * standard_error
    shares = tuple((weights / weights.sum()).tolist())
    parts = tuple(zip(values.tolist(), errors.tolist(), strict=True))
    lower, upper = estimate - half_width, estimate + half_width
    return Pooled(method, estimate, standard_error, lower, upper, tau2, q, shares, df, parts)


def pool_estimates(estimates: Sequence[Estimate], method: str = "fixed") -> Pooled:
    values, standard_errors = [each.value for each in estimates], [each.standard_error for each in estimates]
    return pool(values, standard_errors, cast(PoolingMethod, method))


def q_holds(parts: Sequence[TrialData], scale: Scale) -> bool:
    """Whether the variances of these trials or strata are known well enough for Cochran's Q test to keep its level.

    The rule and its thresholds are this project's own. Q takes each variance as known. One that is estimated on df
    degrees of freedom raises the mean of Q by about 2 / df, while the SD of Q over k parts is about √(2 k). So
    Σ (1 / df) must be small beside √k, and no part may have very few degrees of freedom.
    """
    dfs = np.array([part.variance_df(scale) for part in parts])
    return bool(dfs.min() >= 3 * FEW and (1 / dfs).sum() <= 0.06 * math.sqrt(len(parts)))
