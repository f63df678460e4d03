"""The exact test, and error rates by enumeration."""

import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

import ni_core as ni
from ni_core.analysis.analysis import Analysis
from ni_core.outcomes.binary import exact as exact_test
from ni_core.outcomes.binary.score import Table, score_statistic
from tools.benchmark.measure import FIGURE_2, HEPATITIS, TRIAL, fresh, milliseconds, row


def full_enumeration() -> float:
    """The exact p-value with every cell visited, on a grid of 300 control rates."""
    x, scale = np.arange(701), HEPATITIS.hypothesis.metric
    z = score_statistic(Table(x[:, None], 700, x, 700), scale, -0.06)
    rates = np.linspace(0.06, 1, 300)[:, None]
    return float(
        ((stats.binom.pmf(x, 700, rates - 0.06) @ (z >= z[553, 560])) * stats.binom.pmf(x, 700, rates))
        .sum(axis=1)
        .max()
    )


def true_rates(design: ni.Design, arm: int) -> object:
    return ni.operating_characteristics(fresh(design), arm, arm)


def uncached(hypothesis: ni.Hypothesis) -> Analysis:
    exact_test._p_value.cache_clear()
    return ni.analyze(TRIAL, hypothesis, "exact")


def run() -> None:
    hypothesis = HEPATITIS.hypothesis
    ours = row(
        "Exact p-value, 553/700 against 560/700",
        milliseconds(lambda: uncached(hypothesis).p_value, 30),
        30,
    )
    row("Full enumeration of the same, as a multiple", milliseconds(full_enumeration, 3) / ours, unit="×")
    superiority = ni.Hypothesis(0, "lower", aim="superiority")
    at_zero = milliseconds(lambda: uncached(superiority).p_value, 30)
    barnard = milliseconds(lambda: stats.barnard_exact([[553, 560], [147, 140]], alternative="less"), 1)
    row("`scipy.stats.barnard_exact` at margin 0, as a multiple", barnard / at_zero, unit="×")
    row("Exact interval for the same trial", milliseconds(lambda: uncached(hypothesis).lower, 3))
    large = replace(HEPATITIS, hypothesis=replace(hypothesis, margin=0.016))
    for design, arm, target in ((HEPATITIS, 700, 50), (large, 10_000, 1000)):
        designs = [replace(design, method=method) for method in ("score", "wald", "newcombe", "exact")]
        slowest = max(milliseconds(partial(true_rates, d, arm), 5) for d in designs)
        row(f"True error rates, {2 * arm:,} patients, slowest method", slowest, target)
    tracemalloc.start()
    ni.operating_characteristics(fresh(replace(large, method="exact")), 10_000, 10_000)
    row("Their peak memory at 20,000", tracemalloc.get_traced_memory()[1] / 1e6, 300, "MB")
    tracemalloc.stop()
    row(
        "Exact sample size, about 1,400 patients",
        milliseconds(lambda: ni.sample_size(fresh(replace(HEPATITIS, method="exact"))), 3),
    )
    row(
        "Smallest exact design, 76 patients",
        milliseconds(lambda: ni.best_allocation(replace(FIGURE_2, method="exact")), 3),
        3000,
    )
    wide = replace(HEPATITIS, hypothesis=replace(hypothesis, margin=0.1), method="exact")
    row("Smallest exact design, 501 patients", milliseconds(lambda: ni.best_allocation(wide), 1) / 1000, unit="s")
