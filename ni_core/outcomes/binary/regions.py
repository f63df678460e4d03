"""Rejection regions in the grid of possible outcomes, found without visiting every cell. The method is our own.

A cell is a pair of event counts (x_e, x_c), from arms of n_e and n_c patients, and a column holds the cells of one
control count. A statistic that is monotone in the experimental count rejects a run of cells at one end of each column.
The run's length, its *depth*, is found by bisection for all columns at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ni_core.arrays import Booleans, Integers

CellFunction = Callable[[Integers, Integers], Any]  # a statistic or a verdict, from (x_e, x_c)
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
        """The intersection of two regions that have no exceptions."""
        low = np.maximum(self.low, other.low)
        return Region(low, np.maximum(np.minimum(self.high, other.high), low))

    def holds(self, x_e: Integers, x_c: Integers) -> Booleans:
        """Whether each cell is in the region."""
        inside, width = (self.low[x_c] <= x_e) & (x_e < self.high[x_c]), len(self.low)
        # An exception reverses the answer. Each cell is numbered x_e * width + x_c, to look it up among them.
        return inside ^ np.isin(x_e * width + x_c, self.exceptions[:, 0] * width + self.exceptions[:, 1])


@dataclass(frozen=True)
class Staircase:
    """The regions that start from the top (side +1) or the bottom (side -1) of every column."""

    n_e: int
    n_c: int
    side: int

    def count_at(self, position: Integers) -> Integers:
        """The experimental count that lies this many cells in from the extreme end of a column."""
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
        """For each column, the number of cells from its extreme end that `rejects` rejects, by bisection.

        The answer is known to lie from `least` to `most`. Given a depth that is `near` it, the search widens from
        there.
        """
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

        # Within the rim, use the verdict at its inner edge, which makes the test monotone for the bisection.
        def inner_rejects(x_e: Integers, x_c: Integers, rejects: CellFunction = rejects) -> Booleans:
            return rejects(np.clip(x_e, rim, n_e - rim), x_c)

        region &= stairs.region(stairs.depth(inner_rejects))
    # Test every cell of the rim, and record +1 where the region lacks a rejected cell and -1 where it has a wrong one.
    rows = np.union1d(np.arange(rim + 1), np.arange(n_e - rim, n_e + 1))[:, None]
    rejected = np.logical_and.reduce([rejects(rows, np.arange(n_c + 1)) for _, rejects in tests])
    corrections = rejected.astype(np.int64) - ((rows >= region.low) & (rows < region.high))
    row, column = np.nonzero(corrections)
    return Region(region.low, region.high, np.column_stack((rows[row, 0], column, corrections[row, column])))


def growing_point(
    stairs: Staircase, extremity: CellFunction, acceptable: Callable[[Region], bool], guess: float
) -> tuple[Region, Region]:
    """The largest acceptable region of the form {extremity ≥ threshold}, and the next larger one.

    Such regions are nested, and `acceptable` must hold up to some threshold and fail beyond it. Tied cells enter
    together. `guess` is near the threshold at which it fails.
    """
    # First bracket the threshold, until few cells lie between the acceptable depths (`inner`) and the unacceptable ones
    # (`outer`).
    inner, outer = np.zeros(stairs.n_c + 1, dtype=np.int64), np.full(stairs.n_c + 1, stairs.n_e + 1)
    accepted_threshold, refused_threshold, threshold, step = np.inf, -np.inf, guess, 0.0371
    depth = None
    for _ in range(60):
        if (outer - inner).sum() <= _CELLS_TO_SORT or accepted_threshold - refused_threshold < 10 * TIE:
            break

        def beyond(x_e: Integers, x_c: Integers, threshold: float = threshold) -> Booleans:
            return extremity(x_e, x_c) >= threshold

        depth = stairs.depth(beyond, inner, outer, near=depth)
        if acceptable(stairs.region(depth)):
            inner, accepted_threshold = depth, threshold
        else:
            outer, refused_threshold = depth, threshold
        if np.isinf(refused_threshold):
            threshold = accepted_threshold - step
        elif np.isinf(accepted_threshold):
            threshold = refused_threshold + step
        else:
            threshold = (accepted_threshold + refused_threshold) / 2
        step *= 3

    # Then sort those cells from the most extreme down. A region can end only at a cut between untied cells.
    undecided = outer - inner
    columns = np.repeat(np.arange(stairs.n_c + 1), undecided)
    positions = np.arange(columns.size) - np.repeat(np.cumsum(undecided) - outer, undecided)
    extremities = extremity(stairs.count_at(positions), columns)
    order = np.argsort(-extremities)
    columns = columns[order]
    cuts = np.concatenate(([0], np.flatnonzero(np.diff(extremities[order]) < -TIE) + 1, [columns.size]))

    def region_at(cut: int) -> Region:
        return stairs.region(inner + np.bincount(columns[: cuts[cut]], minlength=stairs.n_c + 1))

    # Last, bisect on the cuts.
    last_accepted, first_refused = 0, len(cuts) - 1
    while first_refused - last_accepted > 1:
        middle = (last_accepted + first_refused) // 2
        if acceptable(region_at(middle)):
            last_accepted = middle
        else:
            first_refused = middle
    return region_at(last_accepted), region_at(first_refused)
