"""The trade between more clusters and larger ones.

With k clusters of m patients, the effective sample size is k * m / (1 + (m - 1) * icc), and less if their sizes vary:
see Eldridge, Ashby and Kerry (2006), International Journal of Epidemiology 35: 1292. However large m becomes, that
stays below k / icc. So with too few clusters no cluster size can reach the power.
"""

import math
from bisect import bisect_left

import numpy as np

from ni_core.design.design import Design
from ni_core.errors import InputError
from ni_core.exploration.curves import Curve, unrounded_total
from ni_core.inputs import Number, whole
from ni_core.outcomes.clustered import FEWEST

AVAILABLE = Number("Clusters available", whole(2 * FEWEST), "In both arms together.", optional=True)
_LARGEST_CLUSTER = 100_000  # patients in a cluster, standing in for infinity


def clusters_by_size(design: Design) -> Curve:
    """The clusters needed in all, unrounded, against their mean size, from a fifth of the design's to five times it."""
    planned = design.structure.unit
    sizes = np.geomspace(max(planned / 5, 1), min(5 * planned, 1e6), 13).tolist()
    return Curve(sizes, [unrounded_total(design.with_structure(mean_size=size)) / size for size in sizes])


def split_of(design: Design, count: int) -> tuple[int, int]:
    """The (experimental, control) split of this many clusters that is nearest to the design's allocation."""
    control = math.floor(count / (1 + design.allocation) + 0.5 - 1e-9)
    return count - control, control


def power_with(design: Design, count: int, size: float) -> float:
    """The power with this many clusters in all, of this mean size. It is 0 if an arm would have too few to analyse."""
    arms = split_of(design, count)
    if min(arms) < FEWEST:
        return 0
    return float(design.with_structure(mean_size=size).power_at(size * arms[0], size * arms[1]))


def cluster_size_for(design: Design, available: int) -> int:
    """The least mean size at which this many clusters reach the power."""
    available = AVAILABLE.clean("clusters", available)

    def has_power(count: int, size: int) -> bool:
        return power_with(design, count, size) >= design.power

    if (best := power_with(design, available, _LARGEST_CLUSTER)) < design.power:
        counts = range(available, 10**7)
        enough = available + bisect_left(counts, True, key=lambda count: has_power(count, _LARGEST_CLUSTER))
        called = getattr(design.structure, "called", "") or "clusters"
        raise InputError(
            "clusters",
            f"No cluster size can reach {design.power:.0%} power with {available:,} {called}: however large they are, "
            f"the power stays near {best:.0%}. At least {enough:,} are needed, if very large.",
        )
    return 1 + bisect_left(range(1, _LARGEST_CLUSTER), True, key=lambda size: has_power(available, size))
