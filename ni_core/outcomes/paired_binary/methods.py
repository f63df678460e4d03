"""Tango's score test of a difference in paired proportions, with Nam's sample size for it, and Wald's.

`gained` is the proportion of pairs with the outcome on the experimental treatment only, and `lost` that with it on
control only. The difference is gained - lost, and `boundary` is its value under the null.

Tango (1998), Statistics in Medicine 17: 891.

Nam (1997), Biometrics 53: 1422.
"""

from functools import partial
from typing import Any

import numpy as np

from ni_core.arrays import Integers, Numeric
from ni_core.fits import Fit, ScoreFit
from ni_core.interfaces.method import Method
from ni_core.interfaces.power import Moments, PowerFormula
from ni_core.registry import by_name
from ni_core.scales import Scale


def null_variance(gained: Numeric, lost: Numeric, boundary: float) -> Numeric:
    """The variance of one pair's difference under the null hypothesis (Tango 1998).

        variance = 2 * null_lost + boundary * (1 - boundary)

    `null_lost` is the restricted maximum-likelihood estimate of `lost`, which is the larger root q of

        2 * q² + linear * q - lost * boundary * (1 - boundary) = 0
        linear = (2 - gained + lost) * boundary - gained - lost
    """
    linear = (2 - gained + lost) * boundary - gained - lost
    null_lost = (np.sqrt(np.maximum(linear**2 + 8 * lost * boundary * (1 - boundary), 0)) - linear) / 4
    return np.maximum(2 * null_lost + boundary * (1 - boundary), 1e-300)


def statistic(gained: Numeric, lost: Numeric, pairs: Numeric | Integers, boundary: float) -> Numeric:
    """Tango's (1998) score statistic, z = (gained - lost - boundary) / √(null_variance / pairs).

    At a boundary of 0 it is McNemar's.
    """
    return (gained - lost - boundary) / np.sqrt(null_variance(gained, lost, boundary) / pairs)


def _fit(data: Any, scale: Scale) -> Fit:
    gained, lost = data.shares
    return ScoreFit(partial(statistic, gained, lost, data.pairs), scale, gained - lost)


def _moments(endpoint: Any, scale: Scale, boundary: float, n_e: Numeric, n_c: Numeric) -> Moments:
    """The moments of the observed difference less the boundary, which give Nam's (1997) power for the score test.

        mean = gained - lost - boundary
        null_se² = null_variance / pairs
        true_se² = (gained + lost - (gained - lost)²) / pairs

    Every patient has both treatments, so n_c is the number of pairs and n_e is not used.
    """
    gained, lost = endpoint.shares
    true_variance = max(gained + lost - (gained - lost) ** 2, 1e-300)
    null_se, true_se = np.sqrt(null_variance(gained, lost, boundary) / n_c), np.sqrt(true_variance / n_c)
    return Moments(gained - lost - boundary, null_se, true_se)


def _wald_moments(endpoint: Any, scale: Scale, boundary: float, n_e: Numeric, n_c: Numeric) -> Moments:
    """The moments for Wald's formula, which takes the true standard error under the null too."""
    moments = _moments(endpoint, scale, boundary, n_e, n_c)
    return moments._replace(null_se=moments.true_se)


SCORE = Method("score", "Score (Tango)", ("difference",), ("tango", "nam"), _fit, PowerFormula(_moments))
# Papers are usually sized by this. The Wald test's type I error rate is too high, so the analysis stays Tango's.
WALD_SIZE = Method(
    "wald",
    "Wald's paired formula",
    ("difference",),
    (),
    formula=PowerFormula(_wald_moments),
    analysed_by=SCORE,
    analysis_name="Tango's score test",
)
TESTS = by_name(SCORE)
