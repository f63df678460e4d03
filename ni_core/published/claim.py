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
from ni_core.interfaces.data import ArmData, TrialData
from ni_core.monitoring.looks import share_reached
from ni_core.outcomes.reported import Reported
from ni_core.published.meaning import on_other_scale
from ni_core.registry import offered
from ni_core.study.parts import Results
from ni_core.study.study import Study

# The keys of `Claim.analyses`.
PRINTED = "printed"  # the paper's interval, at its own level
RESTATED = "restated"  # that interval at the design's alpha, allowing for any interim analyses
RECOMPUTED = "recomputed"  # from the arms' results, by the method that reproduces the interval or else the planned one
SOUND = "sound"  # by the score test or, with few events, the exact test
COMMON = "common"  # by Wald's test, if no interval is given and its verdict differs
EARLY = "early"  # against the boundary of an interim analysis
AT_95 = "at-95"  # at a one-sided significance level of 2.5%, if the design's is more lenient than is usual
OTHER_SCALE = "other-scale"  # with a difference margin restated as a ratio, or the reverse
PER_PROTOCOL = "per-protocol"

_MOST_FOR_EXACT = 600  # patients, beyond which the exact test of two proportions is too slow
_MOST_ADDED_EVENTS = 10**6  # bounds a search where person-time sets no limit on the events
# Distances between two intervals, as shares of the width.
_MATCHING, _NEAR = 0.04, 0.2


def verdict(design: Design, data: TrialData, method: str = "") -> Analysis:
    """The analysis that a study of this design would give these results.

    Allowing for interim analyses can need their data, or both confidence limits, which a paper may not give. The
    result is then judged at the nominal level of the final efficacy boundary.
    """
    if not (design.interim and isinstance(data, Reported) and data.one_sided):
        with suppress(LooksNeededError):
            analysis = Study(design, results=Results(data, method)).analysis()
            assert analysis is not None
            return analysis
    return design.analysed(data, method).at_level(as_level(design.boundaries.efficacy[-1]))


def _if_stopped_early(design: Design, data: TrialData, method: str) -> Analysis | None:
    """The analysis at the efficacy boundary of the interim analysis whose information fraction is nearest the data's.

    Returns None if the final analysis is the nearest, or if the design cannot stop for efficacy.
    """
    plan = design.interim
    if not plan or plan.efficacy == NONE or math.isnan(fraction := share_reached(design, data)):
        return None
    nearest = min(range(len(plan.shares)), key=lambda index: abs(plan.shares[index] - fraction))
    if nearest == len(plan.fractions):
        return None
    return design.analysed(data, method).at_level(as_level(design.boundaries.efficacy[nearest]))


class Match(NamedTuple):
    """The method whose interval comes nearest to a printed one, and the distance between the two."""

    method: str
    distance: float

    @property
    def holds(self) -> bool:
        return self.distance < _MATCHING


def _distance(analysis: Analysis, printed: Reported) -> float:
    """The largest gap between a recomputed limit and a printed one, as a share of the recomputed interval's width.

    Ratios are compared as logs. For a one-sided interval the estimate takes the place of the absent limit. The
    distance is infinite where it is undefined.
    """
    link = analysis.hypothesis.metric.link
    pairs = [(analysis.lower, printed.lower), (analysis.upper, printed.upper)]
    if printed.one_sided:
        pairs.append((analysis.estimate, printed.estimate))
    largest_gap = max(abs(link(ours) - link(theirs)) for ours, theirs in pairs if theirs is not None)
    width = link(analysis.upper) - link(analysis.lower)
    if width == 0:
        return math.inf
    distance = largest_gap / width
    return math.inf if math.isnan(distance) else distance


def _nearest_methods(design: Design, data: TrialData, printed: Reported) -> tuple[Match, Match]:
    """The best match to the interval as printed, and the best match to it with the arms swapped.

    Distances that agree to two decimals are tied, and Wald's or the t interval then wins, as the commonest in papers.
    """
    methods = offered(data.methods, design.hypothesis.scale)
    names = sorted((name for name in methods if not methods[name].slow), key=lambda name: name not in ("wald", "t"))
    names.append("")  # the planned method
    analyses = {name: design.analysed(data, name).at_level(printed.tail) for name in names}

    def nearest_to(interval: Reported) -> Match:
        matches = (Match(name, _distance(analysis, interval)) for name, analysis in analyses.items())
        return min(matches, key=lambda match: round(match.distance, 2))

    return nearest_to(printed), nearest_to(printed.turned_round())


def _sound_method(design: Design, data: TrialData) -> str:
    """The name of the score test or, with few events, the exact test. It is empty unless the data count events."""
    if not data.counts_events:
        return ""
    by_default = analyze(data, design.hypothesis)
    exact_is_feasible = not isinstance(data, ArmData) or (sum(data.sizes) <= _MOST_FOR_EXACT and design.is_plain)
    if by_default.second_opinion and data.sparse and exact_is_feasible:
        return by_default.second_opinion.method.name
    return by_default.method.name


class Overturning(NamedTuple):
    """The change in the events of one arm, or of the other, that would reverse the verdict. None where none would."""

    experimental: int | None
    control: int | None


def overturning(design: Design, data: TrialData | None, analysis: Analysis) -> Overturning | None:
    """The fragility index of each arm: the fewest events to add (+) or remove (-) there to reverse the verdict.

    The arms' sizes stay fixed. The index is that of Walsh and others (2014), Journal of Clinical Epidemiology 67: 622,
    adapted in three ways: it uses the analysis's own test against the margin, it is given for each arm, and it is also
    given for a trial that did not reject its null. For equivalence, the null with the larger p-value is used.

    Returns None unless the trial is one quick test of two arms' events, and for equivalence that was not shown.
    """
    hypothesis = analysis.hypothesis
    if not (data and data.counts_events and design.is_plain) or analysis.method.slow:
        return None
    if hypothesis.aim == "equivalence" and not analysis.shown:
        return None
    null = max(hypothesis.nulls, key=analysis.fit.p_value)
    # The way in which the effect must move: towards a null that was rejected, or away from one that was not.
    effect_direction = -null.side if analysis.shown else null.side

    def fewest_changes(events_field: str, size_field: str, step: int) -> int | None:
        events = getattr(data, events_field)
        most_changes = events if step < 0 else getattr(data, size_field, _MOST_ADDED_EVENTS) - events

        def reverses(changes: int) -> bool:
            changed: dict[str, Any] = {events_field: events + step * changes}
            reanalysed = analyze(replace(data, **changed), hypothesis, analysis.method.name)
            rejects_null = reanalysed.fit.p_value(null) < hypothesis.alpha
            return rejects_null != analysis.shown

        changes = bisect_left(range(most_changes + 1), True, key=reverses)
        return step * changes if changes <= most_changes else None

    # An event raises the effect if it is in the experimental arm, and lowers it if it is in the control arm.
    return Overturning(
        fewest_changes("events_experimental", "n_experimental", effect_direction),
        fewest_changes("events_control", "n_control", -effect_direction),
    )


class Claim(NamedTuple):
    """A published result under each analysis that its figures allow.

    `printed` is the paper's interval, experimental against control, and `matches` says whether the arms' results
    reproduce it. It is `mirrored` if they are much nearer to it with the arms swapped. If they then reproduce it, it
    has been turned round, and so has any per-protocol interval.
    """

    analyses: dict[str, Analysis]
    printed: Reported | None
    matches: bool | None
    mirrored: bool

    @property
    def main(self) -> str:
        """The key of the analysis that the trial stands on: its own interval, if given, at its own alpha."""
        return RESTATED if RESTATED in self.analyses else next(iter(self.analyses))

    @property
    def own(self) -> Analysis:
        return self.analyses[self.main]


def _from_interval(design: Design, printed: Reported) -> dict[str, Analysis]:
    """The interval as printed and, if the design's alpha or its multiplicity calls for another, as restated."""
    analyses = {PRINTED: design.analysed(printed).at_level(printed.tail)}
    planned = verdict(design, printed)
    if planned.allowance or not printed.matches(planned.hypothesis.alpha):
        analyses[RESTATED] = planned
    return analyses


def _from_arms(design: Design, data: TrialData, method: str, has_interval: bool) -> dict[str, Analysis]:
    """The arms' results analysed by this method, and by the others that could change the verdict."""
    recomputed = verdict(design, data, method)
    analyses = {RECOMPUTED: recomputed}
    sound_method = _sound_method(design, data)
    if sound_method not in ("", recomputed.method.name) and not recomputed.method.slow:
        analyses[SOUND] = verdict(design, data, sound_method)
    if not has_interval and "wald" in data.methods:
        by_wald = verdict(design, data, "wald")
        if by_wald.shown != recomputed.shown:
            analyses[COMMON] = by_wald
    if early := _if_stopped_early(design, data, method):
        analyses[EARLY] = early
    return analyses


def claim(
    design: Design,
    data: TrialData | None,
    printed: Reported | None,
    per_protocol: TrialData | None,
    control: float | None,
) -> Claim | None:
    """Every analysis that a paper's figures allow, or None if it gives no result.

    `data` are the arms' results. `control` is the control value at which the margin is restated on the other scale.
    """
    hypothesis = design.hypothesis
    match, mirrored = None, False
    if data and printed:
        match, swapped = _nearest_methods(design, data, printed)
        mirrored = not match.holds and swapped.distance < min(_NEAR, match.distance / 2)
        if mirrored and swapped.holds:
            # The paper puts control first, and is taken to do so in its per-protocol interval too.
            match, printed = swapped, printed.turned_round()
            if isinstance(per_protocol, Reported):
                per_protocol = per_protocol.turned_round()
    reproduced = match.holds if match else None
    method = match.method if match and reproduced else ""  # the paper's own where it is known, or else the planned one

    analyses: dict[str, Analysis] = {}
    if printed:
        analyses |= _from_interval(design, printed)
    if data:
        analyses |= _from_arms(design, data, method, has_interval=printed is not None)
    # An interval that the arms' results do not reproduce may be adjusted, so it is preferred to them.
    primary = data if data and reproduced is not False else printed
    alpha_is_lenient = hypothesis.alpha > design.endpoint.usual_alpha(hypothesis.aim) + 1e-9
    if primary and alpha_is_lenient and not (printed and printed.matches(0.025)):
        stricter = replace(design, hypothesis=replace(hypothesis, alpha=0.025))
        analyses[AT_95] = verdict(stricter, primary, method)
    if data and (restated := on_other_scale(design, data, control)):
        analyses[OTHER_SCALE] = verdict(*restated, _sound_method(*restated))
    if per_protocol:
        analyses[PER_PROTOCOL] = verdict(
            design, per_protocol, method if data and per_protocol.kind == data.kind else ""
        )
    return Claim(analyses, printed, reproduced, mirrored) if analyses else None
