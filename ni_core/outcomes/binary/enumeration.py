"""The exact probability of a rejection region, at given rates or at the worst point of a null boundary.

The arms' counts are independent binomials, so

    P(region) = Σ P(X_c = x_c) * P(low[x_c] ≤ X_e < high[x_c]), over the control counts x_c

Its maximum along the null boundary is the size of an unconditional test (Chan 1998, Statistics in Medicine 17: 1403).
The search for that maximum is our own, and `NullBoundary` describes it.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ni_core.arrays import Floats, Integers, Numeric
from ni_core.errors import SizeLimitError
from ni_core.outcomes.binary.regions import Region
from ni_core.scales import Scale

_Element = TypeVar("_Element", np.float64, np.int64)
MAX_ENUMERATED = 100_000
_GRID_STEP = 0.35  # in standard errors along the boundary
_PEAKS_REFINED = 6
_RATES_AT_ONCE = 64
# Rates from 0 to 1, evenly spaced in arcsin(√rate).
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
    """The log of the binomial coefficient, log(size! / (x! * (size - x)!)), for x from 0 to size."""
    log_factorial = special.gammaln(np.arange(1, size + 2))
    return log_factorial[-1] - log_factorial - log_factorial[::-1]


def _windows(values: NDArray[_Element], starts: Integers, width: int) -> NDArray[_Element]:
    """A row of `width` consecutive values from each start. Copying whole rows is far quicker than indexing cells."""
    return np.ndarray((len(values) - width + 1, width), values.dtype, values, strides=values.strides * 2)[starts]


def _binomial_window(size: int, rates: Floats) -> tuple[Integers, Floats]:
    """For each rate, the first of a run of counts x about the mean, and their binomial probabilities.

        log P(x) = log C(size, x) + x * log_odds + size * log(1 - rate)

    The run reaches t = 4.3 * √size either side of the mean. The counts left out have a probability of at most
    2 * exp(-2 * t² / size) < 2e-16 (Hoeffding 1963, Journal of the American Statistical Association 58: 13).
    """
    width = min(size + 1, 2 * math.ceil(4.3 * math.sqrt(size)) + 3)
    starts = np.minimum(np.maximum((size * rates + 0.5).astype(np.int64) - width // 2, 0), size + 1 - width)
    rates = np.minimum(np.maximum(rates, 1e-300), 1 - 1e-16)
    log_no_event = np.log1p(-rates)
    log_odds = np.log(rates) - log_no_event
    log_mass = _windows(_log_choose(size), starts, width)
    # With x = start + offset, the last two terms are a line in the offset, so one matrix product adds them.
    log_mass += np.column_stack((log_odds, starts * log_odds + size * log_no_event)) @ _ramp(width)
    # The floor keeps exp clear of slow subnormal numbers.
    return starts, np.exp(np.maximum(log_mass, -200, out=log_mass), out=log_mass)


@lru_cache(maxsize=32)
def _ramp(width: int) -> Floats:
    """The rows (0, 1, 2, ...) and (1, 1, 1, ...), which turn a (slope, intercept) into the points of a line."""
    return np.vstack((np.arange(width), np.ones(width)))


class Outcomes:
    """The distribution of a trial's two counts, at each of several pairs of true rates."""

    def __init__(self, n_e: int, n_c: int, rates_e: Numeric, rates_c: Numeric) -> None:
        self._start_e, self._mass_e = _binomial_window(n_e, np.atleast_1d(rates_e))
        self._start_c, self._mass_c = _binomial_window(n_c, np.atleast_1d(rates_c))
        pairs, width = self._mass_e.shape
        # Column j of `_below_e` is the probability of the first j counts of the experimental arm's run.
        self._size_e, self._below_e = n_e, np.zeros((pairs, width + 1))
        np.cumsum(self._mass_e, axis=1, out=self._below_e[:, 1:])
        self._row_starts = np.arange(pairs)[:, None] * (width + 1)

    def _below(self, edge: Integers) -> Numeric:
        """P(X_e < edge[X_c]) at each pair of rates: the sum over x_c of P(X_c = x_c) * P(X_e < edge[x_c])."""
        if not edge.any():
            return 0.0
        if edge.min() > self._size_e:
            return self._below_e[:, -1] * self._mass_c.sum(axis=1)
        # Turn each edge into its index in the flattened table of cumulative probabilities.
        places = _windows(edge, self._start_c, self._mass_c.shape[1])
        places -= self._start_e[:, None]
        np.minimum(np.maximum(places, 0, out=places), self._mass_e.shape[1], out=places)
        places += self._row_starts
        return np.einsum("ij,ij->i", self._mass_c, self._below_e.take(places))

    def probability(self, region: Region) -> Floats:
        """The region's probability at each pair of rates: P(X_e < high) - P(X_e < low), adjusted for exceptions."""
        total = np.zeros(len(self._start_e)) + self._below(region.high) - self._below(region.low)
        for first in range(0, len(region.exceptions), 500):
            x_e, x_c, sign = region.exceptions[first : first + 500].T
            total += (_look_up(self._mass_e, self._start_e, x_e) * _look_up(self._mass_c, self._start_c, x_c)) @ sign
        return np.minimum(np.maximum(total, 0), 1)

    def largest(self, region: Region) -> float:
        """The region's greatest probability over the pairs of rates. With one pair, it is simply the probability."""
        return float(self.probability(region).max())


def _look_up(mass: Floats, starts: Integers, counts: Integers) -> Floats:
    """The probability of each count at each rate, which is 0 outside the run that was computed."""
    offsets = counts - starts[:, None]
    inside = (offsets >= 0) & (offsets < mass.shape[1])
    return np.take_along_axis(mass, offsets * inside, axis=1) * inside


def _parabola_vertex(left: Floats, middle: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The offset, in steps, and the height of the top of the parabola through three evenly spaced points."""
    shift = (right - left) / (2 * np.maximum(2 * middle - left - right, 1e-200))
    return shift, middle + shift * (right - left) / 4


class Worst(NamedTuple):
    """A region's greatest probability on a null boundary, and the control rate at which it occurs."""

    probability: float
    control_rate: float


def control_rate_range(scale: Scale, boundary: float) -> tuple[float, float]:
    """The control rates at which the boundary's experimental rate lies between 0 and 1."""
    low, high = np.clip(scale.apply(np.array([0.0, 1.0]), scale.invert(boundary)), 0, 1)
    return float(low), float(high)


class NullBoundary:
    """Every pair of rates on a null boundary, as a path whose length is measured in standard errors.

    The angle arcsin(√rate) of an observed rate has a variance of about 1 / (4 * n), whatever the true rate. So a short
    step along the boundary has the length

        2 * √(n_c * (change in control's angle)² + n_e * (change in the experimental angle)²)

    A region's probability cannot change quickly on that measure, so an even grid along it misses no peak.
    """

    def __init__(self, n_e: int, n_c: int, scale: Scale, boundary: float) -> None:
        self._n_e, self._n_c, self._scale, self._boundary = n_e, n_c, scale, boundary
        low, high = self._ends = control_rate_range(scale, boundary)
        # Trace the path at points that are close together in both arms' angles.
        from_experimental = np.clip(scale.apply(_ARCSINE, scale.invert(boundary)), low, high)
        control = np.unique(np.concatenate((low + (high - low) * _ARCSINE, from_experimental)))
        self._angles = np.arcsin(np.sqrt(np.minimum(control, 1)))
        angles_e = np.arcsin(np.sqrt(self._experimental(control)))
        steps = 2 * np.sqrt(n_c * np.diff(self._angles) ** 2 + n_e * np.diff(angles_e) ** 2)
        self._distances = np.concatenate(([0], np.cumsum(steps)))
        self._grid = np.linspace(0, self._distances[-1], max(int(self._distances[-1] / _GRID_STEP) + 2, 33))

    def _experimental(self, control: Numeric) -> Floats:
        return np.clip(self._scale.apply(control, self._boundary), 0, 1)

    def _control(self, distance: Floats) -> Floats:
        """The control rate at each distance along the path."""
        return np.sin(np.interp(distance, self._distances, self._angles)) ** 2

    def at(self, control_rates: Numeric) -> Outcomes:
        """The distribution of the counts at these control rates, each first clipped to the boundary's range."""
        control_rates = np.clip(control_rates, *self._ends)
        return Outcomes(self._n_e, self._n_c, self._experimental(control_rates), control_rates)

    @cached_property
    def on_grid(self) -> Outcomes:
        return self.at(self._control(self._grid))

    def near_ends(self, and_at: float) -> Outcomes:
        """A few likely places for a peak: the ends, where counts are small, the middle, and a given control rate."""
        distances = np.concatenate((self._grid[:12], self._grid[-12:], self._grid[-1:] / 2))
        return self.at(np.append(self._control(distances), and_at))

    def worst(self, region: Region, near: float = 0.5) -> Worst:
        """The region's greatest probability: the grid's highest peaks, refined on a finer grid and then by parabola.

        Equal arms give mirror-image peaks, and then the one nearer the control rate `near` is reported.
        """
        heights = self.on_grid.probability(region)
        # Find the grid's local maxima, reflecting it at each end, and estimate each one's summit.
        left, right = np.append(heights[1], heights[:-1]), np.append(heights[1:], heights[-2])
        peaks = np.flatnonzero((heights >= left) & (heights >= right))
        _, summits = _parabola_vertex(left[peaks], heights[peaks], right[peaks])
        highest = np.argsort(-summits)[:_PEAKS_REFINED]
        contenders = peaks[highest[summits[highest] >= 0.9 * summits.max()]]
        # Search a grid four times as fine, for one coarse step either side of each contender.
        centres, step = self._grid[contenders], self._grid[1] / 4
        points = centres[:, None] + step * np.arange(-4, 5)
        heights = self.at(self._control(points.ravel())).probability(region).reshape(points.shape)
        rows, best = np.arange(len(points)), heights[:, 1:-1].argmax(axis=1) + 1
        shift, _ = _parabola_vertex(heights[rows, best - 1], heights[rows, best], heights[rows, best + 1])
        # Evaluate the best fine point and its parabola's vertex, so that the answer is a true probability.
        rates = self._control(np.append(points[rows, best], points[rows, best] + step * np.clip(shift, -1, 1)))
        heights = self.at(rates).probability(region)
        tied = rates[heights >= heights.max() * (1 - 1e-6)]
        return Worst(float(heights.max()), float(tied[np.abs(tied - near).argmin()]))

    def keeps_below(self, region: Region, alpha: float) -> bool:
        """Whether the region's probability is below alpha on the whole boundary. Only a close case needs `worst`."""
        # A part of the grid at a time stays in cache, and its memory serves the next part.
        parts = np.array_split(self._control(self._grid), math.ceil(len(self._grid) / _RATES_AT_ONCE))
        heights = np.concatenate([self.at(rates).probability(region) for rates in parts])
        if heights.max() >= alpha:
            return False
        # A peak between grid points rises by an eighth of the second difference; twice that is allowed for.
        second_differences = np.abs(np.diff(np.concatenate((heights[1:2], heights, heights[-2:-1])), 2))
        return (heights + second_differences / 4).max() < alpha or self.worst(region).probability < alpha
