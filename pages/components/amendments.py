"""Says, on every page of a two-arm trial, how its plan has changed since the first data."""

from collections.abc import Callable

import streamlit as st

from ni_core.errors import InputError
from ni_core.report.blocks import Caution, Note
from ni_core.report.sections import amendments
from ni_core.study import amending
from ni_core.study.amendments import FIRST_DATA, REASON
from ni_core.study.study import Study
from pages.components import display
from pages.components.forms import inputs
from pages.components.text import literal
from pages.components.visit import state

_REASON = "amendment.reason"
_REFUSAL, _BEFORE_CORRECTION = "amendment-refused", "before-correction"
_CORRECT = "Correct a typing slip in the plan"


def _apply(change: Callable[[Study], Study]) -> None:
    """For a button's callback."""
    try:
        state.session().study = change(state.study())
    except InputError as error:
        st.session_state[_REFUSAL] = error.message
        return
    for prefix in ("design.", "interim.", _REASON):
        state.follow_study(prefix)


def _record(study: Study) -> Study:
    return study.amended(st.session_state[state.key(_REASON)])


def _correct() -> None:
    before = state.study()
    _apply(Study.corrected)
    st.session_state[_BEFORE_CORRECTION] = before, state.study()


def _offer_to_undo_correction() -> None:
    """Until the study next changes, as a correction leaves no other trace."""
    before, after = st.session_state.get(_BEFORE_CORRECTION, (None, None))
    if after != state.study() or before == after:
        return
    changes = "; ".join(amendments.changes(before, before.history.in_force, before.design))
    with st.container(horizontal=True, vertical_alignment="center"):
        display.show(Note(f"Corrected, so the documents now take the plan always to have said this: {changes}."))
        st.button(
            "Undo the correction", type="tertiary", icon=":material/undo:", on_click=_apply, args=(lambda _: before,)
        )


def _unrecorded(study: Study) -> None:
    assert study.history is not None
    changes = "; ".join(amendments.changes(study, study.history.in_force, study.design))
    display.show(
        Caution(
            f"The plan was fixed by {FIRST_DATA.options[study.history.fixed_by]}, and has now changed: {changes}. "
            "Until you settle this, every document shows it as an amendment without a reason."
        )
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.button("Restore the plan", type="primary", on_click=_apply, args=(Study.restored,))
        st.button(
            _CORRECT,
            on_click=_correct,
            help="Only if the trial's protocol always said this, and it was mistyped here. No amendment is recorded.",
        )
        inputs.widget(
            st.text_input,
            _REASON,
            REASON.label,
            "",
            max_chars=REASON.limit,
            placeholder=REASON.label,
            label_visibility="collapsed",
        )
        st.button("Record the amendment", on_click=_apply, args=(_record,))


def banner() -> None:
    study = state.study()
    _offer_to_undo_correction()
    if not (study.history and study.amendments):
        return
    recorded = amendments.amendment_sentences(study)[: len(study.history.amendments)]
    if recorded:
        with st.container(horizontal=True, vertical_alignment="center"):
            display.show(Note(" ".join(recorded)))
            if amending.can_undo(study):
                undo = (amending.without_last_amendment,)
                st.button(
                    "Undo the last amendment", type="tertiary", icon=":material/undo:", on_click=_apply, args=undo
                )
    if study.has_unrecorded_change:
        _unrecorded(study)
    if refusal := st.session_state.pop(_REFUSAL, ""):
        st.error(literal(refusal))
