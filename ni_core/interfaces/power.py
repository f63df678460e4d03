"""How a test's power is found: from the moments of its contrast, or by a search of its own."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ni_core.distributions import critical_value
from ni_core.hypothesis import Hypothesis
from ni_core.scales import Scale
from ni_core.sizes import Arms, Progress, Splits
from ni_core.t_power import t_test_power, two_t_tests_power


class Moments(NamedTuple):
    """A test's contrast under the assumed values: its mean, the standard error the test uses, and its true one."""

    mean: Any
    null_se: Any
    true_se: Any
    correction: Any = 0.0  # for continuity: taken off the contrast, towards the null


class Goal(NamedTuple):
    """What a size must achieve."""

    endpoint: Any
    hypothesis: Hypothesis
    power: float


@dataclass(frozen=True)
class PowerFormula:
    """For a test whose statistic is normal, or t when `degrees_of_freedom` is given.

    `moments(endpoint, scale, boundary, n_experimental, n_control)` takes real-valued sizes, scalar or array.
    """

    moments: Callable[[Any, Scale, float, Any, Any], Moments]
    degrees_of_freedom: Callable[[Any, Scale, Any, Any], Any] | None = None
    closed_form: bool = True  # false where the standard errors are not proportional to 1 / sqrt(n)
    smallest_arm: int = 1

    def power(self, endpoint: Any, hypothesis: Hypothesis, experimental: Any, control: Any, df: Any = None) -> Any:
        """The chance of rejecting every null.

        The endpoint may lie anywhere, inside a null too. `df` makes it a t test.
        """
        scale, alpha, z = hypothesis.metric, hypothesis.alpha, -special.ndtri(hypothesis.alpha)
        tests = [
            (null.side, self.moments(endpoint, scale, null.boundary, experimental, control))
            for null in hypothesis.nulls
        ]
        excesses = [(side * m.mean - m.correction - z * m.null_se) / m.true_se for side, m in tests]
        if df is None and self.degrees_of_freedom is None:
            return np.maximum(sum(map(special.ndtr, excesses)) - (len(tests) - 1), 0)
        if df is None and self.degrees_of_freedom:
            df = self.degrees_of_freedom(endpoint, scale, experimental, control)
        if len(tests) == 1:
            return t_test_power(excesses[0] + z, df, alpha)
        return two_t_tests_power(excesses[0] + z, excesses[1] + z, df, alpha)

    def control_share(self, endpoint: Any, hypothesis: Hypothesis, experimental: Any, control: Any) -> Any:
        """Control's share of the contrast's variance: the correlation of two comparisons with one control."""
        both, alone = (
            self.moments(endpoint, hypothesis.metric, hypothesis.boundary, n, control).true_se
            for n in (experimental, 1e9 * experimental)
        )
        return (alone / both) ** 2

    def information(self, endpoint: Any, scale: Scale, experimental: Any, control: Any) -> Any:
        """1 / SE² of the estimate on the link scale: the contrast's error, over its slope in the effect."""
        linked = scale.link(endpoint.effect(scale))
        at = self.moments(endpoint, scale, scale.unlink(linked), experimental, control)
        if not scale.is_ratio:
            return at.true_se**-2.0
        near = self.moments(endpoint, scale, scale.unlink(linked + 1e-7), experimental, control)
        return ((near.mean - at.mean) / 1e-7 / at.true_se) ** 2

    def normal_control_size(self, goal: Goal, allocation: float) -> float:
        """The size at which each null alone is rejected with the goal's power (Hilton, equation 2)."""
        hypothesis, z_alpha, z_beta = goal.hypothesis, critical_value(goal.hypothesis.alpha), special.ndtri(goal.power)
        large = 1e12  # where small-sample factors vanish
        sizes = []
        for null in hypothesis.nulls:
            m = self.moments(goal.endpoint, hypothesis.metric, null.boundary, allocation * large, large)
            sizes.append(large * (max(z_alpha * m.null_se + z_beta * m.true_se, 0) / m.mean) ** 2)
        return float(max(sizes))

    def normal_size_is_final(self, hypothesis: Hypothesis) -> bool:
        return self.closed_form and self.degrees_of_freedom is None and len(hypothesis.nulls) == 1


class PowerSearch(ABC):
    """For a test whose power is jagged in the size. Each search starts from the formula's answer."""

    @abstractmethod
    def power(self, endpoint: Any, hypothesis: Hypothesis, experimental: int, control: int) -> float: ...

    @abstractmethod
    def refuse_if_long(self, hypothesis: Hypothesis, total: int) -> None:
        """Raises SizeLimitError where finding the power again and again at this size would take too long."""

    @abstractmethod
    def whole_arms(self, goal: Goal, allocation: float, approximate: Arms) -> Arms: ...

    @abstractmethod
    def best_splits(self, goal: Goal, approximate: Splits, progress: Progress) -> Splits: ...
