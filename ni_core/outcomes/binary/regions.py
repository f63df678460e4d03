"""Rejection regions in the grid of possible outcomes, found without visiting every cell.

A statistic that is monotone in the experimental count rejects a run of cells at one end of each control count's
column. The run's length, its *depth*, is found by bisection for all columns at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
CellFunction = Callable[[Any, Any], Any]  # of (experimental counts, control counts)
# The cubic behind the score statistic is solved to about 1e-8, so closer values count as tied.
TIE = 1e-7
_CELLS_TO_SORT = 4000


@dataclass(frozen=True, eq=False)
class Region:
    """For each control count, the experimental counts from `low` up to but not including `high`.

    `exceptions` has a row (experimental count, control count, +1 or -1) for each cell added or taken away.
    """

    low: Integers
    high: Integers
    exceptions: Integers = field(default_factory=lambda: np.empty((0, 3), dtype=np.int64))

    def __and__(self, other: "Region") -> "Region":
        low = np.maximum(self.low, other.low)
        return Region(low, np.maximum(np.minimum(self.high, other.high), low))

    def holds(self, x_e: Integers, x_c: Integers) -> NDArray[np.bool_]:
        inside, width = (self.low[x_c] <= x_e) & (x_e < self.high[x_c]), len(self.low)
        return inside ^ np.isin(x_e * width + x_c, self.exceptions[:, 0] * width + self.exceptions[:, 1])


@dataclass(frozen=True)
class Staircase:
    """The regions that start from the top (side +1) or the bottom (side -1) of every column."""

    n_e: int
    n_c: int
    side: int

    def count_at(self, position: Any) -> Any:
        return self.n_e - position if self.side > 0 else position

    def region(self, depth: Integers) -> Region:
        if self.side > 0:
            return Region(self.n_e + 1 - depth, np.full_like(depth, self.n_e + 1))
        return Region(np.zeros_like(depth), depth)

    def depth(
        self,
        rejects: CellFunction,
        least: Integers | None = None,
        most: Integers | None = None,
        near: Integers | None = None,
    ) -> Integers:
        """Given a depth that is `near` the answer, the search widens from there."""
        columns = np.arange(self.n_c + 1)
        low = np.zeros_like(columns) if least is None else least.copy()
        high = np.full_like(columns, self.n_e + 1) if most is None else most.copy()
        reach = 1
        while (unsettled := np.flatnonzero(low < high)).size:
            middle = (low[unsettled] + high[unsettled]) // 2
            if near is not None:  # it is `least` or `most`, so this stays between them
                middle = np.minimum(np.maximum(middle, near[unsettled] - reach), near[unsettled] + reach - 1)
                reach *= 2
            rejected = rejects(self.count_at(middle), unsettled)
            low[unsettled[rejected]] = middle[rejected] + 1
            high[unsettled[~rejected]] = middle[~rejected]
        return low


def asymptotic_region(tests: list[tuple[int, CellFunction]], n_e: int, n_c: int, z: float) -> Region:
    """The cells in which every (side, rejects) test rejects.

    Wald statistics can turn back within z^2 / 2 counts of either end, so those rows are checked cell by cell.
    """
    rim = min(int(z * z / 2) + 2, n_e // 2)
    region = Region(np.zeros(n_c + 1, dtype=np.int64), np.full(n_c + 1, n_e + 1))
    for side, rejects in tests:
        stairs = Staircase(n_e, n_c, side)

        def inner_rejects(x_e: Any, x_c: Any, rejects: CellFunction = rejects) -> Any:
            return rejects(np.clip(x_e, rim, n_e - rim), x_c)

        region &= stairs.region(stairs.depth(inner_rejects))
    rows = np.union1d(np.arange(rim + 1), np.arange(n_e - rim, n_e + 1))[:, None]
    truth = np.logical_and.reduce([rejects(rows, np.arange(n_c + 1)) for _, rejects in tests])
    error = truth.astype(np.int64) - ((rows >= region.low) & (rows < region.high))
    row, column = np.nonzero(error)
    return Region(region.low, region.high, np.column_stack((rows[row, 0], column, error[row, column])))


def growing_point(
    stairs: Staircase, extremity: CellFunction, acceptable: Callable[[Region], bool], guess: float
) -> tuple[Region, Region]:
    """Grows a region from the most extreme cell down, tied cells together, until it stops being acceptable.

    Returns the last acceptable region and the next one. `guess` is near the extremity at which that happens.
    """
    inner, outer = np.zeros(stairs.n_c + 1, dtype=np.int64), np.full(stairs.n_c + 1, stairs.n_e + 1)
    strict, lax, threshold, step = np.inf, -np.inf, guess, 0.0371
    depth = None
    for _ in range(60):
        if (outer - inner).sum() <= _CELLS_TO_SORT or strict - lax < 10 * TIE:
            break

        def beyond(x_e: Any, x_c: Any, threshold: float = threshold) -> Any:
            return extremity(x_e, x_c) >= threshold

        depth = stairs.depth(beyond, inner, outer, near=depth)
        if acceptable(stairs.region(depth)):
            inner, strict = depth, threshold
        else:
            outer, lax = depth, threshold
        threshold = strict - step if np.isinf(lax) else lax + step if np.isinf(strict) else (strict + lax) / 2
        step *= 3

    spans = outer - inner
    columns = np.repeat(np.arange(stairs.n_c + 1), spans)
    positions = np.arange(columns.size) - np.repeat(np.cumsum(spans) - outer, spans)
    values = extremity(stairs.count_at(positions), columns)
    order = np.argsort(-values)
    columns = columns[order]
    cuts = np.concatenate(([0], np.flatnonzero(np.diff(values[order]) < -TIE) + 1, [columns.size]))

    def region_at(cut: int) -> Region:
        return stairs.region(inner + np.bincount(columns[: cuts[cut]], minlength=stairs.n_c + 1))

    good, bad = 0, len(cuts) - 1
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if acceptable(region_at(middle)) else (good, middle)
    return region_at(good), region_at(bad)
