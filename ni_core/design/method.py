"""Turns the moments of a test's contrast into power and sample size, for any endpoint and aim."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import optimize, special

from ni_core.distributions import critical_value, t_test_power, two_t_tests_power
from ni_core.errors import SizeLimitError
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import MAX_PATIENTS
from ni_core.registry import Method
from ni_core.scales import Scale

if TYPE_CHECKING:
    from ni_core.design.design import Design

WIDEST_ALLOCATION = 4
POWER_RESIDUE = 1e-11  # a shortfall this small is floating-point error
Progress = Callable[[float], object]
Splits = tuple[tuple[int, int], ...]


class Moments(NamedTuple):
    """A test's contrast under the assumed values: its mean, the standard error the test uses, and its true one."""

    mean: Any
    null_se: Any
    true_se: Any


class Arms(NamedTuple):
    experimental: int
    control: int
    unrounded_total: float
    warnings: tuple[str, ...] = ()


def round_up(size: float) -> int:
    """The ceiling, except that floating-point residue does not cost a patient."""
    return math.ceil(size * (1 - 1e-12))


def control_sizes(total: int, widest: float = WIDEST_ALLOCATION) -> range:
    """Every control-arm size of this total whose allocation lies between 1:widest and widest:1."""
    fewest = round_up(total / (1 + widest))
    return range(fewest, total - fewest + 1)


def refuse_past_limit(total: float) -> None:
    if total > MAX_PATIENTS:
        raise SizeLimitError(
            "margin",
            f"This design needs about {total:,.0f} patients, past the limit of {MAX_PATIENTS:,}. Widen the margin, "
            "move the assumed effect further from it, or lower the power.",
        )


@dataclass(frozen=True)
class DesignMethod(Method):
    """A test whose statistic is normal, or t when `degrees_of_freedom` is given.

    `moments(endpoint, scale, boundary, n_experimental, n_control)` takes real-valued sizes, scalar or array.
    """

    moments: Callable[[Any, Scale, float, Any, Any], Moments]
    degrees_of_freedom: Callable[[Any, Scale, Any, Any], Any] | None = None
    closed_form: bool = True  # false where the standard errors are not proportional to 1 / sqrt(n)
    smallest_arm: int = 1
    stand_in: str | None = None  # a quick method that draws this one's curves

    def power(self, endpoint: Any, hypothesis: Hypothesis, experimental: Any, control: Any) -> Any:
        """The chance of rejecting every null. The endpoint may lie anywhere, inside a null too."""
        scale, alpha = hypothesis.metric, hypothesis.alpha
        tests = [
            (null.side, self.moments(endpoint, scale, null.boundary, experimental, control))
            for null in hypothesis.nulls
        ]
        if self.degrees_of_freedom is None:
            z = critical_value(alpha)
            each = [special.ndtr((side * m.mean - z * m.null_se) / m.true_se) for side, m in tests]
            return np.maximum(sum(each) - (len(each) - 1), 0)
        df = self.degrees_of_freedom(endpoint, scale, experimental, control)
        shifts = [side * m.mean / m.true_se for side, m in tests]
        if len(shifts) == 1:
            return t_test_power(shifts[0], df, alpha)
        return two_t_tests_power(shifts[0], shifts[1], df, alpha)

    def normal_control_size(self, design: Design, allocation: float, power: float) -> float:
        """The size at which each null alone is rejected with this power (Hilton, equation 2)."""
        hypothesis, z_alpha, z_beta = design.hypothesis, critical_value(design.hypothesis.alpha), special.ndtri(power)
        large = 1e12  # where small-sample factors vanish
        sizes = []
        for null in hypothesis.nulls:
            m = self.moments(design.endpoint, hypothesis.metric, null.boundary, allocation * large, large)
            sizes.append(large * (max(z_alpha * m.null_se + z_beta * m.true_se, 0) / m.mean) ** 2)
        return float(max(sizes))

    def control_size(self, design: Design, allocation: float) -> float:
        """The real-valued control-arm size that gives the design's power."""
        guess = self.normal_control_size(design, allocation, design.power)
        simple = self.closed_form and self.degrees_of_freedom is None and len(design.hypothesis.nulls) == 1
        if simple or guess > MAX_PATIENTS:
            return guess

        # On the probit scale power is nearly a straight line in the root of the size, so few steps are needed.
        @cache
        def shortfall(root: float) -> float:
            power = float(self.power(design.endpoint, design.hypothesis, allocation * root**2, root**2))
            return float(special.ndtri(min(max(power, 1e-12), 1 - 1e-12)) - special.ndtri(design.power))

        low = math.sqrt(max(self.smallest_arm * max(1, 1 / allocation), guess / 2))
        if shortfall(low) >= 0:
            return low**2
        high = math.sqrt(low**2 + guess + 2)
        while shortfall(high) < 0:
            if high**2 > 100 * MAX_PATIENTS:
                return high**2
            low, high = high, 2 * high
        return float(optimize.brentq(shortfall, low, high, xtol=1e-10, rtol=1e-10)) ** 2

    def refuse_long_search(self, hypothesis: Hypothesis, total: int) -> None:
        """Raises SizeLimitError where finding the power again and again at this size would take too long."""

    def whole_arms(self, design: Design) -> Arms:
        allocation = design.allocation
        control = self.control_size(design, allocation)
        unrounded = control * (1 + allocation)
        refuse_past_limit(unrounded)
        # Rounding shifts the allocation, and with it a score test's null variance, so power can fall short.
        for _ in range(1000):
            arms = max(round_up(allocation * control), self.smallest_arm), max(round_up(control), self.smallest_arm)
            if self.power(design.endpoint, design.hypothesis, *arms) >= design.power - POWER_RESIDUE:
                return Arms(*arms, unrounded)
            control = min(arms[0] / allocation, arms[1]) * (1 + 1e-9)
        raise ArithmeticError("no whole-number design near the real-valued one reaches the power")

    def best_splits(self, design: Design, progress: Progress) -> Splits:
        """Every (experimental, control) of the smallest total that reaches the power."""

        def total_at(log_allocation: float) -> float:
            allocation = math.exp(log_allocation)
            return self.control_size(design, allocation) * (1 + allocation)

        grid = np.linspace(-1, 1, 17) * math.log(WIDEST_ALLOCATION)
        totals = np.array([total_at(point) for point in grid])
        best = int(totals.argmin())
        around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        optimum = optimize.minimize_scalar(total_at, bounds=around, method="bounded", options={"xatol": 1e-6})
        least = min(optimum.fun, totals[best])
        refuse_past_limit(least)
        first = max(math.floor(least), 2 * self.smallest_arm)
        for total in range(first, first + 1000):
            sizes = control_sizes(total)
            # The curve is near-quadratic at its minimum, so in a large trial only nearby splits can reach the power.
            centre, reach = total / (1 + math.exp(optimum.x)), 300 + 4 * math.sqrt(total * (total - least + 1))
            low = max(sizes.start, self.smallest_arm, int(centre - reach))
            control = np.arange(low, min(sizes.stop, total - self.smallest_arm + 1, int(centre + reach)))
            reached = control[self.power(design.endpoint, design.hypothesis, total - control, control) >= design.power]
            if reached.size:
                progress(1.0)
                return tuple((total - size, size) for size in reached.tolist())
        raise ArithmeticError("no whole-number design near the real-valued optimum reaches the power")
