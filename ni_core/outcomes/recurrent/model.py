"""The negative binomial fit of two arms' rates, by maximum likelihood.

Arrays have a row a trial and a column a patient.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

_LEAST, _MOST = 1e-6, 1e3  # dispersion


class Fitted(NamedTuple):
    """`variance` is that of the log rate ratio, from the expected information."""

    rates: Any
    dispersion: Any
    variance: Any


def _rate(counts: Any, times: Any, dispersion: Any) -> Any:
    if times.size == 1:  # one patient, who stands for an arm with equal times
        return np.maximum(counts, 1e-9) / times
    rate = np.maximum(counts.mean(axis=1, keepdims=True), 1e-9) / times.mean()
    for _ in range(100):
        weights = 1 / (1 + dispersion * rate * times)
        old = rate
        rate = np.maximum((weights * counts).sum(axis=1, keepdims=True), 1e-9) / (weights * times).sum(
            axis=1, keepdims=True
        )
        if np.abs(rate / old - 1).max() < 1e-10:
            break
    return rate


def fit(counts: Sequence[Any], times: Sequence[Any]) -> Fitted:
    """An arm's `times` may be one number for all its patients."""
    trials = len(counts[0])
    patients = sum(own.shape[1] for own in counts)
    steps = np.arange(int(max(own.max() for own in counts)) + 1)
    # Row by row, as a copy of a whole simulated batch costs more in fresh memory than the loop does.
    tally = sum(np.array([np.bincount(row.astype(np.int64), minlength=len(steps)) for row in own]) for own in counts)
    beyond = patients - np.cumsum(tally, axis=1)  # patients with more events than each step
    # Where the times are equal, an arm's patients add up to copies of its mean one.
    arms = [
        (own, time, 1) if np.ptp(time) else (own.mean(axis=1, keepdims=True), np.ravel(time)[:1], own.shape[1])
        for own, time in zip(counts, times, strict=True)
    ]

    def slope(k: Any) -> Any:
        total = (beyond * steps / (1 + k * steps)).sum(axis=1, keepdims=True)
        for own, time, copies in arms:
            mean = _rate(own, time, k) * time
            total = total + copies * (np.log1p(k * mean) / k**2 - (own + 1 / k) * mean / (1 + k * mean)).sum(
                axis=1, keepdims=True
            )
        return total

    low, high = np.full((trials, 1), _LEAST), np.full((trials, 1), _MOST)
    for _ in range(32):
        middle = np.sqrt(low * high)
        rising = slope(middle) > 0
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    dispersion = np.where(low > _LEAST, low, 0.0)
    rates = [_rate(own, time, dispersion) for own, time, _ in arms]
    information = [
        copies * (rate * time / (1 + dispersion * rate * time)).sum(axis=1)
        for rate, (_, time, copies) in zip(rates, arms, strict=True)
    ]
    return Fitted(np.array(rates)[:, :, 0], dispersion[:, 0], 1 / information[0] + 1 / information[1])
