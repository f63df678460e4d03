"""Other analyses of the same patients. None of them ever becomes the conclusion."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ni_core.analysis.analysis import Analysis, analyze
from ni_core.analysis.strata import stratified_analysis
from ni_core.design.design import Design
from ni_core.errors import InputError
from ni_core.study.parts import Results

UNADJUSTED, STRATIFIED, ADJUSTED = "unadjusted", "stratified", "adjusted"


def _beside_a_planned_model(design: Design, results: Results) -> dict[str, Analysis]:
    analyses: dict[str, Analysis] = {}
    if results.summary.already_analysed:
        return analyses
    if design.analysis.external and design.model:
        fitted_here = replace(design, analysis=replace(design.analysis, external=""), method="")
        with suppress(InputError):
            analyses[ADJUSTED] = fitted_here.analysed(results.as_planned(fitted_here))
    if results.summary is not results.as_planned(design) and type(results.summary) not in design.result_types:
        with suppress(InputError):
            analyses[UNADJUSTED] = design.unadjusted.analysed(results.summary)
    return analyses


def sensitivity_analyses(design: Design, results: Results) -> dict[str, Analysis]:
    """The stratified, adjusted or unadjusted analyses that the results allow, other than the planned one."""
    if design.has_planned_model:
        return _beside_a_planned_model(design, results)
    analyses: dict[str, Analysis] = {}
    with suppress(InputError):
        if len(results.strata) > 1:
            analyses[STRATIFIED] = stratified_analysis(results.strata, design.hypothesis)
        elif results.data.factors and results.data.summary is not results.data and design.hypothesis.metric.is_ratio:
            analyses[STRATIFIED] = analyze(results.data, design.hypothesis)
    with suppress(InputError):
        if results.adjusted and not design.adjusts_for_baseline:
            analyses[ADJUSTED] = results.adjusted.analysis(design.hypothesis)
    return analyses


def _looks_reversed(typed: Analysis, from_file: Analysis) -> bool:
    """Whether the two lie on opposite sides of no difference, and over a quarter of the interval's half-width apart."""
    link = typed.hypothesis.metric.link
    theirs, ours = link(typed.estimate), link(from_file.estimate)
    return theirs * ours < 0 and abs(theirs - ours) > (link(from_file.upper) - link(from_file.lower)) / 8


def disagreements(design: Design, results: Results, primary: Analysis) -> Iterator[str]:
    """Warnings, where an analysis that a reader would trust as much does not reach the primary one's conclusion."""
    aim = design.hypothesis.aim
    if primary.departs_from and results.method:
        planned = design.analysed(results.as_planned(design))
        if not planned.departs_from and planned.shown != primary.before_looks.shown:
            yield (
                f"The planned test, “{planned.method.label}”, {'shows' if planned.shown else 'does not show'} {aim}. "
                "Only the planned test can support a claim."
            )
    others = sensitivity_analyses(design, results)
    if primary.external and others and _looks_reversed(primary.before_looks, next(iter(others.values()))):
        yield (
            "The typed estimate points the other way from the patient file's. Check that it compares the experimental "
            "arm with control, and not control with the experimental arm."
        )
    for name, other in others.items():
        if name == UNADJUSTED or other.shown == primary.shown or (other.shown and primary.allowance):
            continue
        yield (
            f"The {name} analysis disagrees: it {'shows' if other.shown else 'does not show'} {aim}. It is not the "
            "planned analysis, so it is a sensitivity analysis, and both must be reported."
        )
