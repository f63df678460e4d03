"""What every summary of a two-arm trial provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from ni_core.analysis.fits import Fit
from ni_core.distributions import Estimate
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import Part, Record, Text
from ni_core.registry import Method
from ni_core.scales import Scale


@dataclass(frozen=True)
class AnalysisMethod(Method):
    fit: Callable[[Any, Scale], Fit]
    stand_in: str | None = None  # a quick method, where this one is slow or needs whole counts


@dataclass(frozen=True)
class TrialData(Record, ABC):
    kind: ClassVar[str]
    label: ClassVar[str]
    methods: ClassVar[Mapping[str, AnalysisMethod]]  # the default comes first

    @abstractmethod
    def linked(self, scale: Scale) -> Estimate:
        """The effect and its standard error on the link scale, for pooling."""

    def informative(self, scale: Scale) -> bool:
        return True

    def corrected(self, scale: Scale) -> bool:
        """Whether `linked` had to add a half to an empty cell."""
        return False

    def check_hypothesis(self, hypothesis: Hypothesis) -> None:
        """Raises InputError if the hypothesis cannot apply to these data."""

    def warnings(self, method: str, scale: Scale) -> tuple[str, ...]:
        return ()


@dataclass(frozen=True)
class ArmData(TrialData):
    """Data with a mean outcome and a size for each arm, which allows imputation and stratification."""

    @property
    @abstractmethod
    def values(self) -> tuple[float, float]:
        """The (experimental, control) means or rates."""

    @property
    @abstractmethod
    def sizes(self) -> tuple[int, int]: ...

    @abstractmethod
    def with_imputed(self, missing: tuple[int, int], values: tuple[float, float]) -> "ArmData":
        """The data after the missing patients of each arm are added with these mean outcomes."""

    @abstractmethod
    def plausible_values(self, arm: int, missing: int, hypothesis: Hypothesis) -> list[float]:
        """The mean outcomes to try for the missing patients of one arm (0 experimental, 1 control)."""

    def possible(self, value: float) -> float:
        """The nearest outcome that a patient can have."""
        return value

    def best_value(self, better: str) -> float | None:
        """The most favourable outcome a patient can have, if there is one."""
        return None

    @classmethod
    @abstractmethod
    def stratified(cls, strata: list[Any], scale: Scale) -> tuple[Method, Fit]:
        """One fit across strata of this type, with the name of its method."""


@dataclass(frozen=True)
class Labelled(Record):
    """Data with a name: a stratum, or a past trial."""

    name: Annotated[str, Text("Name", 80)]
    data: Annotated[TrialData, Part("The data", TrialData)]
