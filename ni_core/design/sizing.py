"""Sample size, power, the tightest margin and the best allocation, for any endpoint."""

from dataclasses import dataclass

from ni_core.design.design import Design
from ni_core.design.method import POWER_RESIDUE, Progress, Splits, refuse_past_limit, round_up
from ni_core.errors import InputError
from ni_core.inputs import Number, Part, whole

_DESIGN = Part("The design", Design)


@dataclass(frozen=True)
class SampleSize:
    """Evaluable patients in each arm, and the power of those whole numbers.

    `events` is the number of events needed by a time-to-event trial, and None for other endpoints.
    """

    design: Design
    experimental: int
    control: int
    unrounded_total: float
    power: float
    unrounded_events: float | None
    warnings: tuple[str, ...]

    @property
    def total(self) -> int:
        return self.experimental + self.control

    @property
    def events(self) -> int | None:
        return None if self.unrounded_events is None else round_up(self.unrounded_events)

    @property
    def enrolled_experimental(self) -> int:
        return enrolled(self.experimental, self.design.dropout)

    @property
    def enrolled_control(self) -> int:
        return enrolled(self.control, self.design.dropout)

    @property
    def enrolled_total(self) -> int:
        return self.enrolled_experimental + self.enrolled_control


@dataclass(frozen=True)
class BestAllocation:
    """The smallest total that reaches the power, with each (experimental, control) split of it that does."""

    design: Design
    total: int
    splits: Splits


def enrolled(evaluable: int, dropout: float) -> int:
    return round_up(evaluable / (1 - dropout))


def checked_arms(design: Design, experimental: int, control: int) -> tuple[int, int]:
    allowed = whole(_DESIGN.clean("design", design).sizer.smallest_arm)
    return (
        Number("The experimental arm's size", allowed).clean("experimental", experimental),
        Number("The control arm's size", allowed).clean("control", control),
    )


def power(design: Design, experimental: int, control: int) -> float:
    """The power with these numbers of evaluable patients."""
    arms = checked_arms(design, experimental, control)
    return float(design.sizer.power(design.endpoint, design.hypothesis, *arms))


def sample_size(design: Design) -> SampleSize:
    """The patients needed at the design's allocation."""
    arms = _DESIGN.clean("design", design).sizer.whole_arms(design)
    refuse_past_limit(arms.experimental + arms.control)
    achieved = power(design, arms.experimental, arms.control)
    unrounded_control = arms.unrounded_total / (1 + design.allocation)
    return SampleSize(
        design,
        arms.experimental,
        arms.control,
        arms.unrounded_total,
        design.power if design.power - POWER_RESIDUE <= achieved < design.power else achieved,
        design.endpoint.events(design.allocation * unrounded_control, unrounded_control),
        arms.warnings
        + design.endpoint.warnings(design.hypothesis, design.method, arms.experimental, arms.control)
        + _benefit_warning(design)
        + design.hypothesis.warnings,
    )


def _benefit_warning(design: Design) -> tuple[str, ...]:
    hypothesis = design.hypothesis
    benefit = hypothesis.side * hypothesis.metric.link(design.endpoint.effect(hypothesis.metric))
    if hypothesis.aim != "non-inferiority" or benefit <= 1e-12:
        return ()
    return (
        "The design assumes that the experimental arm is better than control, which shrinks the trial. If the two are "
        "in fact equal, it will be underpowered.",
    )


def best_allocation(design: Design, progress: Progress | None = None) -> BestAllocation:
    """Searches every split from 1:4 to 4:1. `progress` is called with the rough share of the search done."""
    if progress is not None and not callable(progress):
        raise InputError("progress", "Progress must be a function that takes the share done, or None.")
    splits = _DESIGN.clean("design", design).sizer.best_splits(design, progress or (lambda _: None))
    return BestAllocation(design, sum(splits[0]), splits)


def tightest_margin(design: Design, experimental: int, control: int) -> float:
    """The most demanding margin at which these sizes still give the design's power.

    It is 0, or 1 on a ratio scale, if the trial has that power even for superiority. For superiority it is the
    largest gain that can be required. Exact power is jagged in the margin, so for the exact test this is a margin
    that reaches the power right beside one that does not.
    """
    arms = checked_arms(design, experimental, control)
    hypothesis = design.hypothesis
    design.sizer.refuse_long_search(hypothesis, sum(arms))
    if hypothesis.aim == "non-inferiority":
        superiority = hypothesis.with_aim("superiority")
        if design.sizer.power(design.endpoint, superiority, *arms) >= design.power:
            return superiority.margin

    def reaches(width: float) -> bool | None:
        """None where no such margin is possible."""
        try:
            candidate = hypothesis.with_width(width)
            design.endpoint.check_hypothesis(candidate)
        except InputError:
            return None
        return bool(design.sizer.power(design.endpoint, candidate, *arms) >= design.power)

    if hypothesis.aim == "superiority":
        lenient, demanding = 0.0, abs(hypothesis.metric.link(design.endpoint.effect(hypothesis.metric)))
    else:
        lenient, demanding = hypothesis.width, 0.0
        for _ in range(100):
            if reaches(lenient) is not False:
                break
            lenient *= 2
    # Impossible margins lie beyond the lenient end, so they steer the bisection as a success does.
    for _ in range(16 if design.sizer.stand_in else 50):
        middle = (lenient + demanding) / 2
        lenient, demanding = (lenient, middle) if reaches(middle) is False else (middle, demanding)
    if not reaches(lenient):
        raise InputError(
            "control",
            f"No margin gives {design.power * 100:.6g}% power with {sum(arms):,} patients. Add patients or lower the "
            "power.",
        )
    return hypothesis.with_width(lenient).margin


def conservative_equivalence_size(design: Design) -> float:
    """Wang's total for equivalence, which gives each test half the risk of failing.

    It is the normal-theory answer when the expected effect lies midway between the margins, and above it otherwise.
    """
    control = design.sizer.normal_control_size(design, design.allocation, (1 + design.power) / 2)
    return control * (1 + design.allocation)
