"""Plain questions about one outcome. They touch no study, and draw whatever is still unanswered."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from ni_core.errors import InputError
from ni_core.exploration.margins import customary_hypothesis
from ni_core.exploration.timeline import RECRUITMENT_RATE
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import Choice, Number, declared_inputs
from ni_core.interfaces.endpoint import Endpoint
from ni_core.options import Better
from ni_core.report.wording import Words
from ni_core.report.wording.openings import openings
from ni_core.scales import SCALES
from ni_core.units import Units
from pages.components.forms import inputs

_LOSS = {"difference": "In points", "ratio": "As a ratio"}
RECRUITMENT = Choice("Recruitment is given as", {"duration": "A duration", "rate": "A rate"})
_RATE = "recruitment_rate"


@dataclass
class OutcomeAnswers:
    words: Words  # of the study that this outcome starts from
    better: Better | None
    values: dict[str, Any]  # by the endpoint's field
    scale: str
    margin: float | None = None
    by_rate: bool = False  # whether recruitment is given as a rate, in place of its duration
    rate: float | None = None

    def _assumed(self, values: Mapping[str, Any]) -> Endpoint:
        given = {name: value for name, value in values.items() if value is not None}
        return self.words.endpoint.changed(**{**self.words.margin_fields.get(self.scale, {}), **given})

    @property
    def stand_in(self) -> Endpoint:
        """With the starter's values for what is unanswered, or not yet valid."""
        with suppress(InputError):
            return self._assumed(self.values)
        return self._assumed({name: value for name, value in self.values.items() if isinstance(value, str)})

    @property
    def units(self) -> Units:
        return replace(type(self.words)(self.words.study, self.stand_in).units, scale=SCALES[self.scale])

    def endpoint(self) -> Endpoint:
        values = dict(self.values)
        for name, question in self.words.questions.items():
            if name in values and values[name] is None:
                if name not in self.words.if_unanswered:
                    raise InputError(name, f"Answer “{question}” first.")
                values[name] = self.words.if_unanswered[name]
        if self.by_rate:
            RECRUITMENT_RATE.clean(_RATE, self.rate)
            if self.rate is None:
                raise InputError(_RATE, f"Answer “{self.units.label(RECRUITMENT_RATE)}” first.")
            values["accrual"] = 2 * values["landmark"]  # where the search for it starts
        return self._assumed(values)

    def direction(self) -> str:
        if self.better is None:
            raise InputError("better", "Say whether the outcome is good or bad.")
        return self.better

    def hypothesis(self, **changes: Any) -> Hypothesis:
        better = self.direction()
        if self.margin is None and "margin" not in changes:
            raise InputError("margin", f"Answer “{self.words.margin_questions[self.scale]}” first.")
        stated: dict[str, Any] = {"margin": self.margin, "better": better, "scale": self.scale}
        return replace(self.words.hypothesis, **stated | changes)

    def customary(self) -> Hypothesis:
        """To stand in for a margin that is not known."""
        return customary_hypothesis(self.stand_in, self.scale, self.words.hypothesis.aim, self.better or "lower")


def places(count: int, across: int) -> Iterator[Any]:
    """In rows of up to `across`. One input alone takes half a row, as it would beside another."""
    width = min(max(count, 2), across)
    for _ in range(0, count, width):
        yield from st.columns(width, vertical_alignment="bottom")


def _fits(words: Words, grouping: str) -> bool:
    layout = declared_inputs(type(words.endpoint)).get("layout")
    if isinstance(layout, Choice) and "layout" in words.questions:
        return grouping in layout.options
    return words.endpoint.grouping == grouping


def _answer(words: Words, prefix: str, name: str, question: str, placeholder: str | None = None) -> Any:
    about = declared_inputs(type(words.endpoint))[name]
    start = getattr(words.endpoint, name) if name in words.prefilled else None
    if isinstance(about, Choice):
        return inputs.choose(f"{prefix}.{name}", about.label, about.options, start)
    assert isinstance(about, Number)
    return inputs.number(
        f"{prefix}.{name}", about, start, words.units, label=question, placeholder=placeholder, help=None
    )


def _assumptions(answers: OutcomeAnswers, prefix: str, across: int, takes_rate: bool) -> None:
    words = answers.words
    asked = {name: question for name, question in words.questions.items() if name not in answers.values}
    takes_rate = takes_rate and "accrual" in asked
    free = places(len(asked) + takes_rate, across)
    for name, question in asked.items():
        if name == "accrual" and takes_rate:
            with next(free):
                given = inputs.radio(f"{prefix}.recruitment", RECRUITMENT.label, RECRUITMENT.options, "duration")
            answers.by_rate = given == "rate"
        with next(free):
            if name == "accrual" and answers.by_rate:
                answers.rate = inputs.number(f"{prefix}.{_RATE}", RECRUITMENT_RATE, None, words.units, help=None)
            else:
                placeholder = "Not needed for the size" if name in words.if_unanswered else words.hints.get(name)
                answers.values[name] = _answer(words, prefix, name, question, placeholder)
    further = words.further_questions
    if further and inputs.widget(st.checkbox, f"{prefix}.further", words.further_name, False):
        for place, (name, (question, placeholder)) in zip(places(len(further), across), further.items(), strict=False):
            with place:
                answers.values[name] = _answer(words, prefix, name, question, placeholder)


def _margin(answers: OutcomeAnswers, prefix: str, across: int, placeholder: str | None) -> None:
    words = answers.words
    first, second = list(places(2, across))[:2]
    if len(words.margin_questions) > 1:
        with second:
            answers.scale = inputs.radio(
                f"{prefix}.scale", "Loss stated", _LOSS, answers.scale, label_visibility="collapsed"
            )
    with first:
        answers.margin = inputs.number(
            f"{prefix}.margin.{answers.scale}",
            Number("Margin", measures="effect"),
            words.hypothesis.margin if "margin" in words.prefilled else None,
            answers.units,
            label=words.margin_questions[answers.scale],
            placeholder=placeholder,
        )


def outcome_answers(
    prefix: str, across: int = 5, headings: Sequence[str] = (), grouping: str = "", takes_rate: bool = False
) -> OutcomeAnswers:
    """Asks what is measured, which way is better, how control does, and the margin.

    With four `headings` it fills a page, and without them it is compact. A `grouping` is taken as settled.
    """

    def heading(number: int) -> None:
        if headings:
            st.markdown(f"**{headings[number]}**")

    offered = {key: words for key, words in openings().items() if not grouping or _fits(words, grouping)}
    names = {key: words.plain_name for key, words in offered.items()}
    look = {"label_visibility": "collapsed"} if headings else {}
    first, second = (st, st) if headings else list(places(2, across))[:2]
    heading(0)
    with first.container():
        pick = inputs.radio if headings else inputs.choose
        key = pick(f"{prefix}.kind", "What is measured", names, next(iter(names)), **look)
    words, prefix = offered[key], f"{prefix}.{key}"
    heading(1)
    with second.container():
        start = words.hypothesis.better if "better" in words.prefilled else None
        better = inputs.radio(f"{prefix}.better", "Good or bad", words.directions, start, **look)
    settled = {"layout": grouping} if grouping and "layout" in words.questions else {}
    answers = OutcomeAnswers(words, better, settled, next(iter(words.margin_questions)))
    heading(2)
    _assumptions(answers, prefix, across, takes_rate)
    heading(3)
    _margin(answers, prefix, across, "Not sure? Leave it empty" if headings else None)
    return answers
