"""The conclusion that follows from a confidence interval, given the trial's aim."""

from enum import StrEnum

from ni_core.hypothesis import Hypothesis


class Conclusion(StrEnum):
    """The verdicts that an analysis can reach. Each is also a string.

    Examples
    --------
    >>> ni.Conclusion.NON_INFERIOR == "non-inferior"
    True
    """

    SUPERIOR = "superior"
    NON_INFERIOR = "non-inferior"
    NON_INFERIOR_BUT_WORSE = "non-inferior-but-worse"
    INCONCLUSIVE = "inconclusive"
    INCONCLUSIVE_AND_WORSE = "inconclusive-and-worse"
    INFERIOR = "inferior"

    EQUIVALENT = "equivalent"
    EQUIVALENT_BUT_DIFFERENT = "equivalent-but-different"
    EQUIVALENCE_NOT_SHOWN = "equivalence-not-shown"
    EQUIVALENCE_NOT_SHOWN_AND_DIFFERENT = "equivalence-not-shown-and-different"
    NOT_EQUIVALENT = "not-equivalent"

    BETTER_BUT_NOT_BY_MARGIN = "better-but-not-by-margin"
    SUPERIORITY_NOT_SHOWN = "superiority-not-shown"
    WORSE = "worse"


def conclude(hypothesis: Hypothesis, rejects_null: bool, lower: float, upper: float) -> Conclusion:
    """Classifies a result by its test and by where its confidence interval lies against the margin and no difference.

    `rejects_null` says that every null hypothesis was rejected. Superiority is tested after non-inferiority at the same
    level, which needs no adjustment because the two hypotheses are nested.
    """
    no_difference = hypothesis.metric.neutral
    wholly_above, wholly_below = lower > no_difference, upper < no_difference
    better, worse = (wholly_above, wholly_below) if hypothesis.side > 0 else (wholly_below, wholly_above)
    # The whole interval lies within a null hypothesis, on the wrong side of its margin.
    past_margin = any(upper < null.boundary if null.side > 0 else lower > null.boundary for null in hypothesis.nulls)
    # Each aim's conclusions are listed in order, and the first whose condition holds is the answer.
    conditions = {
        "non-inferiority": [
            (rejects_null and better, Conclusion.SUPERIOR),
            (rejects_null and worse, Conclusion.NON_INFERIOR_BUT_WORSE),
            (rejects_null, Conclusion.NON_INFERIOR),
            (past_margin, Conclusion.INFERIOR),
            (worse, Conclusion.INCONCLUSIVE_AND_WORSE),
            (True, Conclusion.INCONCLUSIVE),
        ],
        "equivalence": [
            (rejects_null and (better or worse), Conclusion.EQUIVALENT_BUT_DIFFERENT),
            (rejects_null, Conclusion.EQUIVALENT),
            (past_margin, Conclusion.NOT_EQUIVALENT),
            (better or worse, Conclusion.EQUIVALENCE_NOT_SHOWN_AND_DIFFERENT),
            (True, Conclusion.EQUIVALENCE_NOT_SHOWN),
        ],
        "superiority": [
            (rejects_null, Conclusion.SUPERIOR),
            (better, Conclusion.BETTER_BUT_NOT_BY_MARGIN),
            (worse, Conclusion.WORSE),
            (True, Conclusion.SUPERIORITY_NOT_SHOWN),
        ],
    }
    return next(conclusion for holds, conclusion in conditions[hypothesis.aim] if holds)
