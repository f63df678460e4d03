"""What every part of the benchmark shares: its designs, its clock and its table."""

import itertools
import statistics
import time
from collections.abc import Callable
from dataclasses import replace

import ni_core as ni
from ni_core.design.sizing import SampleSize
from ni_core.exploration.timeline import by_summary

HEPATITIS = ni.EXAMPLES["hepatitis-c"].design
FIGURE_2 = ni.EXAMPLES["hilton-figure-2"].design
SURVIVAL = ni.Design(ni.TimeToEvent(1, 24, 24, 12, landmark=24), ni.Hypothesis(1.3, "lower", "ratio"))
TRIAL = ni.Counts(553, 700, 560, 700)
_nudges = itertools.count(1)
clock = time.perf_counter


def nudge() -> float:
    """Too small to matter, and never the same twice."""
    return 1e-10 * next(_nudges)


def fresh(design: ni.Design) -> ni.Design:
    """A design that no cache has seen."""
    return replace(design, hypothesis=replace(design.hypothesis, margin=design.hypothesis.margin + nudge()))


def milliseconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(1000 * (clock() - start))
    return statistics.median(times)


def row(what: str, value: float, target: float | None = None, unit: str = "ms") -> float:
    goal = "" if target is None else f"{target:,g} {unit}" + ("" if value < target else " **missed**")
    print(f"| {what} | {value:,.{2 if value < 10 else 0}f} {unit} | {goal} |", flush=True)
    return value


def survival_designs() -> list[ni.Design]:
    """One trial, compared by the hazard ratio, the risk and the restricted mean."""
    return [size.design for size in by_summary(SURVIVAL).values() if isinstance(size, SampleSize)]
