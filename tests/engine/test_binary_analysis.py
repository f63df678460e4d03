import math

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import ni_core as ni
from ni_core.registry import offered
from tests.strategies import binary_hypotheses, counts

FIFTEEN = ni.Hypothesis(0.15, "higher")
QUICK = ["score", "miettinen-nurminen", "wald", "high-fraction", "newcombe"]


@pytest.mark.parametrize(
    ("cells", "method", "limits"),
    [
        ((0, 10, 0, 20), "score", (-0.1611, 0.2775)),
        ((0, 10, 0, 20), "miettinen-nurminen", (-0.1658, 0.2844)),
        ((10, 10, 0, 20), "newcombe", (0.6791, 1)),
        ((63, 93, 38, 92), "newcombe", (0.1212, 0.3929)),
        ((109, 126, 110, 129), "wald", (-0.0731, 0.0978)),
        ((99, 126, 110, 129), "wald", (-0.1612, 0.0272)),
    ],
)
def test_published_intervals(cells, method, limits):
    result = ni.analyze(ni.Counts(*cells), FIFTEEN, method)
    assert (result.lower, result.upper) == approx(limits, abs=1e-4)
    assert result.upper <= 1


@pytest.mark.parametrize(
    ("scale", "limits"), [("ratio", (0.9184263, 1.1206284)), ("odds-ratio", (0.5467184, 2.2434339))]
)
def test_wald_ratios_match_statsmodels(scale, limits):
    result = ni.analyze(ni.Counts(109, 126, 110, 129), ni.Hypothesis(0.8, "higher", scale), "wald")
    assert (result.lower, result.upper) == approx(limits, abs=1e-7)


@pytest.mark.parametrize(
    ("method", "p_value", "lower", "shown"),
    [("score", 0.0248, -0.0358, True), ("miettinen-nurminen", 0.0251, -0.0361, False)],
)
def test_a_close_call(method, p_value, lower, shown):
    result = ni.analyze(ni.Counts(36, 154, 12, 77), ni.Hypothesis(0.036, "higher"), method)
    assert (result.p_value, result.lower) == approx((p_value, lower), abs=5e-5)
    assert result.shown is shown


@pytest.mark.parametrize(
    ("rates", "margin", "z"), [((69, 72), 0.8, 2.31), ((72, 54), 1, 3.19), ((69, 54), 1, 2.62), ((87, 69), 1, 3.74)]
)
def test_lasters_statistics(rates, margin, z):
    # His percentages of 141 are not whole patients, so z is found at 14,100 an arm and scaled back by ten.
    data = ni.Counts(rates[0] * 141, 14_100, rates[1] * 141, 14_100)
    hypothesis = ni.Hypothesis(margin, "higher", "ratio", "superiority" if margin == 1 else "non-inferiority")
    assert stats.norm.isf(ni.analyze(data, hypothesis, "high-fraction").p_value) / 10 == approx(z, abs=0.005)


@pytest.mark.parametrize(
    ("aim", "margin", "limits", "conclusion"),
    [
        ("non-inferiority", 1, (0.1, 2), "superior"),
        ("non-inferiority", 1, (-0.5, 0.5), "non-inferior"),
        ("non-inferiority", 1, (-0.9, -0.1), "non-inferior-but-worse"),
        ("non-inferiority", 1, (-1.5, 0.5), "inconclusive"),
        ("non-inferiority", 1, (-1.5, -0.5), "inconclusive-and-worse"),
        ("non-inferiority", 1, (-2, -1.1), "inferior"),
        ("equivalence", 1, (-0.5, 0.5), "equivalent"),
        ("equivalence", 1, (0.1, 0.9), "equivalent-but-different"),
        ("equivalence", 1, (-0.5, 1.5), "equivalence-not-shown"),
        ("equivalence", 1, (0.5, 1.5), "equivalence-not-shown-and-different"),
        ("equivalence", 1, (1.1, 2), "not-equivalent"),
        ("superiority", 1, (1.1, 2), "superior"),
        ("superiority", 1, (0.5, 2), "better-but-not-by-margin"),
        ("superiority", 0, (-0.5, 2), "superiority-not-shown"),
        ("superiority", 0, (-2, -0.5), "worse"),
    ],
)
@pytest.mark.parametrize("better", ["higher", "lower"])
def test_every_conclusion(aim, margin, limits, conclusion, better):
    lower, upper = limits if better == "higher" else (-limits[1], -limits[0])
    result = ni.analyze(ni.Reported(None, lower, upper, scale="difference"), ni.Hypothesis(margin, better, aim=aim))
    assert result.conclusion == conclusion


def assert_test_and_interval_agree(data, hypothesis, method):
    result = ni.analyze(data, hypothesis, method)
    clears = all(result.lower > edge if side > 0 else result.upper < edge for edge, side in hypothesis.nulls)
    assert (result.p_value < hypothesis.alpha) == clears
    assert result.lower - 1e-12 <= result.estimate <= result.upper + 1e-12
    assert 0 <= result.p_value <= 1


@settings(max_examples=600)
@given(counts(), binary_hypotheses(), st.sampled_from(QUICK))
@example(ni.Counts(0, 1, 0, 2), ni.Hypothesis(0, "higher", aim="superiority"), "newcombe")
def test_the_test_rejects_exactly_when_the_interval_clears_the_margin(data, hypothesis, method):
    assume(method in offered(data.methods, hypothesis.scale))
    assert_test_and_interval_agree(data, hypothesis, method)


@settings(max_examples=40)
@given(counts(30), binary_hypotheses())
def test_the_exact_test_and_interval_agree(data, hypothesis):
    assert_test_and_interval_agree(data, hypothesis, "exact")


@settings(max_examples=200)
@given(counts(), binary_hypotheses(scales=("difference", "odds-ratio")), st.sampled_from([*QUICK, "exact"]))
def test_relabelling_successes_as_failures_changes_no_p_value(data, hypothesis, method):
    assume(method in offered(data.methods, hypothesis.scale))
    x_e, n_e, x_c, n_c = data.table
    other = hypothesis.with_better({"higher": "lower", "lower": "higher"}[hypothesis.better])
    mirrored = ni.analyze(ni.Counts(n_e - x_e, n_e, n_c - x_c, n_c), other, method)
    assert mirrored.p_value == approx(ni.analyze(data, hypothesis, method).p_value, abs=1e-6)


@pytest.mark.parametrize("method", ["score", "wald", "high-fraction", "exact"])
def test_no_events_supports_no_claim_on_a_ratio(method):
    result = ni.analyze(ni.Counts(0, 300, 0, 300), ni.Hypothesis(2, "lower", "ratio"), method)
    assert (result.lower, result.upper, result.p_value, result.conclusion) == (0, math.inf, 1, "inconclusive")
    assert not result.estimable
    assert "say nothing" in result.warnings[0]


def test_wald_never_gives_an_interval_of_no_width():
    result = ni.analyze(ni.Counts(10, 10, 10, 10), ni.Hypothesis(0.01, "higher"), "wald")
    assert result.conclusion == "inconclusive"
    assert "half was added" in result.warnings[0]
    assert "Use the exact test" in result.warnings[1]
