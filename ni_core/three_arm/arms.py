"""Ways to summarise one arm of a finished three-arm trial."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar

from ni_core.analysis.counts import check_events
from ni_core.distributions import Estimate
from ni_core.inputs import POSITIVE, Number, Record, whole


@dataclass(frozen=True)
class ArmSummary(Record, ABC):
    kind: ClassVar[str]
    label: ClassVar[str]

    @property
    @abstractmethod
    def estimate(self) -> Estimate: ...


@dataclass(frozen=True)
class ArmCount(ArmSummary):
    events: Annotated[int, Number("With the outcome", whole(0))]
    n: Annotated[int, Number("Patients", whole(1))]

    kind = "count"
    label = "Counts"

    def check(self) -> None:
        check_events("events", "The arm", self.events, self.n)

    @property
    def estimate(self) -> Estimate:
        """With no events, or nothing else, a half is added to each cell for the variance alone."""
        added = self.events in (0, self.n)
        rate = (self.events + added / 2) / (self.n + added)
        return Estimate(self.events / self.n, math.sqrt(rate * (1 - rate) / (self.n + added)))


@dataclass(frozen=True)
class ArmMean(ArmSummary):
    mean: Annotated[float, Number("Mean")]
    sd: Annotated[float, Number("SD", POSITIVE)]
    n: Annotated[int, Number("Patients", whole(2))]

    kind = "mean"
    label = "Means and SDs"

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.mean, self.sd / math.sqrt(self.n))


@dataclass(frozen=True)
class ArmEstimate(ArmSummary):
    value: Annotated[float, Number("Estimate", measures="value")]
    standard_error: Annotated[float, Number("Standard error", POSITIVE, measures="value")]

    kind = "estimate"
    label = "Estimates and standard errors"

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.value, self.standard_error)
