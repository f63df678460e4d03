"""That the cells of the planned models measure what a user gets, and the faults that they once found."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ni_core as ni
from ni_core.outcomes.regression import least_squares
from tools.calibration import planned
from tools.calibration.prognostic import Scenario, patients, seen_at

READING = {
    "binary": {"event": 1},
    "logs": {"geometric": True},
    "counts": {"exposure": "exposure"},
    "times": {"time": "time", "event": 1},
}
FEW_EVENTS = Scenario("times", 2.5, size=40, control=0.7, levels=(2,), covariates=3, strength=1)


def drawn(scenario, effect=0.0, seed=1):
    return seen_at(patients(scenario, effect, np.random.default_rng(seed)), 1)


@pytest.mark.parametrize("outcome", READING)
def test_a_cell_gets_the_analysis_that_a_patient_file_would(outcome):
    scenario = Scenario(outcome, 1.5)
    design, columns = planned.design_of(scenario), drawn(scenario)
    terms = [*scenario.factor_levels(columns["strata"]), *columns["covariates"].T]
    table = pd.DataFrame({name: columns[name] for name in ("outcome", "time", "exposure") if name in columns})
    table = table.assign(**dict(zip(design.analysis.terms, terms, strict=True)))
    table["arm"] = np.where(columns["treated"], "new", "old")
    read = ni.read_patients(table, arm="arm", arms=("new", "old"), outcome="outcome", **READING[outcome])
    from_file = ni.Study(design, results=read.results_for(design)).analysis()
    direct = design.analysed(planned.fitted(scenario, design, columns))
    assert (direct.lower, direct.upper) == approx((from_file.lower, from_file.upper), rel=1e-5)


def test_the_marginal_effect_is_the_one_asked_for_and_blocks_balance_each_stratum():
    scenario = Scenario("binary", 0.1, "difference", 300_000, ratio=(2, 1), misfit="interaction", strength=1.5)
    columns = drawn(scenario, 0.1)
    outcome, treated, strata = columns["outcome"], columns["treated"], columns["strata"]
    assert (outcome[treated].mean(), outcome[~treated].mean()) == approx((0.4, 0.3), abs=0.005)
    assert np.abs(np.bincount(strata, treated) - 2 * np.bincount(strata, ~treated)).max() <= 4


def test_least_squares_without_other_terms_has_welchs_degrees_of_freedom():
    random = np.random.default_rng(1)
    small, large = random.normal(0, 3, 8), random.normal(0, 1, 24)
    design = np.column_stack([np.repeat([1.0, 0.0], [8, 24]), np.ones(32)])
    _, df = least_squares(design, np.concatenate([small, large]))
    assert df == approx(stats.ttest_ind(small, large, equal_var=False).df)


def test_a_cox_model_with_few_events_keeps_its_covariates_and_its_level():
    cell = next(cell for cell in planned.cells() if cell.setting == str(FEW_EVENTS))
    assert not cell.fails(replace(cell, runs=500).measure())
    design = planned.design_of(FEW_EVENTS)
    model = planned.fitted(FEW_EVENTS, design, drawn(FEW_EVENTS)).model
    assert not model.fallback
    assert "enlarged the variance" in " ".join(model.notes)
    assert "multiplied by d / (d − p)" in ni.report.protocol_text(ni.Study(design))
