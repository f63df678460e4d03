"""Tests of two proportions that take their variance from the observed rates: the Wald and high-fraction tests.

Blackwelder (1982), Controlled Clinical Trials 3: 345.

Laster, Johnson and Kotler (2006), Statistics in Medicine 25: 1115.

Fleiss, Levin and Paik (2003), Statistical Methods for Rates and Proportions, third edition.
"""

import math
from dataclasses import dataclass

import numpy as np

from ni_core.arrays import Booleans, Numeric
from ni_core.distributions import Estimate, critical_value, upper_tail
from ni_core.fits import ContrastFit, Fit, Interval, LinkFit, contrast_terms
from ni_core.hypothesis import Hypothesis, Null
from ni_core.outcomes.binary.score import Table
from ni_core.scales import DIFFERENCE, ODDS_RATIO, Scale


def _none_or_all(events: Numeric, size: Numeric) -> bool | Booleans:
    return (events == 0) | (events == size)


def needs_half(table: Table, scale: Scale) -> bool | Booleans:
    """True where an empty cell makes the variance zero or infinite, so that a half is added to every cell."""
    extreme_e, extreme_c = _none_or_all(table.x_e, table.n_e), _none_or_all(table.x_c, table.n_c)
    if scale is ODDS_RATIO:
        return extreme_e | extreme_c
    return (extreme_e & extreme_c) | (scale.is_ratio & ((table.x_e == 0) | (table.x_c == 0)))


def _corrected(table: Table, scale: Scale) -> Table:
    """The table with a half added to each of its four cells, where `needs_half` says so."""
    added = 1.0 * needs_half(table, scale)  # 1 or 0 patients an arm; a scalar stays a scalar
    return Table(table.x_e + added / 2, table.n_e + added, table.x_c + added / 2, table.n_c + added)


def _variances(table: Table) -> tuple[Numeric, Numeric]:
    """The binomial variance of each arm's observed rate, rate * (1 - rate) / n."""
    rate_e, rate_c = table.rates
    return rate_e * (1 - rate_e) / table.n_e, rate_c * (1 - rate_c) / table.n_c


def contrast_statistic(table: Table, scale: Scale, boundary: float) -> Numeric:
    """The Wald statistic of a linear contrast of the rates, which for a ratio is the high-fraction test.

        z = (rate_e - weight * rate_c - shift) / √(variance_e + weight² * variance_c)

    For a difference, (weight, shift) is (1, boundary), and for a ratio it is (boundary, 0). These are equations 2 (with
    the sign reversed) and 12 of Laster and others (2006). A half added to empty cells changes the variance alone.
    """
    weight, shift = contrast_terms(scale, boundary)
    (rate_e, rate_c), (variance_e, variance_c) = table.rates, _variances(_corrected(table, scale))
    return (rate_e - weight * rate_c - shift) / np.sqrt(variance_e + weight**2 * variance_c)


def linked_terms(table: Table, scale: Scale) -> tuple[Numeric, Numeric]:
    """The difference, log ratio or log odds ratio, with its standard error by the delta method.

    With g the scale's `transform` (the identity, log or logit) and g' its `slope`,

        estimate = g(rate_e) - g(rate_c)
        se² = g'(rate_e)² * variance_e + g'(rate_c)² * variance_c

    A half added to empty cells changes a ratio's estimate, but only the standard error of a difference.
    """
    corrected = _corrected(table, scale)
    rate_e, rate_c = (corrected if scale.is_ratio else table).rates
    variance_e, variance_c = _variances(corrected)
    variance = scale.slope(rate_e) ** 2 * variance_e + scale.slope(rate_c) ** 2 * variance_c
    return scale.transform(rate_e) - scale.transform(rate_c), np.sqrt(variance)


def wald_statistic(table: Table, scale: Scale, boundary: float) -> Numeric:
    """The Wald statistic, z = (estimate - boundary) / se, with ratios on the log scale (Blackwelder 1982)."""
    estimate, se = linked_terms(table, scale)
    return (estimate - scale.link(boundary)) / se


@dataclass(frozen=True)
class _BoundedFit(LinkFit):
    """A Wald fit whose interval for a difference in proportions is cut off at -1 and 1."""

    def interval(self, hypothesis: Hypothesis) -> Interval:
        lower, upper, _ = super().interval(hypothesis)
        return Interval(lower, upper) if self.scale.is_ratio else Interval(max(lower, -1.0), min(upper, 1.0))


def wald_fit(table: Table, scale: Scale) -> Fit:
    """The Wald test and interval, estimate ± z * se, with ratios on the log scale (Blackwelder 1982)."""
    estimate, se = linked_terms(table, scale)
    return _BoundedFit.symmetric(Estimate(float(estimate), float(se)), scale)


def high_fraction_fit(table: Table, scale: Scale) -> Fit:
    """The high-fraction test of `contrast_statistic` (Laster and others 2006), with Fieller's interval."""
    (rate_e, rate_c), (variance_e, variance_c) = table.rates, _variances(_corrected(table, scale))
    return ContrastFit(Estimate(rate_e, math.sqrt(variance_e)), Estimate(rate_c, math.sqrt(variance_c)), scale)


def continuity_correction(n_e: Numeric, n_c: Numeric) -> Numeric:
    """Yates's correction of a difference, which is half a patient in each arm (Fleiss and others 2003)."""
    return (1 / n_e + 1 / n_c) / 2


def continuity_statistic(table: Table, null: Null) -> Numeric:
    """The continuity-corrected Wald statistic of a difference (Fleiss and others 2003).

        z = (side * (difference - boundary) - correction) / se

    `side` is +1 where the alternative lies above the boundary and -1 where below, so a large z rejects the null.
    """
    difference, se = linked_terms(table, DIFFERENCE)
    return (null.side * (difference - null.boundary) - continuity_correction(table.n_e, table.n_c)) / se


@dataclass(frozen=True)
class ContinuityFit:
    """The continuity-corrected Wald test, with the interval difference ± (z * se + correction)."""

    table: Table

    @property
    def estimate(self) -> float:
        return DIFFERENCE.effect(*self.table.rates)

    def p_value(self, null: Null) -> float:
        return upper_tail(float(continuity_statistic(self.table, null)))

    def interval(self, hypothesis: Hypothesis) -> Interval:
        _, se = linked_terms(self.table, DIFFERENCE)
        correction = continuity_correction(self.table.n_e, self.table.n_c)
        half_width = float(critical_value(hypothesis.alpha) * se + correction)
        return Interval(max(self.estimate - half_width, -1.0), min(self.estimate + half_width, 1.0))
