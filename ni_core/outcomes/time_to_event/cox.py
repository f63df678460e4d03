"""Cox's proportional-hazards model, with strata, and with Efron's or Breslow's handling of ties.

Cox (1972), Journal of the Royal Statistical Society B 34: 187.

Breslow (1974), Biometrics 30: 89.

Efron (1977), Journal of the American Statistical Association 72: 557.

Grambsch and Therneau (1994), Biometrika 81: 515.

Lin and Wei (1989), Journal of the American Statistical Association 84: 1074.
"""

import math
from typing import NamedTuple

import numpy as np

from ni_core.arrays import Booleans, Floats, Integers
from ni_core.distributions import Estimate, upper_tail

_MOST_STEPS = 40
_RUNAWAY = 12  # a log hazard ratio this large is on its way to infinity


class _PartialLikelihood(NamedTuple):
    """The log partial likelihood and its derivatives. `means` holds the risk set's mean covariates at each event."""

    log_likelihood: float
    score: Floats
    information: Floats
    means: Floats
    totals: Floats  # of the risk set's weights, at each event


class Cox:
    """A Cox model of these patients. `terms` holds their covariates, of which the first is the arm, as 1 or 0.

    The covariates are centred, which changes no estimate and keeps the exponentials in range.
    """

    def __init__(
        self,
        time: Floats,
        event: Floats | Integers | Booleans,
        terms: Floats,
        stratum: Floats | Integers | None = None,
        efron: bool = True,
    ) -> None:
        stratum = np.zeros(len(time)) if stratum is None else stratum
        order = np.lexsort((-time, stratum))  # latest first, so that a running sum is a risk set
        time, stratum, self._covariates = time[order], stratum[order], terms[order] - terms.mean(axis=0)
        self._arm_mean, self._events = terms[:, 0].mean(), np.flatnonzero(event[order])
        self._order = order
        new_stratum = np.append(True, stratum[1:] != stratum[:-1])
        new_time = new_stratum | np.append(True, time[1:] != time[:-1])
        self._stratum_start, self._stratum_end = _run_edges(new_stratum)
        self._time_start, self._time_end = _run_edges(new_time)
        self._event_times = time[self._events]
        # Efron's method takes the fraction k / d of d tied patients out of the risk set for the k-th of their events,
        # counting from 0. Breslow's takes none out.
        first, after = _run_edges(np.diff(self._time_start[self._events], prepend=-1) != 0)
        self._tie_start, self._tie_end = first, after
        self._tie_fraction = (np.arange(len(first)) - first) / (after - first) if efron else np.zeros(len(first))

    def _while_at_risk(self, at_events: Floats) -> Floats:
        """For each patient, the sum of these values over the events at which they were at risk.

        At an event tied with their own, a patient counts with Efron's weight, 1 - tie_fraction.
        """
        steps = np.zeros(len(self._covariates))
        steps[self._events] = at_events
        sums = _range_sums(steps, self._time_start, self._stratum_end)
        sums[self._events] -= _range_sums(self._tie_fraction * at_events, self._tie_start, self._tie_end)
        return sums

    def _partial_likelihood(self, coefficients: Floats) -> _PartialLikelihood:
        """The log partial likelihood, score and information at these coefficients (Cox 1972; Efron 1977).

        A patient with covariates x has the weight exp(x · coefficients). At each event, `total` is the sum of the
        weights in the risk set, less `tie_fraction` of those of the tied events, and `mean` is the mean of x with the
        same weights. With sums over the events,

            log_likelihood = Σ (x · coefficients - log(total))
            score = Σ (x - mean)
            information = Σ (the risk set's weighted mean of x xᵀ - mean meanᵀ)
        """
        linear_predictor = self._covariates @ coefficients
        weights, events = np.exp(np.clip(linear_predictor, -300, 300)), self._events
        weighted = np.column_stack([weights, weights[:, None] * self._covariates])
        at_risk = _range_sums(weighted, self._stratum_start[events], self._time_end[events])
        tied = _range_sums(weighted[events], self._tie_start, self._tie_end)
        risk_set_sums = at_risk - self._tie_fraction[:, None] * tied
        total = np.maximum(risk_set_sums[:, 0], 1e-300)
        means = risk_set_sums[:, 1:] / total[:, None]
        # The information's first term is summed by patient: x xᵀ * weight * their cumulative baseline hazard.
        baseline_hazard = self._while_at_risk(1 / total)
        information = (self._covariates.T * (weights * baseline_hazard)) @ self._covariates - means.T @ means
        score = (self._covariates[events] - means).sum(axis=0)
        return _PartialLikelihood(
            float(linear_predictor[events].sum() - np.log(total).sum()), score, information, means, total
        )

    def fit(self) -> Estimate | None:
        """The arm's log hazard ratio and its standard error, by Newton-Raphson on the partial likelihood.

        Each step is information⁻¹ * score, and the variance is the first diagonal entry of information⁻¹. The result is
        None where the likelihood has no maximum, as with no events in an arm.
        """
        if not len(self._events):
            return None
        coefficients = np.zeros(self._covariates.shape[1])
        current = self._partial_likelihood(coefficients)
        for _ in range(_MOST_STEPS):
            if current.information[0, 0] < 1e-9 or abs(coefficients[0]) > _RUNAWAY:
                return None
            covariance = np.linalg.pinv(current.information, hermitian=True)
            step = covariance @ current.score
            if step @ current.score < 1e-9 and abs(step[0]) < 1e-6:
                return Estimate(coefficients[0] + step[0], math.sqrt(covariance[0, 0]))
            # Limit the step to 3 in any coefficient, and halve it until the likelihood does not fall.
            step *= min(1, 3 / np.abs(step).max())
            for _ in range(20):
                tried = self._partial_likelihood(coefficients + step)
                if tried.log_likelihood >= current.log_likelihood - 1e-7:
                    break
                step /= 2
            coefficients, current = coefficients + step, tried
        return None

    def contributions(self, log_ratio: float) -> tuple[Floats, Floats]:
        """Each patient's score residual and part of the information, in the order given, in a model of the arm alone.

        At each event for which a patient is at risk, their fitted hazard is weight / total. With sums over those
        events,

            score = (arm - mean, at their own event if they had one) - Σ (arm - mean) * weight / total
            information = Σ (arm - mean)² * weight / total

        These score residuals are those of the robust variance of Lin and Wei (1989). For a tied event, the first term
        takes the average of the risk set's means over the tie.
        """
        fitted = self._partial_likelihood(np.array([log_ratio]))
        arm = self._covariates[:, 0]
        mean = fitted.means[:, 0]
        weights = np.exp(arm * log_ratio)
        # Expand both sums in powers of the mean: Σ weight / total times 1, mean and mean².
        hazard, first_moment, second_moment = (
            weights * self._while_at_risk(mean**power / fitted.totals) for power in range(3)
        )
        score = first_moment - arm * hazard
        tied_mean = _range_sums(mean, self._tie_start, self._tie_end) / (self._tie_end - self._tie_start)
        score[self._events] += arm[self._events] - tied_mean
        information = np.maximum(arm**2 * hazard - 2 * arm * first_moment + second_moment, 0)
        original_order = np.argsort(self._order)
        return score[original_order], information[original_order]

    def proportionality_p_value(self, log_ratio: float) -> float | None:
        """The two-sided score test of proportional hazards (Grambsch and Therneau 1994), in a model of the arm alone.

        It tests for a log hazard ratio that is linear in the rank of the event's time. At each event, `share` is the
        experimental arm's share of the risk set's weight, the Schoenfeld residual is arm - share, and its variance is
        share * (1 - share). With the ranks centred on their variance-weighted mean,

            z = Σ centred * residual / √(Σ centred² * variance)

        The result is None where the ranks do not vary.
        """
        share = self._partial_likelihood(np.array([log_ratio])).means[:, 0] + self._arm_mean
        residuals, variances = self._covariates[self._events, 0] + self._arm_mean - share, share * (1 - share)
        ordered = np.sort(self._event_times)
        # This is 2 * midrank - 1, and z does not depend on the origin or the unit of the ranks.
        ranks = np.searchsorted(ordered, self._event_times) + np.searchsorted(ordered, self._event_times, "right")
        centred = ranks - np.average(ranks, weights=variances)
        if (information := centred**2 @ variances) < 1e-9:
            return None
        return 2 * upper_tail(abs(centred @ residuals) / math.sqrt(information))


def _run_edges(starts: Booleans) -> tuple[Integers, Integers]:
    """For each position, where its run starts and where the next one does."""
    edges, run = np.append(np.flatnonzero(starts), len(starts)), np.cumsum(starts) - 1
    return edges[run], edges[run + 1]


def _range_sums(values: Floats, start: Integers, stop: Integers) -> Floats:
    """The sum of values[start:stop] for each pair of `start` and `stop`, as a difference of cumulative sums."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums[stop] - sums[start]
