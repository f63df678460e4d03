"""The types of the arrays that the formulas take and return."""

from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Booleans: TypeAlias = NDArray[np.bool_]
# Most formulas give one answer for one number, and broadcast over an array to draw a curve or a batch of trials.
Numeric: TypeAlias = float | Floats
# For a formula whose callers need to know that a number gives a number, and an array an array.
Real = TypeVar("Real", float, Floats)
# The same for sums of sample sizes, which are also whole if the sizes are.
Size = TypeVar("Size", int, float, Integers, Floats)
