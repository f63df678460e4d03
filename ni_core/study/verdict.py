"""The one route from an analysis set to its verdict: the planned fit, the other comparisons, and the looks."""

from dataclasses import replace
from typing import NamedTuple

from ni_core.analysis.analysis import Analysis
from ni_core.design.design import Design
from ni_core.errors import LooksNeededError, PlannedAnalysisNeededError
from ni_core.interfaces.data import TrialData
from ni_core.monitoring.record import Monitoring, after_planned_looks
from ni_core.monitoring.stagewise import StagewiseFit
from ni_core.result import Result
from ni_core.study.parts import Results

_WITHHELD = (
    "The verdict depends on the interim looks, which are confidential and were left out of this copy. Include them, or "
    "enter them again, on the Interim looks page."
)
_RULES_CHANGED = (
    "The hypothesis or the stopping rules have changed since the first look, and past boundaries cannot move. Restore "
    "the plan."
)
_NOT_RECORDED = (
    "The margin or the analysis has changed since the first look, and past boundaries cannot move. Restore the plan, "
    "or record the change as an amendment."
)


class _JointFields(NamedTuple):
    design: Design
    analyses: list[Analysis]


class JointResult(Result, _JointFields):
    """`shown` is true of all the outcomes or, with several arms, of at least one."""

    @property
    def shown(self) -> bool:
        return self.design.structure.succeeded(self.analyses)

    def tested(self, index: int) -> bool:
        return self.design.structure.is_tested(self.analyses, index)


def planned_fit(design: Design, results: Results) -> Analysis:
    """One population's planned analysis, in one comparison."""
    planned = results.as_planned(design)
    if design.has_planned_model or not (results.adjusted and design.adjusts_for_baseline):
        return design.analysed(planned, results.method)
    adjusted, plain = design.analysed(planned), design.analysed(results.data, results.method)
    warnings = adjusted.data_warnings + results.adjusted.warnings
    return replace(adjusted, data_warnings=warnings, unadjusted=plain, allowance="the baseline covariates")


class Route(NamedTuple):
    """What lies between a planned fit and its conclusion. `is_amended` says that any change of plan is recorded."""

    design: Design
    record: Monitoring | None
    looks_withheld: bool
    is_amended: bool

    def conclusions(
        self, fits: list[Analysis], data: list[TrialData | None], is_primary: bool = True
    ) -> list[Analysis]:
        """Of the first comparisons, allowing for multiplicity and then for the looks. `data` has every comparison's."""
        design = self.design
        if self.looks_withheld and design.interim:
            raise LooksNeededError("looks", _WITHHELD)
        analyses = design.structure.adjusted(design.comparison, design.allocation, data, fits)
        pairs = zip(data, analyses, strict=False)
        return [self._allowing_for_looks(own, analysis, is_primary) for own, analysis in pairs if own]

    def _allowing_for_looks(self, data: TrialData, naive: Analysis, is_primary: bool) -> Analysis:
        design, record = self.design, self.record
        if not record:
            return after_planned_looks(design, data, naive, is_primary)
        if record.fits(design):
            return record.allowing_for_looks(data, naive, is_primary)
        if not record.can_be_read_for(design):
            raise PlannedAnalysisNeededError("design", _RULES_CHANGED)
        if not self.is_amended:
            raise PlannedAnalysisNeededError("design", _NOT_RECORDED)
        as_monitored = replace(naive, hypothesis=record.design.hypothesis, second_opinion=None)
        analysis = record.allowing_for_looks(data, as_monitored, is_primary)
        return replace(analysis, hypothesis=design.hypothesis, unadjusted=naive.unadjusted or naive)

    def for_imputation(self, data: TrialData, primary: Analysis) -> Analysis:
        """The analysis that missing outcomes are to move. After an early success it must still cross the boundary."""
        record = self.record
        if not (record and record.succeeded_early and isinstance(primary.fit, StagewiseFit)):
            return primary
        at_boundary = replace(record.at_boundary(data, primary.before_looks), hypothesis=primary.hypothesis)
        # Outcomes that came in after the stop may rightly leave the claim short of the boundary.
        return primary if primary.shown and not at_boundary.shown else at_boundary
