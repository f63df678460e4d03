"""Strata, covariates, three arms and several hypotheses."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import special

import ni_core as ni
from ni_core.analysis.ancova import ancova
from ni_core.analysis.differences import VARIANCE_METHOD
from ni_core.analysis.multiplicity import STRATEGIES
from ni_core.three_arm.analysis import Retention
from tools.calibration.cells import Cell, Verdict, summary

GRID = """\
- **Strata**: 20 of 5 + 5, 8 of 20 + 10, 3 of 30 + 30, 10 of 60 + 60 and 4 of 150 + 150, as counts at 10% and 50% and
  as means. Cochran's Q is judged against its own level, 10%. Random centres: 3 of 80 + 80 to 15 of 6 + 6, whose
  effects differ.
- **Covariates**: 1 or 5, with arms of 15 + 15, 12 + 36, 100 + 100 and 400 + 400, and of 15 + 15 + 15 and 60 + 60 + 30;
  measured, skewed and binary outcomes.
- **Three arms**: 6 + 6 + 6 to 93 + 186 + 93, keeping 50 or 80%; rates of 90% and 30%, or 60% and 20%; SDs from 1:3 to
  3:1.
- **Several hypotheses**: each strategy, with correlations of 0 and 0.5.
"""
_BOUNDARY = ni.Hypothesis(0.1, "lower")


def _strata(count: int, sizes: tuple[int, int], rate: float | None, random: np.random.Generator) -> list[ni.Labelled]:
    def stratum(index: int) -> Any:
        if rate is None:
            return ni.Means(*summary(random, index + 0.1, 2, sizes[0]), *summary(random, index, 1, sizes[1]))
        control = rate * (0.8 + 0.4 * index / count)
        return ni.Counts(
            random.binomial(sizes[0], control + 0.1), sizes[0], random.binomial(sizes[1], control), sizes[1]
        )

    return [ni.Labelled("", stratum(index)) for index in range(count)]


def _stratified(strata: list[ni.Labelled]) -> Verdict:
    overall = ni.analyze_strata(strata, _BOUNDARY).overall
    return Verdict(overall.shown, bool(overall.level_warnings))


def _heterogeneous(strata: list[ni.Labelled]) -> Verdict:
    found = ni.analyze_strata(strata, _BOUNDARY).homogeneity
    return Verdict(found is not None and found.q_p_value < 0.1, found is None)


def _centres(count: int, size: int, rate: float | None, random: np.random.Generator) -> list[ni.Labelled]:
    """Each centre has an effect of its own, and their mean is on the margin."""

    def centre(effect: float) -> Any:
        if rate is None:
            return ni.Means(*summary(random, 0.1 + 5 * effect, 1, size), *summary(random, 0, 1, size))
        return ni.Counts(random.binomial(size, rate + 0.1 + effect), size, random.binomial(size, rate), size)

    return [ni.Labelled("", centre(effect)) for effect in random.uniform(-0.15, 0.15, count)]


def _across_centres(strata: list[ni.Labelled]) -> Verdict:
    found = ni.analyze_strata(strata, _BOUNDARY).across_centres
    return Verdict(bool(found and found.shown), not found or bool(found.level_warnings))


def _strata_cells() -> Iterator[Cell]:
    layouts = (20, (5, 5)), (8, (20, 10)), (3, (30, 30)), (10, (60, 60)), (4, (150, 150))
    for (count, sizes), rate in product(layouts, (0.1, 0.5, None)):
        draw, setting, quick = (
            partial(_strata, count, sizes, rate),
            f"{count} of {sizes}, {rate}",
            (count, rate) == (3, 0.5),
        )
        yield Cell("Stratified verdict", setting, _stratified, draw, quick=quick)
        yield Cell("Cochran's Q across strata", setting, _heterogeneous, draw, level=0.1, quick=quick)
    for (count, size), rate in product(((3, 80), (6, 30), (15, 6)), (0.1, 0.4, None)):
        draw, quick = partial(_centres, count, size, rate), (count, rate) == (3, None)
        yield Cell("Strata as random centres", f"{count} of {size}, {rate}", _across_centres, draw, quick=quick)
    usual = partial(_strata, 4, (70, 70), 0.3)
    yield Cell("Stratified verdict", "4 of 70 + 70", _stratified, usual, ordinary=True)
    yield Cell("Strata as random centres", "4 of 70 + 70", _across_centres, usual, ordinary=True)
    yield Cell("Cochran's Q across strata", "4 of 70 + 70", _heterogeneous, usual, ordinary=True)


def _patients(sizes: tuple[int, ...], terms: int, outcome: str, random: np.random.Generator) -> tuple[Any, ...]:
    """The arms do not differ."""
    arm = np.repeat(range(len(sizes)), sizes)
    covariates = random.normal(size=(terms, len(arm)))
    noise = random.exponential(size=len(arm)) if outcome == "skewed" else random.normal(size=len(arm))
    values = 0.7 * covariates[0] + noise
    return arm, 1.0 * (values > 0.8) if outcome == "binary" else values, dict(zip("abcde", covariates, strict=False))


def _adjusted(method: str, patients: tuple[Any, ...]) -> Verdict:
    try:
        fit = ancova(patients[0], patients[1], patients[2], method=method)
    except ni.InputError:  # such as a binary outcome that does not vary
        return Verdict(False, True)
    if len(fit.adjusted.values) == 2:
        return Verdict(Retention(fit.adjusted, "higher").share_p_value(0.667) < 0.025, bool(fit.warnings))
    return Verdict(fit.adjusted.analysis(ni.Hypothesis(0, "higher", aim="superiority")).shown, bool(fit.warnings))


def _covariate_cells() -> Iterator[Cell]:
    arms = (15, 15), (12, 36), (100, 100), (400, 400), (15, 15, 15), (60, 60, 30)
    for method, name in (("small-sample", "ANCOVA: small-sample form"), ("koch", "ANCOVA: Koch's")):
        for sizes, terms, outcome in product(arms, (1, 5), ("normal", "skewed", "binary")):
            draw, quick = partial(_patients, sizes, terms, outcome), (sizes, terms, outcome) == ((15, 15), 5, "normal")
            yield Cell(name, f"{sizes}, {terms}, {outcome}", partial(_adjusted, method), draw, quick=quick)
        yield Cell(
            name, "133 an arm", partial(_adjusted, method), partial(_patients, (133, 133), 2, "normal"), ordinary=True
        )


def _three_counts(sizes: tuple[int, ...], rates: tuple[float, ...], random: np.random.Generator) -> list[Any]:
    return list(map(ni.ArmCount, random.binomial(sizes, rates), sizes))


def _three_means(sizes: tuple[int, ...], retain: float, sd: float, random: np.random.Generator) -> list[Any]:
    arms = zip((6 * retain, 6, 0), (sd, 1, 1), sizes, strict=True)
    return [ni.ArmMean(*summary(random, *arm)) for arm in arms]


def _retained(method: Any, retain: float, arms: list[Any]) -> Verdict:
    found = ni.retention(arms[0], arms[1], arms[2], "higher", method=method)
    return Verdict(found.keeps_more_than(retain), bool(found.warnings_at(retain)))


def _three_arm_cells() -> Iterator[Cell]:
    for method, label in VARIANCE_METHOD.options.items():
        name = f"Three arms: {label}"
        for sizes, retain in product(((6, 6, 6), (17, 17, 9), (60, 30, 15), (93, 186, 93)), (0.5, 0.8)):
            judge, quick = partial(_retained, method, retain), (sizes[0], retain) in ((93, 0.8), (6, 0.5))
            for reference, placebo in ((0.9, 0.3), (0.6, 0.2)):
                draw = partial(_three_counts, sizes, (placebo + retain * (reference - placebo), reference, placebo))
                yield Cell(name, f"{sizes}, {retain}, {reference}", judge, draw, quick=quick and reference == 0.9)
            for sd in (1 / 3, 1, 3):
                yield Cell(
                    name,
                    f"{sizes}, {retain}, SD {sd:.2g}",
                    judge,
                    partial(_three_means, sizes, retain, sd),
                    quick=quick and sd == 3,
                )
        usual = partial(_three_counts, (177, 177, 89), (0.8, 0.75, 0.5))
        yield Cell(name, "443 patients", partial(_retained, method, 0.667), usual, ordinary=True)


def _p_values(shifts: tuple[float, ...], correlation: float, random: np.random.Generator) -> Any:
    z = np.sqrt(correlation) * random.normal() + np.sqrt(1 - correlation) * random.normal(size=3)
    if len(shifts) == 4:  # each dose's superiority test is its non-inferiority test, moved by the margin
        z = z[[0, 1, 0, 1]]
    return special.ndtr(-z - shifts)


def _any_false(strategy: Any, shifts: tuple[float, ...], p_values: Any) -> Verdict:
    decisions = zip(ni.adjust_p_values(p_values, strategy), shifts, strict=True)
    return Verdict(any(decision.rejected and shift <= 0 for decision, shift in decisions), False)


def _multiplicity_cells() -> Iterator[Cell]:
    for (strategy, about), correlation in product(STRATEGIES.items(), (0, 0.5)):
        truths = (
            [(0, 0, -3, -3), (3, 0, 0, -3), (3, 3, 0, 0)]
            if len(about.names) == 4
            else [(0, 0, 0), (4, 0, 0), (4, 4, 0)]
        )
        for shifts in truths:
            judge, draw = partial(_any_false, strategy, shifts), partial(_p_values, shifts, correlation)
            yield Cell(
                "Several hypotheses", f"{strategy}, {shifts}, {correlation}", judge, draw, quick=shifts == (3, 0, 0, -3)
            )


def cells() -> Iterator[Cell]:
    for family in (_strata_cells, _covariate_cells, _three_arm_cells, _multiplicity_cells):
        yield from family()
