import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import ni_core as ni
from ni_core.evidence import threats

WARFARIN = ni.EXAMPLES["warfarin"]
LOWER_RATIO = WARFARIN.design.hypothesis


def evidence(*tables, **options):
    return ni.Evidence([ni.Labelled(f"T{index}", data) for index, data in enumerate(tables)], **options)


def test_the_warfarin_margin():
    derived = WARFARIN.derived_margin()
    pooled = derived.pooled
    assert [math.exp(value) for value in (pooled.estimate, pooled.lower, pooled.upper)] == approx(
        [0.3617, 0.2626, 0.4984], abs=5e-5
    )
    assert (derived.m1, derived.m2) == approx((2.007, 1.417), abs=5e-4)
    assert WARFARIN.margin_is_derived
    assert derived.exceeded is None


def test_a_changed_margin_is_no_longer_derived():
    study = replace(WARFARIN, design=replace(WARFARIN.design, hypothesis=replace(LOWER_RATIO, margin=1.5)))
    assert not study.margin_is_derived
    assert study.derived_margin().exceeded == "M2"


def test_the_discount_and_the_share_kept_act_on_the_log_scale():
    derived = ni.derive_margin(replace(WARFARIN.evidence, discount=0.2, retain=0.75), LOWER_RATIO)
    assert (derived.m1, derived.m2) == approx((2.0066**0.8, 2.0066**0.2), abs=1e-4)


def test_leaving_one_out_equals_pooling_the_rest():
    name, rest = WARFARIN.derived_margin().leave_one_out()[-1]
    assert (name, rest.m2) == (
        "EAFT",
        ni.derive_margin(ni.Evidence(WARFARIN.evidence.trials[:-1], "fixed"), LOWER_RATIO).m2,
    )


def test_the_synthesis_test_and_the_indirect_comparison():
    found = ni.synthesize(WARFARIN.results.data, WARFARIN.derived_margin())
    assert found.z == approx(-0.776, abs=5e-4)
    assert not found.shown
    assert not WARFARIN.analysis().shown
    assert found.versus_placebo == approx(1.39 * 0.3617, abs=1e-4)
    assert found.retained == approx(1 + math.log(1.39) / math.log(0.3617), abs=1e-4)
    at_limit = ni.derive_margin(replace(WARFARIN.evidence, retain=found.retained_set.lower), LOWER_RATIO)
    assert ni.synthesize(WARFARIN.results.data, at_limit).p_value == approx(0.025)


@pytest.mark.parametrize("data", [ni.Counts(52, 100, 50, 100), ni.Counts(20, 100, 80, 100)])
def test_no_margin_unless_control_beats_placebo(data):
    derived = ni.derive_margin(evidence(data), ni.Hypothesis(0.1, "higher"))
    assert (derived.m1, derived.m2) == (None, None)


def test_a_margin_from_means():
    derived = ni.derive_margin(evidence(ni.Means(30, 10, 50, 40, 10, 50)), ni.Hypothesis(1, "lower"))
    assert derived.m1 == approx(10 - 1.959964 * 2)


def test_zero_cells_follow_the_stated_rule():
    derived = ni.derive_margin(
        evidence(ni.Counts(0, 49, 10, 49), ni.Counts(0, 50, 0, 50), ni.Counts(5, 99, 30, 99), method="fixed"),
        LOWER_RATIO,
    )
    assert [trial.name for trial in derived.trials] == ["T0", "T2"]
    assert derived.estimates[0].value == approx(math.log(0.5 / 10.5))
    assert [warning[-3:] for warning in derived.warnings[:2]] == ["T1.", "T0."]


@given(
    st.lists(st.tuples(st.floats(-3, 3), st.floats(0.01, 2)), min_size=1, max_size=9),
    st.sampled_from(["dersimonian-laird", "reml", "hartung-knapp"]),
    st.floats(0.001, 1000),
)
def test_pooling_follows_the_unit_and_random_effects_never_narrow(trials, method, unit):
    estimates, errors = zip(*trials, strict=True)
    pooled = ni.pool(estimates, errors, method)
    scaled = ni.pool([unit * x for x in estimates], [unit * x for x in errors], method)
    assert scaled.lower / unit == approx(pooled.lower, abs=1e-6)
    assert pooled.standard_error >= ni.pool(estimates, errors).standard_error - 1e-12


def test_kochs_biocreep():
    assert [estimate.limits()[0] for estimate in threats.biocreep(threats.KOCH_CHAIN)] == approx(
        [0.358, 0.303, 0.247, 0.191], abs=5e-4
    )
    drift = threats.biocreep(threats.KOCH_CHAIN[1:])[-1]
    assert drift.value / drift.standard_error == approx(-4.71, abs=0.005)


def test_erosion_and_dilution_follow_the_normal_formula():
    size = ni.sample_size(ni.Design(ni.Continuous(0, 0, 10), ni.Hypothesis(4, "higher"), 0.9, "z"))

    def passes(loss):
        return approx(stats.norm.cdf((4 - loss) / math.sqrt(200 / size.control) - 1.959964), abs=1e-6)

    erosion = threats.erosion_risk(size, 8)
    assert [erosion.y[0], erosion.y[20], erosion.y[-1]] == [passes(8), approx(0.025), approx(size.power)]
    assert [threats.dilution_risk(size, crossover).y[10] for crossover in (False, True)] == [passes(3.6), passes(3.2)]


def test_past_trials_that_point_the_wrong_way_ask_about_the_direction():
    evidence = ni.Evidence([ni.Labelled("A", ni.Counts(20, 200, 60, 200))])
    for better, is_asked in (("higher", True), ("lower", False)):
        warnings = ni.derive_margin(evidence, ni.Hypothesis(0.05, better)).warnings
        assert any("good or bad" in warning for warning in warnings) == is_asked
