"""A trial's looks so far: what each decided, what may come, and the result once it has stopped."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ni_core.analysis.analysis import Analysis
from ni_core.design.crossing import FAR, Walk, stopping_chances
from ni_core.design.decisions import Decisions, Observed, counted, decide
from ni_core.design.design import DESIGN, Design
from ni_core.design.interim import CLOSEST, HAYBITTLE_PETO, NONE
from ni_core.design.limits import Limits, Looks, as_level, critical_values
from ni_core.errors import InputError
from ni_core.inputs import POSITIVE, Flag, Number, Part, Several
from ni_core.interfaces.data import TrialData
from ni_core.monitoring.looks import observed, planned_information
from ni_core.monitoring.stagewise import StagewiseFit, effect_at
from ni_core.result import Result

LOOKS = Several("The looks", Part("A look's data", TrialData), 20, 1)
MAXIMUM_INFORMATION = Number("The maximum information", POSITIVE, optional=True)
CONTINUE, SUCCESS, FUTILITY, FAILURE = "continue", "success", "futility", "failure"
_NEARLY_WHOLE = 0.9  # of the planned information
_SPARSE = (
    "A look had so few patients, events or clusters that its information is only roughly known, so the type I error "
    "may be a little above alpha. Treat a narrow success with caution. A plan that counts its looks avoids this."
)


class Look(NamedTuple):
    """`z` and its boundaries are against the margin. `naive` is the analysis that ignores the other looks.

    `fraction` is how far the trial has come, for spending its errors, and `time` the same for the looks' correlation.
    """

    fraction: float
    information: float
    z: float
    efficacy: float
    futility: float
    critical: float  # of the repeated interval
    decision: str
    naive: Analysis
    sparse: bool
    time: float

    @property
    def is_repeatable(self) -> bool:
        """Repeated tests ignore rules that lower the bar for success, so cannot speak for one that needed them."""
        return self.decision != SUCCESS or self.z > self.critical

    @property
    def repeated_interval(self) -> tuple[float, float] | None:
        if self.critical > 30 or not self.is_repeatable:
            return None
        lower, upper = sorted(effect_at(self.naive, side * self.critical) for side in (1, -1))
        return lower, upper


def _unbounded(z: float) -> float:
    return float(z) if abs(z) < FAR / 2 else math.copysign(math.inf, z)


@dataclass(frozen=True, eq=False)
class Monitored(Result):
    design: Design
    looks: tuple[Look, ...]
    maximum_information: float
    look_warnings: tuple[str, ...]
    decisions: Decisions = field(repr=False)
    seen: Observed = field(repr=False)
    # What a study needs in order to save it.
    data: tuple[TrialData, ...]
    given_information: float | None
    ends: bool

    @property
    def decision(self) -> str:
        return self.looks[-1].decision

    @property
    def stopped(self) -> bool:
        return self.decision != CONTINUE

    @property
    def shown(self) -> bool:
        return self.decision == SUCCESS

    @property
    def is_final(self) -> bool:
        return bool(self.decisions.looks.final[len(self.looks) - 1, 0])

    def _ordered(self, count: int, obeyed: bool) -> StagewiseFit:
        """As if the trial had stopped at this look."""
        *earlier, last = self.looks[:count]
        lower = tuple(max(look.futility, -FAR) if obeyed else -FAR for look in earlier)
        upper = tuple(min(look.efficacy, FAR) for look in earlier)
        times = tuple(look.time for look in self.looks[:count])
        return StagewiseFit(last.naive, times, lower, upper, last.z, conceded=not self.shown)

    @cached_property
    def as_if_stopped(self) -> Analysis:
        plan, last = self.design.boundaries.plan, self.looks[-1]
        naive = last.naive
        if not (plan.fractions and naive.estimable):
            return naive
        fit = self._ordered(len(self.looks), plan.binds)
        if plan.futility != NONE and not plan.binds:
            advised = next(n for n, look in enumerate(self.looks, 1) if look.decision == FUTILITY or look is last)
            fit = replace(fit, obeyed=self._ordered(advised, True))
        warnings = naive.data_warnings
        if self.shown:
            warnings = naive.at_level(as_level(min(last.efficacy, last.critical))).level_warnings
        if any(look.sparse for look in self.looks):
            warnings += (_SPARSE,)
        return naive.allowing_for("the interim looks", fit, warnings)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.look_warnings + self.as_if_stopped.level_warnings

    @property
    def analysis(self) -> Analysis | None:
        return self.as_if_stopped if self.stopped else None

    @property
    def p_value(self) -> float | None:
        return self.analysis.p_value if self.analysis else None

    @property
    def estimate(self) -> float | None:
        return self.analysis.estimate if self.analysis else None

    @property
    def lower(self) -> float | None:
        return self.analysis.lower if self.analysis else None

    @property
    def upper(self) -> float | None:
        return self.analysis.upper if self.analysis else None

    @cached_property
    def ahead(self) -> tuple[Looks, Limits]:
        """The planned looks to come, and their limits, if each further patient informs as much as those so far."""
        count = len(self.looks)
        if self.is_final or self.shown:
            return Looks(*np.zeros((3, 0, 1))), Limits(*np.zeros((2, 0, 1)))
        seen = Observed(*(rows[:count] for rows in self.seen))
        share = seen.share[-1, 0]
        now = self.looks[-1].fraction if math.isnan(share) else min(max(share, 1e-6), 1 - CLOSEST / 2)
        planned = self.design.boundaries.plan.fractions[count:]
        coming = np.array([*(later for later in planned if later > now + CLOSEST), 1.0])[:, None]
        information = self.looks[-1].information * coming / now
        projected = Observed(0 * coming, 0 * coming, information, seen.amount[-1] * coming / now, coming + 0 * share)
        whole = Observed(*map(np.vstack, zip(seen, projected, strict=True)))
        found = decide(self.design, whole, self.maximum_information, ends=True)
        return Looks(*(rows[count:] for rows in found.looks)), Limits(*(rows[count:] for rows in found.limits))

    def _conditional_power(self, trend: bool) -> float | None:
        (coming, (lower, upper)), last = self.ahead, self.looks[-1]
        if not len(coming.times):
            return None
        z = last.naive.score(self.design.hypothesis.nulls[0])
        as_assumed = self.design.boundaries.drift * math.sqrt(last.information / self.maximum_information)
        drift = (z if trend else as_assumed) / math.sqrt(last.time)
        obeyed = lower if self.design.boundaries.plan.binds else 0 * lower - FAR
        # Measured from the present, so that the grid follows the walk however far it has strayed.
        since = coming.times - last.time
        start = z * math.sqrt(last.time)
        edges = ((limit * np.sqrt(coming.times) - start) / np.sqrt(since) for limit in (obeyed, upper))
        return min(float(stopping_chances(Walk.start(drift), list(since), *edges)[0].sum()), 1.0)

    @property
    def conditional_power(self) -> float | None:
        return self._conditional_power(trend=False)

    @property
    def conditional_power_on_trend(self) -> float | None:
        return self._conditional_power(trend=True)

    @cached_property
    def repeated_p_value(self) -> float | None:
        """The least alpha, up to a half, at which the latest repeated interval would exclude the margin."""
        plan, count = self.design.boundaries.plan, len(self.looks)
        if (plan.efficacy in (NONE, HAYBITTLE_PETO) and not self.is_final) or not self.looks[-1].is_repeatable:
            return None
        looks = Looks(*(rows[:count] for rows in self.decisions.looks))
        z = self.looks[-1].naive.score(self.design.hypothesis.nulls[0])

        def excess(log_alpha: float) -> float:
            return min(float(critical_values(plan, math.exp(log_alpha), looks)[-1, 0]), 50) - z

        least, most = math.log(1e-10), math.log(0.5)
        if excess(most) >= 0:
            return 0.5
        if excess(least) <= 0:
            return 1e-10
        return math.exp(optimize.brentq(excess, least, most, xtol=1e-7))


def _decision(found: Decisions, look: int) -> str:
    if found.success[look, 0]:
        return SUCCESS
    if found.looks.final[look, 0]:
        return FAILURE
    return FUTILITY if found.failure[look, 0] else CONTINUE


def judged(
    design: Design, data: Sequence[TrialData], analyses: list[Analysis], seen: Observed, given: float | None, ends: bool
) -> Monitored:
    """`given` is the maximum information, where it is not the design's."""
    plan, maximum = design.boundaries.plan, given or planned_information(design)
    found = decide(design, seen, maximum, ends, as_planned=given is None)
    count = int(found.last_look(plan.binds)[0]) + 1
    looks, warnings = [], []
    for index in range(count):
        time, spent = (float(rows[index, 0]) for rows in found.looks[:2])
        decision, by_count = _decision(found, index), counted(plan, seen)[index, 0]
        information = float(seen.information[index, 0]) if by_count else time * maximum
        z, lower, upper, critical = (_unbounded(rows[index, 0]) for rows in (found.z, *found.limits, found.critical))
        rough = data[index].sparse and not by_count
        looks.append(Look(spent, information, z, upper, lower, critical, decision, analyses[index], rough, time))
        if decision == FUTILITY and index + 1 < count:
            warnings.append(f"Look {index + 1} advised stopping. The rule is not binding, so going on costs no alpha.")
        if spent < time:
            warnings.append(
                f"Look {index + 1} seems to hold {time:.0%} of what was planned, but it is not the last. It "
                f"counts as {spent:.0%} of the trial. If no patient is still to come, mark it as final."
            )
        elif not math.isclose(information, seen.information[index, 0], rel_tol=1e-9):
            warnings.append(
                f"At look {index + 1} the standard error did not fall, so the information was taken to grow with the "
                "data."
            )
    if count < len(analyses):
        warnings.append(f"The trial stopped at look {count}, so the later data are not used.")
    elif found.looks.final[count - 1, 0] and not ends:
        warnings.append("This look has reached the planned maximum, so it is the final analysis.")
    used = tuple(data[:count])
    return Monitored(
        design, tuple(looks), maximum, tuple(warnings), found, seen, used, given, ends and count == len(data)
    )


def monitor(
    design: Design, looks: Iterable[TrialData], maximum_information: float | None = None, final: bool | None = None
) -> Monitored:
    """Judges a trial's looks so far, with boundaries at the point that each reached. No past boundary moves.

    Parameters
    ----------
    design : Design
        With its `interim` plan.
    looks : sequence of Counts, Means, EventRates, Reported or other results
        The cumulative data at each look. The plan's `timing` places it: by its patients or events or, as always
        for data that give no count, by 1 / SE² on the link scale.
    maximum_information : float, optional
        By default the design's, at its greatest size.
    final : bool, optional
        Whether the latest look ends the trial. By default the plan's last does. So does any that reaches the maximum,
        unless patients are still to come.

    Returns
    -------
    Monitored
        `decision` is "continue", "success", "futility" or, at the end, "failure"; `shown` says whether the aim was met.
        Once `stopped`, `p_value`, the median-unbiased `estimate`, `lower` and `upper` follow the stagewise ordering;
        until then they are None, and `conditional_power` and `conditional_power_on_trend` are not. Each of `looks` has
        its `fraction`, `z`, `efficacy`, `futility`, `decision`, `repeated_interval` and `naive` analysis.
        `repeated_p_value` is the latest look's, against the margin; both are None for a success that they would
        contradict. Conditional power is for finishing at the planned size. `warnings` holds sentences to read.
        A `Study` takes it as `monitoring=`.

    References
    ----------
    Tsiatis, Rosner and Mehta (1984), Biometrics 40: 797. Jennison and Turnbull (2000), Group Sequential Methods.

    Examples
    --------
    >>> design = ni.Design(ni.Binary(0.85, 0.85), ni.Hypothesis(0.1, "higher"), interim=ni.Interim((0.5, 0.75)))
    >>> found = ni.monitor(design, [ni.Counts(118, 140, 120, 140), ni.Counts(181, 210, 179, 210)])
    >>> [look.decision for look in found.looks], round(found.lower, 3)
    (['continue', 'success'], -0.064)
    """
    design, looks = DESIGN.clean("design", design), LOOKS.clean("looks", looks)
    if design.hypothesis.aim == "equivalence":
        raise InputError("design", "Interim looks are not offered for equivalence. Use analyze on the final data.")
    planned = len(design.boundaries.plan.shares)
    if final is None and len(looks) > planned:
        raise InputError(
            "looks",
            f"There are {len(looks)} looks, but the plan ends after {planned}. Remove the later ones.",
            "For unplanned looks, pass final=.",
        )
    ends = len(looks) == planned if final is None else Flag("Final").clean("final", final)
    maximum = MAXIMUM_INFORMATION.clean("maximum_information", maximum_information)
    analyses = [design.analysed(data) for data in looks]
    seen = observed(design, looks, analyses, ends)
    if final is None and counted(design.boundaries.plan, seen)[-1, 0] and seen.share[-1, 0] >= 1:
        ends = True
    found = judged(design, looks, analyses, seen, maximum, ends)
    if final is None and not design.interim and (reached := found.looks[0].fraction) < _NEARLY_WHOLE:
        unplanned = (
            f"The design has no interim looks, so these data are taken as final, although they hold {reached:.0%} of "
            "the planned trial. If they are from an interim look, its boundary is stricter: give the design its plan."
        )
        return replace(found, look_warnings=(*found.look_warnings, unplanned))
    return found
