"""A cell is one method in one setting, where the claim that it can make is just false."""

import math
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ni_core.hypothesis import INFLATION
from tools.sequential import Tally, Tolerance

ALPHA = 0.025
FEWEST_RUNS, MOST_RUNS, ORDINARY_RUNS = 400, 8000, 500
BATCH = 100
SOUGHT = 1.5  # a rate this many times the level is all but sure to keep a cell running
STANDARD_ERRORS = 3  # of simulation error; with hundreds of cells, fewer would fail some by chance
MOST_WARNED = 0.05  # of ordinary trials, by a default method
_NEGLIGIBLE = 1e-7  # outcomes less likely than this are counted as unwarned false claims, without being tried


class Verdict(NamedTuple):
    claimed: bool
    warned: bool


class Rates(NamedTuple):
    """`runs` is 0 for an enumeration."""

    claims: float
    unwarned_claims: float
    warnings: float
    runs: int

    @property
    def could_fail(self) -> bool:
        """A cell that mostly warns shows that the warning is there, and says little of the method."""
        return self.warnings <= 0.5


class Expected(NamedTuple):
    """The range in which a rate of claims must lie, whether or not they carry a warning."""

    words: str
    low: float
    high: float
    must_be_shown: bool = False  # whether simulation error counts against the cell, as for an expected failure

    def is_met(self, rates: Rates) -> bool:
        def allowance(limit: float) -> float:
            noise = STANDARD_ERRORS * math.sqrt(limit * (1 - limit) / rates.runs)
            return -noise if self.must_be_shown else noise

        return self.low - allowance(self.low) <= rates.claims <= self.high + allowance(self.high)


@dataclass(frozen=True)
class Cell:
    """`judge` takes one trial. Trials come from `draw`, or are every combination of the counts in `distributions`.

    An `ordinary` cell is a trial of usual size with its assumptions true. It counts warnings, not errors. A cell
    with an `expected` rate, such as a power or a known failure, has a row of its own and is judged against that.
    """

    method: str
    setting: str
    judge: Callable[..., Verdict]
    draw: Callable[[np.random.Generator], Any] | None = None
    distributions: tuple[Any, ...] = ()
    level: float = ALPHA
    ordinary: bool = False
    quick: bool = False  # part of the tests
    batched: bool = False  # whether `draw` gives many trials at once
    runs: int = 0  # where a slight excess is feared, so many are made, however they go
    default: bool = True  # whether the method is ever used without being asked for
    expected: Expected | None = None

    def _drawn(self) -> Iterator[Any]:
        assert self.draw is not None
        random = np.random.default_rng(zlib.crc32(self.setting.encode()))
        while True:
            yield from self.draw(random) if self.batched else [self.draw(random)]

    def _simulated(self, most: int) -> Rates:
        unwarned = Tally(Tolerance((INFLATION - 1) * self.level, (SOUGHT - 1) * self.level))
        claims = warnings = 0
        for trial in islice(self._drawn(), min(most, ORDINARY_RUNS) if self.ordinary else self.runs or most):
            claimed, warned = self.judge(trial)
            unwarned.add(claimed and not warned, self.level)
            claims += claimed
            warnings += warned
            may_stop = not (self.ordinary or self.runs) and unwarned.runs >= FEWEST_RUNS and unwarned.runs % BATCH == 0
            if may_stop and (unwarned.cleared or unwarned.plainly_fails):
                break
        return Rates(claims / unwarned.runs, unwarned.rate, warnings / unwarned.runs, unwarned.runs)

    def _enumerated(self) -> Rates:
        claims = unwarned = warnings = seen = 0.0
        for outcome in product(*map(_masses, self.distributions)):
            if (chance := math.prod(mass for _, mass in outcome)) > _NEGLIGIBLE:
                claimed, warned = self.judge(*(count for count, _ in outcome))
                claims += chance * claimed
                unwarned += chance * (claimed and not warned)
                warnings += chance * warned
                seen += chance
        return Rates(claims, unwarned + max(1 - seen, 0), warnings, 0)

    def measure(self, most: int = MOST_RUNS) -> Rates:
        return self._simulated(most) if self.draw else self._enumerated()

    def fails(self, rates: Rates) -> bool:
        if self.expected:
            return not self.expected.is_met(rates)
        if self.ordinary:
            return self.default and rates.warnings >= MOST_WARNED
        bar = INFLATION * self.level
        noise = math.sqrt(bar * (1 - bar) / rates.runs) if rates.runs else 0
        return rates.unwarned_claims > bar + STANDARD_ERRORS * noise


def _masses(distribution: Any) -> Iterable[tuple[int, float]]:
    counts = np.arange(max(int(distribution.ppf(1e-9)), 0), int(distribution.isf(1e-9)) + 1)
    return list(zip(counts.tolist(), distribution.pmf(counts).tolist(), strict=True))


def summary(random: np.random.Generator, mean: float, sd: float, size: int) -> tuple[float, float, int]:
    """The mean, SD and size of a normal sample."""
    return random.normal(mean, sd / math.sqrt(size)), sd * math.sqrt(random.chisquare(size - 1) / (size - 1)), size


def binomials(sizes: Iterable[int], rates: Iterable[float]) -> tuple[Any, ...]:
    return tuple(map(stats.binom, sizes, rates))
