"""Probabilities for standard normal statistics that are correlated through one factor, such as a shared control arm.

If the factor U accounts for the fraction share[i] of the variance of statistic i, then

    Z[i] = √(1 − share[i]) E[i] − √share[i] U,

where U and the E[i] are independent standard normal variables. Z[i] and Z[j] have correlation √(share[i] share[j]).
Given U the statistics are independent, so a joint probability is a single integral over U, which is taken on an even
grid. Φ and φ are the standard normal distribution function and density.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from ni_core.arrays import Floats, Numeric

LARGEST_CORRELATION = 0.99  # The grid is too coarse for a higher one.
_FACTOR = np.linspace(-8, 8, 161)
_WEIGHTS = np.exp(-(_FACTOR**2) / 2) / np.exp(-(_FACTOR**2) / 2).sum()


def _below_given_factor(limit: Numeric, share: Numeric) -> Floats:
    """P(Z < limit | U) = Φ((limit + √share U) / √(1 − share)), along a new last axis for the grid's values of U."""
    share = np.minimum(np.asarray(share)[..., None], LARGEST_CORRELATION)
    return special.ndtr((np.asarray(limit)[..., None] + np.sqrt(share) * _FACTOR) / np.sqrt(1 - share))


def all_below(limits: Sequence[Numeric], shares: Sequence[Numeric]) -> Numeric:
    """The probability that every statistic is below its limit: ∫ Π P(Z[i] < limits[i] | U = u) φ(u) du."""
    given_factor = [_below_given_factor(limit, share) for limit, share in zip(limits, shares, strict=True)]
    return math.prod(given_factor) @ _WEIGHTS


def all_succeed(chances: Sequence[tuple[Numeric, Numeric]], correlation: Numeric) -> Numeric:
    """The probability that several tests all succeed, when every pair of their statistics has this correlation.

    Each test has two marginal probabilities, (good_enough, too_good). The first is that of clearing the margin on the
    unfavourable side. The second is that of then failing at the other margin, and is 0 except for equivalence. So the
    test succeeds if Φ⁻¹(too_good) < Z < Φ⁻¹(good_enough), and the result is

        ∫ Π P(Φ⁻¹(too_good) < Z < Φ⁻¹(good_enough) | U = u) φ(u) du.

    Source, for one-sided tests: Sozu, Sugimoto, Hamasaki and Evans (2015), Sample Size Determination in Clinical Trials
    with Multiple Endpoints.
    """
    given_factor = []
    for good_enough, too_good in chances:
        upper = special.ndtri(np.clip(good_enough, 1e-300, 1))
        lower = special.ndtri(np.clip(too_good, 1e-300, 1))
        given_factor.append(_below_given_factor(upper, correlation) - _below_given_factor(lower, correlation))
    return math.prod(given_factor) @ _WEIGHTS


def dunnett_level(alpha: float, shares: Sequence[Numeric]) -> Numeric:
    """The one-sided level of each comparison in Dunnett's test, which holds the familywise error rate at alpha.

    The level is Φ(−z), where z solves 1 − P(every Z[i] < z) = alpha. The familywise error rate is nearly proportional
    to the level. So the search starts from Bonferroni's level, and multiplies it by alpha / familywise_error each time.

    Source: Dunnett (1955), Journal of the American Statistical Association 50: 1096, with the variance taken as known.
    """
    z = -special.ndtri(alpha / len(shares))
    for _ in range(30):
        familywise_error = 1 - all_below([z] * len(shares), shares)
        z = -special.ndtri(special.ndtr(-z) * alpha / familywise_error)
        if np.abs(familywise_error / alpha - 1).max() < 1e-8:
            break
    return special.ndtr(-z)


def both_below(h: Numeric, k: Numeric, correlation: Numeric) -> Numeric:
    """P(Z₁ < h and Z₂ < k) for two standard normal statistics, at any correlation ρ however near to 1.

        ½ Φ(h) + ½ Φ(k) − T(h, (k − ρh) / (h √(1 − ρ²))) − T(k, (h − ρk) / (k √(1 − ρ²))) − (½ if hk < 0)

    T is Owen's function. Source: Owen (1956), Annals of Mathematical Statistics 27: 1075.
    """
    h, k = (np.where(np.abs(limit) < 1e-12, 1e-12, np.clip(limit, -40, 40)) for limit in (h, k))
    root = np.sqrt(np.maximum(1 - correlation**2, 1e-18))
    owen = special.owens_t(h, (k - correlation * h) / (h * root)) + special.owens_t(
        k, (h - correlation * k) / (k * root)
    )
    return np.clip((special.ndtr(h) + special.ndtr(k) - (h * k < 0)) / 2 - owen, 0, 1)
