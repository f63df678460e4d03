"""Newcombe's hybrid score interval for a difference in proportions.

Newcombe (1998), Statistics in Medicine 17: 873, method 10.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ni_core.arrays import Booleans, Numeric
from ni_core.distributions import critical_value, upper_tail
from ni_core.fits import Interval
from ni_core.hypothesis import Hypothesis, Null
from ni_core.outcomes.binary.score import Table

_LARGEST_Z = 38.0  # beyond this the normal tail underflows


def _wilson_step(rate: Numeric, size: Numeric, z: float) -> Numeric:
    """The signed distance from a rate to its Wilson score limit: the upper for positive z, the lower for negative.

        limit = (rate + z² / (2 * size) + z * root) / (1 + z² / size)
        root = √(rate * (1 - rate) / size + z² / (4 * size²))

    The result is limit - rate, over the same denominator.
    """
    root = np.sqrt(rate * (1 - rate) / size + (z / (2 * size)) ** 2)
    return (z * z * (0.5 - rate) / size + z * root) / (1 + z * z / size)


def newcombe_limit(table: Table, z: float) -> Numeric:
    """A confidence limit of rate_e - rate_c: the upper for positive z, the lower for negative (Newcombe 1998).

    With (l, u) the Wilson limits of each arm's rate,

        upper = rate_e - rate_c + √((u_e - rate_e)² + (rate_c - l_c)²)
        lower = rate_e - rate_c - √((rate_e - l_e)² + (u_c - rate_c)²)
    """
    rate_e, rate_c = table.rates
    distance = np.hypot(_wilson_step(rate_e, table.n_e, z), _wilson_step(rate_c, table.n_c, -z))
    return np.clip(rate_e - rate_c + np.sign(z) * distance, -1, 1)


def newcombe_rejects(table: Table, null: Null, z: float) -> bool | Booleans:
    """Whether the limit that faces the null hypothesis lies beyond its boundary."""
    return null.side * (newcombe_limit(table, -null.side * z) - null.boundary) > 0


@dataclass(frozen=True)
class NewcombeFit:
    """Newcombe's interval. Its p-value is the one-sided alpha at which a limit touches the boundary."""

    table: Table

    @property
    def estimate(self) -> float:
        return float(newcombe_limit(self.table, 0.0))

    def p_value(self, null: Null) -> float:
        def clearance(z: float) -> float:
            return null.side * (float(newcombe_limit(self.table, -null.side * z)) - null.boundary)

        if clearance(0.0) == 0:  # with empty cells the root there is too flat to search for
            return 0.5
        if clearance(_LARGEST_Z) > 0:
            return 0.0
        if clearance(-_LARGEST_Z) <= 0:
            return 1.0
        return upper_tail(optimize.brentq(clearance, -_LARGEST_Z, _LARGEST_Z, xtol=1e-12, maxiter=500))

    def interval(self, hypothesis: Hypothesis) -> Interval:
        z = critical_value(hypothesis.alpha)
        return Interval(float(newcombe_limit(self.table, -z)), float(newcombe_limit(self.table, z)))
