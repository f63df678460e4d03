from functools import partial

import streamlit as st

from ni_core.published.trial import TrialCheck
from ni_core.report.blocks import Lead
from ni_core.report.documents.check import check_document
from ni_core.report.sections.published import findings
from pages.components import display, shell
from pages.components.forms import paper_form
from pages.components.visit import state

entered: list[TrialCheck | None] = []


def actions(paper: TrialCheck | None) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if paper:
            # Behind a popover, a value still being typed is applied before the file can be asked for.
            with st.popover("Export the findings", icon=":material/download:"):
                make = partial(check_document, paper, display.paper_size("check"))
                st.download_button(
                    "Word document", make, "trial-check.docx", display.WORD, type="primary", on_click="ignore"
                )
        else:
            st.button(
                "Try SPORTIF V",
                on_click=paper_form.start,
                args=(True,),
                type="primary",
                help="Fills the form with a real trial, as an example.",
            )
        if state.edited("check."):
            st.button("Clear the form", on_click=paper_form.start, args=(False,), type="tertiary")


def draw() -> None:
    if not (paper := entered[0]):
        display.show(
            Lead(
                "Check a published trial: was it big enough, and does its claim stand?",
                "Start with its direction, margin and alpha in the panel on the left. Then add as much as the paper "
                "prints. Your own study is left as it is.",
            )
        )
        actions(None)
        return
    lead, *rest = findings(paper)
    display.show(lead)
    actions(paper)
    display.show(*rest)


shell.page("check", draw, lambda: entered.append(paper_form.form()), section=None)
