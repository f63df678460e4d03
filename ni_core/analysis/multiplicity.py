"""Several hypotheses at one overall alpha: Hochberg's method and Koch's closed procedures."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ni_core.errors import InputError
from ni_core.hypothesis import ONE_SIDED_ALPHA
from ni_core.inputs import P_VALUE, Choice, Number, Several, Text
from ni_core.options import StrategyName
from ni_core.result import Result

MAX_HYPOTHESES = 20
P_VALUES = Several("P-values", Number("A p-value", P_VALUE), MAX_HYPOTHESES, 1)
NAMES = Several("Hypotheses", Text("A name", 60), MAX_HYPOTHESES)
# In closed testing, a hypothesis is rejected only if every intersection of hypotheses that implies it is rejected too
# (Marcus, Peritz and Gabriel 1976, Biometrika 63: 655). A strategy's gates list those intersections for each
# hypothesis, by position from 0. For example, ((0, 1), (0, 2)) requires that both H[0] ∩ H[1] and H[0] ∩ H[2] are
# rejected. The strategies and their intersections are those of Koch (2004), FDA/Industry Statistics Workshop.
Gates = tuple[tuple[tuple[int, ...], ...], ...]


class Strategy(NamedTuple):
    label: str
    plan: str  # follows "will be controlled by"
    names: tuple[str, ...]
    gates: Gates | None  # None for Hochberg's method on any number of hypotheses


_ENDPOINTS = ("Primary 1", "Primary 2", "Secondary")
_DOSES = ("High dose, non-inferiority", "Low dose, non-inferiority", "High dose, superiority", "Low dose, superiority")
STRATEGIES = {
    "hochberg": Strategy("Hochberg: hypotheses of equal rank", "Hochberg's method", (), None),
    "gate-both": Strategy(
        "Secondary only if both primaries succeed",
        "Hochberg's method for the two primary hypotheses, with the secondary one tested only if both are rejected",
        _ENDPOINTS,
        (((0, 1),), ((0, 1),), ((0,), (1,))),
    ),
    "gate-either": Strategy(
        "Secondary if either primary succeeds",
        "closed testing with Hochberg's method, with the secondary hypothesis tested if either primary one is rejected",
        _ENDPOINTS,
        (((0, 1), (0, 2)), ((0, 1), (1, 2)), ((0, 1), (0, 2), (1, 2))),
    ),
    "doses-both": Strategy(
        "Two doses: superiority only if both are non-inferior",
        "Hochberg's method for the non-inferiority of both doses and then, if both succeed, for their superiority",
        _DOSES,
        (((0, 1),), ((0, 1),), ((0,), (1,), (2, 3)), ((0,), (1,), (2, 3))),
    ),
    "doses-either": Strategy(
        "Two doses: superiority for any non-inferior dose",
        "closed testing with Hochberg's method, with superiority tested for each dose that is non-inferior",
        _DOSES,
        (((0, 1), (0, 3)), ((0, 1), (1, 2)), ((0, 1), (0, 3), (1, 2), (2, 3)), ((0, 1), (1, 2), (0, 3), (2, 3))),
    ),
}
STRATEGY = Choice("Strategy", {name: strategy.label for name, strategy in STRATEGIES.items()})


@dataclass(frozen=True)
class Decision:
    """`obstacles` are the groups of hypotheses, by name, whose joint test failed and so blocked this one."""

    name: str
    p_value: float
    adjusted_p_value: float
    rejected: bool
    obstacles: tuple[tuple[str, ...], ...]


class AdjustedPValues(Result, tuple[Decision, ...]):
    """A tuple of each hypothesis's decision."""

    strategy: Strategy
    alpha: float

    @classmethod
    def of(cls, decisions: Iterable[Decision], strategy: Strategy, alpha: float) -> "AdjustedPValues":
        adjusted = cls(decisions)
        adjusted.strategy = strategy
        adjusted.alpha = alpha
        return adjusted


def _hochberg(p_values: Iterable[float]) -> list[float]:
    """The adjusted p-values of Hochberg's step-up procedure, in the order given.

    With the p-values ranked from the largest (rank 1) down, each adjusted value is the least of rank × p over that
    p-value and all larger ones.

    Source: Hochberg (1988), Biometrika 75: 800.
    """
    values = np.array(list(p_values))
    largest_first = np.argsort(-values)
    ranks = np.arange(1, len(values) + 1)
    adjusted = np.empty_like(values)
    adjusted[largest_first] = np.minimum.accumulate(ranks * values[largest_first])
    return adjusted.tolist()


def _check_count(strategy: Strategy, p_values: tuple[float, ...]) -> None:
    if len(p_values) != len(strategy.names):
        wanted = "; ".join(strategy.names)
        raise InputError(
            "p_values", f"This strategy takes {len(strategy.names)} p-values ({wanted}), not {len(p_values)}."
        )
    if strategy.names == _DOSES and (p_values[2] < p_values[0] or p_values[3] < p_values[1]):
        raise InputError(
            "p_values",
            "A dose's superiority p-value is below its non-inferiority p-value, which cannot happen. Check their "
            "order.",
        )


def adjust_p_values(
    p_values: Iterable[float], strategy: StrategyName = "hochberg", alpha: float = 0.025, names: Iterable[str] = ()
) -> AdjustedPValues:
    """Decides several hypotheses at one overall alpha. The tests must not be negatively correlated.

    Parameters
    ----------
    p_values : sequence of float
        One-sided, in the order that the strategy takes.
    strategy : str
        "hochberg" for hypotheses of equal rank. "gate-both" and "gate-either" take two primary p-values and a secondary
        one. "doses-both" and "doses-either" take high and low dose non-inferiority, then high and low dose superiority.
    alpha : float
        Overall and one-sided, as a proportion.
    names : sequence of str
        For the hypotheses, in order. One that is empty or left out keeps its usual name.

    Returns
    -------
    tuple of Decision
        Each has `name`, `p_value`, `adjusted_p_value`, `rejected`, and the `obstacles` that blocked it.

    References
    ----------
    Hochberg (1988), Biometrika 75: 800. Koch (2004), FDA/Industry Statistics Workshop.

    Examples
    --------
    >>> [decision.rejected for decision in ni.adjust_p_values([0.01, 0.2, 0.01], "gate-either")]
    [True, False, True]
    """
    values, alpha = P_VALUES.clean("p_values", p_values), ONE_SIDED_ALPHA.clean("alpha", alpha)
    chosen = STRATEGIES[STRATEGY.clean("strategy", strategy)]
    usual_names = chosen.names or [f"Hypothesis {i + 1}" for i in range(len(values))]
    given_names = dict(enumerate(NAMES.clean("names", names)))
    names = [given_names.get(position) or usual for position, usual in enumerate(usual_names)]
    if chosen.gates is None:
        rows = zip(names, values, _hochberg(values), strict=True)
        decisions = [Decision(name, p, adjusted, adjusted < alpha, ()) for name, p, adjusted in rows]
        return AdjustedPValues.of(decisions, chosen, alpha)
    _check_count(chosen, values)
    decisions = []
    for name, p_value, gates in zip(names, values, chosen.gates, strict=True):
        # Hochberg's test rejects an intersection if it rejects any member, so its p-value is their least adjusted one.
        intersection_p = {group: min(_hochberg(values[i] for i in group)) for group in gates}
        adjusted = max(p_value, *intersection_p.values())
        obstacles = tuple(tuple(names[i] for i in group) for group, p in intersection_p.items() if p >= alpha)
        decisions.append(Decision(name, p_value, adjusted, adjusted < alpha, obstacles))
    return AdjustedPValues.of(decisions, chosen, alpha)
