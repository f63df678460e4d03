"""Tests of two Poisson event rates: the score test and the exact conditional test.

Miettinen and Nurminen (1985), Statistics in Medicine 4: 213.

Przyborowski and Wilenski (1940), Biometrika 31: 313.

Clopper and Pearson (1934), Biometrika 26: 404.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Generic, NamedTuple

import numpy as np
from scipy import special

from ni_core.arrays import Numeric, Real
from ni_core.fits import Interval, ScoreFit, contrast_terms
from ni_core.hypothesis import Hypothesis, Null
from ni_core.scales import Scale


class Exposure(NamedTuple, Generic[Real]):
    """`x_e` events in the person-time `t_e` of the experimental arm, and `x_c` in `t_c` of the control arm.

    Each field is a number, or an array with an entry for each stratum.
    """

    x_e: Real
    t_e: Real
    x_c: Real
    t_c: Real

    @property
    def rates(self) -> tuple[Real, Real]:
        return self.x_e / self.t_e, self.x_c / self.t_c

    @property
    def weight(self) -> Real:
        """A stratum's Mantel-Haenszel weight."""
        return self.t_e * self.t_c / (self.t_e + self.t_c)


def _constrained_rates(data: Exposure[Real], scale: Scale, boundary: float) -> tuple[Numeric, Numeric]:
    """The restricted maximum-likelihood (experimental, control) rates: the likeliest whose effect is `boundary`.

    For a ratio, the control rate is events / (boundary * t_e + t_c). For a difference, the likelihood equation
    x_e / (control + boundary) + x_c / control = time makes it the larger root of

        time * control² + (time * boundary - events) * control - x_c * boundary = 0
    """
    events, time = data.x_e + data.x_c, data.t_e + data.t_c
    if scale.is_ratio:
        control = events / (boundary * data.t_e + data.t_c)
        return boundary * control, control
    linear = time * boundary - events
    control = (np.sqrt(np.maximum(linear**2 + 4 * time * data.x_c * boundary, 0)) - linear) / (2 * time)
    return np.maximum(control + boundary, 0), control


def _statistic(data: Exposure[Real], weights: Numeric, scale: Scale, boundary: float) -> float:
    """The score statistic of two Poisson rates, over one or more strata (Miettinen and Nurminen 1985).

        z = (rate_e - multiplier * rate_c - shift) / √(Σ weight² * (null_e / t_e + multiplier² * null_c / t_c))

    rate_e and rate_c are the weighted means of the strata's rates, and null_e and null_c are each stratum's restricted
    estimates. For a difference, (multiplier, shift) is (1, boundary), and for a ratio it is (boundary, 0).
    """
    rate_e, rate_c = (float(np.sum(weights * rates)) for rates in data.rates)
    null_e, null_c = _constrained_rates(data, scale, boundary)
    multiplier, shift = contrast_terms(scale, boundary)
    variance = np.sum(weights**2 * (null_e / data.t_e + multiplier**2 * null_c / data.t_c))
    return (rate_e - multiplier * rate_c - shift) / math.sqrt(max(variance, 1e-300))


def score_fit(data: Exposure[Real], scale: Scale) -> ScoreFit:
    """The score test and interval of a rate ratio or difference. Strata take Mantel-Haenszel weights that sum to 1."""
    weights = data.weight / np.sum(data.weight)
    estimate = scale.effect(*(float(np.sum(weights * rates)) for rates in data.rates))
    # A difference in rates has no bound, but none this large can be inside an interval.
    largest_difference = 1e3 * float(np.sum(weights * ((data.x_e + 1) / data.t_e + (data.x_c + 1) / data.t_c)))
    return ScoreFit(partial(_statistic, data, weights, scale), scale, estimate, largest_difference)


@dataclass(frozen=True)
class ConditionalFit:
    """The exact conditional test of a rate ratio (Przyborowski and Wilenski 1940).

    Given the total of events, the experimental arm's count is binomial with the probability

        ratio * t_e / (ratio * t_e + t_c)
    """

    data: Exposure[float]
    scale: Scale

    @property
    def estimate(self) -> float:
        return self.scale.effect(*self.data.rates)

    def p_value(self, null: Null) -> float:
        """The binomial probability of at least the observed count, in the arm that has more under the alternative.

        It is the incomplete beta function I(probability; count, other arm's count + 1).
        """
        x_e, t_e, x_c, t_c = self.data
        null_exposure_e = null.boundary * t_e
        events, other_events, exposure = (x_e, x_c, null_exposure_e) if null.side > 0 else (x_c, x_e, t_c)
        return float(special.betainc(events, other_events + 1, exposure / (null_exposure_e + t_c))) if events else 1.0

    def interval(self, hypothesis: Hypothesis) -> Interval:
        """Clopper and Pearson's (1934) limits of that probability, as rate ratios: their odds times t_c / t_e."""

        def least_odds(events: float, others: float) -> float:
            lower_probability = float(special.betaincinv(events, others + 1, hypothesis.alpha))
            return lower_probability / (1 - lower_probability)

        x_e, t_e, x_c, t_c = self.data
        lower = least_odds(x_e, x_c) * t_c / t_e if x_e else 0.0
        return Interval(lower, t_c / t_e / least_odds(x_c, x_e) if x_c else math.inf)
