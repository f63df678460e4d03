"""The exact probability of a region, at given rates or at the worst point of a null boundary."""

import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ni_core.binary.regions import Integers, Region
from ni_core.errors import SizeLimitError
from ni_core.scales import Scale

Floats = NDArray[np.float64]
MAX_ENUMERATED = 100_000
_GRID_STEP = 0.35  # in standard errors along the boundary
_PEAKS_REFINED = 6
_ARCSINE = np.sin(np.linspace(0, math.pi / 2, 257)) ** 2


def refuse_past_enumeration(total: int) -> None:
    if total > MAX_ENUMERATED:
        raise SizeLimitError(
            "method",
            f"Exact calculations take up to {MAX_ENUMERATED:,} patients, and this trial has {total:,}. Use the score "
            "method, which is accurate at this size unless events are rare.",
        )


@lru_cache(maxsize=32)
def _log_choose(size: int) -> Floats:
    log_factorial = special.gammaln(np.arange(1, size + 2))
    return log_factorial[-1] - log_factorial - log_factorial[::-1]


def _binomial_window(size: int, rates: Floats) -> tuple[Integers, Floats]:
    """For each rate, a run of counts and their probabilities. By Hoeffding's bound the rest sum to under 2e-16."""
    width = min(size + 1, 2 * math.ceil(4.3 * math.sqrt(size)) + 3)
    start = np.clip(np.rint(size * rates).astype(np.int64) - width // 2, 0, size + 1 - width)
    counts = start[:, None] + np.arange(width)
    rates = np.clip(rates, 1e-300, 1 - 1e-16)[:, None]
    log_miss = np.log1p(-rates)
    log_mass = _log_choose(size)[counts] + counts * (np.log(rates) - log_miss) + size * log_miss
    # The floor keeps exp clear of slow subnormal numbers.
    return counts, np.exp(np.maximum(log_mass, -200, out=log_mass), out=log_mass)


class Outcomes:
    """The distribution of a trial's two counts, at each of several pairs of true rates."""

    def __init__(self, n_e: int, n_c: int, rates_e: Any, rates_c: Any) -> None:
        counts_e, self._mass_e = _binomial_window(n_e, np.atleast_1d(rates_e))
        self._counts_c, self._mass_c = _binomial_window(n_c, np.atleast_1d(rates_c))
        self._start_e, self._size_e = counts_e[:, :1].copy(), n_e
        pairs, self._width_e = self._mass_e.shape
        self._below_e = np.zeros((pairs, self._width_e + 1))
        np.cumsum(self._mass_e, axis=1, out=self._below_e[:, 1:])
        self._row_starts = np.arange(pairs)[:, None] * (self._width_e + 1)

    def _below(self, edge: Integers) -> Any:
        """P(experimental count < edge), for each control count in the window."""
        if not edge.any():
            return 0.0
        if edge.min() > self._size_e:
            return self._below_e[:, -1:]
        offsets = np.minimum(np.maximum(edge[self._counts_c] - self._start_e, 0), self._width_e)
        return self._below_e.ravel()[offsets + self._row_starts]

    def probability(self, region: Region) -> Floats:
        total = (self._mass_c * (self._below(region.high) - self._below(region.low))).sum(axis=1)
        for first in range(0, len(region.exceptions), 500):
            x_e, x_c, sign = region.exceptions[first : first + 500].T
            cells = _look_up(self._mass_e, x_e - self._start_e) * _look_up(self._mass_c, x_c - self._counts_c[:, :1])
            total += cells @ sign
        return np.minimum(np.maximum(total, 0), 1)

    def largest(self, region: Region) -> float:
        return float(self.probability(region).max())


def _look_up(mass: Floats, offsets: Integers) -> Floats:
    inside = (offsets >= 0) & (offsets < mass.shape[1])
    return np.take_along_axis(mass, offsets * inside, axis=1) * inside


class Worst(NamedTuple):
    probability: float
    control_rate: float


def control_rate_range(scale: Scale, boundary: float) -> tuple[float, float]:
    """The control rates at which the boundary's experimental rate lies between 0 and 1."""
    low, high = np.clip(scale.apply(np.array([0.0, 1.0]), scale.invert(boundary)), 0, 1)
    return float(low), float(high)


class NullBoundary:
    """Every pair of rates on a null boundary, as a path measured in standard errors.

    A region's probability cannot change quickly on that measure, so an even grid along it misses no peak.
    """

    def __init__(self, n_e: int, n_c: int, scale: Scale, boundary: float) -> None:
        self._n_e, self._n_c, self._scale, self._boundary = n_e, n_c, scale, boundary
        low, high = control_rate_range(scale, boundary)
        from_experimental = np.clip(scale.apply(_ARCSINE, scale.invert(boundary)), low, high)
        control = np.unique(np.concatenate((low + (high - low) * _ARCSINE, from_experimental)))
        self._angles = np.arcsin(np.sqrt(np.minimum(control, 1)))
        angles_e = np.arcsin(np.sqrt(self._experimental(control)))
        steps = 2 * np.sqrt(n_c * np.diff(self._angles) ** 2 + n_e * np.diff(angles_e) ** 2)
        self._distances = np.concatenate(([0], np.cumsum(steps)))
        self._grid = np.linspace(0, self._distances[-1], max(int(self._distances[-1] / _GRID_STEP) + 2, 33))

    def _experimental(self, control: Any) -> Any:
        return np.clip(self._scale.apply(control, self._boundary), 0, 1)

    def _control(self, distance: Any) -> Any:
        return np.sin(np.interp(distance, self._distances, self._angles)) ** 2

    def at(self, control_rates: Any) -> Outcomes:
        return Outcomes(self._n_e, self._n_c, self._experimental(control_rates), control_rates)

    @cached_property
    def on_grid(self) -> Outcomes:
        return self.at(self._control(self._grid))

    def near_ends(self, and_at: float) -> Outcomes:
        """A few likely places for a peak: the ends, where counts are small, and one given control rate."""
        return self.at(np.append(self._control(np.concatenate((self._grid[:12], self._grid[-12:]))), and_at))

    def worst(self, region: Region) -> Worst:
        """The region's greatest probability: the grid's highest peaks, each refined three times."""
        heights = self.on_grid.probability(region)
        left, right = np.append(heights[1], heights[:-1]), np.append(heights[1:], heights[-2])
        peaks = np.flatnonzero((heights >= left) & (heights >= right))
        bend = np.maximum(2 * heights - left - right, 1e-300)[peaks]
        vertices = heights[peaks] + (right - left)[peaks] ** 2 / (8 * bend)
        highest = np.argsort(-vertices)[:_PEAKS_REFINED]
        centres = self._grid[peaks[highest[vertices[highest] >= 0.9 * vertices.max()]]]
        step = self._grid[1]
        for _ in range(3):
            points = np.clip(centres[:, None] + step * np.linspace(-1, 1, 9), 0, self._grid[-1])
            heights = self.at(self._control(points.ravel())).probability(region).reshape(points.shape)
            centres = points[np.arange(len(points)), heights.argmax(axis=1)]
            step /= 4
        return Worst(float(heights.max()), float(self._control(centres[heights.max(axis=1).argmax()])))

    def keeps_below(self, region: Region, alpha: float) -> bool:
        return self.on_grid.largest(region) < alpha and self.worst(region).probability < alpha
