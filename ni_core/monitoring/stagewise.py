"""The p-value, estimate and interval of a trial that could have stopped at other looks.

The ordering is that of Tsiatis, Rosner and Mehta (1984), Biometrics 40: 797.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from ni_core.analysis.analysis import Analysis
from ni_core.design.crossing import Walk, stopping_chances
from ni_core.design.limits import as_level
from ni_core.distributions import critical_value
from ni_core.fits import Interval
from ni_core.hypothesis import Hypothesis, Null


def effect_at(naive: Analysis, z: float) -> float:
    """The effect against which the test's own statistic is this z. A positive one gives the cautious limit."""
    if abs(z) < 1e-7:
        return naive.estimate
    lower, upper, _ = naive.fit.interval(naive.hypothesis.at_level(as_level(abs(z))))
    return lower if z * naive.hypothesis.side > 0 else upper


@dataclass(frozen=True, eq=False)
class StagewiseFit:
    """An earlier success is more extreme than any later result. `lower` and `upper` are the earlier looks' limits.

    The last look's own test turns each drift into an effect, so at a first look this is that test's interval.
    """

    naive: Analysis
    times: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    z: float
    conceded: bool  # the trial stopped without success, which no ordering may turn into one
    obeyed: "StagewiseFit | None" = None  # the same trial, had it obeyed a rule for failure that is not binding

    def _more_extreme(self, drift: float) -> float:
        """The p-value function of the stagewise ordering, where look k's statistic Zₖ has the mean drift × √timeₖ:

        P(the trial stops at an earlier look with Zₖ > upperₖ) + P(it reaches the last look, and there Z > z).
        """
        lower, upper = (*self.lower, self.z), (*self.upper, self.z)
        return min(float(stopping_chances(Walk.start(drift), self.times, lower, upper)[0].sum()), 1.0)

    def _effect_with(self, chance: float) -> float:
        """The effect at which `_more_extreme` is this chance: alpha for a limit, and a half for the median."""
        root = math.sqrt(self.times[-1])
        start = (self.z - critical_value(chance)) / root
        reach = next(
            (
                r
                for r in (2.0**power for power in range(12))
                if self._more_extreme(start - r) < chance < self._more_extreme(start + r)
            ),
            None,
        )
        drift = (
            optimize.brentq(lambda d: self._more_extreme(d) - chance, start - reach, start + reach, xtol=1e-9)
            if reach
            else start
        )
        return effect_at(self.naive, self.z - drift * root)

    @cached_property
    def estimate(self) -> float:
        return self._effect_with(0.5)

    def p_value(self, null: Null) -> float:
        hypothesis = self.naive.hypothesis
        score = self.naive.score(Null(null.boundary, hypothesis.side))
        chance = self._more_extreme((self.z - score) / math.sqrt(self.times[-1]))
        if null.side != hypothesis.side:
            return max(1 - chance, self.obeyed.p_value(null) if self.obeyed else 0)
        return (
            max(chance, hypothesis.alpha)
            if self.conceded and null.side * (null.boundary - hypothesis.boundary) >= 0
            else chance
        )

    def interval(self, hypothesis: Hypothesis) -> Interval:
        """The cautious limit takes no credit for stops that may be overruled. The hopeful one must allow for them."""
        cautious = self._effect_with(hypothesis.alpha)
        monitored_margin = self.naive.hypothesis.boundary
        if self.conceded and hypothesis.side * (cautious - monitored_margin) > 0:
            cautious = monitored_margin
        hopes = [fit._effect_with(1 - hypothesis.alpha) for fit in (self, self.obeyed) if fit]
        hopeful = max(hopes, key=lambda effect: hypothesis.side * effect)
        return Interval(min(cautious, hopeful), max(cautious, hopeful))

    def chance_of_coming_this_far(self) -> float:
        """The probability that no earlier look would have stopped a trial that ended with this z.

        Given its end, the path is a Brownian bridge, whatever the true effect. So the walk is given the drift z, which
        centres it on that end, and each surviving path at the last interim look, a distance s from its mean with the
        fraction `left` of the information to come, is weighed by the ratio of normal densities

            exp(−s² / (2 left)) / √left.
        """
        times = np.array(self.times)[:, None] / self.times[-1]
        walk = Walk.start(self.z)
        for look, (lower, upper) in enumerate(zip(self.lower, self.upper, strict=True)):
            walk = walk.advance(times[look], lower, upper, times[look + 1])
        left = 1 - walk.time[0]
        return float((walk.mass * np.exp(-(walk.scores**2) / (2 * left))).sum() / math.sqrt(left))
