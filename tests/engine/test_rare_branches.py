"""Branches and details that no ordinary study reaches."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import ni_core as ni
from ni_core.exploration.timeline import course
from ni_core.outcomes.binary.standardised import standardised_risks
from ni_core.report import numbers
from ni_core.report.charts import Axis, Chart, Line, Panel
from ni_core.report.drawing.files import _figure
from ni_core.report.sections.scenarios import input_label
from ni_core.report.wording import wording
from ni_core.scales import ODDS_RATIO

RATIO = ni.Hypothesis(1.35, "lower", "ratio")


def test_a_chosen_test_that_disagrees_with_the_planned_one_is_warned_of():
    design, data = ni.Design(ni.Binary(0.9, 0.9), ni.Hypothesis(0.1, "higher")), ni.Counts(39, 41, 57, 60)
    assert (ni.analyze(data, design.hypothesis, "wald").shown, ni.analyze(data, design.hypothesis).shown) == (
        True,
        False,
    )
    warnings = ni.Study(design, results=ni.Results(data, "wald")).analysis().warnings
    assert "Only the planned test can support a claim." in " ".join(warnings)


def test_the_course_of_a_trial_has_a_point_wherever_recruitment_changes_pace():
    size = ni.sample_size(ni.Design(ni.TimeToEvent(0.9, 14, 21, 8, pace=(1, 2, 4)), RATIO))
    assert {7, 14, 21} <= set(np.round(course(size).dates, 9))


def test_one_look_outside_a_list_is_refused():
    with pytest.raises(ni.InputError):
        ni.monitor(ni.EXAMPLES["interim-looks"].design, ni.Counts(255, 320, 262, 320))


def test_the_sd_of_logs_is_varied_by_a_fifth_each_way():
    variants = ni.LogNormal(0.95, log_sd=0.3).variants()
    assert [each.log_sd for each in variants] == pytest.approx([0.24, 0.3, 0.36])


def test_a_varied_event_rate_is_labelled_with_its_landmark():
    endpoint = ni.TimeToEvent(0.9, control_event_rate=0.3, landmark=17, accrual=20, follow_up=18)
    assert " by 17" in input_label(wording(ni.Study(ni.Design(endpoint, RATIO))), "control_event_rate")


def test_clusters_in_which_everyone_has_the_outcome_have_no_odds():
    assert not ni.ClusterMeans(1, 0, 6, 0.8, 0.1, 9).informative(ODDS_RATIO)


def test_standardised_risks_inflate_each_residual_by_its_logistic_leverage():
    treated, age = np.array([1, 1, 1, 1, 1, 0, 0, 0]), np.array([-2, -1, 0, 1, 3, -1, 0.5, 2])
    design, outcome = np.column_stack([treated, np.ones(8), age]), np.array([0, 1, 0, 1, 1, 0, 1, 0])
    coefficients = np.array([0.6, -0.3, 0.7])
    fitted = special.expit(design @ coefficients)
    weighted = design.T * fitted * (1 - fitted)
    leverage = np.diag(design @ np.linalg.solve(weighted @ design, weighted))
    influence = treated * (outcome - fitted) / np.sqrt(1 - leverage) * 8 / 5 + special.expit(0.3 + 0.7 * age)
    risks = standardised_risks(design, outcome, coefficients)
    assert risks.variance_experimental == pytest.approx(influence.var(ddof=1) / 8)


def _read(table, where):
    patients = ni.read_patients(table, arm="arm", arms=("A", "B"), outcome="score", patient="id", where=where)
    return [int(known) for known in patients.to_frame().iloc[:, 0]]


def test_rows_can_be_picked_by_an_empty_cell():
    table = pd.DataFrame({"id": range(9), "arm": list("AAAAABBBB"), "score": [3, 5, 4, 8, 6, 2, 7, 5, 9]})
    assert _read(
        table.assign(excluded=[None, "moved", None, None, "ill", None, None, "ill", "ill"]), {"excluded": None}
    ) == [3, 2]


def test_a_condition_filled_in_on_one_row_picks_all_that_patients_rows():
    entry = pd.DataFrame({"id": range(9), "arm": list("AAAAABBBB"), "sex": list("FMFFMFFMM")})
    later = entry.assign(sex=None, score=[3, 5, 4, 8, 6, 2, 7, 5, 9])
    table = pd.concat([entry, later], ignore_index=True)
    assert (_read(table, {"sex": "F"}), _read(table, {"sex": "M"})) == ([3, 2], [2, 2])


def test_a_split_without_a_short_decimal_is_written_in_whole_patients():
    assert [numbers.allocation(371 / 263, 7), numbers.allocation(371 / 263)] == ["371:263", "1.41:1"]


@pytest.mark.parametrize(("columns", "square", "grid"), [(2, False, (2, 2)), (1, True, (2, 2)), (1, False, (4, 1))])
def test_four_panels_are_set_two_abreast_where_they_fit(columns, square, grid):
    chart = Chart("four", "Four", "", [Panel(Axis(), Axis(), [Line("", (0, 1), (2, 5))], square=square)] * 4)
    assert _figure(chart, columns, False, True).axes[0].get_subplotspec().get_geometry()[:2] == grid
