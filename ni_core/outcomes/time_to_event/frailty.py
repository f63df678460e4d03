"""Draws trials that randomise clusters. A normal copula joins a cluster's times, so each arm stays exponential.

The ICC is that of the patients' events less those expected of their time at risk, on which the design effect rests.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from ni_core.distributions import NO_EVIDENCE, normal_score
from ni_core.errors import InputError
from ni_core.hypothesis import Null
from ni_core.interfaces.columns import Group
from ni_core.interfaces.data import TrialData
from ni_core.interfaces.endpoint import LookPoint
from ni_core.interfaces.trials import DrawnLook, Scratch, TrialsToDraw
from ni_core.outcomes.time_to_event import looks, simulation
from ni_core.outcomes.time_to_event.follow_up import FollowUp
from ni_core.outcomes.time_to_event.patients import SurvivalPatients
from ni_core.outcomes.time_to_event.sandwich import sandwich

_EFFECTS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(60)
_STRONGEST = 0.98


class Likeness(NamedTuple):
    """The copula's correlation, and the ICC that it gives to having the event."""

    latent: float
    of_event: float


def _correlations(plan: FollowUp, hazard: float, latent: float) -> tuple[float, float]:
    """The ICC of the residuals, and of having the event."""
    times = min(plan.longest, 30 / hazard) * np.linspace(0, 1, 201) ** 2
    scores = special.ndtri(np.exp(-hazard * times))
    free = special.ndtr((scores - math.sqrt(latent) * _EFFECTS[:, None]) / math.sqrt(1 - latent))  # by cluster effect
    followed = plan.followed((times[1:] + times[:-1]) / 2)
    events = -np.diff(free) @ followed
    expected = hazard * (free[:, 1:] + free[:, :-1]) / 2 @ (followed * np.diff(times))
    seen = np.average(events, weights=_WEIGHTS)
    between = np.cov([events - expected, events], aweights=_WEIGHTS, ddof=0).diagonal()
    return between[0] / seen, between[1] / max(seen * (1 - seen), 1e-12)


@lru_cache(maxsize=64)
def likeness(plan: FollowUp, hazard: float, icc: float) -> Likeness | None:
    """None if patients who enter and leave independently cannot be so alike."""

    def excess(latent: float) -> float:
        return _correlations(plan, hazard, latent)[0] - icc

    if excess(_STRONGEST) < 0:
        return None
    latent = optimize.brentq(excess, 0, _STRONGEST, xtol=1e-7) if excess(0) < 0 else 0.0
    return Likeness(latent, _correlations(plan, hazard, latent)[1])


def _arm(plan: FollowUp, hazard: float, sizes: Any, icc: float, random: np.random.Generator) -> tuple[Any, ...]:
    """Each patient's time, event, entry and cluster. A further cluster that is never at risk fills out the rows."""
    if not (alike := likeness(plan, hazard, icc)):
        raise InputError("icc", "With this follow-up, the times in a cluster cannot be so alike. Lower the ICC.")
    runs, count = sizes.shape
    totals = sizes.sum(axis=1)
    filled = np.column_stack([sizes, totals.max() - totals])
    cluster = np.repeat(np.tile(np.arange(count + 1), runs), filled.ravel()).reshape(runs, -1)
    shared = np.take_along_axis(random.standard_normal(filled.shape), cluster, axis=1)
    score = math.sqrt(alike.latent) * shared + math.sqrt(1 - alike.latent) * random.standard_normal(cluster.shape)
    time = -special.log_ndtr(score) / hazard
    limit = np.where(cluster < count, plan.follow_up if plan.fixed else np.inf, 0)
    if plan.loss_hazard:
        limit = np.minimum(limit, random.exponential(1 / plan.loss_hazard, cluster.shape))
    entry = plan.entry_times(random.random(cluster.shape, np.float32))
    return np.minimum(time, limit).astype(np.float32), time < limit, entry, cluster


def _analysed(
    keys: Any, cluster: Any, widths: tuple[int, int], counts: list[int], start: float, scratch: Scratch
) -> DrawnLook:
    """`cluster` numbers both arms' clusters, with each arm's filling after its own."""
    order = np.argsort(keys, axis=1)
    sets = simulation.risk_sets(np.take_along_axis(keys, order, axis=1), widths[0], scratch)
    estimate, settled = simulation.cox(sets, start, scratch)
    ratio = np.exp(estimate)[:, None]
    total = sets.experimental * ratio + sets.control
    share = sets.experimental * ratio / total
    steps = sets.event / total

    def accrued(power: int) -> Any:
        """Each patient's distance from the risk set's mean, to this power, summed over their own hazard."""
        experimental = ratio * np.cumsum(steps * (1 - share) ** power, axis=1)
        return np.where(sets.arm, experimental, np.cumsum(steps * (-share) ** power, axis=1))

    columns = sum(counts) + 2
    places = (np.take_along_axis(cluster, order, axis=1) + columns * np.arange(len(keys))[:, None]).ravel()

    def by_cluster(values: Any) -> list[Any]:
        sums = np.bincount(places, values.ravel(), columns * len(keys)).reshape(-1, columns)
        return [sums[:, : counts[0]], sums[:, counts[0] + 1 : -1]]

    found = sandwich(by_cluster(sets.event * (sets.arm - share) - accrued(1)), by_cluster(accrued(2)))
    usable = np.isfinite(settled) & (found.error > 0)
    error = np.where(usable, found.error, np.inf)

    def score(null: Null) -> Any:
        statistic = null.side * (estimate - math.log(null.boundary)) / error
        return np.where(usable, normal_score(statistic, np.where(usable, found.df, 1)), NO_EVIDENCE)

    def data(run: int) -> TrialData:
        arms = cluster[run] < counts[0], (cluster[run] > counts[0]) & (cluster[run] < columns - 1)
        groups = (Group("", simulation.unpacked(keys[run, own]) | {"cluster": cluster[run, own]}) for own in arms)
        return SurvivalPatients().summarise(*groups)

    return DrawnLook(score, error**-2.0, sets.event.sum(axis=1), data)


def draw_looks(endpoint: Any, request: TrialsToDraw, sizes: list[Any], icc: float) -> list[DrawnLook]:
    """All clusters recruit throughout, so from look to look the same clusters gain patients and events."""
    scratch = request.scratch or Scratch()
    hazards, cuts = looks.drawn_course(endpoint, request)
    arms = [_arm(endpoint.plan, hazards[arm], sizes[arm], icc, request.random[arm]) for arm in (0, 1)]
    time, is_event, entry, cluster = (np.hstack(pair) for pair in zip(*arms, strict=True))
    widths = arms[0][0].shape[1], arms[1][0].shape[1]
    counts = [arm.shape[1] for arm in sizes]
    cluster[:, widths[0] :] += counts[0] + 1

    def look(cut: LookPoint) -> DrawnLook:
        keys = simulation.packed(simulation.Patients(time, is_event, entry), cut, widths[0], scratch)
        return _analysed(keys, cluster, widths, counts, math.log(hazards[0] / hazards[1]), scratch)

    return [look(cut) for cut in cuts]
