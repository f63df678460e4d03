"""Chan's exact unconditional test of two proportions, which orders tables by the score statistic.

The null hypothesis fixes the effect but not the control rate, so the p-value is the largest tail probability over all
control rates.

Chan (1998), Statistics in Medicine 17: 1403.

Chan and Zhang (1999), Biometrics 55: 1202.
"""

from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import and_

from scipy import optimize

from ni_core.arrays import Integers, Numeric
from ni_core.distributions import critical_value
from ni_core.fits import Interval, effect_range, solve_effect
from ni_core.hypothesis import Hypothesis, Null
from ni_core.outcomes.binary.enumeration import NullBoundary, Outcomes, refuse_past_enumeration
from ni_core.outcomes.binary.regions import TIE, CellFunction, Region, Staircase, growing_point
from ni_core.outcomes.binary.score import Table, observed_effect, score_statistic
from ni_core.scales import Scale

SMALLEST_P_VALUE = 1e-15  # the accuracy of the enumeration
_MOST_PASSES = 100  # each pass removes one peak, and a few are usual
NOT_MONOTONE = (
    "The exact p-value does not fall steadily as the margin widens: some values beyond this interval's limit are "
    "not rejected. The interval stops where it agrees with the test at your margin."
)


def extremity(n_e: int, n_c: int, scale: Scale, null: Null) -> CellFunction:
    """The ordering of the tables: side * score statistic, which is large where a table is evidence against the null."""

    def of_cells(x_e: Integers, x_c: Integers) -> Numeric:
        return null.side * score_statistic(Table(x_e, n_e, x_c, n_c), scale, null.boundary)

    return of_cells


def region_within(outcomes: Outcomes, n_e: int, n_c: int, scale: Scale, null: Null, alpha: float) -> Region:
    """The largest region of extreme tables whose probability stays below alpha at each of these rates."""
    stairs, ordering = Staircase(n_e, n_c, null.side), extremity(n_e, n_c, scale, null)
    return growing_point(stairs, ordering, lambda region: outcomes.largest(region) < alpha, critical_value(alpha))[0]


@lru_cache(maxsize=32)
def _one_sided_region(n_e: int, n_c: int, scale: Scale, null: Null, alpha: float) -> Region:
    """The largest region of extreme tables whose probability is below alpha everywhere on the null boundary."""
    boundary = NullBoundary(n_e, n_c, scale, null.boundary)
    region = region_within(boundary.on_grid, n_e, n_c, scale, null, alpha)
    # A peak between grid points may still reach alpha. Each pass shrinks the region until that peak does not.
    for _ in range(_MOST_PASSES):
        if (worst := boundary.worst(region)).probability < alpha:
            return region
        region = region_within(boundary.at(worst.control_rate), n_e, n_c, scale, null, alpha * (1 - 2e-6))
    raise ArithmeticError(f"the exact region still reaches alpha after {_MOST_PASSES} passes")


def exact_region(n_e: int, n_c: int, hypothesis: Hypothesis) -> Region:
    """The rejection region: every table whose exact p-value is below alpha, for each null hypothesis."""
    refuse_past_enumeration(n_e + n_c)
    scale, alpha = hypothesis.metric, hypothesis.alpha
    return reduce(and_, (_one_sided_region(n_e, n_c, scale, null, alpha) for null in hypothesis.nulls))


@lru_cache(maxsize=4096)  # each approximate test of a table asks for this as its second opinion
def _p_value(table: Table, scale: Scale, null: Null) -> float:
    """The exact unconditional p-value (Chan 1998).

        p = the maximum, over the rates on the null boundary, of P(ordering(X_e, X_c) ≥ observed)

    X_e and X_c are independent binomial counts, and `ordering` is the signed score statistic.
    """
    x_e, n_e, x_c, n_c = table
    ordering, stairs = extremity(n_e, n_c, scale, null), Staircase(n_e, n_c, null.side)
    observed = ordering(x_e, x_c)
    tail = stairs.region(stairs.depth(lambda x_e, x_c: ordering(x_e, x_c) >= observed - TIE))
    return max(NullBoundary(n_e, n_c, scale, null.boundary).worst(tail).probability, SMALLEST_P_VALUE)


@dataclass(frozen=True)
class ExactFit:
    """Chan's exact test, with the interval that inverts its two one-sided tests (Chan and Zhang 1999)."""

    table: Table
    scale: Scale

    def __post_init__(self) -> None:
        refuse_past_enumeration(self.table.n_e + self.table.n_c)

    @property
    def estimate(self) -> float:
        return observed_effect(self.table, self.scale)

    def p_value(self, null: Null) -> float:
        return _p_value(self.table, self.scale, null)

    def interval(self, hypothesis: Hypothesis) -> Interval:
        (lower, jagged_below), (upper, jagged_above) = (self._limit(hypothesis, side) for side in (1, -1))
        return Interval(lower, upper, (NOT_MONOTONE,) if jagged_below or jagged_above else ())

    def _limit(self, hypothesis: Hypothesis, side: int) -> tuple[float, bool]:
        """The lower (side +1) or upper (side -1) exact limit, and whether any effect beyond it was not rejected.

        The limit is an effect at which the one-sided p-value equals alpha. The p-value jumps as tables enter the tail,
        so it can cross alpha more than once, and Chan and Zhang (1999) take the outermost crossing. We depart from that
        in one case, so that the interval agrees with the test: if a margin inside that crossing is rejected, the limit
        is the next crossing inward from the margin.
        """
        scale, alpha = self.scale, hypothesis.alpha
        end_of_scale = effect_range(scale)[0 if side > 0 else 1]
        if self.estimate == end_of_scale:
            return end_of_scale, False
        p_values = self._scan(side, alpha)
        margins = {margin for margin in hypothesis.cut_points if side * (self.estimate - margin) > 0}
        p_values |= {margin: self.p_value(Null(margin, side)) for margin in margins}
        # Order the effects from the end of the scale towards the estimate. The search starts at the innermost margin
        # that is rejected along with every margin outside it.
        inward = sorted(p_values, reverse=side < 0)
        start = 0
        for index, effect in enumerate(inward):
            if effect in margins:
                if p_values[effect] >= alpha:
                    break
                start = index
        not_rejected = [index for index, effect in enumerate(inward) if p_values[effect] >= alpha]
        first_not_rejected = next((index for index in not_rejected if index >= start), None)
        if first_not_rejected is None:
            return inward[-1], bool(not_rejected)
        if first_not_rejected == 0:
            return end_of_scale, False
        # The limit lies between the first effect that is not rejected and its rejected neighbour.
        outer, inner = scale.link(inward[first_not_rejected - 1]), scale.link(inward[first_not_rejected])
        known = {outer: p_values[inward[first_not_rejected - 1]], inner: p_values[inward[first_not_rejected]]}

        def excess(linked: float) -> float:
            return (known.get(linked) or self.p_value(Null(scale.unlink(linked), side))) - alpha

        tolerance = abs(inner - outer) * 1e-4
        crossing = optimize.brentq(excess, outer, inner, xtol=max(tolerance, 1e-14))
        # The rejected end may be the margin itself, which the interval must then clear.
        crossing = side * max(side * crossing, side * outer + tolerance)
        return scale.unlink(crossing), not_rejected[0] < start

    def _scan(self, side: int, alpha: float) -> dict[float, float]:
        """P-values by boundary, which bracket every crossing of alpha near the score test's own limit.

        The boundaries are spaced evenly in the score statistic z, starting from its critical value. The scan goes
        inward (direction -1) until a boundary is not rejected, and outward until the p-value is below alpha / 3. After
        25 steps the steps lengthen.
        """
        step = 0.04 if self.table.n_e + self.table.n_c <= 300 else 0.15
        p_values: dict[float, float] = {}
        for direction in (-1, 1):
            z = critical_value(alpha) + max(direction, 0) * step
            for count in range(200):
                effect = solve_effect(
                    lambda boundary: score_statistic(self.table, self.scale, boundary),
                    side * z,
                    self.scale,
                    self.estimate,
                )
                if effect in effect_range(self.scale) or z <= 0:
                    break
                p_value = p_values[effect] = self.p_value(Null(effect, side))
                far_enough = (p_value >= alpha) if direction < 0 else (p_value < alpha / 3)
                if far_enough:
                    break
                z += direction * step * 1.1 ** max(count - 25, 0)
        return p_values
