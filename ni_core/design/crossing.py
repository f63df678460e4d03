"""The chance that a trial's z statistic crosses a boundary, by recursive integration (Armitage, McPherson and Rowe
1969).

Time is the share of the information, and the drift is the z expected at time 1. Every array has an entry for each of
a batch of trials, so one routine serves a plan, a power curve and thousands of simulated trials.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

_REACH = 7.0  # standard deviations
_MOST_NODES, _MOST_CELLS = 400, 8_000_000
_CELLS_AT_ONCE = 30_000
_NEGLIGIBLE = 1e-12
FAR = 1e4  # a z that stands for no boundary


@lru_cache(maxsize=64)
def _legendre(count: int) -> tuple[Any, Any]:
    return special.roots_legendre(count)


class Walk(NamedTuple):
    """The trials still running at `time`: the `mass` at each of their `scores`, which are z × √time less its mean."""

    drift: Any
    time: Any
    scores: Any
    mass: Any

    @classmethod
    def start(cls, drift: Any) -> "Walk":
        drift = np.atleast_1d(np.asarray(drift, dtype=float))
        return cls(drift, np.zeros(len(drift)), np.zeros((len(drift), 1)), np.ones((len(drift), 1)))

    def _gaps(self, time: Any, z: Any) -> Any:
        edge = z * np.sqrt(time) - self.drift * time
        return (self.scores - edge[:, None]) / np.sqrt(time - self.time)[:, None]

    def beyond(self, time: Any, z: Any, side: int = 1) -> Any:
        """The chance of being still running, and at the next look above this z or, for side -1, below it."""
        return (self.mass * special.ndtr(side * self._gaps(time, z))).sum(axis=1)

    def boundary(self, time: Any, log_chance: Any, side: int = 1) -> Any:
        """The z that `beyond` gives this chance. Newton's steps start from where a first look would put it."""
        z = self.drift * np.sqrt(time) - side * special.ndtri_exp(log_chance)
        chance, slope = np.exp(log_chance), np.sqrt(time / (time - self.time) / (2 * math.pi))
        exhausted = chance >= self.mass.sum(axis=1) * (1 - 1e-9)
        solved = (chance > _NEGLIGIBLE) & ~exhausted
        for _ in range(40 if self.scores.shape[1] > 1 else 0):
            gaps = side * self._gaps(time, z)
            tail = np.maximum((self.mass * special.ndtr(gaps)).sum(axis=1), 1e-300)
            density = np.maximum((self.mass * np.exp(-0.5 * gaps * gaps)).sum(axis=1) * slope, 1e-300)
            step = np.minimum(np.maximum((np.log(tail) - log_chance) * np.minimum(tail / density, 1e3), -1), 1) * solved
            z = z + side * step
            if np.abs(step).max() < 1e-6:
                break
        return np.where(exhausted, -side * FAR, z)

    def _density(self, scores: Any, step: Any) -> Any:
        """At these scores after a step of this SD, unscaled. A few trials at a time keep the work in cache."""
        density = np.empty_like(scores)
        block = max(_CELLS_AT_ONCE // (scores.shape[1] * self.scores.shape[1]), 1)
        for first in range(0, len(scores), block):
            rows = slice(first, first + block)
            kernel = scores[rows, :, None] - self.scores[rows, None, :]
            kernel /= step[rows, None, None]
            kernel *= kernel
            kernel *= -0.5
            density[rows] = (np.exp(kernel, out=kernel) @ self.mass[rows, :, None])[:, :, 0]
        return density

    def advance(self, time: Any, lower: Any, upper: Any, next_time: Any) -> "Walk":
        """Those that lie between the boundaries at this look. The next look's time sets how fine a grid is needed."""
        root, step = np.sqrt(time), np.sqrt(time - self.time)
        low = np.minimum(np.maximum(lower - self.drift * root, -_REACH), _REACH) * root
        half = np.maximum(np.minimum(upper - self.drift * root, _REACH) * root - low, 0) / 2
        wanted = 8 + 4 * float((half / np.minimum(step, np.sqrt(next_time - time))).max())
        count = min(wanted, _MOST_NODES, max(math.sqrt(_MOST_CELLS / len(half)), 40))
        nodes, weights = _legendre(8 * math.ceil(count / 8))
        scores = low[:, None] + half[:, None] * (nodes + 1)
        density = self._density(scores, step)
        return Walk(self.drift, time, scores, density * weights * (half / step)[:, None] / math.sqrt(2 * math.pi))


def stopping_chances(walk: Walk, times: Sequence[Any], lower: Sequence[Any], upper: Sequence[Any]) -> tuple[Any, Any]:
    """The chances of stopping above and below at each look, with a row a look."""
    above, below = [], []
    for look, time in enumerate(times):
        time = time + np.zeros_like(walk.drift)
        above.append(walk.beyond(time, upper[look]))
        below.append(walk.beyond(time, lower[look], -1))
        if look + 1 < len(times):
            walk = walk.advance(time, lower[look], upper[look], times[look + 1])
    return np.array(above), np.array(below)
