"""The true power and type I error of a binary design, by enumeration."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ni_core.design.design import Design
from ni_core.design.sizing import checked_arms
from ni_core.design.solvers import control_size
from ni_core.errors import InputError
from ni_core.exploration.uncertainty import Ends, Uncertainty
from ni_core.hypothesis import INFLATION, POWER_SHORTFALL
from ni_core.outcomes.binary.enumeration import (
    Floats,
    NullBoundary,
    Outcomes,
    control_rate_range,
    refuse_past_enumeration,
)
from ni_core.outcomes.binary.methods import BinaryTest
from ni_core.outcomes.binary.regions import Region
from ni_core.registry import offered
from ni_core.result import Result
from ni_core.sizes import WIDEST_ALLOCATION


@dataclass(frozen=True)
class OperatingCharacteristics(Result):
    """`type_i_error` holds control at its assumed rate; the worst one lets it take any rate, `worst_control_rate`.

    With a `control_range`, that is any rate within it.
    """

    design: Design
    experimental: int
    control: int
    power: float
    type_i_error: float
    worst_type_i_error: float
    worst_control_rate: float
    control_range: Ends | None = None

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
    if not isinstance(design.test, BinaryTest):
        raise InputError("endpoint", "Error rates can be enumerated only for a binary outcome. Use power() for others.")
    if not design.is_plain:
        raise InputError(
            "design", "Error rates are enumerated only for one test of two arms. Simulate this design instead."
        )
    refuse_past_enumeration(n_e + n_c)
    return design.test.region(n_e, n_c, design.hypothesis)


def _boundaries(design: Design, n_e: int, n_c: int) -> list[NullBoundary]:
    return [NullBoundary(n_e, n_c, design.hypothesis.metric, null.boundary) for null in design.hypothesis.nulls]


def _worst_within(design: Design, arms: tuple[int, int], region: Region, ends: Ends) -> Iterator[tuple[float, float]]:
    """(error, control rate) on each boundary that the range reaches: the best of an even grid, then of a finer one."""
    for null, boundary in zip(design.hypothesis.nulls, _boundaries(design, *arms), strict=True):
        first, last = control_rate_range(design.hypothesis.metric, null.boundary)
        if ends[0] > last or ends[1] < first:
            continue
        low, high = np.arcsin(np.sqrt(np.clip(ends, first, last)))
        angles = np.linspace(low, high, 33 + int(8 * np.sqrt(sum(arms)) * (high - low)))
        best = int(boundary.at(np.sin(angles) ** 2).probability(region).argmax())
        rates = np.sin(np.linspace(angles[max(best - 1, 0)], angles[min(best + 1, len(angles) - 1)], 17)) ** 2
        errors = boundary.at(rates).probability(region)
        yield float(errors.max()), float(rates[errors.argmax()])


def _characteristics(
    design: Design, arms: tuple[int, int], region: Region, boundaries: list[NullBoundary], within: Ends | None = None
) -> OperatingCharacteristics:
    control_rate = design.endpoint.values[1]
    at_assumed = max(boundary.at(control_rate).largest(region) for boundary in boundaries)
    peaks: list[tuple[float, float]] = [(at_assumed, control_rate)]
    if within:
        peaks += _worst_within(design, arms, region, within)
    else:
        peaks += [boundary.worst(region, control_rate) for boundary in boundaries]
    power = Outcomes(*arms, *design.endpoint.values).largest(region)
    return OperatingCharacteristics(design, *arms, power, at_assumed, *max(peaks), within)


def operating_characteristics(
    design: Design, experimental: int, control: int, control_range: Ends | None = None
) -> OperatingCharacteristics:
    """The true power and type I error of a binary design, summed over every possible result.

    Parameters
    ----------
    design : Design
        With a `Binary` endpoint.
    experimental, control : int
        Evaluable patients in each arm, up to 100,000 in all.
    control_range : (float, float), optional
        The plausible control rates. The worst type I error is then sought only there, and at the assumed rate.

    Returns
    -------
    OperatingCharacteristics
        `power`; `type_i_error`, with control at its assumed rate and the experimental arm on the margin; and
        `worst_type_i_error`, the greatest over all control rates, found at `worst_control_rate`. All are proportions.

    Examples
    --------
    >>> true = ni.operating_characteristics(ni.EXAMPLES["h-pylori"].design, 119, 119)
    >>> round(true.type_i_error, 4), round(true.worst_type_i_error, 4)
    (0.0256, 0.0469)
    """
    arms = checked_arms(design, experimental, control)
    region, beliefs = _region(design, *arms), Uncertainty(control_range)
    beliefs.check_against(design)
    return _characteristics(design, arms, region, _boundaries(design, *arms), beliefs.control)


class MethodErrors(NamedTuple):
    """`errors` is the type I error at each of `control_rates`; for equivalence, the larger of its two."""

    rates: OperatingCharacteristics
    control_rates: Floats
    errors: Floats


def errors_by_method(design: Design, experimental: int, control: int, within: Ends | None = None) -> list[MethodErrors]:
    """Every method on the design's scale, at the same sizes."""
    hypothesis, arms = design.hypothesis, (experimental, control)
    variants = [
        replace(design.unadjusted, method=name, inflation=design.inflation if name == design.method else 1)
        for name in offered(design.endpoint.methods, hypothesis.scale)
    ]
    regions, boundaries = [_region(variant, *arms) for variant in variants], _boundaries(design, *arms)
    ranges = [control_rate_range(hypothesis.metric, null.boundary) for null in hypothesis.nulls]
    low, high = min(ranges)[0], max(high for _, high in ranges)
    rates = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, 161)) ** 2
    paths = [
        (boundary.at(rates), (rates >= first - 1e-12) & (rates <= last + 1e-12))
        for boundary, (first, last) in zip(boundaries, ranges, strict=True)
    ]
    return [
        MethodErrors(
            _characteristics(variant, arms, region, boundaries, within),
            rates,
            np.max([outcomes.probability(region) * possible for outcomes, possible in paths], axis=0),
        )
        for variant, region in zip(variants, regions, strict=True)
    ]


def along_sawtooth(design: Design) -> list[OperatingCharacteristics]:
    """The true rates of the quick method's design at allocations from 1:4 to 4:1, rounded as Hilton rounds."""
    design, found = design.quick, []
    large = control_size(design, 1.0) > 400
    for allocation in np.geomspace(1 / WIDEST_ALLOCATION, WIDEST_ALLOCATION, 7 if large else 13).tolist():
        control = max(round(control_size(design, allocation)), 1)
        found.append(operating_characteristics(design, max(round(allocation * control), 1), control))
    return found
