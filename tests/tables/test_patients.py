import io

import numpy as np
import pytest
from pytest import approx

import ni_core as ni
from tools.reference.tables import REFERENCE

ARMS = ("Test", "Reference", "Placebo")


def read(text, **options):
    return ni.read_patients(ni.read_table(io.StringIO(text)), arm="arm", arms=("a", "b"), outcome="y", **options)


@pytest.fixture
def table():
    return ni.read_table(REFERENCE / "three_arm_patients.csv")


def adjust(table, covariates, arms=ARMS, **options):
    return ni.read_patients(table, arm="arm", arms=arms, outcome="score").adjusted(covariates, **options)


def test_counts_ignore_case_and_account_for_every_row():
    patients = read(
        "arm,y,pp\nA,Yes,1\na,no,1\na,,1\nB,YES,1\nb,yes,\nb,no,0\nc,no,1\n", event="yes", per_protocol="pp", adherent=1
    )
    assert patients.results() == ni.Results(
        ni.Counts(1, 2, 2, 3), per_protocol=ni.Counts(1, 2, 1, 1), missing_experimental=1
    )
    assert "“c”" in patients.warnings[0]
    assert "no per-protocol flag" in patients.warnings[1]


def test_means():
    assert read("arm,y\na,1\na,3\na,5\nb,2\nb,2\nb,5\n").results().data == ni.Means(3, 2, 3, 3, 3**0.5, 3)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("arm,y\na,yes\na,yes\nb,no\nb,no\nb,yse\n", {"event": "yes"}, "Row 6, column y: “yse”"),
        ("arm,y\na,1\n,2\nb,3\n", {}, "Row 3, column arm: the arm is missing"),
        ("arm,y\na,1\na,2\nb,3\nb,high\n", {}, "high"),
        ("arm,y\na,1\nc,2\n", {}, "No row has “b”"),
        ("group,y\na,1\nb,2\n", {}, "no column named arm"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_place(text, options, message):
    with pytest.raises(ni.InputError, match=message):
        read(text, **options).results()


def test_collinear_and_constant_covariates_are_left_out_and_named(table):
    table["months"], table["site"] = 12 * table["age"], "only"
    fit = adjust(table, ["baseline", "age", "months", "site"])
    assert fit.adjusted.values == approx(adjust(table, ["baseline", "age"]).adjusted.values)
    assert "months is fixed by" in fit.warnings[0]
    assert "the same for every patient" in fit.warnings[1]


def test_a_category_equals_its_indicator(table):
    table["band"], table["older"] = np.where(table["age"] > 50, "Older", "Younger"), 1 * (table["age"] > 50)
    assert adjust(table, ["band"]).adjusted.values == approx(adjust(table, ["older"]).adjusted.values)


def test_a_missing_covariate_drops_no_patient(table):
    whole = adjust(table, ["baseline"])
    table.loc[:4, "baseline"] = np.nan
    fit = adjust(table, ["baseline"])
    assert fit.unadjusted.values == approx(whole.unadjusted.values)
    assert "missing for 5 patients" in fit.warnings[0]


@pytest.mark.parametrize(
    ("covariate", "message"), [("arm", "reveal the arm"), ("score", "predict the outcome"), ("patient", "categories")]
)
def test_covariates_that_cannot_serve_are_explained(table, covariate, message):
    with pytest.raises(ni.InputError, match=message):
        adjust(table, [covariate])


def test_two_arms_follow_kochs_closed_form(table):
    arms = [table.loc[table["arm"] == arm, ["score", "baseline"]] for arm in ARMS[:2]]
    d, u = arms[0].mean() - arms[1].mean()
    v = sum(arm.cov().to_numpy() / len(arm) for arm in arms)
    fit = adjust(table, ["baseline"], ARMS[:2])
    assert (fit.adjusted.values[0], fit.adjusted.covariance[0, 0]) == approx(
        (d - v[0, 1] / v[1, 1] * u, v[0, 0] - v[0, 1] ** 2 / v[1, 1])
    )
    assert fit.imbalance_q == approx(u**2 / v[1, 1])


def test_safety_takes_differences_from_the_reference(table):
    test, reference = adjust(table, ["baseline"]).adjusted.values
    assert adjust(table, ["baseline"], criterion="safety").adjusted.values == approx([test - reference, -reference])
