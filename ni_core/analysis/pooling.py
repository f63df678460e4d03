"""Inverse-variance meta-analysis."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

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
Floats = NDArray[np.float64]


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
        """Higgins and Thompson's share of variation beyond chance."""
        return 1 - self.df / self.q if self.q > self.df > 0 else 0.0


def _restricted_score(tau2: float, estimates: Floats, variances: Floats) -> float:
    """Twice the slope of the restricted log-likelihood."""
    weights = 1 / (variances + tau2)
    residuals = estimates - weights @ estimates / weights.sum()
    return float(weights**2 @ (residuals**2 + 1 / weights.sum()) - weights.sum())


def _restricted_deviance(tau2: float, estimates: Floats, variances: Floats) -> float:
    weights = 1 / (variances + tau2)
    residuals = estimates - weights @ estimates / weights.sum()
    return float(weights @ residuals**2 - np.log(weights).sum() + np.log(weights.sum()))


def _reml(estimates: Floats, variances: Floats) -> float:
    """The likelihood can have more than one peak, so every peak on a grid is refined and compared."""
    grid = np.append(0, np.geomspace(variances.min() / 100, 2 * (np.ptp(estimates) ** 2 + variances.max()), 24))
    slopes = np.array([_restricted_score(tau2, estimates, variances) for tau2 in grid])
    peaks = [
        optimize.brentq(_restricted_score, grid[i], grid[i + 1], args=(estimates, variances), xtol=grid[1] * 1e-10)
        for i in np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
    ]
    return float(min([0.0, *peaks], key=lambda tau2: _restricted_deviance(tau2, estimates, variances)))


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
    weights = 1 / variances
    q = float(weights @ (values - weights @ values / weights.sum()) ** 2)
    tau2 = 0.0
    if len(values) > 1 and method in ("reml", "hartung-knapp"):
        tau2 = _reml(values, variances)
    elif len(values) > 1 and method == "dersimonian-laird":
        # The sum over pairs equals sum(w) - sum(w^2) / sum(w), without its cancellation.
        pairs = 2 * weights[1:] @ np.cumsum(weights)[:-1] / weights.sum()
        tau2 = max(float((q - len(values) + 1) / pairs), 0.0)
    weights = 1 / (variances + tau2)
    centre, error, df = float(weights @ values / weights.sum()), float(weights.sum() ** -0.5), math.inf
    if len(values) > 1 and method == "hartung-knapp":
        df = len(values) - 1
        error *= math.sqrt(max(weights @ (values - centre) ** 2 / df, 1))
    reach = critical_value(0.025, df) * error
    shares = tuple((weights / weights.sum()).tolist())
    parts = tuple(zip(values.tolist(), errors.tolist(), strict=True))
    return Pooled(method, centre, error, centre - reach, centre + reach, tau2, q, shares, df, parts)


def pool_estimates(estimates: Sequence[Estimate], method: str = "fixed") -> Pooled:
    values, standard_errors = [each.value for each in estimates], [each.standard_error for each in estimates]
    return pool(values, standard_errors, cast(PoolingMethod, method))


def q_holds(parts: Sequence[TrialData], scale: Scale) -> bool:
    """Whether Cochran's Q keeps its level. It takes each variance as known, and their errors add up across parts."""
    dfs = np.array([part.variance_df(scale) for part in parts])
    return bool(dfs.min() >= 3 * FEW and (1 / dfs).sum() <= 0.06 * math.sqrt(len(parts)))
