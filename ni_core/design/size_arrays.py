"""Thousands of sizes at once. `pairs` has a row an arm and a column a trial."""

from typing import Any

import numpy as np

from ni_core.design.design import Design
from ni_core.errors import InputError
from ni_core.inputs import MAX_PATIENTS
from ni_core.interfaces.endpoint import Endpoint

_PLAIN_NUMBERS = {int, float, np.int32, np.int64, np.float64}
_AT_ONCE = 2000


def broadcast(experimental: Any, control: Any) -> Any:
    """Both arms' sizes, along a new first axis. They stay as they were given, so that True is not taken for 1."""
    try:
        return np.stack(np.broadcast_arrays(np.asarray(experimental, dtype=object), np.asarray(control, dtype=object)))
    except ValueError as error:
        raise InputError(
            "control",
            "The two arms have different numbers of sizes. Give as many for each, or one for either. For every "
            "combination, give one arm's as a column.",
        ) from error


def doubtful(design: Design, pairs: Any) -> Any:
    """The columns that are not plainly allowed. Only they need the slow check, which names what is wrong."""
    if not set(map(type, pairs.flat)) <= _PLAIN_NUMBERS:
        return range(pairs.shape[1])
    try:
        sizes = pairs.astype(float)
    except OverflowError:
        return range(pairs.shape[1])
    allowed = (sizes == np.clip(np.rint(sizes), design.smallest_arm, MAX_PATIENTS)).all(axis=0)
    if design.endpoint.grouping == "paired":
        allowed &= sizes[0] == sizes[1]
    return np.flatnonzero(~allowed)


def powers(design: Design, pairs: Any, truth: Endpoint | None) -> Any:
    """Each distinct pair is computed once, and a block at a time, which bounds the memory."""
    _, first, place = np.unique(pairs[0] * (MAX_PATIENTS + 1) + pairs[1], return_index=True, return_inverse=True)
    distinct = pairs[:, first]
    if design.test.search:
        return np.array([design.power_at(e, c, truth) for e, c in distinct.T.tolist()], dtype=float)[place]
    found = np.empty(len(first))
    for start in range(0, len(found), _AT_ONCE):
        experimental, control = distinct[:, start : start + _AT_ONCE]
        found[start : start + _AT_ONCE] = design.power_at(experimental, control, truth)
    return found[place]
