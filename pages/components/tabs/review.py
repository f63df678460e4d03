"""A blinded review of the size."""

import streamlit as st

from ni_core.design.design import Design
from ni_core.monitoring.review import PATIENTS_SO_FAR, blinded_review
from ni_core.report import numbers
from ni_core.report.blocks import Lead
from ni_core.report.sections.monitoring import review_section
from ni_core.report.wording import wording
from pages.components import display
from pages.components.forms import inputs
from pages.components.visit import state


def _record(reason: str, design: Design) -> None:
    state.session().study = state.study().amended(reason, design)
    state.follow_study("design.")


def tab() -> None:
    words, answer = wording(state.study()), st.container()
    declared = words.endpoint.pooled_input
    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        pooled = inputs.number("review.pooled", declared, None, words.units)
    with right:
        patients = inputs.number("review.patients", PATIENTS_SO_FAR, None, label=f"{words.evaluable.title()} so far")
    if pooled is None or patients is None:
        with answer:
            display.show(
                Lead(
                    "Enter what both arms together show so far, to see whether the size still holds.",
                    "Nobody needs to be unblinded for this.",
                )
            )
        return
    found = blinded_review(words.design, pooled, patients)
    lead, *details = review_section(words, found)
    with answer:
        display.show(lead)
    display.show(*details)
    shown = f"{numbers.given(words.units.shown(declared, pooled) or 0)}{words.units.suffix(declared)}"
    finding = f"{words.units.fill(declared.label)}: {shown}"
    reason = f"Blinded sample size review of {patients:,} {words.evaluable} {words.people}. {finding}"
    if state.study().has_unrecorded_change:
        st.info("Restore the plan, or record its change, before you record this review.")
        return
    is_recorded = any(amendment.reason == reason for amendment in state.study().amendments)
    with st.container(horizontal=True):
        for label, design in (("Use these assumptions", found.needed.design), ("Keep the size", words.design)):
            st.button(
                label,
                disabled=is_recorded or found.needed.design == words.design,
                on_click=_record,
                args=(reason, design),
                help="The review is recorded, and every document shows it.",
            )
