"""A skewed positive outcome, such as AUC or Cmax, compared by the ratio of geometric means."""

import math
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Annotated, Any, Self

from ni_core.analysis.summaries import CV, LAYOUT, GeometricRatio, Reported, log_ratio_se
from ni_core.design.method import DesignMethod, Moments
from ni_core.endpoints.base import Endpoint
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import POSITIVE, Number
from ni_core.registry import by_name
from ni_core.scales import Scale

BIOEQUIVALENCE = Hypothesis(0.8, "higher", scale="ratio", aim="equivalence", alpha=0.05)


def _moments(endpoint: "LogNormal", scale: Scale, boundary: float, n_e: Any, n_c: Any) -> Moments:
    se = log_ratio_se(endpoint.cv, endpoint.layout, n_e, n_c)
    return Moments(math.log(endpoint.ratio / boundary), se, se)


def _df(endpoint: "LogNormal", scale: Scale, n_e: Any, n_c: Any) -> Any:
    return n_e + n_c - 2


@dataclass(frozen=True)
class LogNormal(Endpoint):
    """`cv` is within-subject for a crossover and total for parallel groups.

    In a crossover the "experimental" and "control" sizes are those of the two sequences.
    """

    ratio: Annotated[
        float, Number("Expected ratio", POSITIVE, "Of geometric means, experimental / control. 0.95 is customary.")
    ]
    cv: Annotated[float, CV]
    layout: Annotated[str, LAYOUT] = "parallel"

    kind = "log-normal"
    label = "Log-normal (bioequivalence)"
    effect_names = MappingProxyType({"ratio": "ratio of geometric means"})
    methods = by_name(DesignMethod("t", "t test on logs", ("ratio",), ("schuirmann",), _moments, _df, smallest_arm=2))
    default_method = "t"
    value_range = POSITIVE
    presets = MappingProxyType({"Bioequivalence: 80–125%, 90% interval": BIOEQUIVALENCE})
    result_types = (GeometricRatio, Reported)
    history_types = (Reported,)

    @classmethod
    def starter(cls) -> tuple[Self, Hypothesis]:
        return cls(0.95, 0.25, "crossover"), BIOEQUIVALENCE

    @property
    def values(self) -> tuple[float, float]:
        return self.ratio, 1.0

    def with_values(self, experimental: float, control: float) -> Self:
        return replace(self, ratio=experimental / control)

    def variants(self) -> list[Self]:
        return [replace(self, cv=min(self.cv * k, 4.99)) for k in (0.8, 1, 1.2)]

    def warnings(self, hypothesis: Hypothesis, method: str, experimental: int, control: int) -> tuple[str, ...]:
        tiny = f"The CV is only {self.cv * 100:.6g}%. Check whether {self.cv * 10_000:.6g}% was meant."
        return (tiny,) if self.cv < 0.02 else ()
