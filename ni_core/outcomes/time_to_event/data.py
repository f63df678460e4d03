"""The results of a time-to-event trial, as events and person-time."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ni_core.distributions import Estimate
from ni_core.fits import Fit, NoInformation
from ni_core.inputs import POSITIVE, Number, whole
from ni_core.interfaces.data import FEW, FEW_IN_ALL, TrialData
from ni_core.interfaces.method import Method
from ni_core.outcomes.time_to_event.methods import EXACT, SCORE, STRATIFIED, WALD
from ni_core.outcomes.time_to_event.rates import Exposure, score_fit
from ni_core.registry import by_name
from ni_core.scales import Scale

_EXACT_OPINION_COUNT = 40  # with fewer events in an arm, the score test's own error rate can stray


@dataclass(frozen=True)
class EventRates(TrialData):
    """Events and person-time. The ratio of the rates is the hazard ratio when hazards are constant.

    Its methods are "score" (the default), "exact" (conditional; ratios only) and "wald". On the difference scale the
    margin is in events per unit of person-time.

    Parameters
    ----------
    events_experimental, events_control : int
    time_experimental, time_control : float
        Person-time at risk in each arm, in one unit.

    Examples
    --------
    >>> round(ni.analyze(ni.EventRates(20, 507, 50, 405), ni.Hypothesis(1.3, "lower", "ratio")).estimate, 2)
    0.32
    """

    events_experimental: Annotated[int, Number("Experimental: events", whole(0))]
    time_experimental: Annotated[float, Number("Experimental: person-time", POSITIVE)]
    events_control: Annotated[int, Number("Control: events", whole(0))]
    time_control: Annotated[float, Number("Control: person-time", POSITIVE)]

    kind = "event-rates"
    label = "Events and person-time"
    methods = by_name(SCORE, EXACT, WALD)
    counts_events = True
    stratifiable = True

    @property
    def exposure(self) -> Exposure[float]:
        return Exposure(self.events_experimental, self.time_experimental, self.events_control, self.time_control)

    @property
    def tallies(self) -> dict[str, float]:
        x_e, t_e, x_c, t_c = self.exposure
        return {
            "events": x_e + x_c,
            "experimental events": x_e,
            "control events": x_c,
            "units of person-time": t_e + t_c,
        }

    @property
    def sparse(self) -> bool:
        return self.smallest_expected < 2 * FEW

    @property
    def smallest_expected(self) -> float:
        """The fewer events that an arm would expect if both shared one rate."""
        x_e, t_e, x_c, t_c = self.exposure
        return (x_e + x_c) * min(t_e, t_c) / (t_e + t_c)

    def informative(self, scale: Scale) -> bool:
        return self.events_experimental + self.events_control > 0 or not scale.is_ratio

    def corrected(self, scale: Scale) -> bool:
        """Whether a half is added to each count, as the Wald variance would otherwise be zero or infinite."""
        events = self.events_experimental, self.events_control
        return 0 in events if scale.is_ratio else not any(events)

    def linked(self, scale: Scale) -> Estimate:
        """The rate difference or the log rate ratio, with its Wald standard error for Poisson counts.

            difference:  se² = x_e / t_e² + x_c / t_c²
            log ratio:   se² = 1 / x_e + 1 / x_c

        x is an arm's events and t its person-time. An added half does not change the estimate of a difference.
        """
        x_e, t_e, x_c, t_c = self.exposure
        half = 0.5 if self.corrected(scale) else 0.0
        events_e, events_c = x_e + half, x_c + half
        if not scale.is_ratio:
            return Estimate(x_e / t_e - x_c / t_c, math.sqrt(events_e / t_e**2 + events_c / t_c**2))
        return Estimate(math.log((events_e / t_e) / (events_c / t_c)), math.sqrt(1 / events_e + 1 / events_c))

    def variance_df(self, scale: Scale) -> float:
        """How well the Wald variance is known, as degrees of freedom. This rule of thumb is our own.

        For a difference it is three times the smaller expected count, as it is for two proportions. Few events widen
        the standard error of a log ratio, which is safe, so there the variance is taken as known.
        """
        return math.inf if scale.is_ratio else 3 * self.smallest_expected

    def warnings(self, method: Method, scale: Scale) -> tuple[str, ...]:
        messages = []
        if method is WALD and self.corrected(scale):
            messages.append("One arm has no events, so a half was added to each arm's count.")
        few = FEW if scale.is_ratio else 2 * FEW  # a difference has no exact test to give a second opinion
        if method is not EXACT and self.smallest_expected < few:
            messages.append(
                f"An arm expects fewer than {few} events, where approximate methods can mislead. Use the exact test "
                "of the ratio."
            )
        return tuple(messages)

    def second_opinion(self, method: Method, scale: Scale) -> Method | None:
        if method is not EXACT and scale.is_ratio and self.smallest_expected < _EXACT_OPINION_COUNT:
            return EXACT
        return SCORE if method is WALD else None

    @property
    def stratum_weight(self) -> float:
        return self.exposure.weight

    @classmethod
    def stratified(cls, strata: list[Any], scale: Scale) -> tuple[Method, Fit]:
        if not any(stratum.informative(scale) for stratum in strata):
            return STRATIFIED, NoInformation()
        by_stratum = np.array([stratum.exposure for stratum in strata], dtype=float)
        return STRATIFIED, score_fit(Exposure(*by_stratum.T), scale)

    @classmethod
    def stratified_warnings(cls, strata: list[Any], scale: Scale) -> tuple[str, ...]:
        return (FEW_IN_ALL,) if sum(stratum.smallest_expected for stratum in strata) < 2 * FEW else ()
