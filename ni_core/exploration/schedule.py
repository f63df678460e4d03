"""A planned trial look by look: when each comes, what would stop the trial there, and how likely that is."""

import math
from dataclasses import replace
from typing import NamedTuple

from scipy import optimize

from ni_core.design.design import Design
from ni_core.design.interim import HARM
from ni_core.design.limits import as_level
from ni_core.design.sizing import SampleSize
from ni_core.distributions import probit
from ni_core.errors import InputError
from ni_core.interfaces.endpoint import LookPoint
from ni_core.sizes import round_up


class Stop(NamedTuple):
    """`z` is against no difference or else the margin. `effect` is the estimate that just stops, if any can."""

    z: float
    against_no_difference: bool
    effect: float | None
    if_assumed: float
    on_margin: float

    @property
    def nominal_p(self) -> float:
        return as_level(self.z)


class PlannedLook(NamedTuple):
    share: float
    patients: int
    point: LookPoint
    success: Stop | None
    failure: Stop | None


class ErrorRates(NamedTuple):
    """Of the whole procedure. The first two take no credit for futility stops that are not binding."""

    false_claim: float
    false_superiority: float
    harm_if_equal: float


def _effect_at(size: SampleSize, share: float, timed: bool, z: float, no_difference: bool) -> float | None:
    """With control as assumed. A test has 50% power where the true effect is the one that just reaches its boundary."""
    design, sizes = replace(size.design, interim=None, inflation=1), (share * size.experimental, share * size.control)
    hypothesis = design.hypothesis
    if no_difference:
        hypothesis = hypothesis.with_aim("superiority").with_width(0)
    scale, error = hypothesis.metric, (share * design.information(size.experimental, size.control)) ** -0.5
    guess = scale.link(hypothesis.boundary) + hypothesis.side * z * error
    if abs(z) > 30 or min(sizes) < 2:
        return None
    if timed:  # the information there is set by the events or the date, whatever the effect
        return scale.unlink(guess)

    def excess(linked: float) -> float:
        truth = design.endpoint.with_effect(scale.unlink(linked), scale)
        chance = design.power_at(*sizes, truth, hypothesis.at_level(as_level(z)))
        return float(probit(chance))

    near = scale.link(design.endpoint.effect(scale))
    direction = -hypothesis.side * math.copysign(1, excess(near))
    step = max(abs(guess - near), error / 4)
    for _ in range(16):
        try:
            if excess(far := near + direction * step) * excess(near) <= 0:
                return scale.unlink(optimize.brentq(excess, near, far, xtol=1e-5 * error))
            near = far
        except InputError:  # past what the outcome can be
            step /= 3
    return None


def final_events(size: SampleSize) -> int | None:
    """At which the trial ends. Whole clusters can bring far more than are needed, and the size's power counts them."""
    if size.events and size.clusters:
        return max(round(size.design.endpoint.events(size.experimental, size.control) or 0), size.events)
    return size.events


def expected_events(size: SampleSize) -> float | None:
    """If the assumptions hold, and every stop is obeyed."""
    found, events = size.design.boundaries, final_events(size)
    return events and events * found.expected_share(found.drift)


def schedule(size: SampleSize) -> list[PlannedLook]:
    found = size.design.boundaries
    plan, (success, failure) = found.plan, found.chances([found.drift, 0.0])
    points, looks = size.design.endpoint.look_points((size.experimental, size.control), plan.shares), []
    if events := final_events(size):
        points = [
            point._replace(events=round_up(share * events)) for share, point in zip(plan.shares, points, strict=True)
        ]
    for look, (share, point) in enumerate(zip(plan.shares, points, strict=True)):

        def stop(
            z: float, no_difference: bool, chances: list[float], share: float = share, point: LookPoint = point
        ) -> Stop:
            z -= found.margin_z * math.sqrt(share) * no_difference
            return Stop(z, no_difference, _effect_at(size, share, point.date is not None, z, no_difference), *chances)

        early = share < 1
        superior = early and plan.waits_for_superiority and found.margin_z > 0
        looks.append(
            PlannedLook(
                share,
                math.ceil(point.entered * size.total - 1e-9),
                point,
                stop(found.efficacy[look], superior, success[look].tolist())
                if math.isfinite(found.efficacy[look])
                else None,
                stop(found.futility[look], plan.futility == HARM, failure[look].tolist())
                if early and found.futility
                else None,
            )
        )
    return looks


def error_rates(design: Design) -> ErrorRates:
    found = design.boundaries
    plan, unbound = found.plan, found.chances([0.0, found.margin_z], obeyed=found.plan.binds)[0]
    harm = found.chances(found.margin_z)[1][:-1].sum() if plan.futility == HARM else 0.0
    return ErrorRates(
        float(unbound[:, 0].sum()), float(unbound[:-1, 1].sum()) * plan.waits_for_superiority, float(harm)
    )
