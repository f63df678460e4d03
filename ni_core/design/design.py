"""Everything that fixes the size of a two-arm trial."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

from ni_core.design.method import DesignMethod
from ni_core.endpoints.base import Endpoint
from ni_core.errors import InputError
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import SHARE, Number, Part, Range, Record, Text
from ni_core.registry import choose

POWER = Number(
    "Power",
    Range(0, 0.99999, includes_high=True, percent=True),
    "The chance that the trial succeeds if your assumptions are right.",
)
DROPOUT = Number("Dropout", SHARE, "The share of enrolled patients who will not be evaluable.")
ALLOCATION = Range(0.01, 100, includes_low=True, includes_high=True)


def check_power(power: float, alpha: float) -> None:
    if power <= alpha:
        raise InputError(
            "power",
            f"Power is {power * 100:.6g}%, which is no more than alpha ({alpha * 100:.6g}%). Raise it: 80% and 90% are "
            "usual.",
        )


@dataclass(frozen=True)
class Design(Record):
    """`allocation` is experimental : control. `method` defaults to the endpoint's own: "score", "t" or "schoenfeld"."""

    endpoint: Annotated[Endpoint, Part("The endpoint", Endpoint)]
    hypothesis: Annotated[Hypothesis, Part("The hypothesis", Hypothesis)]
    power: Annotated[float, POWER] = 0.9
    method: Annotated[str, Text("Method")] = ""
    allocation: Annotated[
        float,
        Number(
            "Experimental per control",
            ALLOCATION,
            "The allocation, experimental : control. 2 means 2:1; 0.5 means 1:2.",
        ),
    ] = 1.0
    dropout: Annotated[float, DROPOUT] = 0.0

    def __post_init__(self) -> None:
        if not self.method and isinstance(self.endpoint, Endpoint):
            object.__setattr__(self, "method", self.endpoint.default_method)
        super().__post_init__()

    def check(self) -> None:
        choose(self.endpoint.methods, self.method, self.hypothesis.scale, f"a {self.endpoint.kind} outcome")
        check_power(self.power, self.hypothesis.alpha)
        self.endpoint.check_design(self.hypothesis, self.method)
        scale, effect = self.hypothesis.metric, self.endpoint.effect(self.hypothesis.metric)
        for boundary, side in self.hypothesis.nulls:
            clearance = side * (scale.link(effect) - scale.link(boundary))
            residue = 1e-12 * (1 if scale.is_ratio else max(abs(value) for value in (*self.endpoint.values, boundary)))
            if clearance <= residue:
                raise self._no_size_exists(effect, boundary, on_margin=clearance >= -residue)

    def _no_size_exists(self, effect: float, boundary: float, on_margin: bool) -> InputError:
        assumed, edge = (self.endpoint.show_effect(value, self.hypothesis.metric) for value in (effect, boundary))
        mend = (
            "To show superiority you must expect the experimental arm to do better than that. Change its expected "
            "value."
            if self.hypothesis.aim == "superiority"
            else "Widen the margin, expect the experimental arm to be closer to control, or check whether the outcome "
            "is good or bad."
        )
        return InputError(
            "margin",
            f"The expected effect ({assumed}) lies {'on' if on_margin else 'past'} the margin ({edge}), so no sample "
            f"size can show {self.hypothesis.aim}. {mend}",
        )

    @property
    def sizer(self) -> DesignMethod:
        return self.endpoint.methods[self.method]

    @cached_property
    def quick(self) -> "Design":
        """This design, with a quick method in place of one that is too slow to draw curves with."""
        return replace(self, method=self.sizer.stand_in) if self.sizer.stand_in else self

    @property
    def analysis_method(self) -> str:
        return self.endpoint.planned_analysis(self.method)
