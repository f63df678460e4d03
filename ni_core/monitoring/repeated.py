"""The test that a look's boundary puts to other analyses of the same patients."""

from collections.abc import Callable
from dataclasses import dataclass

from ni_core.analysis.analysis import Analysis
from ni_core.design.limits import as_level
from ni_core.fits import Interval
from ni_core.hypothesis import Hypothesis, Null
from ni_core.monitoring.monitored import Monitored

BY_THE_BOUNDARY = "the stopping boundary (repeated confidence interval)"


@dataclass(frozen=True, eq=False)
class RepeatedFit:
    """A repeated confidence interval: the look's own interval, with the boundary `critical` in place of 1.96.

    It holds its level at whichever look the trial stops, and for whatever reason (Jennison and Turnbull 1989, Journal
    of the Royal Statistical Society B 51: 305). So it suits an analysis that did not itself decide the stop, for which
    the stagewise ordering would make no allowance at a first look.

    `repeated_p_value` turns a z into its p-value. A boundary that is fixed whatever alpha is, as Haybittle and Peto's,
    has none. The p-value is then the nominal one, divided by the part of alpha that the boundary stands for.
    """

    naive: Analysis
    critical: float
    repeated_p_value: Callable[[float], float] | None

    @property
    def estimate(self) -> float:
        return self.naive.estimate

    def p_value(self, null: Null) -> float:
        if self.repeated_p_value:
            return max(self.repeated_p_value(self.naive.score(null)), self.naive.fit.p_value(null))
        return min(self.naive.fit.p_value(null) * self.naive.hypothesis.alpha / as_level(self.critical), 1.0)

    def interval(self, hypothesis: Hypothesis) -> Interval:
        return self.naive.fit.interval(hypothesis.at_level(as_level(self.critical)))


def held_to_boundary(naive: Analysis, trial: Monitored) -> Analysis:
    """The analysis, as it stands against the efficacy boundary of the trial's latest look."""
    look = trial.looks[-1]
    is_repeated = trial.has_repeated_tests and look.critical <= look.efficacy + 1e-9
    fit = RepeatedFit(naive, min(look.critical, look.efficacy), trial.repeated_p_value_of if is_repeated else None)
    return naive.allowing_for(BY_THE_BOUNDARY, fit, naive.at_level(as_level(fit.critical)).level_warnings)
