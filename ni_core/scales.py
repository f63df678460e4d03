"""The three scales on which experimental is compared with control."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import overload

import numpy as np
from scipy import special

from ni_core.arrays import Floats, Numeric
from ni_core.options import ScaleName


@dataclass(frozen=True)
class Scale:
    """A measure of effect: the difference, the ratio or the odds ratio.

    An effect is `unlink(transform(experimental) - transform(control))`, where `transform` is the identity, the log or
    the logit, and `restore` is its inverse.

    The link scale (the difference itself, or the log of a ratio) is where effects add and intervals are symmetric.
    """

    name: ScaleName
    label: str
    is_ratio: bool
    transform: Callable[[Numeric], Numeric]
    restore: Callable[[Numeric], Numeric]
    slope: Callable[[Numeric], Numeric]  # the derivative of `transform`, for the delta method

    def __reduce__(self) -> str:
        """Scales are told apart by identity, so a pickle only names one."""
        return self.name.upper().replace("-", "_")

    @property
    def neutral(self) -> float:
        """The effect when the arms do not differ."""
        return 1.0 if self.is_ratio else 0.0

    def link(self, effect: float) -> float:
        if not self.is_ratio:
            return effect
        return math.log(effect) if effect > 0 else -math.inf

    def unlink(self, linked: float) -> float:
        if not self.is_ratio:
            return float(linked)
        return math.inf if linked > 700 else math.exp(linked)  # exp overflows a little above 700

    def invert(self, effect: float) -> float:
        """The same effect with the arms swapped."""
        return 1 / effect if self.is_ratio else 0.0 - effect  # Plain negation would turn 0.0 into -0.0.

    def effect(self, experimental: float, control: float) -> float:
        with np.errstate(divide="ignore"):
            return self.unlink(float(self.transform(experimental) - self.transform(control)))

    @overload
    def apply(self, control: float, effect: float) -> float: ...
    @overload
    def apply(self, control: Floats, effect: float) -> Floats: ...
    def apply(self, control: Numeric, effect: float) -> Numeric:
        """The experimental value that stands at `effect` from `control`."""
        with np.errstate(divide="ignore"):
            return self.restore(self.transform(control) + self.link(effect))


DIFFERENCE = Scale("difference", "Difference", False, lambda x: x, lambda x: x, lambda _: 1.0)
RATIO = Scale("ratio", "Ratio", True, np.log, np.exp, lambda x: 1 / x)
ODDS_RATIO = Scale("odds-ratio", "Odds ratio", True, special.logit, special.expit, lambda p: 1 / (p * (1 - p)))
SCALES: dict[str, Scale] = {scale.name: scale for scale in (DIFFERENCE, RATIO, ODDS_RATIO)}
