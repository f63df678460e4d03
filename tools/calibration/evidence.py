"""Margins from past trials, and the synthesis test."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import ni_core as ni
from ni_core.evidence.past_effect import METHOD
from tools.calibration.cells import Cell, Verdict, summary

GRID = """\
- **Past trials**: 1, 3 and 10 trials of counts (30 + 15 at 50% and 10%; 100 + 50 at 2% and 8%; 10 + 10 at 95% and 60%),
  of person-time and of means (8 + 8, 40 + 20), with one true effect; for random effects, also 2, 3, 10 and 60 published
  estimates whose true effects differ, and for a common effect 1 to 10 that share one. An error is an M1 beyond the
  truth.
- **Synthesis**: new trials of 25 + 25 to 300 + 300 at 50 to 99%, of 10 or 40 events, and of 6 + 6 means.
"""
Draw = Callable[[np.random.Generator], Any]


def _counts(sizes: tuple[int, int], rates: tuple[float, float], random: np.random.Generator) -> ni.Counts:
    x_e, x_c = random.binomial(sizes, rates)
    return ni.Counts(x_e, sizes[0], x_c, sizes[1])


def _rates(times: tuple[float, float], rates: tuple[float, float], random: np.random.Generator) -> ni.EventRates:
    x_e, x_c = random.poisson(np.multiply(times, rates))
    return ni.EventRates(x_e, times[0], x_c, times[1])


def _means(sizes: tuple[int, int], gap: float, random: np.random.Generator) -> ni.Means:
    return ni.Means(*summary(random, gap, 1, sizes[0]), *summary(random, 0, 1, sizes[1]))


def _published(effect: float, error: float, between: float, random: np.random.Generator) -> ni.Reported:
    estimate = random.normal(effect, np.hypot(error, between))
    return ni.Reported(estimate, estimate - 1.959964 * error, estimate + 1.959964 * error, scale="difference")


def _several(count: int, draw: Draw, random: np.random.Generator) -> list[ni.Labelled]:
    return [ni.Labelled("", draw(random)) for _ in range(count)]


def _margin(method: Any, truth: ni.Hypothesis, trials: list[ni.Labelled]) -> Verdict:
    """`truth` has control's whole effect as its margin."""
    if not any(trial.data.informative(truth.metric) for trial in trials):
        return Verdict(False, True)
    derived = ni.derive_margin(ni.Evidence(tuple(trials), method), truth)
    too_wide = derived.m1 is not None and abs(truth.metric.link(derived.m1)) > truth.width
    return Verdict(too_wide, bool(derived.level_warnings))


def _margin_cells() -> Iterator[Cell]:
    higher, lower = partial(ni.Hypothesis, better="higher"), partial(ni.Hypothesis, better="lower")
    settings: dict[str, tuple[Draw, ni.Hypothesis]] = {
        "30 + 15": (partial(_counts, (30, 15), (0.5, 0.1)), higher(0.4)),
        "30 + 15, ratio": (partial(_counts, (30, 15), (0.5, 0.1)), higher(0.2, scale="ratio")),
        "sparse": (partial(_counts, (100, 50), (0.02, 0.08)), lower(0.06)),
        "sparse, odds": (partial(_counts, (100, 50), (0.02, 0.08)), lower(0.08 / 0.92 * 49, scale="odds-ratio")),
        "10 + 10": (partial(_counts, (10, 10), (0.95, 0.6)), higher(0.35)),
        "person-time": (partial(_rates, (400, 200), (0.015, 0.045)), lower(3, scale="ratio")),
        "means, 8 + 8": (partial(_means, (8, 8), 2), higher(2)),
        "means, 40 + 20": (partial(_means, (40, 20), 1), higher(1)),
    }
    for method, label in METHOD.options.items():
        name, common = f"M1: {label}", method in ("mantel-haenszel", "fixed")
        for (setting, (draw, truth)), count in product(settings.items(), (1, 3, 10) if common else (3,)):
            quick = (setting, count) == ("30 + 15", 10)
            yield Cell(
                name,
                f"{count} of {setting}",
                partial(_margin, method, truth),
                partial(_several, count, draw),
                quick=quick,
            )
        published = {"mantel-haenszel": (), "fixed": product((1, 3, 10), [0])}
        for count, between in published.get(method, [*product((2, 3, 10), (0.1, 0.3)), (60, 0.2)]):
            draw, quick = partial(_several, count, partial(_published, 2, 0.1, between)), (count, between) == (3, 0.3)
            yield Cell(
                name, f"{count} that differ by {between}", partial(_margin, method, higher(2)), draw, quick=quick
            )
        # Inverse variance is the default for means, and not for counts.
        past = partial(_means, (200, 200), 0.25) if method == "fixed" else partial(_counts, (200, 200), (0.7, 0.45))
        judge, usual = partial(_margin, method, higher(0.25)), partial(_several, 6, past)
        yield Cell(name, "6 of 200 + 200", judge, usual, ordinary=True, default=common)


def _synthesis(hypothesis: ni.Hypothesis, trials: tuple[Any, Any]) -> Verdict:
    new, past = trials
    derived = ni.derive_margin(ni.Evidence((ni.Labelled("", past),)), hypothesis)
    if derived.m1 is None or not new.informative(hypothesis.metric):
        return Verdict(False, True)
    found = ni.synthesize(new, derived)
    return Verdict(found.shown, bool(found.warnings))


def _both(new: Draw, past: Draw, random: np.random.Generator) -> tuple[Any, Any]:
    return new(random), past(random)


def _synthesis_cells() -> Iterator[Cell]:
    name, judge = "Synthesis test", partial(_synthesis, ni.Hypothesis(0.1, "higher"))
    pasts: dict[str, Draw] = {
        "known": partial(_published, 0.2, 0.01, 0),
        "counts": partial(_counts, (150, 150), (0.8, 0.6)),
    }
    for sizes, rate, past in product(((25, 25), (30, 90), (90, 30), (300, 300)), (0.5, 0.9, 0.99), pasts):
        draw = partial(_both, partial(_counts, sizes, (rate - 0.1, rate)), pasts[past])
        yield Cell(
            name, f"{sizes}, {rate}, {past}", judge, draw, quick=(sizes, rate, past) == ((25, 25), 0.99, "known")
        )
    for events in (10, 40):
        draw = partial(_both, partial(_rates, (1, 1), (2 * events, events)), partial(_rates, (1, 1), (15, 60)))
        yield Cell(name, f"{events} events", partial(_synthesis, ni.Hypothesis(2, "lower", "ratio")), draw)
    yield Cell(name, "means", judge, partial(_both, partial(_means, (6, 6), -1), partial(_means, (60, 60), 2)))
    yield Cell(
        name,
        "275 an arm",
        judge,
        partial(_both, partial(_counts, (275, 275), (0.85, 0.85)), partial(_counts, (400, 400), (0.8, 0.6))),
        ordinary=True,
    )


def cells() -> Iterator[Cell]:
    yield from _margin_cells()
    yield from _synthesis_cells()
