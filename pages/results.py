from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ni_core.analysis.analysis import Analysis
from ni_core.interfaces.data import ArmData
from ni_core.outcomes.time_to_event.methods import WALD as WALD_FOR_RATES
from ni_core.registry import offered
from ni_core.report.blocks import Lead, cautions
from ni_core.report.sections import adjustment, monitoring, robustness, synthesis, verdict
from ni_core.report.sections.placeholders import two_arm_placeholders
from ni_core.report.supplements import supplied
from ni_core.report.wording import Words, wording
from ni_core.study.parts import Results
from pages.components import display, placeholders, shell
from pages.components.forms import inputs
from pages.components.tabs import results_inputs, several_results
from pages.components.tabs.results_inputs import FILE, source_labels, typed_kinds
from pages.components.uploads import patient_file
from pages.components.uploads.patient_file import Read
from pages.components.visit import state
from pages.components.visit.session import TWO_ARM_FILE

SECTION = "The results"


def from_file(words: Words, method: str) -> tuple[Results | None, Read | None]:
    workspace, saved = state.workspace(), words.study.results
    if saved and (TWO_ARM_FILE in workspace.lost_files or not saved.data.typed_in):
        workspace.results_from_file = saved

    def withdraw() -> None:
        if saved == workspace.results_from_file:
            state.update(results=None)

    roles, layout = ("Experimental", "Control"), words.design.patient_format
    read = patient_file.patient_file(TWO_ARM_FILE, roles, layout, words.hypothesis.better, withdraw=withdraw)
    if not (read and read.results):  # without the file, the results that were read from it stand
        saved = state.study().results
        if TWO_ARM_FILE in workspace.patient_files or not saved or saved != workspace.results_from_file:
            return None, None
        workspace.results_from_file = replace(saved, method=method)
        return state.update(results=workspace.results_from_file).results, None
    if not read.file.simulated:  # simulated results are shown, but kept out of the study and the protocol
        workspace.results_from_file = replace(read.results.shareable, method=method)
        state.update(results=workspace.results_from_file)
    return replace(read.results, method=method), read


def release() -> None:
    study = state.study()
    assert study.monitoring is not None
    state.update(results=study.final_results, monitoring=replace(study.monitoring, confidential=False))
    state.follow_study("results.")


def entered_results(words: Words) -> tuple[Results | None, Read | None]:
    """What is on screen, which is None until a form is complete. Only then does it replace the study's results."""
    old, types = words.study.results, words.design.result_types
    if not old and (stopped := words.study.final_results):
        st.button(
            "Release this look as the trial's results",
            on_click=release,
            help="It is then saved and shared with the study, and you can add the supporting analyses.",
        )
        return stopped, None
    kinds = typed_kinds(words)
    labels = source_labels(kinds)
    left, right = st.columns([5, 2], vertical_alignment="bottom")
    with left:
        first = (
            old.data.kind
            if old and old.data.kind in kinds
            else FILE
            if old and not old.data.typed_in
            else next(iter(kinds))
        )
        source = inputs.radio("source", "Enter the results as", labels, first)
    kind = kinds.get(source) or next((kind for kind in types if not kind.typed_in), types[0])
    methods = {name: method.label for name, method in offered(kind.methods, words.hypothesis.scale).items()}
    if words.design.has_one_analysis:
        methods = {}
    method = ""
    if len(methods) > 1:
        with right:
            options = {"": verdict.default_method_label(words, kind)} | methods
            method = inputs.choose(
                "analysis-method", "Analysis method", options, old.method if old and old.method in methods else ""
            )
    # Typed results are kept by their form, so that trying another form, or a file, loses none.
    workspace = state.workspace()
    if old and old != workspace.results_from_file:
        workspace.results_by_form[old.data.kind] = old
    if source == FILE:
        return from_file(words, method)
    old = workspace.results_by_form.get(source) or (old if old and old.data.kind == source else None)
    data, cleared = results_inputs.data_form("results", kind, old.data if old else None, words)
    if cleared:
        workspace.results_by_form.pop(source, None)
        state.update(results=None)
    if not data:
        return None, None
    adjusted = old.adjusted if old and old.data == data else None  # it belongs to the patients that it came from
    return state.update(
        results=replace(old or Results(data), data=data, method=method, adjusted=adjusted)
    ).results, None


def remove_results() -> None:
    session = state.session()
    session.workspace.results_by_form.clear()
    for section in (SECTION, *results_inputs.SECTIONS):
        session.problems.pop(section, None)
    session.workspace.patient_files.pop(TWO_ARM_FILE, None)
    state.update(results=None)
    state.follow_study("results.")
    state.follow_study("source")


def offer_default_test(results: Results, analysis: Analysis) -> None:
    """For a study that was saved when its form of results had only a weaker test."""

    def adopt() -> None:
        state.update(results=replace(results, method=""))
        state.follow_study("analysis-method")

    if analysis.method is WALD_FOR_RATES:
        label = "Use the score test, which holds its error rate better"
        st.button(label, type="tertiary", icon=":material/upgrade:", on_click=adopt)


def every_method(words: Words, results: Results, analysis: Analysis) -> None:
    has_slow = any(method.slow for method in results.data.methods.values())
    slow = has_slow and inputs.widget(st.toggle, "exact-intervals", "Also find the exact intervals (slower)", False)
    *tables, note = verdict.every_method_section(words, results.data, analysis, slow)
    display.show(*tables, *supplied(words, lambda each: each.other_summaries(results.data)), note)


def covariates(words: Words, results: Results, analysis: Analysis, read: Read | None) -> None:
    if results.adjusted:
        display.show(*adjustment.covariates_section(words, results.adjusted, analysis), *(read.balance if read else ()))
    else:
        st.info("To adjust for baseline covariates, choose them above.")


def against_placebo(words: Words, results: Results, analysis: Analysis) -> None:
    if derived := words.study.derived_margin():
        display.show(*synthesis.synthesis_section(words, results.data, analysis, derived))
    else:
        st.info(
            "This needs control's past trials against placebo. Enter them on the Margin page, under “From past trials”."
        )


def one_after_another(*parts: Callable[[], object] | None) -> None:
    for index, draw_part in enumerate(filter(None, parts)):
        if index:
            st.divider()
        with display.guarded():
            draw_part()


def details(words: Words, results: Results, analysis: Analysis, read: Read | None) -> dict[str, Any]:
    by_arm = isinstance(results.data, ArmData)
    typed = results.data.typed_in and not (read or state.workspace().lost_files)
    protocol = partial(results_inputs.per_protocol, words, results, analysis, typed)
    analysis = analysis.unadjusted or analysis
    missing = partial(results_inputs.missing_outcomes, words, results, analysis, typed) if by_arm else None
    adjustments: dict[str, Callable[[], object]] = {}
    if by_arm:
        adjustments["strata"] = partial(results_inputs.strata, words, results, typed)
    if results.adjusted or (read and read.patients.format.takes_covariates):
        adjustments["covariates"] = partial(covariates, words, results, analysis, read)
    return {
        "Every method": (lambda: every_method(words, results, analysis)) if len(results.data.methods) > 1 else None,
        "Per protocol and missing" if by_arm else "Per protocol": partial(one_after_another, protocol, missing),
        " and ".join(adjustments).capitalize(): partial(one_after_another, *adjustments.values())
        if adjustments
        else None,
        "Against placebo": (lambda: against_placebo(words, results, analysis))
        if words.hypothesis.aim != "superiority"
        else None,
    }


def draw() -> None:
    if state.study().design.structure.is_joint:
        several_results.draw()
        return
    answer, form, picture = st.container(), st.container(), st.container()
    results, read, analysis, more = None, None, None, {}
    with form, display.guarded(SECTION):
        results, read = entered_results(wording(state.study()))
    words = wording(replace(state.study(), results=results)).of_results()
    unchosen = two_arm_placeholders(words, ("better", "margin"))
    with picture, display.guarded():
        if results and not unchosen and (analysis := words.study.analysis()):
            display.show(*cautions(analysis.warnings), verdict.verdict_chart(words, results.data, analysis))
            display.show(*monitoring.beside_naive(words, analysis))
            offer_default_test(results, analysis)
            if not read:
                display.show(*robustness.missing_reminder(words, results, analysis))
            if read or state.study().results:
                display.show(*robustness.unadjusted_note(analysis))
                more = details(words, results, analysis, read)
        if read:
            display.show(*supplied(words, lambda each: each.patient_charts(read.patients.groups())))
    key = {"Possible verdicts": lambda: display.show(verdict.outcomes_key(words))}
    display.tabs("results", key | more | {"Several hypotheses": lambda: results_inputs.several_hypotheses(words)})
    # The headline is written last, as a tab may just have changed the results.
    with answer, display.guarded():
        if analysis:
            display.show(*robustness.headline(words if read else wording(state.study()).of_results(), analysis))
        elif unchosen:
            placeholders.ask_first(unchosen, "a verdict")
        else:
            display.show(Lead("Enter the trial's results to get a verdict.", f"{words.margin_inputs()}."))
    if state.study().results:
        st.button(
            "Remove the results from the study", type="tertiary", icon=":material/delete:", on_click=remove_results
        )


shell.page("results", draw)
