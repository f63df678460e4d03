"""The looks that a study has recorded, and the final result that allows for them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np

from ni_core.analysis.analysis import Analysis
from ni_core.design.crossing import FAR
from ni_core.design.decisions import Observed
from ni_core.design.design import DESIGN, Design
from ni_core.design.limits import as_level
from ni_core.errors import InputError, LooksNeededError
from ni_core.inputs import Flag, Record
from ni_core.interfaces.data import TrialData
from ni_core.monitoring.looks import information_of, observed, planned_information, share_reached
from ni_core.monitoring.monitor import LOOKS, MAXIMUM_INFORMATION, Monitored, judged, monitor
from ni_core.monitoring.stagewise import StagewiseFit

_REVERSED = "The trial stopped for success at look {}, but these data no longer bear that out. Report both."
_UNLIKELY = 0.1


@dataclass(frozen=True)
class Monitoring(Record):
    """`design` is the one in force at the first look, so that no later edit can move a past boundary."""

    design: Annotated[Design, DESIGN]
    looks: Annotated[tuple[TrialData, ...], LOOKS]
    final: Annotated[bool, Flag("The latest look is final")] = False
    confidential: Annotated[bool, Flag("Confidential")] = True
    maximum_information: Annotated[float | None, MAXIMUM_INFORMATION] = None

    @classmethod
    def of(cls, found: Monitored, design: Design) -> "Monitoring":
        """What `monitor` returned, for a study of this design."""
        record = cls(found.design, found.data, found.ends, maximum_information=found.given_information)
        if design.endpoint.kind != found.design.endpoint.kind or not record.fits(design):
            raise InputError(
                "monitoring",
                "These looks were judged by another outcome, margin, method or plan than the study's. Give monitor() "
                "the study's own design.",
            )
        return record

    def check(self) -> None:
        if len(self.monitored.looks) < len(self.looks):
            raise InputError("looks", "The trial had already stopped before the latest look. Remove that look.")

    @cached_property
    def monitored(self) -> Monitored:
        return monitor(self.design, self.looks, self.maximum_information, self.final)

    def fits(self, design: Design) -> bool:
        """The assumptions may change, as after a blinded review. The hypothesis and the rules may not."""
        own, other = (
            (each.hypothesis, each.boundaries.plan.rules, each.planned_test) for each in (self.design, design)
        )
        return own == other

    def _with_last(self, earlier: int, data: TrialData, naive: Analysis, ends: bool) -> Monitored:
        """The first looks, and then these data."""
        looks = (*self.looks[:earlier], data)
        analyses = [*(look.naive for look in self.monitored.looks[:earlier]), naive]
        try:
            seen = observed(self.design, looks, analyses, ends)
        except InputError:  # a per-protocol set can be smaller than an earlier look, and is then placed just after it
            last = observed(self.design, [data], [naive], ends)
            before = observed(self.design, looks[:-1], analyses[:-1], False)
            seen = Observed(*map(np.vstack, zip(before, last._replace(amount=before.amount[-1:]), strict=True)))
        return judged(self.design, looks, analyses, seen, self.maximum_information, ends)

    def allowing_for_looks(self, data: TrialData, naive: Analysis) -> Analysis:
        """These data follow as the final look or, after a stop, take the place of its look (Whitehead 1992)."""
        found, count = self.monitored, len(self.looks)
        if not found.stopped:
            return self._with_last(count, data, naive, True).as_if_stopped
        replaced = self._with_last(count - 1, data, naive, found.is_final)
        analysis = replaced.as_if_stopped
        if found.is_final or data == self.looks[-1] or not isinstance(analysis.fit, StagewiseFit):
            return analysis
        # The decision has been made, so these data need not cross its boundary again, and cannot undo a binding one.
        conceded = not found.shown and (self.design.boundaries.plan.binds or not replaced.shown)
        analysis = replace(analysis, fit=replace(analysis.fit, conceded=conceded))
        if found.shown and not analysis.shown:
            return replace(analysis, data_warnings=(*analysis.data_warnings, _REVERSED.format(count)))
        return analysis

    def is_overrun_by(self, data: TrialData) -> bool:
        """Whether these results go on past an early stop."""
        return self.monitored.stopped and not self.monitored.is_final and data != self.looks[-1]


def _refuse_if_stop_is_likely(fit: StagewiseFit) -> None:
    """The result would be pulled far towards the margin, on the strength of looks that nobody has seen."""
    chance, link = fit.chance_of_coming_this_far(), fit.naive.hypothesis.metric.link
    if chance < _UNLIKELY or (chance < 0.5 and link(fit.estimate) * link(fit.naive.estimate) < -1e-24):
        raise LooksNeededError(
            "looks",
            "A trial with these results would probably have stopped at an earlier look, and the verdict depends on "
            "what the looks showed. Enter them on the Interim looks page or, if none took place, remove them from the "
            "plan.",
            "In Python, give them to monitor().",
        )


def after_planned_looks(design: Design, data: TrialData, naive: Analysis, is_main: bool) -> Analysis:
    """The final result where the looks were not recorded: they are taken to have come as planned, without a stop."""
    found = design.boundaries
    plan = found.plan
    if not (plan.fractions and naive.estimable):
        return naive
    z = naive.score(design.hypothesis.nulls[0])
    lower, upper = (tuple(rows[:-1, 0].tolist()) for rows in found.limits)
    fit = obeyed = StagewiseFit(naive, plan.shares, lower, upper, z, z <= found.efficacy[-1])
    warnings = naive.at_level(as_level(found.efficacy[-1])).level_warnings
    if not plan.binds:
        fit = replace(obeyed, lower=(-FAR,) * len(lower))
    if is_main:
        _refuse_if_stop_is_likely(fit)
    if fit.lower != lower and obeyed.chance_of_coming_this_far() >= _UNLIKELY:
        fit = replace(fit, obeyed=obeyed)
    elif fit.lower != lower and is_main:
        warnings += (
            "An earlier look probably advised stopping. To allow for that, enter the looks on the Interim looks page.",
        )
    reached = information_of(design, data, naive) / planned_information(design)
    if not math.isnan(share := share_reached(design, data)):
        reached = share
    if is_main and reached < (1 + plan.fractions[-1]) / 2:
        warnings += (
            f"These results hold {reached:.0%} of the planned trial, and are taken as final. If they are from an "
            "interim look, its boundary is stricter: enter them on the Interim looks page.",
        )
    return naive.allowing_for("the interim looks as planned", fit, warnings)
