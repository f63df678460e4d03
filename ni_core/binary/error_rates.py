"""The true power and type I error of a binary design, by enumeration."""

from dataclasses import dataclass

import numpy as np

from ni_core.binary.enumeration import Floats, NullBoundary, Outcomes, control_rate_range, refuse_past_enumeration
from ni_core.binary.methods import TESTS
from ni_core.binary.regions import Region
from ni_core.design.design import Design
from ni_core.design.method import WIDEST_ALLOCATION
from ni_core.design.sizing import checked_arms
from ni_core.endpoints.binary import Binary
from ni_core.errors import InputError

# A true type I error above this multiple of alpha counts as materially inflated: 3% for 2.5%.
INFLATION = 1.2
POWER_SHORTFALL = 0.02


@dataclass(frozen=True)
class OperatingCharacteristics:
    """`type_i_error` holds control at its assumed rate; the worst one lets it take any rate, `worst_control_rate`."""

    design: Design
    experimental: int
    control: int
    power: float
    type_i_error: float
    worst_type_i_error: float
    worst_control_rate: float

    @property
    def inflated(self) -> bool:
        return self.type_i_error > INFLATION * self.design.hypothesis.alpha

    @property
    def inflated_somewhere(self) -> bool:
        return self.worst_type_i_error > INFLATION * self.design.hypothesis.alpha

    @property
    def underpowered(self) -> bool:
        return self.power < self.design.power - POWER_SHORTFALL


def _region(design: Design, n_e: int, n_c: int) -> Region:
    if not isinstance(design.endpoint, Binary):
        raise InputError("endpoint", "Error rates can be enumerated only for a binary outcome. Use power() for others.")
    refuse_past_enumeration(n_e + n_c)
    return TESTS[design.method].region(n_e, n_c, design.hypothesis)


def operating_characteristics(design: Design, experimental: int, control: int) -> OperatingCharacteristics:
    """Sums the probability of every outcome that the design's test would call a success."""
    arms = checked_arms(design, experimental, control)
    region, hypothesis = _region(design, *arms), design.hypothesis
    boundaries = [NullBoundary(*arms, hypothesis.metric, null.boundary) for null in hypothesis.nulls]
    at_assumed = max(boundary.at(design.endpoint.values[1]).largest(region) for boundary in boundaries)
    worst = max(*(boundary.worst(region) for boundary in boundaries), (at_assumed, design.endpoint.values[1]))
    power = Outcomes(*arms, *design.endpoint.values).largest(region)
    return OperatingCharacteristics(design, *arms, power, at_assumed, *worst)


def type_i_error_curve(design: Design, experimental: int, control: int) -> tuple[Floats, Floats]:
    """Control rates, and the type I error at each; for equivalence, the larger of its two."""
    region, scale = _region(design, experimental, control), design.hypothesis.metric
    ranges = [control_rate_range(scale, null.boundary) for null in design.hypothesis.nulls]
    low, high = min(ranges)[0], max(high for _, high in ranges)
    rates = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, 161)) ** 2
    errors = np.zeros_like(rates)
    for null, (first, last) in zip(design.hypothesis.nulls, ranges, strict=True):
        curve = NullBoundary(experimental, control, scale, null.boundary).at(rates).probability(region)
        errors = np.maximum(errors, curve * ((rates >= first - 1e-12) & (rates <= last + 1e-12)))
    return rates, errors


def along_sawtooth(design: Design) -> list[OperatingCharacteristics]:
    """The true rates of the quick method's design at allocations from 1:4 to 4:1, rounded as Hilton rounds."""
    design, found = design.quick, []
    large = design.sizer.control_size(design, 1.0) > 400
    for allocation in np.geomspace(1 / WIDEST_ALLOCATION, WIDEST_ALLOCATION, 9 if large else 13).tolist():
        control = max(round(design.sizer.control_size(design, allocation)), 1)
        found.append(operating_characteristics(design, max(round(allocation * control), 1), control))
    return found
