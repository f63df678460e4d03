"""The negative binomial fit of two arms' event rates, by maximum likelihood.

A patient's count has the mean rate * time and the variance mean + k * mean², where k is the dispersion. The arms share
k. Arrays have a row for each trial and a column for each patient.

Lawless (1987), Canadian Journal of Statistics 15: 209.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ni_core.arrays import Floats, Integers, Numeric

_LEAST_DISPERSION, _MOST_DISPERSION = 1e-6, 1e3


class Fitted(NamedTuple):
    """Each trial's estimates. `rates` has a row for each arm, and `variance` is that of the log rate ratio."""

    rates: Floats
    dispersion: Floats
    variance: Floats


def _rate(counts: Floats | Integers, times: Floats, dispersion: Floats) -> Floats:
    """One arm's maximum-likelihood rate, at a given dispersion.

    The likelihood equation is Σ weight * (count - rate * time) = 0, with weight = 1 / (1 + dispersion * rate * time).
    It is solved by repeating rate = Σ weight * count / Σ weight * time. The floor keeps an arm with no events at a
    positive rate.
    """
    if times.size == 1:  # one patient, who stands for an arm with equal times
        return np.maximum(counts, 1e-9) / times
    rate = np.maximum(counts.mean(axis=1, keepdims=True), 1e-9) / times.mean()
    for _ in range(100):
        weights = 1 / (1 + dispersion * rate * times)
        previous = rate
        weighted_events = np.maximum((weights * counts).sum(axis=1, keepdims=True), 1e-9)
        rate = weighted_events / (weights * times).sum(axis=1, keepdims=True)
        if np.abs(rate / previous - 1).max() < 1e-10:
            break
    return rate


def _collapsed(counts: Floats | Integers, times: Floats) -> tuple[Floats | Integers, Floats, int]:
    """An arm's counts and times, with the number of patients that each column stands for.

    The terms that involve the rate are linear in the count. So where the times are equal, one patient with the mean
    count stands for the whole arm.
    """
    if np.ptp(times):
        return counts, times, 1
    return counts.mean(axis=1, keepdims=True), np.ravel(times)[:1], counts.shape[1]


def fit(counts: Sequence[Floats | Integers], times: Sequence[Numeric]) -> Fitted:
    """The maximum-likelihood rates and dispersion k, with the variance of the log rate ratio (Lawless 1987).

    Each argument has an entry for each arm, and an arm's `times` may be one number for all its patients. Apart from a
    constant, a patient with y events adds to the log likelihood

        Σ over j < y of log(1 + k * j) + y * log(mean) - (y + 1 / k) * log(1 + k * mean)

    and so adds to its derivative in k

        Σ over j < y of j / (1 + k * j) + log(1 + k * mean) / k² - (y + 1 / k) * mean / (1 + k * mean)

    k is the root of the total, with the rates refitted at each k. The expected information on an arm's log rate is
    Σ mean / (1 + k * mean), and the variance is the sum of the two arms' reciprocals of it.
    """
    trials = len(counts[0])
    patients = sum(arm_counts.shape[1] for arm_counts in counts)
    j = np.arange(int(max(arm_counts.max() for arm_counts in counts)) + 1)
    # Row by row, as a copy of a whole simulated batch costs more in fresh memory than the loop does.
    frequencies = sum(
        np.array([np.bincount(row.astype(np.int64), minlength=len(j)) for row in arm_counts]) for arm_counts in counts
    )
    patients_above = patients - np.cumsum(frequencies, axis=1)  # the patients with more than j events
    arms = [_collapsed(arm_counts, np.asarray(time)) for arm_counts, time in zip(counts, times, strict=True)]

    def dispersion_score(k: Floats) -> Floats:
        total = (patients_above * j / (1 + k * j)).sum(axis=1, keepdims=True)
        for arm_counts, time, copies in arms:
            mean = _rate(arm_counts, time, k) * time
            by_patient = np.log1p(k * mean) / k**2 - (arm_counts + 1 / k) * mean / (1 + k * mean)
            total = total + copies * by_patient.sum(axis=1, keepdims=True)
        return total

    # Bisect on log k. If the likelihood falls from the least dispersion on, the fit is Poisson, with k = 0.
    low, high = np.full((trials, 1), _LEAST_DISPERSION), np.full((trials, 1), _MOST_DISPERSION)
    for _ in range(32):
        middle = np.sqrt(low * high)
        rising = dispersion_score(middle) > 0
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    dispersion = np.where(low > _LEAST_DISPERSION, low, 0.0)
    rates = [_rate(arm_counts, time, dispersion) for arm_counts, time, _ in arms]
    information = [
        copies * (rate * time / (1 + dispersion * rate * time)).sum(axis=1)
        for rate, (_, time, copies) in zip(rates, arms, strict=True)
    ]
    return Fitted(np.array(rates)[:, :, 0], dispersion[:, 0], 1 / information[0] + 1 / information[1])
