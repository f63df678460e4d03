"""Simulated trials, which each outcome draws and analyses many at a time, look by look."""

import math
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ni_core.distributions import critical_value
from ni_core.errors import InputError
from ni_core.hypothesis import Hypothesis, Null
from ni_core.interfaces.data import TrialData
from ni_core.interfaces.method import Method


class DrawnLook(NamedTuple):
    """Each trial at one look. `score` gives the z of its p-value against a null, and `amount` its patients or events.

    `data` gives one trial as `analyze` takes it, so that these quick results can be checked.
    """

    score: Callable[[Null], Any]
    information: Any
    amount: Any
    data: Callable[[int], TrialData]
    verdicts: Callable[[], Any] | None = None  # where a test has a quicker way to them than its p-values

    def shown(self, hypothesis: Hypothesis) -> Any:
        """Which trials meet their aim, if this is their only look."""
        if self.verdicts:
            return self.verdicts()
        return np.logical_and.reduce([self.score(null) > critical_value(hypothesis.alpha) for null in hypothesis.nulls])


class Samples(NamedTuple):
    """Two normal samples of each trial, with a row an arm."""

    sizes: Any
    means: Any
    sds: Any


class Scratch(threading.local):
    """Working arrays that one simulation reuses from batch to batch. Each of its threads has its own.

    The system takes large arrays back once they are freed, and mapping them afresh for each batch costs as much as the
    arithmetic does.
    """

    def __init__(self) -> None:
        self._arrays: dict[tuple[str, type], Any] = {}

    def array(self, name: str, shape: tuple[int, ...], dtype: type = np.float32) -> Any:
        """Not filled in, and overwritten by whoever next asks for this name. So a `DrawnLook` must not refer to it."""
        size = math.prod(shape)
        kept = self._arrays.get((name, dtype))
        if kept is None or kept.size < size:
            kept = self._arrays[name, dtype] = np.empty(size, dtype)
        return kept[:size].reshape(shape)


class TrialsToDraw(NamedTuple):
    """Each arm has its own random stream, so that several comparisons can share one control arm.

    `resize` takes each trial's pooled value at its first look, and gives the arms' sizes at its second.
    """

    test: Method
    hypothesis: Hypothesis
    sizes: tuple[int, int]
    effect: float  # the true one
    runs: int
    random: tuple[np.random.Generator, np.random.Generator]
    shares: tuple[float, ...] = (1.0,)
    resize: Callable[[Any], Any] | None = None
    scratch: Scratch | None = None

    def sizes_at(self, share: float) -> Any:
        return np.minimum(np.maximum(np.rint(share * np.array(self.sizes)), 2), self.sizes).astype(np.int64)

    def cumulative(
        self, draw: Callable[[int, Any], Any], pooled: Callable[[Any, Any], Any]
    ) -> Iterator[tuple[Any, Any]]:
        """The arms' sizes and sums at each look.

        `draw(arm, patients)` gives sums that add up, with a column a trial.
        """
        sizes: Any = np.zeros((2, self.runs), dtype=np.int64)
        sums: Any = 0
        for look, share in enumerate(self.shares):
            wanted = self.resize(pooled(sizes, sums)) if look and self.resize else self.sizes_at(share)[:, None]
            added = np.maximum(wanted - sizes, 0)
            sizes, sums = sizes + added, sums + np.array([draw(arm, added[arm]) for arm in (0, 1)])
            yield sizes, sums

    def normal_samples(
        self, means: tuple[float, float], sds: tuple[float, float], from_sd: Callable[[Any], Any] = np.asarray
    ) -> Iterator[Samples]:
        """A sample's mean and SD are drawn directly.

        `from_sd` turns the SD of both arms together into the pooled value.
        """
        if min(self.sizes) < 2:
            raise InputError("control", "An arm of one patient has no SD. Give each at least two.")
        centres = np.array([[means[0] - means[1]], [0]])

        def draw(arm: int, count: Any) -> Any:
            mean = self.random[arm].normal(0, sds[arm], self.runs) * (count > 0)
            squares = self.random[arm].gamma(np.maximum(count - 1, 0) / 2, 2 * sds[arm] ** 2)
            return np.sqrt(count) * mean, squares + mean**2

        def samples(sizes: Any, sums: Any) -> Samples:
            errors = sums[:, 0] / sizes
            return Samples(sizes, errors + centres, np.sqrt((sums[:, 1] - sizes * errors**2) / (sizes - 1)))

        def pooled(sizes: Any, sums: Any) -> Any:
            found, total = samples(sizes, sums), sizes.sum(axis=0)
            between = sizes.prod(axis=0) / total * (found.means[0] - found.means[1]) ** 2
            return from_sd(np.sqrt((((sizes - 1) * found.sds**2).sum(axis=0) + between) / (total - 1)))

        for sizes, sums in self.cumulative(draw, pooled):
            found = samples(sizes, sums)
            yield found._replace(means=found.means + means[1])


def normal_totals(random: np.random.Generator, sizes: Any, mean: float, sd: float, icc: float) -> Any:
    return random.normal(sizes * mean, sd * np.sqrt(sizes * (1 + (sizes - 1) * icc)))
