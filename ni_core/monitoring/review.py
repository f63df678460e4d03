"""Blinded sample size re-estimation, and its effect on the type I error rate.

The size is recalculated from a nuisance parameter that is estimated from both arms together, with the treatment effect
as first assumed. In a non-inferiority trial even this can raise the type I error rate, so the rate is simulated.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ni_core.arrays import Floats, Integers
from ni_core.design.design import Design
from ni_core.design.sizing import SampleSize, sample_size
from ni_core.design.solvers import control_size
from ni_core.errors import InputError
from ni_core.inputs import Number, whole
from ni_core.interfaces.trials import TrialsToDraw
from ni_core.outcomes import Binary

RUNS = 40_000
PATIENTS_SO_FAR = Number("Evaluable so far", whole(4))
_NODES = 25  # the pooled values at which the size is solved
_LARGEST_GROWTH = 10  # A simulated trial grows to no more than this multiple of its size.


@dataclass(frozen=True)
class Review:
    """The size as planned, and as the pooled data now require.

    `type_i_error` is that of a trial without interim analyses that is resized in this way, and `unreviewed_error` that
    of one that has the new size from the start. Both are None where they cannot be simulated.
    """

    planned: SampleSize
    needed: SampleSize
    type_i_error: float | None
    unreviewed_error: float | None

    @property
    def simulation_error(self) -> float:
        """The Monte Carlo standard error of either rate, if it is close to alpha."""
        alpha = self.planned.design.hypothesis.alpha
        return math.sqrt(alpha * (1 - alpha) / RUNS)


def _reviewed(design: Design, pooled: float) -> Design:
    return replace(design, endpoint=design.endpoint.with_pooled(pooled, design.allocation, design.hypothesis.metric))


def _as_simulated(design: Design) -> Design | None:
    """The design whose review is simulated, or None if none can be. A risk at a landmark is simulated as binary."""
    design = design.quick.without_looks
    if risks := design.endpoint.landmark_risks:
        return replace(design, endpoint=Binary(*risks), method="wald")
    return design if design.is_plain and design.endpoint.can_simulate_review else None


def _error_rates(design: Design, patients: int) -> tuple[float, float]:
    """The simulated type I error rate with a review after this many patients, and without one.

    The true effect is on the margin, and the true nuisance parameter is the one that the review saw. Each trial is
    resized from its own pooled value, but never below the patients that it has, and is then tested at the full alpha.
    """
    size, allocation = sample_size(design), design.allocation
    shares = min(patients / size.total, 1.0), 1.0

    def control_for(pooled: float) -> float:
        try:
            return min(control_size(_reviewed(design, pooled), allocation), _LARGEST_GROWTH * size.control)
        except InputError:  # a value at which no design exists leaves the size as it is
            return size.control

    def new_sizes(pooled: Floats) -> Integers:
        """Solves for the size at a few quantiles of the pooled values, closer in the tails, and interpolates."""
        nodes = np.unique(np.quantile(pooled, np.sin(np.linspace(0, np.pi / 2, _NODES)) ** 2))
        control = np.interp(pooled, nodes, list(map(control_for, nodes.tolist())))
        return np.ceil([allocation * control, control]).astype(np.int64)

    def rejection_rate(resize: Callable[[Floats], Integers] | None) -> float:
        random = np.random.default_rng(1), np.random.default_rng(2)
        request = TrialsToDraw(
            design.test,
            design.hypothesis,
            (size.experimental, size.control),
            design.hypothesis.boundary,
            RUNS,
            random,
            shares,
            resize,
        )
        return float(design.endpoint.draw_looks(request)[-1].rejects_null(design.hypothesis).mean())

    return rejection_rate(new_sizes), rejection_rate(None)


def blinded_review(design: Design, pooled: float, patients: int) -> Review:
    """Recalculates the size from `pooled`, the endpoint's `pooled_input` as seen in this many evaluable patients."""
    pooled, patients = design.endpoint.pooled_input.clean("pooled", pooled), PATIENTS_SO_FAR.clean("patients", patients)
    reviewed = _reviewed(design, pooled)
    simulated = _as_simulated(reviewed)
    planned, needed = sample_size(design), sample_size(reviewed)
    type_i_error, unreviewed_error = _error_rates(simulated, patients) if simulated else (None, None)
    return Review(planned, needed, type_i_error, unreviewed_error)
