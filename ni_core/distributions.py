"""Probabilities and intervals shared by every endpoint."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from scipy import special

from ni_core.inputs import NOT_NEGATIVE, Number, Record


@dataclass(frozen=True)
class Estimate(Record):
    """A value with its standard error, taken to be normally distributed.

    Parameters
    ----------
    value, standard_error : float
        In one unit. The error may be 0, for a known value.

    Examples
    --------
    >>> [round(limit, 2) for limit in ni.Estimate(0.8, 0.05).limits(alpha=0.025)]
    [0.7, 0.9]
    """

    value: Annotated[float, Number("Estimate")]
    standard_error: Annotated[float, Number("Standard error", NOT_NEGATIVE)]

    @property
    def variance(self) -> float:
        return self.standard_error**2

    def limits(self, alpha: float = 0.025) -> tuple[float, float]:
        half_width = critical_value(alpha) * self.standard_error
        return self.value - half_width, self.value + half_width


def critical_value(alpha: float, df: float = math.inf) -> float:
    """The value that a t statistic (z, at infinite degrees of freedom) exceeds with probability alpha."""
    return float(-special.ndtri(alpha) if math.isinf(df) else -special.stdtrit(df, alpha))


def upper_tail(statistic: float, df: float = math.inf) -> float:
    return float(special.ndtr(-statistic) if math.isinf(df) else special.stdtr(df, -statistic))


def score_of(p_value: float) -> float:
    """The z of a one-sided p-value, kept finite at 0 and 1."""
    return critical_value(min(max(p_value, 1e-300), 1 - 1e-16))


NO_EVIDENCE = score_of(1.0)


def probit(chance: Any, residue: float = 1e-12) -> Any:
    """The normal quantile of a chance that is kept this far from 0 and 1, so that a solver sees finite values."""
    return special.ndtri(np.clip(chance, residue, 1 - residue))


def normal_score(statistic: Any, df: Any) -> Any:
    """The z with the same tail probability as each t."""
    if np.isinf(df).all():
        return statistic
    return -np.sign(statistic) * special.ndtri(np.maximum(special.stdtr(df, -np.abs(statistic)), 1e-300))


def satterthwaite(variances: list[Any], dfs: list[Any]) -> Any:
    """Degrees of freedom of a sum of independently estimated variances."""
    total = sum(variances)
    return 1 / sum((variance / total) ** 2 / df for variance, df in zip(variances, dfs, strict=True))


def bivariate_normal(first: float, second: float, correlation: float) -> float:
    """P(X < first and Y < second) for standard normals, by Owen's T function (Owen 1956)."""
    h, k = (value if abs(value) > 1e-12 else 1e-12 for value in (first, second))
    spread = math.sqrt(max(1 - correlation**2, 1e-24))
    owen = special.owens_t(h, (k - correlation * h) / (h * spread))
    owen += special.owens_t(k, (h - correlation * k) / (k * spread))
    return float(np.clip((special.ndtr(h) + special.ndtr(k)) / 2 - owen - (0.5 if h * k < 0 else 0), 0, 1))


class FiellerSet(NamedTuple):
    """A confidence set for a ratio. When unbounded it is the whole line, less the `excluded` gap if there is one."""

    lower: float
    upper: float
    excluded: tuple[float, float] | None = None

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.lower) and math.isfinite(self.upper)


def fieller(top: Estimate, bottom: Estimate, covariance: float, critical: float) -> FiellerSet:
    """Every ratio r for which top - r * bottom is not significantly different from zero."""
    a = bottom.value**2 - critical**2 * bottom.variance
    b = top.value * bottom.value - critical**2 * covariance
    c = top.value**2 - critical**2 * top.variance
    # This is b^2 - ac, expanded so that precise estimates do not cancel.
    spread = top.variance * bottom.value**2 + bottom.variance * top.value**2 - 2 * covariance * top.value * bottom.value
    discriminant = critical**2 * (spread - critical**2 * (top.variance * bottom.variance - covariance**2))
    if a <= 0 and discriminant <= 0:
        return FiellerSet(-math.inf, math.inf)
    # This form of the roots stays accurate as `a` nears zero.
    q = b + math.copysign(math.sqrt(max(discriminant, 0)), b)
    if q == 0:
        return FiellerSet(0.0, 0.0)
    low, high = sorted((c / q, q / a if a else math.copysign(math.inf, -q)))
    return FiellerSet(low, high) if a > 0 else FiellerSet(-math.inf, math.inf, (low, high))
