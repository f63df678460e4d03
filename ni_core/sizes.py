"""Whole numbers of patients: rounding, splits between the arms, and the limit on a trial's size."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ni_core.errors import InputError, SizeLimitError
from ni_core.inputs import MAX_PATIENTS

WIDEST_ALLOCATION = 4
POWER_RESIDUE = 1e-11  # a shortfall this small is floating-point error
Progress = Callable[[float], object]
Splits = tuple[tuple[int, int], ...]


class Arms(NamedTuple):
    """Each arm's evaluable patients, and the total that the formula gave before rounding."""

    experimental: int
    control: int
    unrounded_total: float
    warnings: tuple[str, ...] = ()


def checked_progress(progress: Progress | None) -> Progress:
    if progress is not None and not callable(progress):
        raise InputError("progress", "Progress must be a function that takes the share done, or None.")
    return progress or (lambda _: None)


def round_up(size: float) -> int:
    """The ceiling, except that floating-point residue does not cost a patient."""
    return math.ceil(size * (1 - 1e-12))


def _round_down(size: float) -> int:
    """The floor, except that floating-point residue does not lose a patient."""
    return math.floor(size + 1e-9)


def control_sizes(total: int, widest: float = WIDEST_ALLOCATION) -> range:
    """Every control-arm size of this total whose allocation lies between 1:widest and widest:1."""
    fewest = round_up(total / (1 + widest))
    return range(fewest, total - fewest + 1)


def refuse_past_limit(total: float) -> None:
    if total > MAX_PATIENTS:
        raise SizeLimitError(
            "margin",
            f"This design needs about {total:,.0f} patients, past the limit of {MAX_PATIENTS:,}. Widen the margin, "
            "move the assumed effect further from it, or lower the power.",
        )


def enrolled(evaluable: int, dropout: float) -> int:
    """The patients to enrol so that this many are expected to be evaluable: evaluable / (1 − dropout), rounded up."""
    return round_up(evaluable / (1 - dropout))


def evaluable_arms(control: float, allocation: float, dropout: float) -> tuple[int, int]:
    """The (experimental, control) patients left to analyse when no more than this many controls are enrolled."""
    enrolled_e, enrolled_c = _round_down(allocation * control), _round_down(control)
    return _round_down(enrolled_e * (1 - dropout)), _round_down(enrolled_c * (1 - dropout))
