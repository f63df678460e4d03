"""The one route from an analysis set to its verdict: the planned fit, the other comparisons, and the looks."""

from dataclasses import replace
from typing import NamedTuple

from ni_core.analysis.analysis import Analysis
from ni_core.design.design import Design
from ni_core.errors import InputError
from ni_core.interfaces.data import TrialData
from ni_core.monitoring.record import Monitoring, after_planned_looks
from ni_core.result import Result
from ni_core.study.parts import Results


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


def planned_fit(design: Design, results: Results, data: TrialData) -> Analysis:
    """Of one set in one comparison, with the covariates that the design adjusts for."""
    plain = design.analysed(data, results.method)
    adjusted = results.adjustment_of(data)
    if not (adjusted and design.adjusts_for_baseline):
        return plain
    found = design.analysed(results.as_planned(design, data))
    warnings = found.data_warnings + adjusted.warnings
    return replace(found, data_warnings=warnings, unadjusted=plain, allowance="the baseline covariates")


def allowing_for_looks(
    design: Design, record: Monitoring | None, data: TrialData, found: Analysis, is_main: bool
) -> Analysis:
    if not record:
        return after_planned_looks(design, data, found, is_main)
    if not record.fits(design):
        raise InputError(
            "design",
            "The margin, method or stopping rules have changed since the first look, and past boundaries cannot "
            "move. Restore them on the Interim looks page.",
        )
    return record.allowing_for_looks(data, found)
