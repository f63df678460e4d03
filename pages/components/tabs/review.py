"""A blinded review of the size."""

import streamlit as st

from ni_core.monitoring.review import PATIENTS_SO_FAR, blinded_review
from ni_core.report.blocks import Lead
from ni_core.report.sections.monitoring import review_section
from ni_core.report.wording import wording
from pages.components import display
from pages.components.forms import inputs
from pages.components.visit import state


def tab() -> None:
    words, answer = wording(state.study()), st.container()
    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        pooled = inputs.number("review.pooled", words.endpoint.pooled_input, None, words.units)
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
    st.button(
        "Use these assumptions",
        disabled=found.needed.design == words.design,
        on_click=state.adopt_design,
        kwargs={"endpoint": found.needed.design.endpoint},
    )
