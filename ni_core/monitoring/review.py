"""A blinded review: the size that the pooled data now call for, and what reviewing does to the type I error."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ni_core.design.design import Design
from ni_core.design.sizing import SampleSize, sample_size
from ni_core.design.solvers import control_size
from ni_core.errors import InputError
from ni_core.inputs import Number, whole
from ni_core.interfaces.trials import TrialsToDraw
from ni_core.outcomes import Binary, PairedContinuous, TimeToEvent

RUNS = 40_000
PATIENTS_SO_FAR = Number("Evaluable so far", whole(4))
_NODES = 25
_LARGEST_GROWTH = 10


@dataclass(frozen=True)
class Review:
    """The errors are of a trial without looks that is resized in this way, and of one that starts at the new size."""

    planned: SampleSize
    needed: SampleSize
    type_i_error: float | None
    unreviewed_error: float | None

    @property
    def simulation_error(self) -> float:
        alpha = self.planned.design.hypothesis.alpha
        return math.sqrt(alpha * (1 - alpha) / RUNS)


def _reviewed(design: Design, pooled: float) -> Design:
    return replace(design, endpoint=design.endpoint.with_pooled(pooled, design.allocation, design.hypothesis.metric))


def _as_simulated(design: Design) -> Design | None:
    """A risk at a landmark is measured as a yes-or-no outcome.

    Other times to an event are not resized patient by patient.
    """
    design, endpoint = design.quick.without_looks, design.endpoint
    if isinstance(endpoint, TimeToEvent) and endpoint.summary == "risk":
        risks = (1 - endpoint.event_free(endpoint.landmark_time, ratio) for ratio in (endpoint.hazard_ratio, 1))
        return replace(design, endpoint=Binary(*risks), method="wald")
    unblinding = (
        isinstance(endpoint, PairedContinuous) and endpoint.layout == "paired"
    )  # a difference names its treatments
    return design if design.is_plain and not (endpoint.draws_patients or unblinding) else None


def _error_rates(design: Design, patients: int) -> tuple[float, float]:
    size, allocation = sample_size(design), design.allocation

    def control_for(pooled: float) -> float:
        try:
            return min(control_size(_reviewed(design, pooled), allocation), _LARGEST_GROWTH * size.control)
        except InputError:  # a value at which no design exists leaves the size as it is
            return size.control

    def resize(pooled: Any) -> Any:
        nodes = np.unique(np.quantile(pooled, np.sin(np.linspace(0, np.pi / 2, _NODES)) ** 2))
        control = np.interp(pooled, nodes, list(map(control_for, nodes.tolist())))
        return np.ceil([allocation * control, control]).astype(np.int64)

    def rate(**options: Any) -> float:
        random = np.random.default_rng(1), np.random.default_rng(2)
        request = TrialsToDraw(
            design.test,
            design.hypothesis,
            (size.experimental, size.control),
            design.hypothesis.boundary,
            RUNS,
            random,
            **options,
        )
        return float(design.endpoint.draw_looks(request)[-1].rejects_null(design.hypothesis).mean())

    shares = min(patients / size.total, 1.0), 1.0
    return rate(shares=shares, resize=resize), rate(shares=shares)


def blinded_review(design: Design, pooled: float, patients: int) -> Review:
    """`pooled` is the endpoint's `pooled_input`, from this many evaluable patients."""
    pooled, patients = design.endpoint.pooled_input.clean("pooled", pooled), PATIENTS_SO_FAR.clean("patients", patients)
    reviewed = _reviewed(design, pooled)
    simulated = _as_simulated(reviewed)
    return Review(
        sample_size(design), sample_size(reviewed), *(_error_rates(simulated, patients) if simulated else (None, None))
    )
