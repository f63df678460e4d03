"""Tests of one two-arm trial: as observed, with missing outcomes, and as published."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

import ni_core as ni
from ni_core.registry import offered
from ni_core.scales import SCALES
from tools.calibration.cells import Cell, Verdict, binomials, summary

GRID = """\
- **Counts**, by enumeration: arms of 10 + 10, 25 + 25, 20 + 60, 60 + 20, 100 + 100 and 300 + 150; failure rates of 2,
  10, 50 and 85% on control; margins of 10 points, a ratio of 1.15 or 2, and an odds ratio of 2; and superiority.
- **Event rates**, by enumeration: 2 to 60 events expected on control, person-time from 1:4 to 4:1, ratios of 1 to 2.
- **Means**: arms of 3 + 20 to 60 + 60, with SDs from 1:3 to 3:1, as a difference and a ratio. **Log-normal**: 4 to 24
  subjects.
- **Missing outcomes**: up to 30% of either arm, at random. **Published intervals**: t intervals at 90% and 95%.
"""
_ARMS = ((10, 10), (25, 25), (20, 60), (60, 20), (100, 100), (300, 150))


def _verdict(hypothesis: ni.Hypothesis, method: str | None, build: Callable[..., Any], *trial: Any) -> Verdict:
    found = ni.analyze(build(*trial), hypothesis, method)
    return Verdict(found.shown, bool(found.level_warnings))


def _counts(sizes: tuple[int, int], x_e: int, x_c: int) -> ni.Counts:
    return ni.Counts(x_e, sizes[0], x_c, sizes[1])


def _count_cells() -> Iterator[Cell]:
    for sizes, rate, scale in product(
        _ARMS, (0.02, 0.1, 0.5, 0.85), ("difference", "ratio", "odds-ratio", "superiority")
    ):
        margin = {"difference": 0.1, "ratio": 2 if rate < 0.5 else 1.15, "odds-ratio": 2}.get(scale)
        hypothesis = (
            ni.Hypothesis(margin, "lower", SCALES[scale].name)
            if margin
            else ni.Hypothesis(0, "lower", aim="superiority")
        )
        truth = binomials(sizes, (float(hypothesis.metric.apply(rate, hypothesis.boundary)), rate))
        for name, method in offered(ni.Counts.methods, hypothesis.scale).items():
            if not (method.slow and sizes[0] > 100):
                judge = partial(_verdict, hypothesis, name, partial(_counts, sizes))
                quick = sizes == (25, 25) and rate == 0.5 and scale == "difference"
                yield Cell(f"Counts: {method.label}", f"{sizes}, {rate}, {scale}", judge, None, truth, quick=quick)
    for name, method in ni.Counts.methods.items():
        hypothesis = (
            ni.Hypothesis(0.1, "higher") if "difference" in method.scales else ni.Hypothesis(0.88, "higher", "ratio")
        )
        judge = partial(_verdict, hypothesis, name, lambda pair: _counts((275, 275), *pair))
        yield Cell(f"Counts: {method.label}", "275 an arm", judge, lambda r: r.binomial(275, 0.85, 2), ordinary=True)


def _rates(time: float, x_e: int, x_c: int) -> ni.EventRates:
    return ni.EventRates(x_e, time, x_c, 1.0)


def _rate_cells() -> Iterator[Cell]:
    for events, time, ratio, scale in product((2, 8, 25, 60), (0.25, 1, 4), (1, 1.3, 2), ("ratio", "difference")):
        margin = ratio if scale == "ratio" else (ratio - 1) * events
        hypothesis = ni.Hypothesis(
            margin, "lower", SCALES[scale].name, "superiority" if ratio == 1 else "non-inferiority"
        )
        truth = stats.poisson(events * ratio * time), stats.poisson(events)
        for name, method in offered(ni.EventRates.methods, scale).items():
            judge, quick = (
                partial(_verdict, hypothesis, name, partial(_rates, time)),
                (events, time, ratio) == (8, 4, 1),
            )
            yield Cell(
                f"Event rates: {method.label}", f"{events}, {time}, {ratio}, {scale}", judge, None, truth, quick=quick
            )
    for name, method in ni.EventRates.methods.items():
        judge = partial(_verdict, ni.Hypothesis(1.5, "lower", "ratio"), name, lambda pair: _rates(1, *pair))
        yield Cell(f"Event rates: {method.label}", "256 events", judge, lambda r: r.poisson(128, 2), ordinary=True)


def _means(mean: float, sd: float, sizes: tuple[int, int], random: np.random.Generator) -> ni.Means:
    return ni.Means(*summary(random, mean, sd, sizes[0]), *summary(random, 20, 1, sizes[1]))


def _as_drawn(data: Any) -> Any:
    return data


def _mean_cells() -> Iterator[Cell]:
    hypotheses = ni.Hypothesis(2, "higher"), ni.Hypothesis(0.9, "higher", "ratio")
    for name, method in ni.Means.methods.items():
        for sizes, sd, hypothesis in product(((3, 20), (6, 6), (8, 30), (60, 60)), (1 / 3, 1, 3), hypotheses):
            judge, draw = partial(_verdict, hypothesis, name, _as_drawn), partial(_means, 18, sd, sizes)
            quick = (sizes, sd, hypothesis.scale) == ((8, 30), 3, "difference")
            yield Cell(f"Means: {method.label}", f"{sizes}, {sd:.2g}, {hypothesis.scale}", judge, draw, quick=quick)
        judge = partial(_verdict, ni.Hypothesis(0.4, "higher"), name, _as_drawn)
        yield Cell(f"Means: {method.label}", "133 an arm", judge, partial(_means, 20, 1, (133, 133)), ordinary=True)


def _geometric(
    ratio: float, cv: float, sizes: tuple[int, int], layout: Any, random: np.random.Generator
) -> ni.GeometricRatio:
    variance, df = math.log1p(cv**2), sum(sizes) - 2
    error = math.sqrt(variance * (0.5 if layout == "crossover" else 1) * (1 / sizes[0] + 1 / sizes[1]))
    observed_cv = math.sqrt(math.expm1(variance * random.chisquare(df) / df))
    return ni.GeometricRatio(ratio * math.exp(random.normal(0, error)), observed_cv, *sizes, layout)


def _log_normal_cells() -> Iterator[Cell]:
    name = "Log-normal: two one-sided t tests"
    judge = partial(_verdict, ni.Hypothesis(0.8, "higher", "ratio", "equivalence"), None, _as_drawn)
    for sizes, cv, layout in product(((2, 2), (4, 9), (12, 12)), (0.05, 0.2), ("parallel", "crossover")):
        draw, quick = partial(_geometric, 0.8, cv, sizes, layout), (sizes, cv, layout) == ((2, 2), 0.05, "crossover")
        yield Cell(name, f"{sizes}, {cv}, {layout}", judge, draw, quick=quick)
    yield Cell(name, "28 subjects", judge, partial(_geometric, 0.95, 0.25, (14, 14), "crossover"), ordinary=True)


def _imputed(sizes: tuple[int, int], missing: tuple[int, int], x_e: int, x_c: int) -> Verdict:
    data, hypothesis = _counts(sizes, x_e, x_c), ni.Hypothesis(0.1, "higher")
    shown = ni.impute_under_null(data, hypothesis, missing).analysis.shown
    return Verdict(shown, bool(ni.analyze(data, hypothesis).level_warnings))


def _missing_cells() -> Iterator[Cell]:
    name = "Imputation under the null"
    for sizes, missing in (((100, 70), (0, 30)), ((70, 100), (30, 0)), ((21, 21), (9, 9)), ((200, 200), (5, 60))):
        for rate in (0.6, 0.9):
            truth, quick = binomials(sizes, (rate - 0.1, rate)), (missing, rate) == ((0, 30), 0.9)
            yield Cell(name, f"{sizes}, {missing}, {rate}", partial(_imputed, sizes, missing), None, truth, quick=quick)
    yield Cell(
        name,
        "275 an arm",
        lambda x: _imputed((275, 275), (15, 15), *x),
        lambda r: r.binomial(275, 0.85, 2),
        ordinary=True,
    )


def published(data: ni.Means, level: float) -> ni.Reported:
    found = ni.analyze(data, ni.Hypothesis(2, "higher", alpha=(1 - level) / 2))
    return ni.Reported(found.estimate, found.lower, found.upper, scale="difference", level=level)


def _restated(level: float, data: ni.Means) -> Verdict:
    found = ni.analyze(published(data, level), ni.Hypothesis(2, "higher"))
    return Verdict(found.shown, bool(found.warnings))


def _published_cells() -> Iterator[Cell]:
    name = "A published interval"
    for size, level in product((5, 12, 60), (0.9, 0.95)):
        yield Cell(
            name,
            f"{size}, {level}",
            partial(_restated, level),
            partial(_means, 18, 1, (size, size)),
            quick=(size, level) == (5, 0.9),
        )
    yield Cell(name, "133 an arm", partial(_restated, 0.95), partial(_means, 20, 1, (133, 133)), ordinary=True)


def cells() -> Iterator[Cell]:
    for family in (_count_cells, _rate_cells, _mean_cells, _log_normal_cells, _missing_cells, _published_cells):
        yield from family()
