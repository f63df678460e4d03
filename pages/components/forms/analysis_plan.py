"""The analysis plan, in the sidebar. Its inputs are not drawn until they are asked for."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import streamlit as st

from ni_core.design.analysis_plan import BASELINE, AnalysisPlan
from ni_core.design.design import Design
from ni_core.design.structure import Comparison
from ni_core.interfaces.models import COVARIATES, FACTORS
from pages.components.forms import inputs
from pages.components.visit import state

TITLE = "Strata, covariates and model"
PREFIX = "design.analysis"
_STRATA_HELP = "What randomisation is balanced within. The primary analysis then allows for them. Use commas."
_COVARIATES_HELP = "Measured before randomisation, and adjusted for in the primary analysis. Use commas."
_EXTERNAL_HELP = (
    "For a primary analysis that is not fitted here, such as MMRM, Fine–Gray or proportional odds. The protocol names "
    "it in these words, and the conclusion comes from its estimate and interval."
)


def _names(field: str, label: str, current: Sequence[str], **look: str) -> tuple[str, ...]:
    shown = ", ".join(current)
    text = inputs.widget(st.text_input, f"{PREFIX}.{field}", label, shown, **look)
    if text == shown:  # a name that came from Python may hold a comma
        return tuple(current)
    return tuple(name.strip() for name in text.replace(";", ",").split(",") if name.strip())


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
        if design.has_planned_model and not external:
            st.caption(f"Primary analysis: {design.planned_test.label}.")
        elif design.adjusts_for_baseline and not external:
            st.caption("The baseline is adjusted for by Koch's nonparametric analysis of covariance.")
            st.button("Use least squares, as SAS and R do", on_click=_use_least_squares)
    return lambda: AnalysisPlan(strata, covariates, plan.primary, external)
