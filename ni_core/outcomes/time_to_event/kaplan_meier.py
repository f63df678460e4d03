"""The risk of the event over time, and the restricted mean time lost to it, with their standard errors.

With competing events these are the estimates of Aalen and Johansen (1978), Scandinavian Journal of Statistics 5: 141.
Without, the same sums give those of Kaplan and Meier (1958), Journal of the American Statistical Association 53: 457,
with Greenwood's variance.
"""

from typing import NamedTuple

import numpy as np

from ni_core.arrays import Booleans, Floats, Integers, Numeric
from ni_core.distributions import Estimate


class Curve(NamedTuple):
    """An entry for each time with an event of either kind. `last` is the last time at which anyone was observed."""

    times: Floats
    events: Integers
    competing: Integers
    at_risk: Integers
    last: float

    @property
    def event_free(self) -> Floats:
        """The Kaplan-Meier estimate of being free of both kinds of event: Π (1 - (events + competing) / at_risk)."""
        return np.cumprod(1 - (self.events + self.competing) / self.at_risk)

    @property
    def _free_before(self) -> Floats:
        return np.append(1.0, self.event_free)[:-1]

    @property
    def incidence(self) -> Floats:
        """The Aalen-Johansen cumulative incidence: Σ (event-free just before) * events / at_risk."""
        return np.cumsum(self._free_before * self.events / self.at_risk)

    def reaches(self, landmark: float) -> bool:
        """Whether the curve is known that far: someone was still followed, or everyone had had an event."""
        return landmark <= self.last or bool(len(self.times) and not self.event_free[-1])

    def _mean(self, payoff: Floats, largest: float) -> Estimate:
        """The mean over patients of a `payoff` that depends on the time of their event, with its standard error.

        At each time, hazard = events / at_risk and competing_hazard = competing / at_risk. Then

            mean = Σ free_before * payoff * hazard

        Both hazards at one time scale all the `later` terms of that sum by 1 - hazard - competing_hazard. So the mean's
        derivatives in them are

            by_competing = -later / (1 - hazard - competing_hazard)
            by_hazard = free_before * payoff + by_competing

        The counts at each time are multinomial given those at risk, and the times are uncorrelated. By the delta
        method,

            variance = Σ (by_hazard² * hazard + by_competing² * competing_hazard
                          - (by_hazard * hazard + by_competing * competing_hazard)²) / at_risk

        `largest` is the most that the mean can be, and sets the size of what counts as rounding error.
        """
        hazard = self.events / self.at_risk
        competing_hazard = self.competing / self.at_risk
        at_stake = self._free_before * payoff
        terms = at_stake * hazard
        later = np.cumsum(terms[::-1])[::-1] - terms
        survivors = self.at_risk - self.events - self.competing
        by_competing = -later * self.at_risk / np.maximum(survivors, 1)
        by_hazard = at_stake + by_competing
        variance_terms = (
            by_hazard**2 * hazard
            + by_competing**2 * competing_hazard
            - (by_hazard * hazard + by_competing * competing_hazard) ** 2
        )
        error = float(np.sqrt(np.maximum(variance_terms, 0) @ (1 / self.at_risk)))
        return Estimate(min(terms.sum(), largest), error if error > 1e-12 * largest else 0)

    def at(self, landmark: float) -> tuple[Estimate, Estimate]:
        """The risk of the event by the landmark, and the restricted mean time lost to it.

        An event at a time t up to the landmark counts 1 towards the risk, and landmark - t towards the time lost.
        """
        risk = self._mean(np.where(self.times <= landmark, 1.0, 0.0), 1)
        return risk, self._mean(np.maximum(landmark - self.times, 0), landmark)


def kaplan_meier(time: Floats, event: Floats | Booleans, competing: Numeric = 0) -> Curve:
    """The life table of one arm. `event` and `competing` are 1 for a patient whose time ended in that way."""
    ended = (event == 1) | (competing == 1)
    times, place, endings = np.unique(time[ended], return_inverse=True, return_counts=True)
    events = np.bincount(place[event[ended] == 1], minlength=len(times))
    at_risk = len(time) - np.searchsorted(np.sort(time), times)
    return Curve(times, events, endings - events, at_risk, float(time.max()))
