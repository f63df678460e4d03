"""The one route from an analysis set to its verdict: the planned fit, the other comparisons, and the looks."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ni_core.analysis.analysis import Analysis
from ni_core.design.analysis_plan import INTENTION_TO_TREAT
from ni_core.design.design import Design
from ni_core.errors import InputError, LooksNeededError, PlannedAnalysisNeededError
from ni_core.interfaces.data import TrialData
from ni_core.monitoring.record import after_planned_looks
from ni_core.monitoring.stagewise import StagewiseFit
from ni_core.result import Result
from ni_core.study.amendments import same_analysis
from ni_core.study.parts import Results
from ni_core.study.sensitivity import disagreements

if TYPE_CHECKING:
    from ni_core.study.study import Study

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


def _allowing_for_looks(study: "Study", data: TrialData, naive: Analysis, is_primary: bool) -> Analysis:
    design, record = study.design, study.monitoring
    if not record:
        return after_planned_looks(design, data, naive, is_primary)
    if record.fits(design):
        return record.allowing_for_looks(data, naive, is_primary)
    if not record.can_be_read_for(design):
        raise PlannedAnalysisNeededError("design", _RULES_CHANGED)
    if study.has_unrecorded_change:
        raise PlannedAnalysisNeededError("design", _NOT_RECORDED)
    as_monitored = replace(naive, hypothesis=record.design.hypothesis, second_opinion=None)
    analysis = record.allowing_for_looks(data, as_monitored, is_primary)
    return replace(analysis, hypothesis=design.hypothesis, unadjusted=naive.unadjusted or naive)


def _conclusions(
    study: "Study", fits: list[Analysis], data: list[TrialData | None], is_primary: bool
) -> list[Analysis]:
    """Of the first comparisons, allowing for multiplicity and then for the looks. `data` has every comparison's."""
    design = study.design
    if study.looks_withheld and design.interim:
        raise LooksNeededError("looks", _WITHHELD)
    analyses = design.structure.adjusted(design.comparison, design.allocation, data, fits)
    pairs = zip(data, analyses, strict=False)
    return [_allowing_for_looks(study, own, analysis, is_primary) for own, analysis in pairs if own]


def conclusion(study: "Study", population: Results, is_primary: bool) -> Analysis:
    """Of one population, in the study's first comparison."""
    design = study.design
    others = study.further_results[: design.structure.count - 1] if is_primary else ()
    data = [population.as_planned(design), *others]
    return replace(_conclusions(study, [planned_fit(design, population)], data, is_primary)[0], source=study)


def _dependence_on_amendment(study: "Study", primary: Analysis) -> Iterator[str]:
    if same_analysis(study.original_design, study.design):
        return
    try:
        original = study.under_original_plan().analysis()
    except InputError:
        yield "The plan was amended after the first data, and these results do not give its original analysis."
        return
    if original and original.shown != primary.shown:
        finding = f"{original.hypothesis.aim} is {'shown' if original.shown else 'not shown'}"
        yield f"This conclusion depends on an amendment. Under the original plan, {finding}."


def primary_conclusion(study: "Study", results: Results) -> Analysis:
    """With a warning for each other analysis, or earlier plan, that does not reach it."""
    primary = conclusion(study, results, is_primary=True)
    return replace(
        primary,
        disagreements=tuple(disagreements(study.design, results, primary)),
        amendment_warnings=tuple(_dependence_on_amendment(study, primary)),
    )


def by_population(study: "Study", results: Results) -> dict[str, Analysis]:
    analyses = {INTENTION_TO_TREAT: primary_conclusion(study, results)}
    for name, population in results.populations.items():
        if name not in analyses:
            with suppress(PlannedAnalysisNeededError):
                analyses[name] = conclusion(study, population, is_primary=False)
    return analyses


def joint_conclusion(study: "Study") -> JointResult | None:
    known = [(each.design, each.results) for each in study.comparisons if each.results]
    if len(known) < len(study.comparisons):
        return None
    fits = [planned_fit(design, results) for design, results in known]
    analyses = _conclusions(study, fits, [results.as_planned(design) for design, results in known], True)
    pairs = zip(analyses, study.comparisons, strict=True)
    return JointResult(study.design, [replace(analysis, source=each) for analysis, each in pairs])


def before_imputation(study: "Study", results: Results, primary: Analysis) -> Analysis:
    """The analysis that missing outcomes are to move. After an early success it must still cross the boundary."""
    record = study.monitoring
    if not (record and record.succeeded_early and isinstance(primary.fit, StagewiseFit)):
        return primary
    at_boundary = record.at_boundary(results.as_planned(study.design), primary.before_looks)
    at_boundary = replace(at_boundary, hypothesis=primary.hypothesis)
    # Outcomes that came in after the stop may rightly leave the claim short of the boundary.
    return primary if primary.shown and not at_boundary.shown else at_boundary
