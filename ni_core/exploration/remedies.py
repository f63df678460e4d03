"""What non-adherence does to each analysis that could carry a trial's claim, and the size that each needs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ni_core.design.adherence import LEAST_UPTAKE, NonAdherence
from ni_core.design.analysis_plan import BOTH, COMPLIER, INTENTION_TO_TREAT, PER_PROTOCOL
from ni_core.design.design import Design
from ni_core.design.sizing import SampleSize, on_the_margin, sample_size
from ni_core.errors import InputError
from ni_core.exploration.curves import Curve
from ni_core.options import PrimaryAnalysis


class Remedy(NamedTuple):
    """`type_i_error` is the chance of success for a treatment that, as taken, is worse by exactly the margin."""

    primary: PrimaryAnalysis
    size: SampleSize
    type_i_error: float


def with_primary(design: Design, primary: PrimaryAnalysis) -> Design:
    return replace(design, analysis=replace(design.analysis, primary=primary))


def remedies(design: Design) -> dict[str, Remedy]:
    """By primary analysis, of those that can be sized. Per protocol alone is among them only if it is the design's."""
    offered: list[PrimaryAnalysis] = [INTENTION_TO_TREAT, BOTH, COMPLIER]
    if design.analysis.primary == PER_PROTOCOL:
        offered.insert(1, PER_PROTOCOL)
    sized = {}
    for primary in offered:
        try:
            size = sample_size(with_primary(design, primary))
        except InputError:
            if primary == design.analysis.primary:
                raise
            continue
        sized[str(primary)] = Remedy(primary, size, on_the_margin(size.design, size.experimental, size.control))
    return sized


def error_by_switching(size: SampleSize) -> Curve:
    """The type I error at this size, as the design's non-adherence is scaled from none to twice as much.

    The curve's x is the sum of the two arms' shares.
    """
    switching = size.design.non_adherence
    assert switching is not None
    total, curve = 1 - switching.uptake, Curve([], [])
    for factor in np.linspace(0, min(2, (1 - LEAST_UPTAKE) / total), 21).tolist():
        try:
            design = replace(
                size.design, non_adherence=NonAdherence(factor * switching.experimental, factor * switching.control)
            )
        except InputError:  # so much would dilute the assumed benefit past the margin
            break
        curve.x.append(factor * total)
        curve.y.append(on_the_margin(design, size.experimental, size.control))
    return curve
