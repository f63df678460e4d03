"""A time-to-event trial against the calendar: its summaries' costs, its course, and how long it must run."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ni_core.design.design import Design
from ni_core.design.sizing import SampleSize
from ni_core.errors import InputError
from ni_core.exploration.comparisons import Attempt, attempt
from ni_core.exploration.margins import carried_over
from ni_core.inputs import POSITIVE, Number, whole
from ni_core.options import SurvivalSummary
from ni_core.outcomes.time_to_event.endpoint import TimeToEvent
from ni_core.outcomes.time_to_event.summaries import SUMMARY

RECRUITMENT_RATE = Number(
    "Patients a {year}", POSITIVE, "Recruited on average, in all arms together. The accrual follows from it.", True
)


def _endpoint(design: Design) -> TimeToEvent:
    if not isinstance(design.endpoint, TimeToEvent):
        raise InputError("endpoint", "Only a time-to-event trial has a duration.")
    return design.endpoint


def by_summary(design: Design) -> dict[str, Attempt]:
    """The same tolerated treatment, stated and sized by each summary."""
    own = _endpoint(design)

    def restated(summary: SurvivalSummary) -> Design:
        if summary == own.summary:
            return design
        endpoint = replace(own, summary=summary, landmark=own.landmark_time)
        return replace(
            design, endpoint=endpoint, hypothesis=carried_over(own, design.hypothesis, endpoint), method="", inflation=1
        )

    return {summary: attempt(restated, summary) for summary in SUMMARY.options}


class Course(NamedTuple):
    dates: list[float]
    patients: list[float]
    events: list[float]


def course(size: SampleSize) -> Course:
    endpoint = _endpoint(size.design)
    plan = endpoint.plan
    dates = np.union1d(np.linspace(0, plan.end, 37), np.linspace(0, plan.accrual, len(plan.pace) + 1)).tolist()
    arms = list(zip((size.total - size.control, size.control), endpoint.hazards, strict=True))
    events = [sum(n * plan.events_by(hazard, date) for n, hazard in arms) for date in dates]
    return Course(dates, (size.enrolled_total * plan.recruited(dates)).tolist(), events)


def _shortest(design: Design, field: str, enough: Callable[[float, int], bool], mend: str) -> SampleSize:
    """The least value of the field, to three digits, at which the design's size is `enough`."""
    endpoint = _endpoint(design)

    def size_at(value: float) -> SampleSize | None:
        size = attempt(lambda: replace(design, endpoint=endpoint.changed(**{field: value})))
        return size if isinstance(size, SampleSize) and enough(value, size.enrolled_total) else None

    if at_once := size_at(0.0):
        return at_once
    short, long = 0.0, endpoint.plan.end
    for _ in range(12):
        if size_at(long):
            break
        short, long = long, 2 * long
    else:
        raise InputError(field, mend)
    for _ in range(20):
        middle = (short + long) / 2
        short, long = (short, middle) if size_at(middle) else (middle, long)
    step = 10.0 ** (math.floor(math.log10(long)) - 2)
    found = next(
        filter(None, (size_at(round((math.floor(long / step) + more) * step, 12)) for more in (0, 1, 2))), None
    )
    assert found is not None, "a longer trial never needs more patients"
    return found


@lru_cache(maxsize=32)  # a study with a set rate asks on every rerun
def accrual_for(design: Design, rate: float) -> SampleSize:
    """With the shortest accrual in which this many patients per unit of time, on average, are enough."""
    rate = Number("The recruitment rate", POSITIVE).clean("rate", rate)
    return _shortest(
        design,
        "accrual",
        lambda accrual, total: total <= rate * accrual,
        "Recruitment that slow would take thousands of times too long. Check the rate's unit.",
    )


def follow_up_for(design: Design, patients: int) -> SampleSize:
    """With the shortest follow-up at which this many enrolled patients are enough."""
    patients = Number("The number of patients", whole(2)).clean("patients", patients)
    return _shortest(
        design,
        "follow_up",
        lambda _, total: total <= patients,
        f"No length of follow-up gives {patients:,} patients the power. Enter more, or widen the margin.",
    )
