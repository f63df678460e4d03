"""Ranges for what a design assumes, and the truths that they allow."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

from ni_core.design.design import Design
from ni_core.errors import InputError
from ni_core.inputs import ANY_NUMBER, POSITIVE, Number, Part, Range, Record, Several, declared_inputs, significant
from ni_core.interfaces.endpoint import Endpoint, ValuePerArm
from ni_core.scales import DIFFERENCE, ODDS_RATIO, RATIO, Scale

Ends = tuple[float, float]
# The fields by which the outcomes give each quantity. An endpoint has at most one of them set.
_FIELDS = {
    "control": ("control", "control_event_rate", "control_median", "control_hazard"),
    "sd": ("sd", "within_sd", "cv", "log_sd"),
}


@dataclass(frozen=True)
class _Range(Several):
    def clean(self, field: str, value: Any) -> Any:
        if value is None:
            return None
        low, high = super().clean(field, value)
        if low > high:
            raise InputError(field, f"{self.label} is reversed. Swap its ends, so that the lower comes first.")
        return low, high


def _range_of(name: str) -> _Range:
    return _Range(f"The range for {name}", Number(f"One end of the range for {name}"), 2, 2)


@dataclass(frozen=True)
class Uncertainty(Record):
    """What the truth might be. Each range is (low, high), and what has no range keeps the design's value.

    A range is the central 95% of a normal distribution, independent of the others: on the logit for a rate, on the log
    for a positive quantity, and on the link scale for the effect. Impossible combinations are left out, and the rest
    reweighted. With several outcomes the ranges are for the first; several arms share one true effect.

    Parameters
    ----------
    control : (float, float), optional
        In the terms in which the endpoint gives control: its rate, mean, median or hazard.
    effect : (float, float), optional
        Experimental against control, on the hypothesis's scale: a signed difference, or a ratio.
    sd : (float, float), optional
        In the terms in which the endpoint gives the spread: `sd`, `within_sd`, `cv` or `log_sd`.

    Examples
    --------
    >>> ni.Uncertainty(control=(0.04, 0.12), effect=(-0.01, 0.02)).control
    (0.04, 0.12)
    """

    control: Annotated[Ends | None, _range_of("control")] = None
    effect: Annotated[Ends | None, _range_of("the true effect")] = None
    sd: Annotated[Ends | None, _range_of("the SD")] = None

    @property
    def ranges(self) -> dict[str, Ends]:
        return {name: ends for name, ends in vars(self).items() if ends}

    def check_against(self, design: Design) -> None:
        known = quantities(design)
        for name, ends in self.ranges.items():
            if name not in known:
                raise InputError(name, f"A {design.endpoint.kind} outcome has no {name} to vary. Remove that range.")
            declared = known[name].declared
            for end in ends:
                replace(declared, label=f"An end of the range for “{declared.plain_label}”").clean(name, end)

    def carried_over(self, old: Design, new: Design) -> "Uncertainty | None":
        """The same ranges in the new design's terms, less any that cannot be put in them."""
        if old.endpoint.kind != new.endpoint.kind:
            return None
        before, after = quantities(old), quantities(new)
        kept = {name: ends for name, ends in self.ranges.items() if before[name].terms == after[name].terms}
        if self.effect and "effect" not in kept:
            with suppress(InputError):
                kept["effect"] = _restated(self.effect, old, new)
        return Uncertainty(**kept) if kept else None


UNCERTAINTY = Part("The uncertainty", Uncertainty, optional=True)


def _restated(effects: Ends, old: Design, new: Design) -> Ends:
    """At the assumed control value."""
    found = []
    for effect in effects:
        truth = Setting(new, old).truth(effect)
        truth.check_hypothesis(new.hypothesis)
        found.append(significant(round(truth.effect(new.hypothesis.metric), 12), 4))
    return min(found), max(found)


class Quantity(NamedTuple):
    """Something that can be given a range. `normal_on` transforms it to where its distribution is normal."""

    terms: str  # ranges in other terms mean something else
    field: str
    declared: Number
    assumed: float
    normal_on: Scale


def effect_input(design: Design) -> Number:
    endpoint, scale = design.endpoint, design.hypothesis.metric
    allowed = POSITIVE if scale.is_ratio else Range(-1, 1, percent=True) if endpoint.in_points(scale) else ANY_NUMBER
    return Number(f"True {endpoint.effects[scale.name]}", allowed, measures="signed effect")


def _own_quantities(design: Design) -> Iterator[tuple[str, Quantity]]:
    endpoint = design.endpoint
    for name, fields in _FIELDS.items():
        for field in fields:
            if (assumed := getattr(endpoint, field, None)) is None:
                continue
            declared = declared_inputs(type(endpoint))[field]
            assert isinstance(declared, Number)
            if declared.range == ANY_NUMBER and design.hypothesis.metric.is_ratio:
                declared = replace(declared, range=POSITIVE)
            is_rate = name == "control" and declared.range.percent
            normal_on = ODDS_RATIO if is_rate else DIFFERENCE if declared.range == ANY_NUMBER else RATIO
            terms = f"{field}.{normal_on.name}"
            yield name, Quantity(terms, field, replace(declared, optional=False), assumed, normal_on)


def _effect_terms(design: Design) -> str:
    endpoint, scale = design.endpoint, design.hypothesis.metric
    return f"{endpoint.effects[scale.name]}.{'' if scale.is_ratio else getattr(endpoint, 'landmark', '')}"


def quantities(design: Design) -> dict[str, Quantity]:
    """Those of control, the effect and the SD that this design has."""
    scale, declared = design.hypothesis.metric, effect_input(design)
    normal_on = RATIO if scale.is_ratio else DIFFERENCE
    effect = Quantity(_effect_terms(design), "", declared, design.endpoint.effect(scale), normal_on)
    found = dict(_own_quantities(design), effect=effect)
    return {name: found[name] for name in declared_inputs(Uncertainty) if name in found}


def influential(design: Design) -> dict[str, Quantity]:
    """Without control's mean where the effect is a difference, as the power does not then depend on it."""
    found = quantities(design)
    return {name: each for name, each in found.items() if name == "effect" or each.normal_on is not DIFFERENCE}


def with_arms(endpoint: Endpoint, experimental: float, control: float) -> Endpoint:
    """Raises InputError where `with_values` would move another assumption to make room."""
    if isinstance(endpoint, ValuePerArm):
        return endpoint.changed(experimental=experimental, control=control)
    return endpoint.with_values(experimental, control)


class Setting:
    """A design in a world where control and the SD have these values, given in the terms of the `basis` design."""

    def __init__(self, design: Design, basis: Design, control: float | None = None, sd: float | None = None) -> None:
        self._design, self._basis = design, basis
        self._own, self._reference = design.endpoint, basis.endpoint
        known = quantities(basis)
        if sd is not None:
            spread: dict[str, Any] = {known["sd"].field: sd}
            if other := getattr(self._own, "sd_experimental", None):
                spread["sd_experimental"] = other * sd / quantities(design)["sd"].assumed
            if known["sd"].field == "log_sd":
                spread["log_base"] = vars(self._reference)["log_base"]
            self._own = self._own.changed(**spread)
        self._spread = self._own  # before control moves, which can move other assumptions with it
        if control is not None and not isinstance(self._reference, ValuePerArm):
            control = self._reference.changed(**{known["control"].field: control}).values[1]
        if control is not None:
            self._own = self._own.with_values(control, control)
            self._reference = self._reference.with_values(control, control)
        elif self._own.values[1] != self._reference.values[1]:
            self._reference = self._reference.with_values(self._own.values[1], self._own.values[1])

    def truth(self, effect: float | None = None) -> Endpoint:
        """With this effect on the basis's scale, or else the design's own. Raises InputError if it is impossible."""
        if effect is None:
            scale = self._design.hypothesis.metric
            value = self._own.value_at(self._design.endpoint.effect(scale), scale)
        else:
            value = self._reference.value_at(effect, self._basis.hypothesis.metric)
        if not self._own.value_range.holds(value):
            raise InputError("effect", "No treatment can differ from control by so much. Narrow the range.")
        return with_arms(self._spread, value, self._own.values[1])

    def on_basis_scale(self, effect: float) -> float:
        """An effect of the design's own, on the link scale of the basis. One that no arm can have is infinite."""
        own, scale = self._design.hypothesis.metric, self._basis.hypothesis.metric
        if _effect_terms(self._design) == _effect_terms(self._basis):
            return scale.link(effect)
        value = self._own.value_at(effect, own)
        if not self._own.value_range.holds(value) or (scale.is_ratio and value <= 0):
            return math.inf if effect > own.neutral else -math.inf
        return scale.link(self._reference.effect_of(value, scale))

    def standard_error(self, experimental: float, control: float) -> float:
        """Roughly, on the link scale of the basis."""
        scale = self._design.hypothesis.metric
        error = float(self._design.information(experimental, control, self._own)) ** -0.5
        linked = scale.link(self._own.effect(scale))
        low, high = (self.on_basis_scale(scale.unlink(linked + error * step)) for step in (0, 1e-4))
        return 1e4 * (high - low)
