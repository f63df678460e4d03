"""The inputs that nobody has chosen yet."""

from collections.abc import Collection

from ni_core.inputs import Number, declared_inputs
from ni_core.report import numbers
from ni_core.report.sections.three_arm_design import assumptions, terms_of
from ni_core.report.wording import Words
from ni_core.study.three_arm_amendments import THREE_ARMS
from ni_core.three_arm.design import ThreeArmDesign


def two_arm_placeholders(words: Words, among: Collection[str] | None = None) -> dict[str, str]:
    """A phrase for each, by its name."""
    hypothesis = words.hypothesis
    phrases = {} if hypothesis.aim == "equivalence" else {"better": words.direction}
    for name, number in declared_inputs(type(words.endpoint)).items():
        if (
            isinstance(number, Number)
            and (value := words.units.shown(number, getattr(words.endpoint, name))) is not None
        ):
            label = words.units.fill(number.label)
            phrases[name] = f"{label[0].lower()}{label[1:]} {numbers.given(value)}{words.units.suffix(number)}"
    phrases["margin"] = f"a margin of {words.margin()}"
    return {n: text for n, text in phrases.items() if n in words.study.placeholders and (among is None or n in among)}


def three_arm_placeholders(design: ThreeArmDesign, for_verdict: bool) -> dict[str, str]:
    text = (
        f"{design.better} is better, and more than {numbers.percent(design.retain)} must be "
        f"{terms_of(design.criterion).kept}"
    )
    return {THREE_ARMS: text if for_verdict else f"{assumptions(design)}; {text}"}
