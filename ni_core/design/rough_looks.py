"""The power lost to futility stops when the information at an interim analysis is estimated imprecisely.

The information is estimated as 1 / SE². A standard error that is small by chance makes the analysis seem later than it
is, and so holds the trial to a later, higher futility boundary. With few degrees of freedom this costs power.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ni_core.arrays import Floats, Numeric
from ni_core.design.boundaries import Boundaries
from ni_core.design.interim import BY_COUNT, HARM, NONE, log_spent

_QUANTILES = (np.arange(48) + 0.5) / 48  # the midpoints of 48 equally likely intervals
_NEGLIGIBLE_LOSS = 0.01


def power_lost(design: Boundaries, drift: Numeric, df_at: Callable[[float], Numeric | None]) -> Numeric:
    """The extra probability of stopping for futility that comes from estimating the information, less 0.01.

    `drift` is the true expected z at the final analysis. `df_at(share)` gives the degrees of freedom of the standard
    error at that information fraction, or None if the test is not a t test.

    The approximation is this project's own. It treats each interim analysis as if it were the first:

    1. The estimated standard error is the true one times se_ratio, where se_ratio² is distributed as χ²(df) / df.
    2. An analysis at information fraction `share` therefore appears to be at share / se_ratio².
    3. `_futility_chance` gives the probability of stopping with the boundary placed at that apparent fraction, and
       with it placed at the true one. Their difference is the loss at this analysis.

    The result is the largest loss at any analysis. Its first percentage point is ignored, so that the size of a trial
    with ample degrees of freedom is exactly that of normal theory.
    """
    plan = design.plan
    if plan.timing == BY_COUNT or plan.futility in (NONE, HARM) or df_at(1.0) is None:
        return 0.0
    largest_loss: Numeric = 0.0
    for share in plan.fractions:
        # The last axis runs over the quantiles of the estimated standard error.
        df = np.asarray(df_at(share))[..., None]
        se_ratio = np.sqrt(special.chdtri(df, _QUANTILES) / df)
        expected_z = np.asarray(drift)[..., None] * math.sqrt(share)
        apparent_share = share / se_ratio**2
        # If the information seems complete while patients are still to come, beta is spent by the share of patients.
        apparent_share = np.where(apparent_share < 1, apparent_share, share)
        as_estimated = _futility_chance(design, apparent_share, expected_z, se_ratio, df)
        as_planned = _futility_chance(design, share, expected_z, se_ratio, df)
        largest_loss = np.maximum(largest_loss, as_estimated - as_planned)
    return np.maximum(largest_loss - _NEGLIGIBLE_LOSS, 0)


def _futility_chance(design: Boundaries, share: Numeric, expected_z: Floats, se_ratio: Floats, df: Floats) -> Floats:
    """The probability of stopping for futility at a first analysis whose boundary is placed at information `share`.

    Under the design's assumptions z is N(design.drift √share, 1), so the boundary that spends β(share) is

        z_boundary = design.drift √share + Φ⁻¹(β(share)).

    t_boundary is the quantile of t on `df` degrees of freedom with the same tail probability. The t statistic is
    Z / se_ratio, where Z is N(expected_z, 1), so it falls below the boundary with probability
    Φ(t_boundary × se_ratio − expected_z). This is averaged over the equally likely values of se_ratio.
    """
    _, futility_parameter = design.plan.parameters
    log_beta_spent = log_spent(design.plan.futility, futility_parameter, 1 - design.power, share)
    z_boundary = design.drift * np.sqrt(share) + special.ndtri_exp(log_beta_spent)
    t_boundary = special.stdtrit(df, special.ndtr(z_boundary).clip(min=1e-12))
    return special.ndtr(t_boundary * se_ratio - expected_z).mean(axis=-1)
