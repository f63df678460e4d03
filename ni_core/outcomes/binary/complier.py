"""The complier effect on a risk, and trials in which patients take the other treatment."""

from dataclasses import dataclass
from itertools import product
from typing import Annotated

import numpy as np

from ni_core.arrays import Floats, Numeric
from ni_core.distributions import NO_EVIDENCE, critical_value
from ni_core.fits import Interval, solve_effect
from ni_core.hypothesis import Hypothesis, Null
from ni_core.inputs import Part
from ni_core.interfaces.data import check_rate_margin
from ni_core.interfaces.trials import SwitchedTrials, TrialsToDraw
from ni_core.outcomes.binary.data import Counts
from ni_core.outcomes.binary.score import Table, difference_control_rate
from ni_core.outcomes.binary.simulation import analysed_look
from ni_core.outcomes.complier import AllocationEffects, ComplierEffect
from ni_core.scales import DIFFERENCE

_LARGEST = 1 - 1e-9


def null_variance(table: Table, effects: AllocationEffects, effect: float) -> Numeric:
    """The variance of the intention-to-treat difference if the complier effect is `effect`. This is our own method.

    A variance taken at the observed risks is too small just when an arm has few events by chance. So, as in Farrington
    and Manning's test, it is taken at the likeliest risks under the hypothesis, whose difference lies

        effect × uptake − itt

    from the observed one. The robust variance is multiplied by the ratio of the binomial variances at the two pairs of
    risks, so that it keeps any gain from covariates.
    """
    observed = table.rates
    difference = np.clip(observed[0] - observed[1] + effect * effects.uptake - effects.itt, -_LARGEST, _LARGEST)
    control = difference_control_rate(table, difference)
    under_null = np.minimum(control + difference, 1), control
    at_observed, at_null = (e * (1 - e) / table.n_e + c * (1 - c) / table.n_c for e, c in (observed, under_null))
    return at_null * np.where(at_observed > 0, effects.itt_variance / np.maximum(at_observed, 1e-300), 1)


def variance_from_weighting(treated: Floats, outcome: Floats, taken: Floats, weights: Floats) -> float:
    """What the intention-to-treat variance lacks if a heavily weighted group has few events by chance.

    A group with the weight w and m outcomes, in an arm of N, adds m (w² − 1) p (1 − p) / N² through its weight. The
    robust variance takes p as observed. This is the increase if two events and two non-events are added first, as in
    Agresti and Coull's interval. The correction is our own.
    """
    added = 0.0
    for arm, treatment in product((treated == 1, treated == 0), (taken == 1, taken == 0)):
        if observed := int((group := arm & treatment).sum()):
            weight, events = weights[group][0], outcome[group].sum()
            risk, smoothed = events / observed, (events + 2) / (observed + 4)
            increase = smoothed * (1 - smoothed) - risk * (1 - risk)
            added += observed * (weight**2 - 1) * increase / weights[arm].sum() ** 2
    return float(added)


@dataclass(frozen=True)
class ComplierRiskDifference(ComplierEffect):
    counts: Annotated[Counts, Part("The intention-to-treat counts", Counts)]

    kind = "complier-risk-difference"
    largest_effect = 1.0

    def check_hypothesis(self, hypothesis: Hypothesis) -> None:
        check_rate_margin(hypothesis)

    def itt_variance_at(self, effect: float) -> float:
        return float(null_variance(self.counts.table, self.effects, effect))

    def limits(self, alpha: float) -> Interval:
        fit, z = self.scored(DIFFERENCE), critical_value(alpha)
        lower, upper = (solve_effect(fit.z, target, DIFFERENCE, fit.estimate) for target in (z, -z))
        return Interval(lower, upper)


def draw_with_switching(
    rates: tuple[float, float], request: TrialsToDraw, on_experimental: tuple[float, float]
) -> SwitchedTrials:
    """`rates` are those on each treatment. The axes of each array are the arm, the treatment taken and the trial."""
    cells = []
    for random, size, share in zip(request.random, request.sizes, on_experimental, strict=True):
        taking = random.binomial(size, share, request.runs)
        by_treatment = np.array([taking, size - taking])
        cells.append((by_treatment, random.binomial(by_treatment, np.array(rates)[:, None])))
    sizes, events = (np.array(part) for part in zip(*cells, strict=True))
    risks = events / np.maximum(sizes, 1)
    everyone = Table(events[0].sum(axis=0), sizes[0].sum(axis=0), events[1].sum(axis=0), sizes[1].sum(axis=0))
    adherent = Table(events[0, 0], np.maximum(sizes[0, 0], 1), events[1, 1], np.maximum(sizes[1, 1], 1))
    effects = AllocationEffects.of_cells(sizes, risks, events * (1 - risks))

    def per_protocol(null: Null) -> Floats:
        has_both_arms = (sizes[0, 0] > 0) & (sizes[1, 1] > 0)
        return np.where(has_both_arms, analysed_look(request, adherent).score(null), NO_EVIDENCE)

    def complier(null: Null) -> Floats:
        return np.asarray(effects.evidence(null, null_variance(everyone, effects, null.boundary)))

    return SwitchedTrials(analysed_look(request, everyone).score, per_protocol, complier)
