"""The score test of two proportions, for a difference, a ratio or an odds ratio.

A `boundary` is the effect under the null hypothesis: the signed non-inferiority margin, on the scale's own units.

Miettinen and Nurminen (1985), Statistics in Medicine 4: 213.

Farrington and Manning (1990), Statistics in Medicine 9: 1447.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ni_core.arrays import Booleans, Floats, Numeric
from ni_core.fits import ScoreFit, contrast_terms, solve_effect
from ni_core.scales import DIFFERENCE, ODDS_RATIO, RATIO, Scale

TINY = 1e-300


class Table(NamedTuple):
    """A 2×2 table: `x_e` of `n_e` experimental patients and `x_c` of `n_c` control patients have the event.

    Each field is a number, or an array with an entry for each table. The counts need not be whole: the power formulas
    pass expected counts. One table can mix whole numbers, real numbers and arrays of either, which no one type covers.
    """

    x_e: Any
    n_e: Any
    x_c: Any
    n_c: Any

    @property
    def rates(self) -> tuple[Any, Any]:
        return self.x_e / self.n_e, self.x_c / self.n_c


def difference_control_rate(table: Table, difference: Numeric) -> Numeric:
    """The maximum-likelihood control rate p, given that the experimental rate is p + difference.

    With d = difference, the likelihood equation divided by the total size is the cubic

        p³ + 3 * third * p² + linear * p + constant = 0
        3 * third = (1 + control_share) * d - 1 - events
        linear = (control_share * d - 1 - 2 * control_events) * d + events
        constant = control_events * d * (1 - d)

    where `events`, `control_events` and `control_share` are x_e + x_c, x_c and n_c as shares of the total. Of its three
    real roots, the middle one keeps both rates between 0 and 1 (Miettinen and Nurminen 1985).
    """
    total = table.n_e + table.n_c
    events, control_events, control_share = (table.x_e + table.x_c) / total, table.x_c / total, table.n_c / total
    third = ((1 + control_share) * difference - 1 - events) / 3
    linear = (control_share * difference - 1 - 2 * control_events) * difference + events
    constant = control_events * (difference * (1 - difference))
    # The trigonometric solution of a cubic. The floors and the clipping guard against rounding at a repeated root.
    third_squared = third * third
    radius = np.sqrt(np.maximum(third_squared - linear / 3, 1e-200))
    cosine = (third * (third_squared - linear / 2) + constant / 2) / (radius * radius * radius)
    rate = 2 * radius * np.cos((math.pi + np.arccos(np.minimum(np.maximum(cosine, -1), 1))) / 3) - third
    return np.minimum(np.maximum(rate, np.maximum(0.0, -difference)), np.minimum(1.0, 1 - difference))


def _ratio_control_rate(table: Table, ratio: float) -> Numeric:
    """The maximum-likelihood control rate p, given that the experimental rate is ratio * p.

    It is the smaller root of the likelihood equation (Miettinen and Nurminen 1985)

        ratio * (n_e + n_c) * p² - b * p + events = 0,    b = ratio * (n_e + x_c) + x_e + n_c

    The root is written with the square root in the denominator, which avoids cancellation when events are rare.
    """
    events = table.x_e + table.x_c
    b = ratio * (table.n_e + table.x_c) + table.x_e + table.n_c
    root = np.sqrt(np.maximum(b * b - 4 * ratio * (table.n_e + table.n_c) * events, 0))
    return np.minimum(2 * events / (b + root), min(1.0, 1 / ratio))


def _odds_ratio_control_rate(table: Table, odds_ratio: float) -> Numeric:
    """The maximum-likelihood control rate p, given the odds ratio.

    The fitted events must add up to those observed, which gives (Miettinen and Nurminen 1985)

        n_c * (odds_ratio - 1) * p² + b * p - events = 0,    b = n_e * odds_ratio + n_c - events * (odds_ratio - 1)

    The root is written with the square root in the denominator, so that it also holds at an odds ratio of 1.
    """
    events = table.x_e + table.x_c
    b = table.n_e * odds_ratio + table.n_c - events * (odds_ratio - 1)
    root = np.sqrt(np.maximum(b * b + 4 * table.n_c * (odds_ratio - 1) * events, 0))
    return np.minimum(2 * events / np.maximum(b + root, TINY), 1.0)


_CONTROL_RATE: dict[str, Callable[[Table, float], Numeric]] = {
    DIFFERENCE.name: difference_control_rate,
    RATIO.name: _ratio_control_rate,
    ODDS_RATIO.name: _odds_ratio_control_rate,
}


def constrained_rates(table: Table, scale: Scale, boundary: float) -> tuple[Numeric, Numeric]:
    """The restricted maximum-likelihood (experimental, control) rates: the likeliest whose effect is `boundary`."""
    control = _CONTROL_RATE[scale.name](table, boundary)
    return np.minimum(scale.apply(control, boundary), 1.0), control


def informative(table: Table, scale: Scale) -> bool | Booleans:
    """False where the table says nothing on this scale: no events for a ratio, none or all for an odds ratio."""
    events = table.x_e + table.x_c
    if scale is ODDS_RATIO:
        return (events > 0) & (events < table.n_e + table.n_c)
    return (events > 0) | (not scale.is_ratio)


def score_terms(table: Table, scale: Scale, boundary: float) -> tuple[Numeric, Numeric]:
    """The numerator of the score statistic, and its variance under the null hypothesis.

    Let null_e and null_c be the restricted maximum-likelihood rates. For a difference, (weight, shift) is
    (1, boundary), and for a ratio it is (boundary, 0). Then (Farrington and Manning 1990)

        contrast = rate_e - weight * rate_c - shift
        variance = null_e * (1 - null_e) / n_e + weight² * null_c * (1 - null_c) / n_c

    For an odds ratio, with information = n * null * (1 - null) in each arm (Miettinen and Nurminen 1985),

        contrast = x_e - n_e * null_e
        variance = 1 / (1 / information_e + 1 / information_c)
    """
    null_e, null_c = constrained_rates(table, scale, boundary)
    unit_variance_e, unit_variance_c = null_e * (1 - null_e), null_c * (1 - null_c)
    if scale is ODDS_RATIO:
        information_e, information_c = table.n_e * unit_variance_e, table.n_c * unit_variance_c
        variance = information_e * information_c / np.maximum(information_e + information_c, TINY)
        # With no events, or nothing else, the contrast is rounding error over a variance of 0, so it is set to 0.
        return (table.x_e - table.n_e * null_e) * informative(table, scale), variance
    weight, shift = contrast_terms(scale, boundary)
    rate_e, rate_c = table.rates
    return rate_e - weight * rate_c - shift, unit_variance_e / table.n_e + weight**2 * unit_variance_c / table.n_c


def score_statistic(table: Table, scale: Scale, boundary: float) -> Floats:
    """Farrington and Manning's (1990) score statistic, z = contrast / √variance, from `score_terms`.

    It has the shape of the table's fields. It rises with the experimental count, and falls with the control count and
    with the boundary.
    """
    contrast, variance = score_terms(table, scale, boundary)
    return contrast / np.sqrt(np.maximum(variance, TINY))


def small_sample_factor(total: Numeric) -> Numeric:
    """Miettinen and Nurminen's (1985) multiplier of the variance, N / (N - 1), for N patients in both arms together."""
    return total / (total - 1)


def miettinen_nurminen_statistic(table: Table, scale: Scale, boundary: float) -> Numeric:
    """Miettinen and Nurminen's (1985) statistic: the score statistic with its variance multiplied by N / (N - 1)."""
    return score_statistic(table, scale, boundary) / np.sqrt(small_sample_factor(table.n_e + table.n_c))


def observed_effect(table: Table, scale: Scale) -> float:
    return scale.effect(*table.rates)


def _stratified_statistic(tables: Table, weights: Floats, scale: Scale, boundary: float) -> float:
    """Miettinen and Nurminen's (1985) stratified score statistic.

        z = Σ weight * contrast / √(Σ weight² * variance * N / (N - 1))

    The sums are over the strata. Each has N patients, and its contrast and variance come from `score_terms`.
    """
    contrast, variance = score_terms(tables, scale, boundary)
    variance = variance * small_sample_factor(tables.n_e + tables.n_c)
    return float(weights @ contrast / math.sqrt(max(float(weights**2 @ variance), TINY)))


def stratified_fit(tables: Table, scale: Scale) -> ScoreFit:
    """The stratified score test and interval (Miettinen and Nurminen 1985). `tables` has an entry for each stratum.

    Differences and ratios take the Mantel-Haenszel weights n_e * n_c / (n_e + n_c), and the estimate compares the arms'
    weighted mean rates. The odds ratio's score is already on the scale of counts, so its weights are 1, and the
    estimate is the odds ratio at which the statistic is 0. At an odds ratio of 1 this is the Cochran-Mantel-Haenszel
    test.
    """
    totals = tables.n_e + tables.n_c
    weights = np.ones(len(totals)) if scale is ODDS_RATIO else tables.n_e * tables.n_c / totals
    statistic = partial(_stratified_statistic, tables, weights, scale)
    if scale is not ODDS_RATIO:
        rate_e, rate_c = (np.average(rates, weights=weights) for rates in tables.rates)
        return ScoreFit(statistic, scale, scale.effect(rate_e, rate_c))
    # The two cross-products of the tables. If either is 0 in every stratum, the estimate is 0 or infinite.
    for_experimental, for_control = tables.x_e @ (tables.n_c - tables.x_c), tables.x_c @ (tables.n_e - tables.x_e)
    if for_experimental and for_control:
        return ScoreFit(statistic, scale, solve_effect(statistic, 0, scale, 1.0))
    return ScoreFit(statistic, scale, math.inf if for_experimental else 0.0)
