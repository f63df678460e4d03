"""The t test on each patient's difference between treatments (Senn 2002, Cross-over Trials in Clinical Research)."""

from typing import Any

import numpy as np

from ni_core.arrays import Numeric
from ni_core.interfaces.data import t_fit
from ni_core.interfaces.method import Method
from ni_core.interfaces.power import Moments, PowerFormula
from ni_core.registry import by_name
from ni_core.scales import Scale


def error_and_df(sd_of_differences: Numeric, first: Numeric, second: Numeric | None = None) -> tuple[Numeric, Numeric]:
    """The standard error of the treatment difference, and its degrees of freedom (Senn 2002).

        `first` pairs:                       se = sd / √first,                         df = first - 1
        sequences of `first` and `second`:   se = sd * √(1 / first + 1 / second) / 2,  df = first + second - 2

    sd is that of the patients' differences. A crossover's estimate is the mean of its two sequences' mean differences,
    in which the period effect cancels.
    """
    if second is None:
        return sd_of_differences / np.sqrt(first), first - 1
    return sd_of_differences * np.sqrt(1 / first + 1 / second) / 2, first + second - 2


def _planned_error_and_df(endpoint: Any, n_e: Numeric, n_c: Numeric) -> tuple[Numeric, Numeric]:
    """The same for a design. In a crossover n_e and n_c are the sequences, and otherwise n_c counts the pairs."""
    return error_and_df(endpoint.sd_of_differences, n_c, n_e if endpoint.layout == "crossover" else None)


def _moments(endpoint: Any, scale: Scale, boundary: float, n_e: Numeric, n_c: Numeric) -> Moments:
    """The mean, difference - boundary, and the standard error of the estimate less its null value."""
    error = _planned_error_and_df(endpoint, n_e, n_c)[0]
    return Moments(endpoint.effect(scale) - boundary, error, error)


def _df(endpoint: Any, scale: Scale, n_e: Numeric, n_c: Numeric) -> Numeric:
    return _planned_error_and_df(endpoint, n_e, n_c)[1]


TESTS = by_name(
    Method(
        "t",
        "t test within patients",
        ("difference",),
        ("senn",),
        t_fit,
        PowerFormula(_moments, _df, smallest_arm=2),
    )
)
