"""The t test on logs, with its power and its analysis.

For equivalence it is the two one-sided tests procedure of Schuirmann (1987), Journal of Pharmacokinetics and
Biopharmaceutics 15: 657.
"""

import math
from typing import Any

from ni_core.arrays import Numeric
from ni_core.fits import Fit, LinkFit
from ni_core.interfaces.method import Method
from ni_core.interfaces.power import Moments, PowerFormula
from ni_core.registry import by_name
from ni_core.scales import Scale


def log_ratio_se(log_variance: float, layout: str, first: Numeric, second: Numeric) -> Numeric:
    """The standard error of a log geometric-mean ratio, from the sizes of the two arms or sequences.

        parallel arms:  se² = log_variance * (1 / first + 1 / second)
        2×2 crossover:  se² = log_variance / 2 * (1 / first + 1 / second)

    `log_variance` is the variance of the logs, log(1 + CV²), and in a crossover it is that within a subject. There the
    estimate is the average of two sequences' mean differences, each difference having twice that variance.
    """
    per_subject = log_variance * (0.5 if layout == "crossover" else 1)
    return (per_subject * (1 / first + 1 / second)) ** 0.5


def _geometric_fit(data: Any, scale: Scale) -> Fit:
    """The t test and interval of the log ratio, on n_experimental + n_control - 2 degrees of freedom."""
    return LinkFit.symmetric(data.linked(scale), scale, data.n_experimental + data.n_control - 2)


def _moments(endpoint: Any, scale: Scale, boundary: float, n_e: Numeric, n_c: Numeric) -> Moments:
    """The mean, log(ratio / boundary), and the standard error of the estimated log ratio less its null value."""
    se = log_ratio_se(endpoint.log_variance, endpoint.layout, n_e, n_c)
    return Moments(math.log(endpoint.ratio / boundary), se, se)


def _df(endpoint: Any, scale: Scale, n_e: Numeric, n_c: Numeric) -> Numeric:
    return n_e + n_c - 2


TESTS = by_name(
    Method(
        "t", "t test on logs", ("ratio",), ("schuirmann",), _geometric_fit, PowerFormula(_moments, _df, smallest_arm=2)
    )
)
