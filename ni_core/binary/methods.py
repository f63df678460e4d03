"""Each test of two proportions, listed once with everything that design, analysis and enumeration need of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ni_core.analysis.fits import Fit, contrast_terms
from ni_core.binary import score, wald
from ni_core.binary.exact import ExactFit, exact_region
from ni_core.binary.exact_design import ExactMethod
from ni_core.binary.newcombe import NewcombeFit, newcombe_rejects
from ni_core.binary.regions import Region, asymptotic_region
from ni_core.binary.score import ScoreFit, Table
from ni_core.design.method import DesignMethod, Moments
from ni_core.distributions import critical_value
from ni_core.hypothesis import Hypothesis, Null
from ni_core.scales import ODDS_RATIO, SCALES, Scale

Statistic = Callable[[Table, Scale, float], Any]
Rule = Callable[[Table, Scale, Null, float], Any]  # does the table reject the null at this critical value?


def _linked_se(scale: Scale, rates: tuple[Any, Any], n_e: Any, n_c: Any) -> Any:
    variance_e, variance_c = (scale.slope(rate) ** 2 * rate * (1 - rate) for rate in rates)
    return np.sqrt(variance_e / n_e + variance_c / n_c)


def _contrast_se(weight: float, rates: tuple[Any, Any], n_e: Any, n_c: Any) -> Any:
    rate_e, rate_c = rates
    return np.sqrt(rate_e * (1 - rate_e) / n_e + weight**2 * rate_c * (1 - rate_c) / n_c)


def moments_at(
    rates: tuple[Any, Any], null_rates: tuple[Any, Any], scale: Scale, boundary: float, n_e: Any, n_c: Any
) -> Moments:
    """The score test's moments: Farrington and Manning's for differences and ratios, Hilton's for odds ratios."""
    if scale is ODDS_RATIO:
        mean = scale.transform(rates[0]) - scale.transform(rates[1]) - scale.link(boundary)
        return Moments(mean, _linked_se(scale, null_rates, n_e, n_c), _linked_se(scale, rates, n_e, n_c))
    weight, shift = contrast_terms(scale, boundary)
    mean = rates[0] - weight * rates[1] - shift
    return Moments(mean, _contrast_se(weight, null_rates, n_e, n_c), _contrast_se(weight, rates, n_e, n_c))


def _score_moments(endpoint: Any, scale: Scale, boundary: float, n_e: Any, n_c: Any) -> Moments:
    rate_e, rate_c = endpoint.values
    null_rates = score.constrained_rates(Table(rate_e * n_e, n_e, rate_c * n_c, n_c), scale, boundary)
    null_e, null_c = (np.minimum(np.maximum(rate, 1e-15), 1 - 1e-15) for rate in null_rates)
    return moments_at(endpoint.values, (null_e, null_c), scale, boundary, n_e, n_c)


def _miettinen_nurminen_moments(endpoint: Any, scale: Scale, boundary: float, n_e: Any, n_c: Any) -> Moments:
    moments = _score_moments(endpoint, scale, boundary, n_e, n_c)
    return moments._replace(null_se=moments.null_se * np.sqrt(score.small_sample_factor(n_e + n_c)))


def _wald_moments(endpoint: Any, scale: Scale, boundary: float, n_e: Any, n_c: Any) -> Moments:
    se = _linked_se(scale, endpoint.values, n_e, n_c)
    return Moments(scale.link(endpoint.effect(scale)) - scale.link(boundary), se, se)


def _high_fraction_moments(endpoint: Any, scale: Scale, boundary: float, n_e: Any, n_c: Any) -> Moments:
    """Laster's equation 13a. His 18a, for failures, is the same contrast multiplied by a constant."""
    return moments_at(endpoint.values, endpoint.values, scale, boundary, n_e, n_c)


def _beyond_critical(statistic: Statistic, table: Table, scale: Scale, null: Null, z: float) -> Any:
    return (null.side * statistic(table, scale, null.boundary) > z) & score.informative(table, scale)


def _region_of(rule: Rule, n_e: int, n_c: int, hypothesis: Hypothesis) -> Region:
    z = critical_value(hypothesis.alpha)

    def rejects(null: Null, x_e: Any, x_c: Any) -> Any:
        return rule(Table(x_e, n_e, x_c, n_c), hypothesis.metric, null, z)

    return asymptotic_region([(null.side, partial(rejects, null)) for null in hypothesis.nulls], n_e, n_c, z)


def _z_region(statistic: Statistic) -> Callable[[int, int, Hypothesis], Region]:
    return partial(_region_of, partial(_beyond_critical, statistic))


def _score_fit(statistic: Statistic, table: Table, scale: Scale) -> Fit:
    return ScoreFit(partial(statistic, table, scale), scale, score.observed_effect(table, scale))


@dataclass(frozen=True)
class BinaryTest:
    design: DesignMethod
    fit: Callable[[Table, Scale], Fit]
    region: Callable[[int, int, Hypothesis], Region]


_EVERY_SCALE = tuple(SCALES)
TESTS = {
    test.design.name: test
    for test in (
        BinaryTest(
            DesignMethod("score", "Score (Farrington–Manning)", _EVERY_SCALE, ("farrington",), _score_moments),
            partial(_score_fit, score.score_statistic),
            _z_region(score.score_statistic),
        ),
        BinaryTest(
            DesignMethod(
                "miettinen-nurminen",
                "Miettinen–Nurminen",
                _EVERY_SCALE,
                ("miettinen",),
                _miettinen_nurminen_moments,
                closed_form=False,
            ),
            partial(_score_fit, score.miettinen_nurminen_statistic),
            _z_region(score.miettinen_nurminen_statistic),
        ),
        BinaryTest(
            DesignMethod("wald", "Wald", _EVERY_SCALE, ("blackwelder", "pocock"), _wald_moments),
            wald.wald_fit,
            _z_region(wald.wald_statistic),
        ),
        BinaryTest(
            DesignMethod("high-fraction", "High-fraction (Laster)", ("ratio",), ("laster",), _high_fraction_moments),
            wald.high_fraction_fit,
            _z_region(wald.contrast_statistic),
        ),
        BinaryTest(
            # Newcombe's interval has no size formula of its own, and the score formula is close.
            DesignMethod("newcombe", "Newcombe", ("difference",), ("newcombe", "farrington"), _score_moments),
            lambda table, _: NewcombeFit(table),
            partial(_region_of, lambda table, _, null, z: newcombe_rejects(table, null, z)),
        ),
        BinaryTest(
            ExactMethod("exact", "Exact (Chan)", _EVERY_SCALE, ("chan",), _score_moments, stand_in="score"),
            ExactFit,
            exact_region,
        ),
    )
}
