"""Nodes and weights for a mean over a normal distribution, part of which may be impossible."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ni_core.arrays import Floats

_Z_LIMIT = 4.2  # in SDs; 3e-5 of a normal distribution lies beyond it
_Z_NEGLIGIBLE = 3.3  # a truncation this far out leaves the midpoint rule accurate
_NODES_PER_HALVING = 1.7  # further nodes each time that the distance from a steep point halves
_gauss_legendre = lru_cache(maxsize=64)(np.polynomial.legendre.leggauss)


class TruncatedNormal(NamedTuple):
    """The part of a normal distribution from `low` to `high`, which are in SDs from the mean. The SD may be 0.

    It is not renormalised: probabilities and weights are shares of the whole distribution.
    """

    mean: float
    sd: float
    low: float = -_Z_LIMIT
    high: float = _Z_LIMIT

    @classmethod
    def with_central_95(cls, low: float, high: float) -> "TruncatedNormal":
        """The distribution whose 2.5th and 97.5th centiles are these."""
        return cls((low + high) / 2, (high - low) / (2 * float(special.ndtri(0.975))))

    def restricted_to(self, possible: Callable[[float], bool]) -> "TruncatedNormal | None":
        """This distribution truncated to the possible values, which must form one interval. None if there are none."""
        if not self.sd:
            return self if possible(self.mean) else None

        def possible_at(z: float) -> bool:
            return possible(self.mean + self.sd * z)

        outwards_from_mean = sorted(np.linspace(-4, 4, 17).tolist(), key=abs)
        start = next(filter(possible_at, outwards_from_mean), None)
        if start is None:
            return None

        def last_possible(inside: float, outside: float) -> float:
            """By bisection, to about 0.001 SD."""
            if possible_at(outside):
                return outside
            for _ in range(13):
                middle = (inside + outside) / 2
                inside, outside = (middle, outside) if possible_at(middle) else (inside, middle)
            return inside

        return self._replace(low=last_possible(start, -_Z_LIMIT), high=last_possible(start, _Z_LIMIT))

    def probability(self, above: float = -math.inf, below: float = math.inf) -> float:
        """The probability of a value that is possible and lies between these two.

        It is (Φ(high) - Φ(low)) / (2Φ(4.2) - 1), so that it is exactly 1 when nothing is ruled out.
        """
        if not self.sd:
            return float(above < self.mean < below)
        low, high = max((above - self.mean) / self.sd, self.low), min((below - self.mean) / self.sd, self.high)
        return max(float(special.ndtr(high) - special.ndtr(low)), 0) / float(2 * special.ndtr(_Z_LIMIT) - 1)

    def nodes(
        self, step: float = math.inf, steep_at: Sequence[float] = (), finest: float = 1
    ) -> list[tuple[float, float]]:
        """Pairs (value, weight) such that Σ weight * f(value) approximates the integral of f against this density.

        The values are at most about `step` or one SD apart. Their spacing narrows to about `finest` at each of
        `steep_at`, where f changes quickly, as power does at a margin.

        The rule is our own. With z = (value - mean) / sd, and `centres` the z of the steep points, change variable to

            u(z) = per_sd * z + crowding * Σ asinh((z - centre) / width),
            du/dz = per_sd + crowding * Σ 1 / √((z - centre)² + width²),

        so that ∫ f φ(z) dz = ∫ f φ(z) / (du/dz) du. Nodes one unit of u apart are 1 / (du/dz) apart in z. The
        integrand is smooth in u and vanishes in both tails, so the midpoint rule converges very quickly. That fails
        when a tail is cut off, and the Gauss–Legendre rule is then used. The weights are scaled to sum to
        `probability()`.
        """
        if not self.sd:
            return [(self.mean, 1.0)]
        per_sd = max(0.95, self.sd / step)
        crowding = _NODES_PER_HALVING / math.log(2)
        width = 2 * finest / self.sd
        centres = np.array([(value - self.mean) / self.sd for value in steep_at if math.isfinite(value)])[:, None]

        def u(z: Floats) -> Floats:
            return per_sd * z + crowding * np.arcsinh((z - centres) / width).sum(axis=0)

        def du_dz(z: Floats) -> Floats:
            return per_sd + (crowding / np.hypot(z - centres, width)).sum(axis=0)

        # Tabulate u, most densely near the centres, in order to invert it.
        near_centres = centres + width * np.sinh(np.linspace(-20, 20, 161))
        z_table = np.union1d(np.linspace(self.low, self.high, 65), near_centres.clip(self.low, self.high))
        u_table = u(z_table)
        u_length = u_table[-1] - u_table[0]

        # Place the nodes along u, as fractions of its length.
        if min(-self.low, self.high) > _Z_NEGLIGIBLE:
            count = math.ceil(u_length)
            fractions, rule_weights = (np.arange(count) + 0.5) / count, np.ones(count)
        else:
            roots, rule_weights = _gauss_legendre(math.ceil(1.4 * u_length) + 2)
            fractions = (roots + 1) / 2
        u_nodes = u_table[0] + u_length * fractions

        # Find each node's z by interpolation, then one step of Newton's method.
        z = np.interp(u_nodes, u_table, z_table)
        z = np.clip(z - (u(z) - u_nodes) / du_dz(z), self.low, self.high)

        weights = rule_weights * np.exp(-(z**2) / 2) / du_dz(z)
        weights = weights * self.probability() / weights.sum()
        return list(zip((self.mean + self.sd * z).tolist(), weights.tolist(), strict=True))
