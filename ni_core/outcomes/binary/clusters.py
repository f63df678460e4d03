"""A binary outcome in a cluster-randomised trial: the score test on effective sample sizes.

A low rate has a low variance, so a t test of the clusters' rates is too ready to believe one. The score test takes its
variance under the null instead. Dividing the counts by a design effect is the method of Rao and Scott (1992),
Biometrics 48: 577. Pooling that design effect over the arms, and referring the statistic to t, are our own.
"""

from functools import partial
from typing import Any

import numpy as np

from ni_core.arrays import Floats, Integers, Numeric
from ni_core.distributions import normal_score
from ni_core.errors import InputError
from ni_core.fits import Fit, ScoreFit
from ni_core.hypothesis import Null
from ni_core.interfaces.data import FEW, TrialData
from ni_core.interfaces.endpoint import ClusterAnalysis
from ni_core.interfaces.method import Method
from ni_core.outcomes.binary.score import Table, score_statistic
from ni_core.outcomes.clustered import CR2, ClusterMeans, drawn_clusters
from ni_core.outcomes.reported import Reported
from ni_core.registry import by_name
from ni_core.scales import SCALES, Scale


def _effective_table(rates: Floats, sds: Floats, clusters: Floats | Integers, pooled: bool = True) -> Table:
    """The table of effective events and effective sample sizes. Each argument has a row for each arm.

    An arm's rate has the variance sd² / clusters. Setting that equal to the binomial rate * (1 - rate) / size gives

        size = clusters / variance_ratio,    variance_ratio = sd² / (rate * (1 - rate))

    If `pooled`, the ratio's numerator and denominator are each summed over the arms with the weights clusters - 1.
    Otherwise each arm that varies has a ratio of its own.
    """
    binomial_variance = rates * (1 - rates)
    observed_sum, binomial_sum = ((clusters - 1) * sds**2).sum(axis=0), ((clusters - 1) * binomial_variance).sum(axis=0)
    variance_ratio = observed_sum / np.maximum(binomial_sum, 1e-300)
    if not pooled:
        variance_ratio = np.where(
            sds * binomial_variance > 0, sds**2 / np.maximum(binomial_variance, 1e-300), variance_ratio
        )
    sizes = clusters / np.maximum(variance_ratio, 1e-12)
    return Table(rates[0] * sizes[0], sizes[0], rates[1] * sizes[1], sizes[1])


def _statistic(table: Table, df: Numeric, scale: Scale, boundary: float) -> Numeric:
    """The score statistic, referred to t on `df` degrees of freedom and given as the z with the same p-value."""
    return normal_score(score_statistic(table, scale, boundary), df)


def _fit(pooled: bool, data: Any, scale: Scale) -> Fit:
    sds = data.sd_experimental, data.sd_control
    table = _effective_table(np.array(data.values), np.array(sds), np.array(data.clusters), pooled)
    return ScoreFit(partial(_statistic, table, data.variance_df(scale), scale), scale, scale.effect(*data.values))


CLUSTER_SCORE = Method(
    "cluster-score",
    "Score test for clusters",
    tuple(SCALES),
    ("rao-scott", "bell"),
    partial(_fit, True),
    analysis_name="the score test, with one design effect from CR2 errors, on Satterthwaite's degrees of freedom",
)
_BY_ARM = Method(
    "cluster-score-by-arm", "Score test with each arm's own design effect", tuple(SCALES), (), partial(_fit, False)
)


class _ClusterRates(ClusterMeans):
    """Clusters' means that the design knows to be rates."""

    methods = by_name(CLUSTER_SCORE, CR2)

    def check(self) -> None:
        if not any(0 < rate < 1 for rate in self.values):
            raise InputError("mean_control", "Rates of 0 or 100% cannot vary between clusters. Check the figures.")

    def warnings(self, method: Method, scale: Scale) -> tuple[str, ...]:
        return super().warnings(method, scale) if method is CR2 or min(self.clusters) < FEW else ()

    def second_opinion(self, method: Method, scale: Scale) -> Method:
        return CLUSTER_SCORE if method is CR2 else _BY_ARM


def _as_rates(data: TrialData) -> TrialData:
    return _ClusterRates(**vars(data)) if isinstance(data, ClusterMeans) else data


def _drawn_score(rates: Floats, sds: Floats, clusters: Integers, df: Floats, scale: Scale, null: Null) -> Numeric:
    """The z of each simulated trial, signed so that a large value rejects the null."""
    return null.side * _statistic(_effective_table(rates, sds, clusters), df, scale, null.boundary)


BY_MEANS = ClusterAnalysis(CR2, (ClusterMeans, Reported), drawn_clusters, _as_rates)
BY_SCORE = BY_MEANS._replace(test=CLUSTER_SCORE, draw=partial(drawn_clusters, test=_drawn_score))
