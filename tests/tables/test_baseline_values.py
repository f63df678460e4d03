"""Covariates and stratification factors give the same result in every layout as with a row for each patient."""

import numpy as np
import pandas as pd
import pytest

import ni_core as ni

COUNT = 240
_random = np.random.default_rng(1)
PLAIN = pd.DataFrame(
    {
        "USUBJID": [f"S{number:03}" for number in range(COUNT)],
        "arm": np.tile(["new", "old"], COUNT // 2),
        "site": _random.choice([101, 102, 205, 310], COUNT),
        "sex": _random.choice(["Male", "Female"], COUNT),
        "age": _random.integers(30, 80, COUNT),
        "baseline": _random.normal(50, 10, COUNT).round(1),
    }
)
_expected = 0.9 * PLAIN.baseline + PLAIN.site.map({101: 0, 102: 8, 205: -5, 310: 3}) + 0.1 * PLAIN.age
PLAIN["y"] = (_expected + 3 * (PLAIN.sex == "Male") + _random.normal(0, 4, COUNT)).round(1)
RIGHT = pytest.approx(-0.3148, abs=5e-5)  # statsmodels' least squares for y ~ arm + C(site) + baseline
PRESSURE = _random.normal(80, 10, COUNT).round(1)
AT_WEEK_24 = {"where": {"visit": "Week 24"}}
FROM_BASELINE = {"visit": "visit", "baseline_visit": "Baseline"}


def design(strata=("site",), covariates=("baseline",)):
    plan = ni.AnalysisPlan(strata, covariates)
    return ni.Design(ni.Continuous(40, 40, 10), ni.Hypothesis(2, "lower"), analysis=plan)


def as_file(table):
    return ni.read_table(table.to_csv(index=False).encode())


def read(table, **arguments):
    return ni.read_patients(as_file(table), **{"arm": "arm", "arms": ("new", "old"), "outcome": "y"} | arguments)


def analysis(patients, plan=None, **options):
    plan = plan or design()
    return ni.Study(plan, results=patients.results_for(plan, **options)).analysis()


def adam():
    parameters = (("DIABP", PRESSURE, PRESSURE + 1), ("SCORE", PLAIN.baseline, PLAIN.y))
    rows = [
        PLAIN[["USUBJID", "arm", "site"]].assign(
            PARAMCD=name, AVISIT=visit, y=before if visit == "Baseline" else after, BASE=before
        )
        for name, before, after in parameters
        for visit in ("Baseline", "Week 12", "Week 24")
    ]
    return pd.concat(rows).sort_values(["USUBJID", "PARAMCD", "AVISIT"], ignore_index=True)


def weighed_twice():
    """The weight at baseline is `PLAIN.baseline`, and the later one follows the outcome."""
    first = PLAIN.assign(visit="Baseline", weight=PLAIN.baseline, y=np.nan)
    later = PLAIN.assign(visit="Week 24", weight=PLAIN.y + 0.5)
    return pd.concat([first, later], ignore_index=True).drop(columns="baseline")


def assert_as_plain(patients, column):
    assert analysis(patients, columns={"baseline": column}).estimate == RIGHT
    plain = read(PLAIN)
    assert patients.adjusted([column]).adjusted.values == pytest.approx(plain.adjusted(["baseline"]).adjusted.values)
    (effect,), (right,) = patients.results([column]).adjusted.effects, plain.results(["baseline"]).adjusted.effects
    assert effect.value == pytest.approx(right.value)


@pytest.mark.parametrize("parameter", ["PARAMCD", "scale"])
@pytest.mark.parametrize("visits", [["Week 12", "Week 24"], ["Week 24", "Week 12"]])
def test_a_patient_who_missed_a_visit_keeps_the_baseline_of_the_parameter_picked(visits, parameter):
    rows = adam()
    missed = (rows.PARAMCD == "SCORE") & (rows.AVISIT == "Week 12") & rows.USUBJID.isin(PLAIN.USUBJID[1::10])
    rows = rows[~missed].rename(columns={"PARAMCD": parameter})
    patients = read(rows, where={parameter: "SCORE", "AVISIT": visits}, visit="AVISIT", repeats=2)
    assert patients.table.BASE.tolist() == PLAIN.baseline.tolist()
    assert_as_plain(patients, "BASE")


@pytest.mark.parametrize("parameter", ["PARAMCD", "scale"])
def test_a_baseline_on_its_own_row_is_that_of_the_parameter_picked(parameter):
    rows = adam().rename(columns={"PARAMCD": parameter})
    rows["BASE"] = rows.BASE.where(rows.AVISIT == "Baseline")
    rows["site"] = rows.site.mask(rows.USUBJID.duplicated())  # on the other parameter's first row alone
    assert_as_plain(read(rows, where={parameter: "SCORE", "AVISIT": "Week 24"}), "BASE")


def test_a_parameter_without_a_baseline_never_gets_that_of_another():
    rows = adam()
    rows["BASE"] = rows.BASE.where(rows.PARAMCD == "DIABP")
    with pytest.raises(ni.InputError, match="BASE is empty"):
        analysis(read(rows, where={"PARAMCD": "SCORE", "AVISIT": "Week 24"}))


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("picked", [AT_WEEK_24, {}])
def test_a_covariate_that_changes_is_refused_until_the_baseline_visit_is_named(picked, step):
    rows = weighed_twice()[::step]
    patients = read(rows, **picked)
    for route in (patients.results, patients.adjusted, lambda names: patients.results_for(design((), names))):
        with pytest.raises(ni.InputError, match=r"weight differs .* visit='visit' and baseline_visit="):
            route(["weight"])
    assert_as_plain(read(rows, **picked, **FROM_BASELINE), "weight")


def test_a_visit_column_of_any_name_cannot_hide_a_covariate_that_changes():
    rows = weighed_twice().rename(columns={"visit": "when"}).replace({"Baseline": "a", "Week 24": "b"})
    with pytest.raises(ni.InputError, match="weight differs"):
        read(rows, where={"when": "b"}).results(["weight"])


def test_a_factor_that_changes_is_refused_or_read_at_baseline():
    rows = weighed_twice()
    rows.loc[COUNT::3, "site"] = 101
    with pytest.raises(ni.InputError, match="site differs"):
        read(rows, strata="site", **AT_WEEK_24)
    with pytest.raises(ni.InputError, match="site differs"):
        analysis(read(rows, **AT_WEEK_24), design(covariates=()))
    assert read(rows, strata="site", **FROM_BASELINE).results().strata == read(PLAIN, strata="site").results().strata
    assert_as_plain(read(rows, **FROM_BASELINE), "weight")


def test_the_outcomes_own_baseline_row_is_a_covariate_with_one_follow_up_visit():
    rows, visits = adam().drop(columns="BASE"), {"visit": "AVISIT", "baseline_visit": "Baseline"}
    patients = read(rows, where={"PARAMCD": "SCORE", "AVISIT": "Week 24"}, **visits)
    assert_as_plain(patients, "y at baseline")
    assert analysis(patients).estimate == RIGHT
    assert_as_plain(read(rows[rows.AVISIT != "Week 12"], where={"PARAMCD": "SCORE"}, **visits), "y at baseline")
    with pytest.raises(ni.InputError, match="also among the follow-up visits"):
        read(rows, where={"PARAMCD": "SCORE", "AVISIT": "Baseline"}, **visits)


def test_a_binary_outcome_at_baseline_is_a_covariate_too():
    rows = adam().query("PARAMCD == 'SCORE' and AVISIT != 'Week 12'")
    patients = read(
        rows.assign(y=np.where(rows.y > 50, "yes", "no")), event="yes", visit="AVISIT", baseline_visit="Baseline"
    )
    assert patients.table["y at baseline"].tolist() == (PLAIN.baseline > 50).tolist()


def test_one_stray_value_does_not_hide_the_values_kept_with_the_baseline_visit():
    rows = weighed_twice()
    rows.loc[COUNT:, ["arm", "site", "weight"]] = np.nan
    rows.loc[COUNT + 60, ["arm", "site", "weight"]] = rows.loc[60, ["arm", "site", "weight"]]
    assert_as_plain(read(rows, **AT_WEEK_24), "weight")
    rows.loc[COUNT + 60, "weight"] = 55
    with pytest.raises(ni.InputError, match="rows 62 and 302"):
        read(rows, **AT_WEEK_24).results(["weight"])
    assert_as_plain(read(rows, **AT_WEEK_24, **FROM_BASELINE), "weight")


def test_recurrent_events_take_their_covariates_from_whichever_row_holds_them():
    plan = ni.Design(ni.RecurrentEvents(1, 1, 0.5, 1), ni.Hypothesis(1.3, "lower", "ratio"), analysis=design().analysis)
    counts = np.random.default_rng(2).poisson(np.exp((PLAIN.baseline - 50) / 12), (3, COUNT))
    rows = pd.concat([PLAIN.assign(period=at + 1, y=own) for at, own in enumerate(counts)], ignore_index=True)
    right = pytest.approx(analysis(read(PLAIN.assign(y=counts.sum(axis=0)), exposure=3), plan).estimate)

    def estimate(table, **arguments):
        return analysis(read(table, exposure=1, add_rows=True, **arguments), plan).estimate

    once = rows.assign(baseline=rows.baseline.where(rows.period == 1), site=rows.site.where(rows.period == 1))
    assert estimate(once[::-1]) == right
    own_row = pd.concat([rows.drop(columns=["baseline", "site"]), PLAIN.assign(period=0, y=np.nan)])
    assert estimate(own_row, where={"period": [1, 2, 3]}) == right
    changing = rows.assign(baseline=rows.baseline + (rows.period > 1) * rows.y)[::-1]
    with pytest.raises(ni.InputError, match="baseline differs"):
        estimate(changing)
    with pytest.raises(ni.InputError, match="baseline rows hold counts too"):
        estimate(changing, visit="period", baseline_visit=1)
    assert estimate(changing, visit="period", baseline_visit=1, where={"period": [1, 2, 3]}) == right


@pytest.mark.parametrize("column", ["baseline", "sex", "site"])
@pytest.mark.parametrize("filled", [0, 100])
def test_a_planned_column_that_is_mostly_empty_is_refused(column, filled):
    patients = read(PLAIN.assign(**{column: PLAIN[column][:filled]}))
    with pytest.raises(ni.InputError, match=f"{column} is empty.*Fill it in"):
        analysis(patients, design(covariates=("baseline", "sex")))


def test_a_flag_that_is_empty_for_no_is_a_covariate():
    flagged, plan = PLAIN.assign(old=np.where(PLAIN.age > 70, "Y", "")), design((), ("old",))
    right = analysis(read(PLAIN.assign(old=1 * (PLAIN.age > 70))), plan).estimate
    assert analysis(read(flagged), plan).estimate == pytest.approx(right)


def test_codes_that_are_equal_as_numbers_stay_apart():
    coded = PLAIN.assign(site=PLAIN.site.map({101: "1.1", 102: "1.10", 205: "2.1", 310: "2.10"}))
    assert analysis(read(coded)).estimate == RIGHT
    assert analysis(read(coded), design((), ("site", "baseline")), categorical=["site"]).estimate == RIGHT
    assert as_file(pd.DataFrame({"x": ["1.1", "1.10", "2.0"] * 5})).x.dtype == float


@pytest.mark.parametrize("spelling", ["%Y%m%d", "%Y-%m-%d", "%d%b%Y"])
def test_a_date_is_refused_as_a_covariate(spelling):
    dates = pd.Timestamp("2020-06-01") + pd.to_timedelta((10 * PLAIN.baseline).round(), "D")
    with pytest.raises(ni.InputError, match="baseline holds dates"):
        analysis(read(PLAIN.assign(baseline=dates.dt.strftime(spelling))))


def test_percentages_are_amounts():
    assert_as_plain(read(PLAIN.assign(baseline=PLAIN.baseline.astype(str) + "%")), "baseline")


def test_columns_that_differ_only_in_case_are_told_apart():
    table = pd.concat([pd.DataFrame({"Baseline": PRESSURE}), PLAIN], axis=1)
    patients = ni.read_patients(table, arm="arm", arms=("new", "old"), outcome="y")
    assert_as_plain(patients, "baseline")
    with pytest.raises(ni.InputError, match="2 columns could be it: Baseline, baseline"):
        analysis(patients)
    with pytest.raises(ni.InputError, match="2 columns named BASELINE"):
        patients.adjusted(["BASELINE"])


@pytest.mark.parametrize(
    ("name", "column"),
    [("site", "x1"), *(("place", column) for column in ("hospital", "INVID", "site_no", "centre_code", "REGION1N"))],
)
def test_site_codes_that_are_fitted_as_a_line_get_a_note(name, column):
    found = analysis(read(PLAIN.rename(columns={"site": column})), design((), (name,)), columns={name: column})
    assert any("straight line" in note for note in found.warnings)


def test_codes_of_which_only_some_are_labelled_get_a_note(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    path = tmp_path / "trial.sav"
    pyreadstat.write_sav(PLAIN.rename(columns={"site": "x1"}), path, variable_value_labels={"x1": {101: "Leeds"}})
    patients = ni.read_patients(ni.read_table(path), arm="arm", arms=("new", "old"), outcome="y")
    assert any("straight line" in note for note in patients.adjusted(["x1"]).warnings)


@pytest.mark.parametrize("names", [("M", "F", "Male", "Female"), ("101", "101.0", "North", "South")])
def test_mixed_spellings_get_a_note(names):
    patients = read(PLAIN.assign(group=np.repeat(names, COUNT // 4)))
    for plan in (design(("group",), ()), design((), ("group",))):
        found = analysis(patients, plan, categorical=plan.analysis.covariates)
        assert any("another spelling" in note for note in found.warnings)


def test_a_measurement_is_refused_as_a_stratification_factor():
    with pytest.raises(ni.InputError, match="cannot be a stratification factor"):
        analysis(read(PLAIN), design(("baseline",), ()))
    with pytest.raises(ni.InputError, match="cannot be a stratification factor"):
        read(PLAIN, strata="baseline")


def test_stages_that_are_not_all_numbers_point_to_categorical():
    patients = read(PLAIN.assign(stage=PLAIN.site.map({101: "1", 102: "2", 205: "3", 310: "3b"})))
    plan = design((), ("stage", "baseline"))
    with pytest.raises(ni.InputError, match=r"categorical=\['stage'\]"):
        analysis(patients, plan)
    assert analysis(patients, plan, categorical=["stage"]).estimate == RIGHT


def test_saved_notes_quote_no_value():
    table = PLAIN.assign(town=PLAIN.site.map({101: "Leeds", 102: "York", 205: "Bristol", 310: "Bath"}), illness="None")
    table.loc[5, ["town", "illness", "baseline"]] = "Bristl", "Leprosy", 999
    patients, names = read(table), ("town", "illness", "baseline")
    saved = [analysis(patients, design((), names)).warnings, patients.results(names).adjusted.warnings]
    with pytest.warns(UserWarning, match="could reveal a patient's outcome"):
        saved.append(analysis(patients, design(names[:1], names[1:])).warnings)
    for text in map(" ".join, saved):
        assert all(name in text for name in names)
        assert not any(value in text for value in ("Bristl", "Leprosy", "999"))
