from itertools import combinations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ni_core as ni

ALPHA = 0.025
P = st.floats(0, 0.04) | st.sampled_from([0.0125, 0.025, 0.5])


def worlds(strategy):
    """Every possible set of true elementary nulls. An inferior dose cannot be superior."""
    count = 4 if strategy.startswith("doses") else 3
    truths = [frozenset(i for i, true in enumerate(flags) if true) for flags in product([0, 1], repeat=count)]
    return [world for world in truths if count == 3 or all(dose + 2 in world for dose in (0, 1) if dose in world)]


# Koch's "real" hypotheses, as conditions on which elementary nulls are true.
FAMILIES = {
    "gate-both": [lambda w: 0 in w, lambda w: 1 in w, lambda w: bool(w & {0, 1, 2})],
    "gate-either": [lambda w: 0 in w, lambda w: 1 in w, lambda w: w >= {0, 1} or 2 in w],
    "doses-both": [lambda w: 0 in w, lambda w: 1 in w, lambda w: bool(w & {0, 1, 2}), lambda w: bool(w & {0, 1, 3})],
    "doses-either": [lambda w: 0 in w, lambda w: 1 in w, lambda w: 2 in w, lambda w: 3 in w],
}


def closure(strategy, p):
    """Tests every intersection. Each is a union of its least worlds, and Hochberg's test must reject them all."""

    def intersection_rejected(members):
        inside = [world for world in worlds(strategy) if all(FAMILIES[strategy][i](world) for i in members)]
        for world in (world for world in inside if not any(other < world for other in inside)):
            ordered = sorted((p[i] for i in world if not (len(p) == 4 and i - 2 in world)), reverse=True)
            if not any(value * rank < ALPHA for rank, value in enumerate(ordered, 1)):
                return False
        return True

    subsets = [members for size in range(1, len(p) + 1) for members in combinations(range(len(p)), size)]
    return [all(intersection_rejected(members) for members in subsets if i in members) for i in range(len(p))]


@settings(max_examples=300)
@pytest.mark.parametrize("strategy", FAMILIES)
@given(st.tuples(P, P, P, P))
def test_each_strategy_equals_the_closure_over_all_intersections(strategy, drawn):
    a, b, c, d = drawn
    p = (min(a, c), min(b, d), max(a, c), max(b, d)) if strategy.startswith("doses") else (a, b, c)
    assert [decision.rejected for decision in ni.adjust_p_values(p, strategy)] == closure(strategy, p)


def test_hochberg_matches_statsmodels():
    decisions = ni.adjust_p_values([0.01, 0.02, 0.03, 0.004, 0.2], alpha=0.05)
    assert [decision.adjusted_p_value for decision in decisions] == approx([0.04, 0.06, 0.06, 0.02, 0.2])
    assert [decision.rejected for decision in decisions] == [True, False, False, True, False]


def test_kochs_two_gates_differ_as_he_says():
    def rejected(strategy, *p):
        return [decision.rejected for decision in ni.adjust_p_values(p, strategy)]

    assert rejected("gate-both", 0.01, 0.2, 0.01) == [True, False, False]
    assert rejected("gate-either", 0.01, 0.2, 0.01) == [True, False, True]
    assert rejected("gate-both", 0.02, 0.02, 0.2) == [True, True, False]
    assert rejected("gate-either", 0.02, 0.02, 0.2) == [False, False, False]
    assert ni.adjust_p_values([0.02, 0.02, 0.2], "gate-either")[0].obstacles == (("Primary 1", "Secondary"),)
