"""The chance of success: a design's power, averaged over what the truth might be."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from ni_core.design.design import DESIGN, Design
from ni_core.design.sizing import checked_arms
from ni_core.design.solvers import control_size
from ni_core.errors import InputError
from ni_core.exploration.curves import Curve
from ni_core.exploration.quadrature import Normal
from ni_core.exploration.uncertainty import UNCERTAINTY, Ends, Quantity, Setting, Uncertainty, influential
from ni_core.inputs import MAX_PATIENTS, RATE, Number
from ni_core.interfaces.endpoint import Endpoint
from ni_core.result import Result
from ni_core.sizes import round_up

WANTED_CHANCE = Number("Chance of success wanted", RATE)
# On the log or the logit. Power turns from low to high over about three such steps in the SD, and six in a rate.
_STEPS = {"control": 0.5, "sd": 0.25}
_NEGLIGIBLE = 1e-5  # a weight; a grid's corners hold many such points
_IMPOSSIBLE = (
    "Most of what the ranges for the assumptions describe is impossible, as a rate below 0 or above 100% is. Narrow "
    "them, and check their units."
)


@dataclass(frozen=True)
class ChanceOfSuccess(Result):
    """`left_out` is the share of the ranges' combinations that are impossible."""

    design: Design
    experimental: int
    control: int
    beliefs: Uncertainty
    chance: float
    ceiling: float
    power: float
    left_out: float

    @property
    def total(self) -> int:
        return self.design.total(self.experimental, self.control)


class _Truths(NamedTuple):
    endpoints: list[Endpoint]
    weights: Any
    ceiling: float
    left_out: float

    def mean_power(self, design: Design, experimental: Any, control: Any) -> Any:
        return self.weights @ design.power_by_truth(experimental, control, self.endpoints)


def _works(build: Callable[..., object], *arguments: Any) -> bool:
    try:
        build(*arguments)
    except InputError:
        return False
    return True


def _belief(quantity: Quantity, ends: Ends, build: Callable[[float], object]) -> Normal | None:
    """On the scale where it is normal, and cut to the values that `build` accepts."""
    scale = quantity.normal_on
    whole = Normal.with_central_95(*(float(scale.transform(end)) for end in ends))
    return whole.where(lambda value: _works(build, float(scale.restore(value))))


def _settings(design: Design, basis: Design, beliefs: Uncertainty) -> Iterator[tuple[Setting, float]]:
    known = influential(basis)

    def effects(**value: float) -> Normal | None:
        """Raises InputError if no effect is possible there."""
        setting = Setting(design, basis, **value)
        if not beliefs.effect:
            setting.truth()
            return None
        if found := _belief(known["effect"], beliefs.effect, setting.truth):
            return found
        raise InputError("effect", _IMPOSSIBLE)

    def points(name: str) -> list[tuple[float | None, float]]:
        if name not in known or name not in beliefs.ranges:
            return [(None, 1.0)]
        if not (belief := _belief(known[name], beliefs.ranges[name], lambda value: effects(**{name: value}))):
            return []
        step, restore = _STEPS[name], known[name].normal_on.restore
        if name == "control" and beliefs.effect:
            extremes = (belief.mean + belief.sd * z for z in (max(belief.low, -2.5), min(belief.high, 2.5)))
            found = [effects(control=float(restore(value))) for value in extremes]
            if any(each and each.mass() < 0.97 for each in found):  # what is possible then turns quickly with control
                step = min(step, belief.sd) / 3
            elif influential(design)["effect"].terms != known["effect"].terms:  # and so does the margin's boundary
                step /= 3
        return [(float(restore(value)), weight) for value, weight in belief.points(step)]

    spreads = points("sd")
    for control, weight in points("control"):
        for sd, share in spreads:
            if weight * share > _NEGLIGIBLE / 10:
                yield Setting(design, basis, control, sd), weight * share


def _truths(design: Design, basis: Design, beliefs: Uncertainty, arms: tuple[float, float]) -> _Truths:
    """Dense enough for a trial of these sizes, whose power turns within a few standard errors of each boundary."""
    hypothesis, effect = design.hypothesis, influential(basis)["effect"]
    turns = hypothesis.cut_points[0 if design.boundaries.plan.tests_no_difference else 1 :]
    endpoints, weights = [], []
    possible = meets_aim = 0.0
    for setting, weight in _settings(design, basis, beliefs):
        if not beliefs.effect:
            endpoints.append(setting.truth())
            weights.append(weight)
            possible += weight
            meets_aim += weight
        elif belief := _belief(effect, beliefs.effect, setting.truth):
            limits = {null.side: setting.on_basis_scale(null.boundary) for null in hypothesis.nulls}
            meets_aim += weight * belief.mass(limits.get(1, -math.inf), limits.get(-1, math.inf))
            edges = [setting.on_basis_scale(turn) for turn in turns]
            for linked, share in belief.points(edges=edges, finest=setting.standard_error(*arms)):
                possible += weight * share
                if weight * share > _NEGLIGIBLE:
                    endpoints.append(setting.truth(float(effect.normal_on.restore(linked))))
                    weights.append(weight * share)
    if possible < 0.25:
        raise InputError("effect" if beliefs.effect else "control", _IMPOSSIBLE)
    return _Truths(endpoints, np.array(weights) / sum(weights), min(meets_aim / possible, 1.0), max(1 - possible, 0.0))


def checked_beliefs(design: Design, beliefs: Uncertainty | None) -> Uncertainty:
    found = UNCERTAINTY.clean("beliefs", beliefs) or Uncertainty()
    found.check_against(DESIGN.clean("design", design))
    return found


@lru_cache(maxsize=128)
def chance_in_terms_of(basis: Design, design: Design, arms: tuple[int, int], beliefs: Uncertainty) -> ChanceOfSuccess:
    """The ranges are in the terms of `basis`, so that designs on other scales can face the same truths."""
    truths = _truths(design, basis, beliefs, arms)
    chance, power = min(float(truths.mean_power(design, *arms)), 1.0), float(design.power_at(*arms))
    return ChanceOfSuccess(design, *arms, beliefs, chance, truths.ceiling, power, truths.left_out)


def chance_of_success(design: Design, experimental: int, control: int, beliefs: Uncertainty) -> ChanceOfSuccess:
    """The power of a trial of this size, averaged over what the truth might be. It is also called assurance.

    It is found by quadrature, to within 0.001, and is the same on every run. A time-to-event trial keeps its planned
    duration, whatever events that brings.

    Parameters
    ----------
    design : Design
    experimental, control : int
        Evaluable patients in each arm.
    beliefs : Uncertainty

    Returns
    -------
    ChanceOfSuccess
        `chance` is the mean power, and `power` that at the design's own values. `ceiling` is the chance that the truth
        meets the aim, which is the limit as the trial grows unless it may stop for harm. `left_out` is the share of
        the ranges' combinations that are impossible. All are proportions.

    References
    ----------
    O'Hagan, Stevens and Campbell (2005), Pharmaceutical Statistics 4: 187.

    Examples
    --------
    >>> design = ni.Design(ni.Binary(0.08, 0.08), ni.Hypothesis(0.04, "lower"))
    >>> found = ni.chance_of_success(design, 993, 993, ni.Uncertainty(control=(0.04, 0.12), effect=(-0.01, 0.02)))
    >>> round(found.power, 2), round(found.chance, 2)
    (0.9, 0.79)
    """
    arms = checked_arms(design, experimental, control)
    return chance_in_terms_of(design, design, arms, checked_beliefs(design, beliefs))


def _fewest(design: Design) -> float:
    return design.smallest_arm * max(1, 1 / design.allocation)


def _chances(design: Design, beliefs: Uncertainty, controls: Any) -> Any:
    """At each of these rising sizes of the control arm, at the design's allocation."""
    truths = _truths(design, design, beliefs, (design.allocation * controls[-1], controls[-1]))
    return truths.mean_power(design, design.allocation * controls, controls)


@lru_cache(maxsize=32)
def _sketch(design: Design, beliefs: Uncertainty, first: float, last: float) -> tuple[Any, Any]:
    """The chance at many control sizes. It is smooth in their log, so a few of them fix it."""
    nodes = np.geomspace(first, last, 5 + round(math.log(last / first)))
    known = _chances(design, beliefs, nodes)
    from scipy.interpolate import CubicSpline  # slow to import

    controls = np.geomspace(first, last, 120)
    return controls, np.clip(CubicSpline(np.log(nodes), known)(np.log(controls)), 0, 1)


def _usual_span(design: Design) -> tuple[float, float]:
    planned = max(control_size(design, design.allocation), _fewest(design))
    return max(planned / 10, _fewest(design)), 3 * planned


def chance_by_size(design: Design, beliefs: Uncertainty, reaching: int = 0) -> Curve:
    """Against the evaluable total, up to three times the design's own, or past `reaching`."""
    design = design.quick
    (first, last), per_control = _usual_span(design), design.total(design.allocation, 1)
    controls, chances = _sketch(design, beliefs, first, max(last, 1.1 * reaching / per_control))
    return Curve((per_control * controls).tolist(), chances.tolist())


def _rough_control_size(design: Design, beliefs: Uncertainty, wanted: float) -> float | None:
    (first, last), most = _usual_span(design), MAX_PATIENTS / design.total(design.allocation, 1)
    controls, chances = _sketch(design, beliefs, first, last)
    if chances[0] >= wanted and first > _fewest(design):
        controls, chances = _sketch(design, beliefs, _fewest(design), first)
        return float(controls[np.argmax(chances >= wanted)]) if chances.max() >= wanted else first
    if chances.max() < wanted and _truths(design, design, beliefs, (first, first)).ceiling <= wanted:
        return None
    while chances.max() < wanted:
        if controls[-1] >= most:
            return None
        controls, chances = _sketch(design, beliefs, controls[-1], 30 * controls[-1])
    return float(controls[np.argmax(chances >= wanted)])


@lru_cache(maxsize=32)
def _size_for(design: Design, beliefs: Uncertainty, wanted: float) -> ChanceOfSuccess | None:
    if (control := _rough_control_size(design, beliefs, wanted)) is None:
        return None
    near = np.maximum(control * np.array([0.9, 0.96, 1.0, 1.06]), _fewest(design))
    chances = _chances(design, beliefs, near)
    if near[0] < near[1] and chances[0] < wanted < chances[-1]:
        control = float(np.polynomial.Polynomial.fit(chances, near, 3)(wanted))
    step, at = design.structure.unit, partial(chance_in_terms_of, design, design, beliefs=beliefs)
    while design.total(design.allocation * control, control) <= MAX_PATIENTS:
        first, second = (round_up(step * round_up(size / step)) for size in (design.allocation * control, control))
        if (found := at((first, second))).chance >= wanted:
            return found if found.ceiling > wanted else None  # past the ceiling, only false claims could get there
        control = max(min(first / design.allocation, second) * (1 + 1e-6), control * 1.001)
    return None


def size_for_chance(design: Design, beliefs: Uncertainty, chance: float = 0.8) -> ChanceOfSuccess | None:
    """The trial that has this chance of success, at the design's allocation.

    Parameters
    ----------
    design : Design
        The exact test is a search, so the score formula stands in for it.
    beliefs : Uncertainty
    chance : float
        A proportion.

    Returns
    -------
    ChanceOfSuccess or None
        As from `chance_of_success`, with the evaluable patients in `experimental`, `control` and `total`. It is None if
        the ceiling is no higher than `chance`, or if over ten million patients would be needed.

    Examples
    --------
    >>> design = ni.Design(ni.Continuous(50, 50, sd=10), ni.Hypothesis(4, "higher"))
    >>> ni.size_for_chance(design, ni.Uncertainty(effect=(-3, 1), sd=(8, 13)), 0.8).total
    490
    >>> ni.size_for_chance(design, ni.Uncertainty(effect=(-8, 1)), 0.8) is None
    True
    """
    beliefs = checked_beliefs(design, beliefs)
    return _size_for(design.quick, beliefs, WANTED_CHANCE.clean("chance", chance))
