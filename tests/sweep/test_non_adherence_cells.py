"""That the cells for non-adherence draw the patients that they describe, and measure what a user gets."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ni_core as ni
from tools.calibration import adherence, page
from tools.calibration.adherence import BINARY, CONTINUOUS
from tools.calibration.cells import Rates
from tools.calibration.switching import patients


def cell_named(name):
    return next(cell for cell in adherence.cells() if cell.method == name)


@pytest.mark.parametrize("opposed", [False, True])
@pytest.mark.parametrize("usual", [BINARY, replace(CONTINUOUS, spread=2.0)], ids=str)
def test_the_complier_effect_and_the_shares_who_switch_are_those_asked_for(usual, opposed):
    scenario = replace(usual, non_adherence=(0.25, 0.1), opposed=opposed)
    trial = patients(scenario, (500_000, 500_000), scenario.margin, np.random.default_rng(1))
    outcome, taken = trial.outcome.reshape(2, -1), trial.taken.reshape(2, -1)
    assert taken.mean(axis=1) == approx((0.75, 0.1), abs=0.003)
    assert (outcome[0].mean() - outcome[1].mean()) / 0.65 == approx(scenario.margin, rel=0.04)
    assert outcome[0, taken[0] == 0].mean() > outcome[1, taken[1] == 0].mean() + 0.05


@pytest.mark.parametrize("usual", [BINARY, CONTINUOUS], ids=str)
@pytest.mark.parametrize(("primary", "covariates"), [("both", 0), ("complier", 0), ("complier", 2)])
def test_a_cell_gets_the_analyses_that_a_patient_file_would(usual, primary, covariates):
    scenario, names = replace(usual, covariates=covariates), ("age", "weight")[:covariates]
    design, trial = adherence.design_of(scenario, primary), patients(scenario, (90, 70), 0, np.random.default_rng(1))
    table = pd.DataFrame(trial.covariates, columns=names).assign(
        arm=np.where(trial.treated, "new", "old"), took=np.where(trial.taken, "new", "old"), outcome=trial.outcome
    )
    reading = {"event": 1} if usual is BINARY else {}
    read = ni.read_patients(table, arm="arm", arms=("new", "old"), outcome="outcome", received="took", **reading)
    planned = replace(design, analysis=ni.AnalysisPlan(covariates=names, primary=primary))
    from_file = ni.Study(planned, results=read.results_for(planned)).analyses()
    for name, direct in zip(design.analysis.primary_analyses, adherence.analyses(design, trial), strict=True):
        assert (direct.lower, direct.upper) == approx((from_file[name].lower, from_file[name].upper), rel=1e-5)


def test_an_expected_failure_that_does_not_happen_fails_its_cell():
    sicker = cell_named("Per protocol: binary, sicker participants switch")
    at_random = cell_named("Per protocol: binary, switching at random")
    biased, unbiased = (replace(cell, runs=1000).measure() for cell in (sicker, at_random))
    assert (sicker.fails(biased), at_random.fails(unbiased)) == (False, False)
    assert (sicker.fails(unbiased), at_random.fails(biased)) == (True, True)
    assert page.method_row([(sicker, unbiased)]).endswith("| No |")


def test_a_rate_that_is_far_from_the_stated_one_fails_its_cell():
    power = cell_named("Complier effect: binary, sicker participants switch")
    assert [power.fails(Rates(rate, rate, 0, 2500)) for rate in (0.85, 0.9)] == [True, False]
    diluted = cell_named("Intention to treat: binary, sicker participants switch")
    assert [diluted.fails(Rates(rate, rate, 0, 2500)) for rate in (0.025, 0.07, 0.12)] == [True, False, True]
