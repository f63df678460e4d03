"""The analysis plan, in the sidebar. Its inputs are not drawn until they are asked for."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import streamlit as st

from ni_core.design.analysis_plan import BASELINE, COMPLIER, INTENTION_TO_TREAT, PRIMARY, AnalysisPlan
from ni_core.design.design import Design
from ni_core.design.structure import Comparison
from ni_core.interfaces.models import COVARIATES, FACTORS
from ni_core.options import PrimaryAnalysis
from pages.components.forms import inputs
from pages.components.visit import state

TITLE = "Analysis plan, strata, covariates"
PREFIX = "design.analysis"
_STRATA_HELP = "What randomisation is balanced within. The primary analysis then allows for them. Use commas."
_COVARIATES_HELP = (
    "Measured before randomisation, and adjusted for in the primary analysis. Use commas. Call the outcome's own "
    "starting value “baseline”."
)
_EXTERNAL_HELP = (
    "For a primary analysis that is not fitted here, such as MMRM, Fine–Gray or proportional odds. The protocol names "
    "it in these words, and the conclusion comes from its estimate and interval."
)


def _names(field: str, label: str, current: Sequence[str], **look: str) -> tuple[str, ...]:
    shown = ", ".join(current)
    text = inputs.widget(st.text_input, f"{PREFIX}.{field}", label, shown, **look)
    if text == shown:  # a name that came from Python may hold a comma
        return tuple(current)
    return tuple(name.strip() for name in re.split(r"[,;]|\band\b", text) if name.strip())


def _primary(design: Design, structure: str) -> PrimaryAnalysis:
    """The one in use stays on offer, so that an error that names it can be mended."""
    in_use = state.workspace().typed.get(f"{PREFIX}.primary", design.analysis.primary)
    ruled_out = {COMPLIER} if design.obstacle_to_switching or design.analysis.external else set()
    if structure in ("arms", "co_primary"):
        ruled_out = set(PRIMARY.options) - {INTENTION_TO_TREAT}
    options = {name: label for name, label in PRIMARY.options.items() if name == in_use or name not in ruled_out}
    if len(options) == 1:
        return INTENTION_TO_TREAT
    return inputs.choose(f"{PREFIX}.primary", PRIMARY.label, options, design.analysis.primary, help=PRIMARY.help)


def _use_least_squares() -> None:
    design = state.study().design
    state.adopt_design(analysis=replace(design.analysis, covariates=(BASELINE,)))


def form(design: Design, own: Comparison, structure: str) -> Callable[[], AnalysisPlan]:
    """`own` and `structure` are as the panel now has them. The plan is built later, so that an error hides nothing."""
    plan = design.analysis
    panel = st.expander(TITLE, expanded=plan != AnalysisPlan(), key="analysis-plan", on_change="rerun")
    if not (panel.open or plan != AnalysisPlan() or state.edited(PREFIX)):
        return lambda: plan
    with panel:
        strata = _names(
            "strata", FACTORS.label, plan.strata, placeholder="Such as: region, severity", help=_STRATA_HELP
        )
        covariates_place, covariates = st.container(), plan.covariates
        external = inputs.widget(
            st.text_input,
            f"{PREFIX}.external",
            "Model fitted in other software, if any",
            plan.external,
            max_chars=200,
            placeholder="Such as: a Fine–Gray model",
            help=_EXTERNAL_HELP,
        )
        can_adjust = structure != "clusters" and own.endpoint.adjusted_analysis(own.hypothesis.metric, 1, True)
        with covariates_place:
            if can_adjust or external or covariates or state.workspace().typed.get(f"{PREFIX}.covariates"):
                covariates = _names(
                    "covariates",
                    COVARIATES.label,
                    covariates,
                    placeholder="Such as: age, baseline",
                    help=_COVARIATES_HELP,
                )
            else:
                st.caption("This design's analysis is unadjusted. Any strata are named in the protocol.")
        primary = _primary(design, structure)
        if primary == COMPLIER:
            st.caption("Model: instrumental variables.")
        elif design.has_planned_model and not external:
            st.caption(f"Model: {design.planned_test.label}.")
        elif design.adjusts_for_baseline and not external:
            st.caption("The baseline is adjusted for by Koch's nonparametric analysis of covariance.")
            st.button("Use least squares, as SAS and R do", on_click=_use_least_squares)
    return lambda: AnalysisPlan(strata, covariates, primary, external)
