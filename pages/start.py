import streamlit as st

from ni_core import EXAMPLES
from ni_core.report.blocks import Heading, Lead
from pages.components import display, saving, shell, state

# example -> (what it shows, the page it opens on)
GALLERY = {
    "Yes-or-no outcomes": {
        "h-pylori": ("Pocock's trial, from margin to verdict. A good first example.", "margin"),
        "hepatitis-c": ("Shorter therapy, and why it matters which rate you know.", "allocation"),
        "dental-gel": ("Laster's “at least 80% as good as”, which saves patients.", "sample_size"),
        "hilton-figure-2": ("Unequal arms shrink a trial from 92 patients to 76.", "allocation"),
        "ranitidine": ("Better than placebo, but not shown to be equivalent.", "results"),
    },
    "Measurements and time to event": {
        "finasteride": ("Equivalence, read from a published interval.", "results"),
        "bioequivalence": ("A crossover with 80–125% limits.", "sample_size"),
        "cardiovascular-safety": ("What a hazard-ratio margin of 1.3 concedes.", "margin"),
        "warfarin": ("A margin derived from six placebo-controlled trials.", "margin"),
    },
    "Three arms, with placebo": {
        "ulcer-three-arms": ("How much of the reference's effect is kept?", "three_arms"),
        "mouth-rinse-three-arms": ("Koch's dental trial, from means and standard errors.", "three_arms"),
        "dental-gel-three-arms": ("Laster's plan, sized by its pairwise tests.", "three_arms"),
    },
}


def draw() -> None:
    display.show(
        Lead(
            "Plan and read trials that ask whether a new treatment is not much worse than the standard one.",
            "Choose a margin, size the trial, interpret the result, and take the text and figures into your protocol.",
        )
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Plan my own trial", type="primary", help="Enter it in the panel on the left, starting with the margin."):
            st.switch_page(shell.path_of("margin"))
        with st.popover("Open a saved study"):
            saving.study_uploader("start")
        saving.return_button("start")
    display.show(Heading("Or open a worked example"))
    for column, (group, examples) in zip(st.columns(3, border=True), GALLERY.items(), strict=True):
        column.markdown(f"**{group}**")
        for name, (about, page) in examples.items():
            with column.container(gap=None):
                if st.button(EXAMPLES[name].title, key=f"example.{name}", width="stretch"):
                    state.open_study(EXAMPLES[name])
                    st.switch_page(shell.path_of(page))
                st.caption(about)


shell.page("start", draw)
