"""Cluster-robust standard errors of Cox's log hazard ratio, with a small-sample correction.

The sandwich is that of Lin and Wei (1989), Journal of the American Statistical Association 84: 1074. The correction and
the degrees of freedom are those of Bell and McCaffrey (2002), Survey Methodology 28: 169. Theirs are for linear models,
and carrying them over to the Cox score is our own step.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ni_core.arrays import Floats, Numeric


class Sandwich(NamedTuple):
    """The CR2 standard error (`error`), the CR3 one (`jackknife`), and Satterthwaite's degrees of freedom.

    All are NaN where one cluster holds all of an arm's information.
    """

    error: Numeric
    jackknife: Numeric
    df: Numeric


def sandwich(scores: Sequence[Floats], information: Sequence[Floats]) -> Sandwich:
    """The CR2 and CR3 standard errors of the log hazard ratio, and the degrees of freedom.

    Each argument has an array for each arm, with the clusters along its last axis: their summed score residuals, and
    their parts of the information. The baseline hazard and the hazard ratio fit each arm's own level, so a cluster's
    leverage h is its share of its arm's information. With sums over all clusters,

        CR2 variance = Σ score² / (1 - h) / total_information²
        CR3 variance = Σ score² / (1 - h)² / total_information²

    For the degrees of freedom, take an arm's residuals to be normal, with the covariance that independent patients
    would give: arm_information * (diag(h) - h hᵀ). Then Q = Σ score² / (1 - h) has the mean total_information, and each
    arm adds to half of its variance

        arm_information² * (Σ h² + Σ over i ≠ j of cross_i * cross_j),    cross = h² / (1 - h)

    Satterthwaite's approximation is df = mean(Q)² / (variance(Q) / 2).
    """
    cr2_sum = cr3_sum = total_information = half_variance = 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        for score, cluster_information in zip(scores, information, strict=True):
            arm_information = cluster_information.sum(axis=-1)
            leverage = cluster_information / arm_information[..., None]
            one_minus_leverage = np.where(leverage < 1 - 1e-6, 1 - leverage, np.nan)
            cr2_sum += (score**2 / one_minus_leverage).sum(axis=-1)
            cr3_sum += (score**2 / one_minus_leverage**2).sum(axis=-1)
            cross = leverage**2 / one_minus_leverage
            # The sum over i ≠ j is (Σ cross)² - Σ cross².
            half_variance += arm_information**2 * ((leverage**2 - cross**2).sum(axis=-1) + cross.sum(axis=-1) ** 2)
            total_information += arm_information
        return Sandwich(
            np.sqrt(cr2_sum) / total_information,
            np.sqrt(cr3_sum) / total_information,
            total_information**2 / half_variance,
        )
