"""A paper's claim, put to the analyses that a careful reader would ask for."""

import math
from bisect import bisect_left
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from ni_core.analysis.analysis import Analysis, analyze
from ni_core.design.design import Design
from ni_core.design.interim import NONE
from ni_core.design.limits import as_level
from ni_core.errors import LooksNeededError
from ni_core.interfaces.data import TrialData
from ni_core.monitoring.looks import share_reached
from ni_core.outcomes.binary.data import Counts
from ni_core.outcomes.reported import Reported
from ni_core.outcomes.time_to_event.data import EventRates
from ni_core.published.meaning import on_other_scale
from ni_core.registry import offered
from ni_core.study.parts import Results
from ni_core.study.study import Study

PRINTED, RESTATED, RECOMPUTED = "printed", "restated", "recomputed"
SOUND, COMMON, EARLY = "sound", "common", "early"
AT_95, OTHER_SCALE, PER_PROTOCOL = "at-95", "other-scale", "per-protocol"
_QUICK_EXACT = 600  # patients
_SAME, _NEAR = 0.04, 0.2  # gaps between two intervals, as shares of the width


def verdict(design: Design, data: TrialData, method: str = "") -> Analysis:
    """As on Results. Where that needs the looks or a second limit, which a reader lacks, the last boundary decides."""
    if not (design.interim and isinstance(data, Reported) and data.one_sided):
        with suppress(LooksNeededError):
            found = Study(design, results=Results(data, method)).analysis()
            assert found is not None
            return found
    return design.analysed(data, method).at_level(as_level(design.boundaries.efficacy[-1]))


def _if_stopped_early(design: Design, data: TrialData, method: str) -> Analysis | None:
    """Against the boundary of the look that these data are nearest to in amount, unless that is the last."""
    plan = design.interim
    if not plan or plan.efficacy == NONE or math.isnan(share := share_reached(design, data)):
        return None
    look = min(range(len(plan.shares)), key=lambda index: abs(plan.shares[index] - share))
    if look == len(plan.fractions):
        return None
    return design.analysed(data, method).at_level(as_level(design.boundaries.efficacy[look]))


class Match(NamedTuple):
    """The method that comes nearest to a printed interval, and the gap as a share of the width."""

    method: str
    gap: float

    @property
    def holds(self) -> bool:
        return self.gap < _SAME


def _gap(analysis: Analysis, printed: Reported) -> float:
    link = analysis.hypothesis.metric.link
    pairs = [(analysis.lower, printed.lower), (analysis.upper, printed.upper)]
    if printed.one_sided:
        pairs.append((analysis.estimate, printed.estimate))
    widest = max(abs(link(ours) - link(theirs)) for ours, theirs in pairs if theirs is not None)
    gap = widest / (link(analysis.upper) - link(analysis.lower) or math.nan)
    return math.inf if math.isnan(gap) else gap


def _matches(design: Design, data: TrialData, printed: Reported) -> list[Match]:
    """Of the interval as given, and turned round. Among equally near methods, the commonest."""
    methods = offered(data.methods, design.hypothesis.scale)
    names = sorted((name for name in methods if not methods[name].slow), key=lambda name: name not in ("wald", "t"))
    fits = {name: design.analysed(data, name).at_level(printed.tail) for name in dict.fromkeys([*names, ""])}
    return [
        min((Match(name, _gap(fit, interval)) for name, fit in fits.items()), key=lambda match: round(match.gap, 2))
        for interval in (printed, printed.turned_round())
    ]


def _sound_method(design: Design, data: TrialData) -> str:
    """The default test or, with few events, the exact one. Empty where the design leaves no choice."""
    if not isinstance(data, Counts | EventRates):
        return ""
    found = analyze(data, design.hypothesis)
    quick = not isinstance(data, Counts) or (sum(data.sizes) <= _QUICK_EXACT and design.is_plain)
    return (found.second_opinion if found.second_opinion and data.sparse and quick else found).method.name


class Overturning(NamedTuple):
    """The change in the events of one arm, or of the other, that would reverse the verdict. None where none would."""

    experimental: int | None
    control: int | None


def overturning(design: Design, data: TrialData | None, found: Analysis) -> Overturning | None:
    hypothesis = found.hypothesis
    if not (isinstance(data, Counts | EventRates) and design.is_plain) or found.method.slow:
        return None
    if hypothesis.aim == "equivalence" and not found.shown:
        return None
    nearest = max(hypothesis.nulls, key=found.fit.p_value)

    def change(field: str, size: str, direction: int) -> int | None:
        events, step = getattr(data, field), direction * nearest.side * (-1 if found.shown else 1)
        room = events if step < 0 else getattr(data, size, 10**6) - events

        def reverses(count: int) -> bool:
            changed: dict[str, Any] = {field: events + step * count}
            other = analyze(replace(data, **changed), hypothesis, found.method.name)
            return (other.fit.p_value(nearest) < hypothesis.alpha) != found.shown

        count = bisect_left(range(room + 1), True, key=reverses)
        return step * count if count <= room else None

    return Overturning(change("events_experimental", "n_experimental", 1), change("events_control", "n_control", -1))


class Claim(NamedTuple):
    """`printed` is new against control. `matches` says whether the arms' results give it.

    It is `mirrored` if they are much nearer to it turned round. Where they then match it, it has been turned.
    """

    analyses: dict[str, Analysis]
    printed: Reported | None
    matches: bool | None
    mirrored: bool

    @property
    def main(self) -> str:
        """The analysis that the trial stands on: its own interval, if given, at its own alpha."""
        return RESTATED if RESTATED in self.analyses else next(iter(self.analyses))

    @property
    def own(self) -> Analysis:
        return self.analyses[self.main]


def _recomputed(design: Design, data: TrialData, match: Match | None) -> dict[str, Analysis]:
    method = match.method if match and match.holds else ""
    found = {RECOMPUTED: (own := verdict(design, data, method))}
    if (sound := _sound_method(design, data)) not in ("", own.method.name) and not own.method.slow:
        found[SOUND] = verdict(design, data, sound)
    if not match and "wald" in data.methods and (common := verdict(design, data, "wald")).shown != own.shown:
        found[COMMON] = common
    if early := _if_stopped_early(design, data, method):
        found[EARLY] = early
    return found


def claim(
    design: Design,
    data: TrialData | None,
    printed: Reported | None,
    per_protocol: TrialData | None,
    control: float | None,
) -> Claim | None:
    """`control` is the value at which the margin moves to the other scale."""
    hypothesis, found = design.hypothesis, dict[str, Analysis]()
    match, mirrored = None, False
    if data and printed:
        match, turned = _matches(design, data, printed)
        mirrored = not match.holds and turned.gap < min(_NEAR, match.gap / 2)
        if mirrored and turned.holds:
            match, printed = turned, printed.turned_round()
            per_protocol = per_protocol.turned_round() if isinstance(per_protocol, Reported) else per_protocol
    if printed:
        found[PRINTED] = design.analysed(printed).at_level(printed.tail)
        if (planned := verdict(design, printed)).allowance or not printed.matches(planned.hypothesis.alpha):
            found[RESTATED] = planned
    if data:
        found |= _recomputed(design, data, match)
    basis = data if data and (not match or match.holds) else printed
    usual = design.endpoint.usual_alpha(hypothesis.aim)
    if basis and hypothesis.alpha > usual + 1e-9 and not (printed and printed.matches(0.025)):
        stricter = replace(design, hypothesis=replace(hypothesis, alpha=0.025))
        found[AT_95] = verdict(stricter, basis, match.method if match and match.holds else "")
    if data and (other := on_other_scale(design, data, control)):
        found[OTHER_SCALE] = verdict(*other, _sound_method(*other))
    if per_protocol:
        same_form = match and match.holds and data and per_protocol.kind == data.kind
        found[PER_PROTOCOL] = verdict(design, per_protocol, match.method if match and same_form else "")
    return Claim(found, printed, match.holds if match else None, mirrored) if found else None
