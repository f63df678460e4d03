"""What a fixed number of enrolled patients can buy."""

import math
from dataclasses import dataclass, replace

from ni_core.design.design import Design
from ni_core.design.sizing import power, tightest_margin
from ni_core.errors import InputError
from ni_core.hypothesis import Hypothesis
from ni_core.inputs import Number, whole
from ni_core.sizes import evaluable_arms, round_up

CAP = Number("Most you can enrol", whole(1), "In both arms together, before dropout.", optional=True)


@dataclass(frozen=True)
class Affordable:
    """What a trial of `cap` enrolled patients can show.

    `tightest` has the most demanding margin at which it keeps the design's power, or is None if any margin would do.
    """

    cap: int
    arms: tuple[int, int]  # evaluable
    power: float  # at the design's own margin
    tightest: Hypothesis | None


def arms_within(design: Design, enrolled_total: int, field: str) -> tuple[int, int]:
    """The evaluable (experimental, control) patients from this many enrolled, rounded down to whole clusters if any."""
    arms = evaluable_arms(enrolled_total / design.total(design.allocation, 1), design.allocation, design.dropout)
    unit = design.structure.unit  # one patient, or the patients of one cluster
    arms = round_up(arms[0] // unit * unit), round_up(arms[1] // unit * unit)
    if min(arms) < design.smallest_arm:
        raise InputError(field, f"{enrolled_total:,} enrolled would leave too few to analyse in an arm. Enter more.")
    return arms


def _rounded_safely(hypothesis: Hypothesis, margin: float) -> float:
    """The margin to four digits, rounded in the direction that keeps the power.

    That is away from no difference for non-inferiority and equivalence, and towards it for superiority.
    """
    neutral = hypothesis.metric.neutral
    distance = abs(margin - neutral)
    last_digit = 10.0 ** (math.floor(math.log10(min(distance, margin))) - 3)
    to_whole = math.floor if hypothesis.aim == "superiority" else math.ceil
    return round(neutral + math.copysign(to_whole(distance / last_digit) * last_digit, margin - neutral), 14)


def affordable(design: Design, cap: int) -> Affordable:
    design, hypothesis = design.quick, design.hypothesis
    arms = arms_within(design, CAP.clean("enrolment_cap", cap), "enrolment_cap")
    margin, tightest = tightest_margin(design, *arms), None
    if margin != hypothesis.metric.neutral:
        tightest = replace(hypothesis, margin=_rounded_safely(hypothesis, margin))
    return Affordable(cap, arms, power(design, *arms), tightest)
