"""Where a time-to-event size formula strays from what the planned analysis would do."""

import math

from ni_core.distributions import critical_value, upper_tail
from ni_core.hypothesis import Hypothesis
from ni_core.outcomes.time_to_event.follow_up import FollowUp
from ni_core.outcomes.time_to_event.survival import FEW_FOR_LANDMARK

_FEW_EVENTS = 30
_LOPSIDED = 0.3  # the log of the allocation times that of the hazard ratio or the margin
_SHORTFALL = 0.012  # of the better approximation, which leaves room for its own error below 2 points
CRUDE_RATES = (
    "These results are the clusters' crude event rates. Their ratio is not a hazard ratio: if the hazard changes with "
    "time, it can be much nearer 1 and claim non-inferiority falsely. Read the patient file again, for the Cox model."
)
_ADVICE = "Check it under “True error rates”, which can find the size that simulation supports."


def _wald_power(information: float, share: float, log_ratio: float, hypothesis: Hypothesis) -> float:
    """The power of Cox's Wald test, allowing for a standard error that moves with the estimate. This is our own.

    The statistic is Z = (b - log(boundary)) * √I(b), at the estimate b. The information I is the sum over events of
    share * (1 - share), so its derivative in b is I * (1 - 2 * share), where `share` is the experimental arm's weighted
    share of the events. As b has the variance 1 / I, the delta method gives

        mean of Z = distance * √I,    distance = log_ratio - log(boundary)
        SD of Z = 1 + distance * (1 - 2 * share) / 2
        power = 1 - Φ((z - side * mean) / SD)

    z is the critical value. The SD is kept above 0.3, where the expansion fails. For two nulls, the power is the sum of
    the two less 1.
    """
    z = critical_value(hypothesis.alpha)
    powers = []
    for boundary, side in hypothesis.nulls:
        distance = log_ratio - math.log(boundary)
        statistic_sd = max(1 + distance * (1 - 2 * share) / 2, 0.3)
        powers.append(upper_tail((z - side * distance * math.sqrt(information)) / statistic_sd))
    return sum(powers) - len(powers) + 1


def cox_cautions(
    plan: FollowUp, hazards: tuple[float, float], sizes: tuple[int, int], hypothesis: Hypothesis, claimed: float
) -> list[str]:
    """A warning where the formula's power, `claimed`, may be wrong for the Cox model, as judged by `_wald_power`."""
    events = sum(n * plan.event_probability(hazard) for n, hazard in zip(sizes, hazards, strict=True))
    if events < _FEW_EVENTS:
        return [
            f"The trial has only {events:.0f} events' worth of information, and the formula is rough with so few. "
            f"{_ADVICE}"
        ]
    refined_power = _wald_power(*plan.cox_information(hazards, sizes), math.log(hazards[0] / hazards[1]), hypothesis)
    if refined_power < claimed - _SHORTFALL:
        return [
            "With events this unevenly shared between the arms, the formula overstates the power by about "
            f"{(claimed - refined_power) * 100:.1f} points. {_ADVICE}"
        ]
    largest_log_ratio = max(hypothesis.width, abs(math.log(hazards[0] / hazards[1])))
    lopsided = largest_log_ratio * abs(math.log(sizes[0] / sizes[1])) > _LOPSIDED
    borderline = events < 2 * _FEW_EVENTS and refined_power < claimed + _SHORTFALL
    if lopsided or borderline:
        return [
            "With few events, or unequal arms and a ratio this far from 1, the formula can be a few points out. "
            f"{_ADVICE}"
        ]
    return []


def landmark_cautions(
    plan: FollowUp, hazards: tuple[float, float], sizes: tuple[int, int], landmark: float
) -> list[str]:
    """A warning where an arm expects too few events by the landmark, or too few at risk then, for a Wald test."""
    arms = list(zip(sizes, hazards, strict=True))
    events = min(n * -math.expm1(-hazard * landmark) for n, hazard in arms)
    followed = min(n * math.exp(-hazard * landmark) for n, hazard in arms) * plan.followed(landmark)
    if min(events, followed) >= FEW_FOR_LANDMARK:
        return []
    few = f"{events:.0f} events by" if events < followed else f"{followed:.0f} patients to be still followed at"
    return [f"An arm expects only {few} the landmark, so the power and the type I error may be off. {_ADVICE}"]
