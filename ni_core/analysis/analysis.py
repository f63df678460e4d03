"""From a trial's data to its verdict."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from ni_core.analysis.conclusion import Conclusion, conclude
from ni_core.analysis.data import TrialData
from ni_core.analysis.fits import Fit, Interval, NoInformation
from ni_core.hypothesis import Hypothesis, Null
from ni_core.inputs import Part
from ni_core.registry import Method, choose, offered

_NO_INFORMATION = "These data say nothing about this ratio, so no claim is made. Try the difference scale."


def _snap(value: float, marks: tuple[float, ...], residue: float) -> float:
    """A published limit can lie exactly on the margin, and floating-point residue must not decide that tie."""
    return next((mark for mark in marks if math.isclose(value, mark, rel_tol=1e-11, abs_tol=residue)), value)


@dataclass(frozen=True)
class Analysis:
    """A test and its matching interval. The interval is computed when first read, as the exact one is slow."""

    hypothesis: Hypothesis
    method: Method
    fit: Fit = field(repr=False)
    data_warnings: tuple[str, ...] = field(default=(), repr=False)

    @property
    def estimable(self) -> bool:
        """False where the data say nothing on this scale. The estimate is then 1, and the interval 0 to infinity."""
        return not isinstance(self.fit, NoInformation)

    @property
    def estimate(self) -> float:
        return self.fit.estimate

    @cached_property
    def p_value(self) -> float:
        """One-sided, against the margin. For equivalence, the larger of the two."""
        return _snap(max(self.fit.p_value(null) for null in self.hypothesis.nulls), (self.hypothesis.alpha,), 0)

    @cached_property
    def superiority_p_value(self) -> float:
        """One-sided, against no difference."""
        return self.fit.p_value(Null(self.hypothesis.metric.neutral, self.hypothesis.side))

    @property
    def shown(self) -> bool:
        """Whether the aim was met. A p-value equal to alpha does not meet it."""
        return self.p_value < self.hypothesis.alpha

    @cached_property
    def _interval(self) -> Interval:
        lower, upper, warnings = self.fit.interval(self.hypothesis)
        marks = self.hypothesis.cut_points
        residue = 1e-12 * (upper - lower) if math.isfinite(upper - lower) else 0
        return Interval(_snap(lower, marks, residue), _snap(upper, marks, residue), warnings)

    @property
    def lower(self) -> float:
        return self._interval.lower

    @property
    def upper(self) -> float:
        return self._interval.upper

    @property
    def conclusion(self) -> Conclusion:
        return conclude(self.hypothesis, self.shown, self.lower, self.upper)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.data_warnings + self._interval.warnings if self.estimable else (_NO_INFORMATION,)


def analyze(data: TrialData, hypothesis: Hypothesis, method: str | None = None) -> Analysis:
    """Tests the hypothesis. The default method is "score" for counts and "welch" for means."""
    Part("The data", TrialData).clean("data", data)
    scale = Part("The hypothesis", Hypothesis).clean("hypothesis", hypothesis).metric
    name = next(iter(data.methods)) if method is None else method
    chosen = choose(data.methods, name, scale.name, data.label.lower())
    data.check_hypothesis(hypothesis)
    fit = chosen.fit(data, scale) if data.informative(scale) else NoInformation()
    return Analysis(hypothesis, chosen, fit, data.warnings(chosen.name, scale) + hypothesis.warnings)


def nearest_method(data: TrialData, scale: str, wanted: str | None) -> str | None:
    """The wanted method if it applies to these data on this scale, and otherwise their default."""
    return wanted if wanted in offered(data.methods, scale) else None
