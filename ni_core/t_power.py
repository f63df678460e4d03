"""The power of t tests, for one trial or for thousands at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_NORMAL_NODES, _NORMAL_WEIGHTS = np.polynomial.hermite_e.hermegauss(10)
_MANY = 200  # trials, from which the short rule repays its setting up
_FEWEST_DF = 30  # for that rule, at a level of 2.5% or more
_SD_BELOW, _SD_ABOVE = 5.5, 7.5  # over √df: an estimated SD is further from the truth with a chance below 1e-12


def t_test_power(noncentrality: Any, df: Any, alpha: Any) -> Any:
    return _power(_one_test, [noncentrality], df, alpha)


def two_t_tests_power(first: Any, second: Any, df: Any, alpha: Any) -> Any:
    """The chance that both one-sided t tests reject, given their noncentralities."""
    return _power(_two_tests, [first, second], df, alpha)


def _one_test(noncentrality: Any, df: Any, critical: Any) -> Any:
    power = 1 - special.nctdtr(df, noncentrality, critical)
    # SciPy returns NaN far out in the tails, where the answer is 0 or 1.
    return np.where(np.isnan(power), noncentrality > critical, power)


def _two_tests(first: Any, second: Any, df: Any, critical: Any) -> Any:
    """The tests share one estimated SD, so this integrates over its distribution (Owen's Q).

    Once the SD is so large that the interval is wider than the margins, neither outcome can pass, and the integral
    stops.
    """
    first, second, df, critical = (np.asarray(value, dtype=float)[..., None] for value in (first, second, df, critical))
    low = np.maximum(1 - _SD_BELOW / np.sqrt(df), 1e-300)
    high = np.minimum(1 + _SD_ABOVE / np.sqrt(df), (first + second) / (2 * critical))
    half_span = np.maximum(high - low, 0) / 2
    sd = low + half_span * (_NODES + 1)
    half_df = df / 2
    log_density = half_df * np.log(half_df) - special.gammaln(half_df) + (df - 1) * np.log(sd) - half_df * sd**2
    both = special.ndtr(first - critical * sd) + special.ndtr(second - critical * sd) - 1
    return np.clip((2 * half_span * _WEIGHTS * np.exp(log_density) * both).sum(axis=-1), 0, 1)


def _by_short_rule(noncentralities: Any, df: Any, critical: Any) -> Any:
    """The same integral at ten nodes. The cube root of the estimated variance is so nearly normal that they suffice.

    `noncentralities` has a row a test.
    """
    offset = _NORMAL_NODES[:, None] * np.sqrt(2 / (9 * df))
    root = 1 + offset
    log_density = (1.5 * df - 1) * np.log1p(offset) - df / 2 * offset * (3 + offset * (3 + offset))
    weights = _NORMAL_WEIGHTS[:, None] * np.exp(log_density + _NORMAL_NODES[:, None] ** 2 / 2)
    needed = critical * root * np.sqrt(root)
    passes = sum(special.ndtr(each - needed) for each in noncentralities) - (len(noncentralities) - 1)
    return np.clip((weights * passes).sum(axis=0) / weights.sum(axis=0), 0, 1)


def _critical_values(df: Any, alpha: Any) -> Any:
    """From `_FEWEST_DF` up they are so smooth in 1 / df that a polynomial gives them to rounding error."""
    if np.ndim(alpha):
        return -special.stdtrit(df, alpha)
    curve = np.polynomial.Chebyshev.interpolate(lambda x: -special.stdtrit(1 / x, alpha), 12, (0, 1 / _FEWEST_DF))
    critical = curve(1 / df)
    few = df < _FEWEST_DF
    critical[few] = -special.stdtrit(df[few], alpha)
    return critical


def _power(in_full: Callable[..., Any], noncentralities: list[Any], df: Any, alpha: Any) -> Any:
    """Among many trials, those with enough degrees of freedom take the short rule, which is right to 1e-10."""
    if np.broadcast(*noncentralities, df).size < _MANY:
        return in_full(*noncentralities, df, -special.stdtrit(df, alpha))
    *shifts, df = np.broadcast_arrays(*noncentralities, df)
    by_test = np.array(shifts)
    critical = _critical_values(df, alpha)
    short = df >= _FEWEST_DF * np.maximum(critical**2 / 4, 1)
    if len(by_test) > 1:  # the rule needs a smooth integrand, and this one has a corner where the interval just fits
        corner = (by_test.mean(axis=0) / critical - 1) * np.sqrt(df)
        short &= (corner < -_SD_BELOW) | (corner > _SD_ABOVE)
    power = np.empty(df.shape)
    power[short] = _by_short_rule(by_test[:, short], df[short], critical[short])
    power[~short] = in_full(*by_test[:, ~short], df[~short], critical[~short])
    return power
