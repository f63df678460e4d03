"""The results of a trial of recurrent events."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

from ni_core.distributions import Estimate
from ni_core.inputs import POSITIVE, Number, Part, Range, whole
from ni_core.interfaces.data import FEW_PATIENTS, TrialData
from ni_core.interfaces.method import Method
from ni_core.outcomes.recurrent.methods import NEGATIVE_BINOMIAL, POISSON, TESTS
from ni_core.scales import RATIO, Scale

DISPERSION = Number(
    "Dispersion",
    Range(0, 1000, True, True),
    "Variance = mean + dispersion × mean², as in SAS and PASS; 0 is Poisson. R's theta, or size, is its reciprocal.",
)
FEW_FOR_WALD = 40  # patients or events in an arm


@dataclass(frozen=True)
class RecurrentCounts(TrialData):
    """The results of a trial of recurrent events. Its methods are "negative-binomial" (the default) and "poisson".

    Parameters
    ----------
    events_experimental, events_control : int
    time_experimental, time_control : float
        Person-time in each arm, in one unit. Each arm's patients are taken to be followed about equally long.
    n_experimental, n_control : int
        Patients.
    dispersion : float
        As estimated, where variance = mean + dispersion × mean².

    Examples
    --------
    >>> counts = ni.RecurrentCounts(400, 300, 300, 420, 300, 300, dispersion=0.8)
    >>> round(ni.analyze(counts, ni.Hypothesis(1.25, "lower", "ratio")).upper, 2)
    1.16
    """

    events_experimental: Annotated[int, Number("Experimental: events", whole(0))]
    time_experimental: Annotated[float, Number("Experimental: person-time", POSITIVE)]
    n_experimental: Annotated[int, Number("Experimental: patients", whole(1))]
    events_control: Annotated[int, Number("Control: events", whole(0))]
    time_control: Annotated[float, Number("Control: person-time", POSITIVE)]
    n_control: Annotated[int, Number("Control: patients", whole(1))]
    dispersion: Annotated[float, DISPERSION]

    kind = "recurrent-counts"
    label = "Events, time and dispersion"
    methods = TESTS

    @property
    def events(self) -> tuple[int, int]:
        return self.events_experimental, self.events_control

    @property
    def rates(self) -> tuple[float, float]:
        return self.events_experimental / self.time_experimental, self.events_control / self.time_control

    @property
    def tallies(self) -> dict[str, float]:
        return {"units of person-time": self.time_experimental + self.time_control, "events": sum(self.events)}

    @property
    def _fewest(self) -> int:
        return min(*self.events, self.n_experimental, self.n_control)

    @property
    def sparse(self) -> bool:
        return self._fewest < FEW_PATIENTS

    @property
    def poisson(self) -> Estimate:
        return replace(self, dispersion=0).linked(RATIO)

    def informative(self, scale: Scale) -> bool:
        return any(self.events)

    def linked(self, scale: Scale) -> Estimate:
        """The log rate ratio, with its negative binomial standard error for equal follow-up within each arm.

            se² = 1 / events_e + 1 / events_c + dispersion * (1 / n_experimental + 1 / n_control)

        This is the variance of Zhu and Lakkis (2014), Statistics in Medicine 33: 376, at the observed rates. If an arm
        has no events, a half is added to both counts.
        """
        half = 0.5 if 0 in self.events else 0.0
        events_e, events_c = self.events_experimental + half, self.events_control + half
        variance = 1 / events_e + 1 / events_c + self.dispersion * (1 / self.n_experimental + 1 / self.n_control)
        rate_ratio = events_e / self.time_experimental / events_c * self.time_control
        return Estimate(math.log(rate_ratio), math.sqrt(variance))

    def second_opinion(self, method: Method, scale: Scale) -> Method | None:
        return NEGATIVE_BINOMIAL if method is POISSON else None

    def warnings(self, method: Method, scale: Scale) -> tuple[str, ...]:
        messages = []
        if 0 in self.events:
            messages.append("One arm has no events, so a half was added to each arm's count.")
        if self._fewest < FEW_FOR_WALD:
            messages.append(
                f"An arm has fewer than {FEW_FOR_WALD} patients or events, so this interval may be too narrow."
            )
        return tuple(messages)


@dataclass(frozen=True)
class FittedRates(TrialData):
    """From a patient file, where each patient's own time enters the negative binomial fit."""

    counts: Annotated[RecurrentCounts, Part("The counts", RecurrentCounts)]
    log_ratio: Annotated[Estimate, Part("Log rate ratio", Estimate)]

    kind = "fitted-rates"
    label = "Fitted rates"
    methods = TESTS
    typed_in = False

    @property
    def tallies(self) -> dict[str, float]:
        return self.counts.tallies

    @property
    def sparse(self) -> bool:
        return self.counts.sparse

    @property
    def poisson(self) -> Estimate:
        return self.counts.poisson

    def informative(self, scale: Scale) -> bool:
        return self.counts.informative(scale)

    @property
    def patients_by_arm(self) -> tuple[int, int] | None:
        return self.counts.patients_by_arm

    @property
    def events_by_arm(self) -> tuple[int, int] | None:
        return self.counts.events_by_arm

    def linked(self, scale: Scale) -> Estimate:
        return self.log_ratio

    def second_opinion(self, method: Method, scale: Scale) -> Method | None:
        return self.counts.second_opinion(method, scale)

    def warnings(self, method: Method, scale: Scale) -> tuple[str, ...]:
        return self.counts.warnings(method, scale)
