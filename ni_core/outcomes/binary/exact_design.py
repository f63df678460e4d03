"""Power, sample size and best allocation for Chan's exact test (1998, Statistics in Medicine 17: 1403).

Exact power is the probability of the rejection region at the assumed rates. It is jagged in the sample size, so a
search cannot bisect on it. The search here is our own. The power of the most powerful test of one null point is an
upper bound that is monotone in the size, so it rules out small designs, and every design from there up is tried.
"""

import bisect
import math
from collections.abc import Callable
from functools import lru_cache, reduce
from operator import and_
from typing import Any

from scipy import special

from ni_core.arrays import Integers, Numeric
from ni_core.distributions import critical_value
from ni_core.errors import SizeLimitError
from ni_core.hypothesis import Hypothesis, Null
from ni_core.interfaces.power import Goal, PowerSearch
from ni_core.outcomes.binary.enumeration import NullBoundary, Outcomes
from ni_core.outcomes.binary.exact import exact_region, extremity, region_within
from ni_core.outcomes.binary.regions import Staircase, growing_point
from ni_core.outcomes.binary.score import Table, constrained_rates
from ni_core.sizes import Arms, Progress, Splits, control_sizes, round_up

MAX_EXACT_SAMPLE_SIZE = 20_000
MAX_EXACT_EQUIVALENCE_SIZE = 5000
MAX_EXACT_SEARCH = 600
LOOK_AHEAD = 10


def _assumed_outcomes(goal: Goal, n_e: int, n_c: int) -> Outcomes:
    return Outcomes(n_e, n_c, *goal.endpoint.values)


def _nearest_null(goal: Goal, null: Null, n_e: int, n_c: int) -> tuple[float, float]:
    """The null rates nearest the assumed ones: the restricted maximum-likelihood rates of the expected counts."""
    rate_e, rate_c = goal.endpoint.values
    rates = constrained_rates(Table(rate_e * n_e, n_e, rate_c * n_c, n_c), goal.hypothesis.metric, null.boundary)
    null_e, null_c = (min(max(float(rate), 1e-9), 1 - 1e-9) for rate in rates)
    return null_e, null_c


def _power_bound(goal: Goal, null: Null, n_e: int, n_c: int) -> float:
    """An upper bound on the power of any level-alpha test of this null, at these or smaller sizes.

    A valid test has level alpha at the single point (null_e, null_c). By the Neyman-Pearson lemma, the most powerful
    test of that point against the assumed rates rejects for large values of the log likelihood ratio, which is

        weight_e * x_e + weight_c * x_c + a constant,    weight = logit(rate) - logit(null)

    It is standardised here, so that the search can start from the normal critical value. The bound is the power of the
    smallest such region whose size is at least alpha, which contains the randomised test's region.
    """
    (rate_e, rate_c), (null_e, null_c) = goal.endpoint.values, _nearest_null(goal, null, n_e, n_c)
    weight_e, weight_c = special.logit(rate_e) - special.logit(null_e), special.logit(rate_c) - special.logit(null_c)
    null_sd = math.sqrt(weight_e**2 * n_e * null_e * (1 - null_e) + weight_c**2 * n_c * null_c * (1 - null_c))
    if not 0 < null_sd < math.inf:
        return 1.0

    def likelihood_ratio(x_e: Integers, x_c: Integers) -> Numeric:
        return (weight_e * (x_e - n_e * null_e) + weight_c * (x_c - n_c * null_c)) / null_sd

    alpha, under_null = goal.hypothesis.alpha, Outcomes(n_e, n_c, null_e, null_c)
    stairs = Staircase(n_e, n_c, 1 if weight_e > 0 else -1)
    _, region = growing_point(stairs, likelihood_ratio, lambda r: under_null.largest(r) < alpha, critical_value(alpha))
    return _assumed_outcomes(goal, n_e, n_c).largest(region)


def _could_reach(goal: Goal, n_e: int, n_c: int) -> bool:
    """False where the bounds rule out the target power.

    With two null hypotheses, P(both rejected) = P(first) + P(second) - 1 + P(neither).
    """
    bounds = [_power_bound(goal, null, n_e, n_c) for null in goal.hypothesis.nulls]
    if min(bounds) < goal.power:
        return False
    if len(bounds) == 1 or goal.power < 0.6:
        return True
    # The allowance of 0.003 is for P(neither), which is small at a power of 60% or more.
    return sum(bounds) - 1 + 0.003 >= goal.power


def _both_tests_reach(goal: Goal, n_e: int, n_c: int) -> bool:
    """Whether two one-sided exact tests together have the target power.

    A region held to alpha at only a few null points contains the exact one. Most designs lack the power even with those
    larger regions, which are quick to find.
    """
    hypothesis, assumed = goal.hypothesis, _assumed_outcomes(goal, n_e, n_c)
    larger_regions = []
    for null in hypothesis.nulls:
        boundary = NullBoundary(n_e, n_c, hypothesis.metric, null.boundary)
        likely_peaks = boundary.near_ends(_nearest_null(goal, null, n_e, n_c)[1])
        larger_regions.append(region_within(likely_peaks, n_e, n_c, hypothesis.metric, null, hypothesis.alpha))
    if assumed.largest(reduce(and_, larger_regions)) < goal.power:
        return False
    return assumed.largest(exact_region(n_e, n_c, hypothesis)) >= goal.power


def reaches_power(goal: Goal, n_e: int, n_c: int) -> bool:
    """Whether the exact test has the target power at these sizes.

    The regions of extreme tables are nested. So the test has the power exactly if the smallest region with that power
    has a type I error rate below alpha, which is quicker to check than finding the test's own region.
    """
    hypothesis = goal.hypothesis
    if len(hypothesis.nulls) > 1:
        return _both_tests_reach(goal, n_e, n_c)
    null, assumed = hypothesis.nulls[0], _assumed_outcomes(goal, n_e, n_c)
    _, needed = growing_point(
        Staircase(n_e, n_c, null.side),
        extremity(n_e, n_c, hypothesis.metric, null),
        lambda region: assumed.largest(region) < goal.power,
        critical_value(hypothesis.alpha),
    )
    boundary = NullBoundary(n_e, n_c, hypothesis.metric, null.boundary)
    likely_peaks = boundary.near_ends(_nearest_null(goal, null, n_e, n_c)[1])
    return likely_peaks.largest(needed) < hypothesis.alpha and boundary.keeps_below(needed, hypothesis.alpha)


def _smallest_possible_size(guess: int, could_reach: Callable[[int], bool]) -> int:
    """A size near the guess below which no design can reach the power, found by stepping down from it."""
    possible, step = guess, 1 + guess // 200
    while possible - step >= 1 and could_reach(possible - step):
        possible, step = possible - step, 2 * step
    # Whatever the bisection returns, the size just below it was ruled out.
    return bisect.bisect_left(range(possible), True, lo=max(possible - step + 1, 1), key=could_reach)


def _refusal(what: str, limit: int) -> SizeLimitError:
    return SizeLimitError(
        "method",
        f"The {what} takes up to {limit:,} patients, and this design needs more. Use the score method, and check its "
        "true error rates.",
    )


@lru_cache(maxsize=64)
def _first_on_allocation(goal: Goal, allocation: float, approximate_total: int) -> Arms:
    """The smallest design at this allocation ratio whose exact power reaches the target.

    It warns if any of the next `LOOK_AHEAD` designs falls back below the target.
    """

    def arms(smaller: int) -> tuple[int, int]:
        if allocation >= 1:
            return round_up(smaller * allocation), smaller
        return smaller, round_up(smaller / allocation)

    smaller = _smallest_possible_size(
        int(approximate_total / (1 + max(allocation, 1 / allocation))) + 1,
        lambda size: _could_reach(goal, *arms(size)),
    )
    while not reaches_power(goal, *arms(smaller)):
        smaller += 1
        if sum(arms(smaller)) > 1.25 * MAX_EXACT_SAMPLE_SIZE:
            raise _refusal("search for an exact size or margin", MAX_EXACT_SAMPLE_SIZE)
    following = (arms(size) for size in range(smaller + 1, smaller + LOOK_AHEAD + 1))
    dips = [sum(later) for later in following if not reaches_power(goal, *later)]
    warning = (
        f"Exact power is jagged: it falls back below the target at a total of {', '.join(f'{dip:,}' for dip in dips)}. "
        "Allow for that if the trial may end slightly larger than planned."
    )
    return Arms(*arms(smaller), float(sum(arms(smaller))), (warning,) if dips else ())


class ExactSearch(PowerSearch):
    def power(self, endpoint: Any, hypothesis: Hypothesis, experimental: int, control: int) -> float:
        """The exact power: the probability of the rejection region at the assumed rates."""
        region = exact_region(experimental, control, hypothesis)
        return Outcomes(experimental, control, *endpoint.values).largest(region)

    def refuse_if_long(self, hypothesis: Hypothesis, total: int) -> None:
        limit = MAX_EXACT_EQUIVALENCE_SIZE if len(hypothesis.nulls) > 1 else MAX_EXACT_SAMPLE_SIZE
        if total > limit:
            raise _refusal("search for an exact size or margin", limit)

    def whole_arms(self, goal: Goal, allocation: float, approximate: Arms) -> Arms:
        total = approximate.experimental + approximate.control
        self.refuse_if_long(goal.hypothesis, total)
        return _first_on_allocation(goal, allocation, total)

    def best_splits(self, goal: Goal, approximate: Splits, progress: Progress) -> Splits:
        """Every (experimental, control) split of the smallest total at which some split has the target power."""
        guess, control_share = sum(approximate[0]), approximate[0][1] / sum(approximate[0])
        if guess > MAX_EXACT_SEARCH:
            raise _refusal("search for the smallest exact design", MAX_EXACT_SEARCH)

        def some_split_could(total: int) -> bool:
            likely_first = sorted(control_sizes(total), key=lambda size: abs(size - control_share * total))
            return any(_could_reach(goal, total - size, size) for size in likely_first)

        first = max(_smallest_possible_size(guess, some_split_could), 2)
        for total in range(first, 2 * MAX_EXACT_SEARCH):
            # The length of the search is not known, so the progress shown only approaches 1.
            progress(1 - math.exp(-(total - first + 1) / (0.08 * guess + 4)))
            splits = tuple((total - size, size) for size in control_sizes(total))
            if sufficient := tuple(split for split in splits if reaches_power(goal, *split)):
                progress(1.0)
                return sufficient
        raise _refusal("search for the smallest exact design", MAX_EXACT_SEARCH)
