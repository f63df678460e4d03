"""The probability that a trial's z statistic crosses a group sequential boundary, by recursive integration.

Throughout, `time` is the information fraction t, and `drift` is the expected value of the z statistic at t = 1. The
statistic Z(t) is normal with mean drift √t and variance 1, so the centred score

    S(t) = Z(t) √t − drift t

is a standard Brownian motion: its increment from t₀ to t is N(0, t − t₀), independently of the past. The density of S
among the trials that have not stopped can therefore be carried from one analysis to the next by a convolution.
Φ and φ are the standard normal distribution function and density.

Every array has an entry for each of a batch of trials, so one routine serves a plan, a power curve and thousands of
simulated trials.

Source: Armitage, McPherson and Rowe (1969), Journal of the Royal Statistical Society A 132: 235.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ni_core.arrays import Floats, Numeric

_GRID_SDS = 7.0  # The grid ends this many standard deviations from the mean.
_MOST_NODES, _MOST_CELLS = 400, 8_000_000
_CELLS_AT_ONCE = 30_000
_NEGLIGIBLE_CHANCE = 1e-12
_MOST_NEWTON_STEPS = 40
FAR = 1e4  # A z this large stands for no boundary.


@lru_cache(maxsize=64)
def _legendre(count: int) -> tuple[Floats, Floats]:
    """The nodes and weights of Gauss–Legendre quadrature on [−1, 1]."""
    return special.roots_legendre(count)


class Walk(NamedTuple):
    """The distribution of the centred score S among the trials that have not stopped by `time`.

    `scores` holds the quadrature nodes, with a row for each trial of the batch. `mass` is the density at each node
    times its quadrature weight, so a row sums to the probability that the trial is still running.
    """

    drift: Floats
    time: Floats
    scores: Floats
    mass: Floats

    @classmethod
    def start(cls, drift: Numeric | Sequence[float]) -> "Walk":
        """Before any data, every trial is running and its score is 0."""
        drifts = np.atleast_1d(np.asarray(drift, dtype=float))
        trials = len(drifts)
        return cls(drifts, time=np.zeros(trials), scores=np.zeros((trials, 1)), mass=np.ones((trials, 1)))

    def _gaps(self, time: Numeric, z: Numeric) -> Floats:
        """How far each node lies above the boundary `z` at `time`, in standard deviations of the increment.

        gap = (score − (z √time − drift × time)) / √(time − self.time)
        """
        boundary_score = z * np.sqrt(time) - self.drift * time
        return (self.scores - boundary_score[:, None]) / np.sqrt(time - self.time)[:, None]

    def beyond(self, time: Numeric, z: Numeric, side: int = 1) -> Floats:
        """The probability of reaching the next analysis, at `time`, with a statistic above `z` (for side −1, below it).

        The increment from each node is normal, so the probability is Σ mass × Φ(side × gap), with the gaps of `_gaps`.
        """
        return (self.mass * special.ndtr(side * self._gaps(time, z))).sum(axis=1)

    def boundary(self, time: Numeric, log_chance: Numeric, side: int = 1) -> Floats:
        """The boundary z at the next analysis that is crossed with probability exp(log_chance).

        This solves log beyond(time, z, side) = log_chance by Newton's method. The derivative of `beyond` in z is
        −side × density, where

            density = Σ mass × φ(gap) × √(time / (time − self.time)).

        If the probability exceeds that of still running, the boundary is −side × FAR, and every trial stops.
        """
        # At a first analysis Z is N(drift √time, 1), so this is exact. At a later one it is the starting value.
        z = self.drift * np.sqrt(time) - side * special.ndtri_exp(log_chance)
        chance = np.exp(log_chance)
        density_factor = np.sqrt(time / (time - self.time) / (2 * math.pi))
        stops_all = chance >= self.mass.sum(axis=1) * (1 - 1e-9)
        needs_solving = (chance > _NEGLIGIBLE_CHANCE) & ~stops_all
        is_first_analysis = self.scores.shape[1] == 1
        if not is_first_analysis:
            for _ in range(_MOST_NEWTON_STEPS):
                gaps = side * self._gaps(time, z)
                tail = np.maximum((self.mass * special.ndtr(gaps)).sum(axis=1), 1e-300)
                density = np.maximum((self.mass * np.exp(-0.5 * gaps * gaps)).sum(axis=1) * density_factor, 1e-300)
                newton_step = (np.log(tail) - log_chance) * np.minimum(tail / density, 1e3)
                # A step is held within ±1, because it would overshoot where the tail probability is flat.
                step = np.minimum(np.maximum(newton_step, -1), 1) * needs_solving
                z = z + side * step
                if np.abs(step).max() < 1e-6:
                    break
        return np.where(stops_all, -side * FAR, z)

    def _convolve(self, new_scores: Floats, increment_sd: Floats) -> Floats:
        """Σ mass × exp(−½ ((new_score − score) / increment_sd)²) at each new score, summed over the present nodes.

        The work is done in place and for a few trials at a time, which keeps it in the processor's cache.
        """
        sums = np.empty_like(new_scores)
        block = max(_CELLS_AT_ONCE // (new_scores.shape[1] * self.scores.shape[1]), 1)
        for first in range(0, len(new_scores), block):
            rows = slice(first, first + block)
            kernel = new_scores[rows, :, None] - self.scores[rows, None, :]
            kernel /= increment_sd[rows, None, None]
            kernel *= kernel
            kernel *= -0.5
            sums[rows] = (np.exp(kernel, out=kernel) @ self.mass[rows, :, None])[:, :, 0]
        return sums

    def advance(self, time: Floats, lower: Numeric, upper: Numeric, next_time: Numeric) -> "Walk":
        """The distribution of the score among the trials that continue past the analysis at `time`.

        This is one step of the recursion of Armitage, McPherson and Rowe (1969). A trial continues if its statistic
        lies between `lower` and `upper`, and in that region its score s has the density

            f(s) = Σ mass × φ((s − score) / increment_sd) / increment_sd,   increment_sd = √(time − self.time).

        The new mass is f at the region's Gauss–Legendre nodes, times their weights. `next_time`, the information
        fraction of the following analysis, only sets how fine the grid must be.
        """
        score_sd, increment_sd = np.sqrt(time), np.sqrt(time - self.time)
        # The continuation region on the scale of the score runs from `low` to `low + 2 * half_width`.
        low = np.minimum(np.maximum(lower - self.drift * score_sd, -_GRID_SDS), _GRID_SDS) * score_sd
        high = np.minimum(upper - self.drift * score_sd, _GRID_SDS) * score_sd
        half_width = np.maximum(high - low, 0) / 2
        # The grid must resolve both the increment just taken and the next, so it has two nodes per SD of the smaller.
        smaller_sd = np.minimum(increment_sd, np.sqrt(next_time - time))
        nodes_wanted = 8 + 4 * float((half_width / smaller_sd).max())
        nodes_affordable = max(math.sqrt(_MOST_CELLS / len(half_width)), 40)
        node_count = min(nodes_wanted, _MOST_NODES, nodes_affordable)
        nodes, weights = _legendre(8 * math.ceil(node_count / 8))
        scores = low[:, None] + half_width[:, None] * (nodes + 1)
        sums = self._convolve(scores, increment_sd)
        mass = sums * weights * (half_width / increment_sd)[:, None] / math.sqrt(2 * math.pi)
        return Walk(self.drift, time, scores, mass)


def stopping_chances(
    walk: Walk,
    times: Sequence[Numeric] | Floats,
    lower: Sequence[Numeric] | Floats,
    upper: Sequence[Numeric] | Floats,
) -> tuple[Floats, Floats]:
    """The probabilities of first crossing the upper boundary, and the lower one, at each analysis.

    For analysis k they are P(lower[j] < Z[j] < upper[j] for all j < k, and Z[k] > upper[k]), and the same with
    Z[k] < lower[k]. Each result has a row for each analysis and a column for each trial.
    """
    above, below = [], []
    for look, fraction in enumerate(times):
        time = np.full(walk.drift.shape, fraction, dtype=float)
        above.append(walk.beyond(time, upper[look]))
        below.append(walk.beyond(time, lower[look], side=-1))
        if look + 1 < len(times):
            walk = walk.advance(time, lower[look], upper[look], times[look + 1])
    return np.array(above), np.array(below)
