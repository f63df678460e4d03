"""Power at thousands of sample sizes at once. `pairs` has a row for each arm and a column for each trial."""

import numpy as np
from numpy.typing import NDArray

from ni_core.arrays import Floats, Integers
from ni_core.design.design import Design
from ni_core.errors import InputError
from ni_core.inputs import MAX_PATIENTS
from ni_core.interfaces.endpoint import Endpoint

_PLAIN_NUMBERS = {int, float, np.int32, np.int64, np.float64}
_AT_ONCE = 2000


def broadcast(experimental: object, control: object) -> NDArray[np.object_]:
    """Both arms' sizes, along a new first axis. They stay as they were given, so that True is not taken for 1."""
    try:
        return np.stack(np.broadcast_arrays(np.asarray(experimental, dtype=object), np.asarray(control, dtype=object)))
    except ValueError as error:
        raise InputError(
            "control",
            "The two arms have different numbers of sizes. Give as many for each, or one for either. For every "
            "combination, give one arm's as a column.",
        ) from error


def doubtful(design: Design, pairs: NDArray[np.object_]) -> range | Integers:
    """The columns that are not plainly allowed. Only they need the slow check, which names what is wrong."""
    if not set(map(type, pairs.flat)) <= _PLAIN_NUMBERS:
        return range(pairs.shape[1])
    try:
        sizes = pairs.astype(float)
    except OverflowError:
        return range(pairs.shape[1])
    # A size is allowed if rounding it and holding it within the limits leave it unchanged.
    allowed = (sizes == np.clip(np.rint(sizes), design.smallest_arm, MAX_PATIENTS)).all(axis=0)
    if design.endpoint.grouping == "paired":
        allowed &= sizes[0] == sizes[1]
    return np.flatnonzero(~allowed)


def powers(design: Design, pairs: Integers, truth: Endpoint | None) -> Floats:
    """The power at each pair of sizes. Each distinct pair is computed once, in blocks that bound the memory."""
    pair_codes = pairs[0] * (MAX_PATIENTS + 1) + pairs[1]  # Two pairs have the same code only if they are equal.
    _, first_columns, place_in_distinct = np.unique(pair_codes, return_index=True, return_inverse=True)
    distinct = pairs[:, first_columns]
    power = np.empty(len(first_columns))
    if design.test.search:  # An exact test takes one pair of sizes at a time.
        for column, (n_e, n_c) in enumerate(distinct.T.tolist()):
            power[column] = design.power_at(n_e, n_c, truth)
    else:
        for start in range(0, len(power), _AT_ONCE):
            block = slice(start, start + _AT_ONCE)
            power[block] = design.power_at(distinct[0, block].astype(float), distinct[1, block].astype(float), truth)
    return power[place_in_distinct]
