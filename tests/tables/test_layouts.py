"""Layouts beyond a row a patient, and what must be asked. Expected values are R's: coxph, glm.nb, lm and t.test."""

import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pytest import approx

import ni_core as ni
from ni_core.tables.patients import doubts, identity
from tests.tables.files import table

RATIO = ni.Hypothesis(1.3, "lower", "ratio")
ARMS = {"arm": "arm", "arms": ("new", "old")}
DATED = ARMS | {"start": "start", "time": "end", "outcome": "status", "event": 1}
CROSSOVER = {"arm": "treatment", "arms": ("T", "R"), "period": "period", "geometric": True}
BIOEQUIVALENCE = ni.EXAMPLES["bioequivalence"].design.hypothesis


def rows(text):
    return ni.read_table(io.StringIO(text))


def interval(patients, hypothesis=RATIO):
    found = ni.analyze(patients.results().data, hypothesis)
    return approx((found.estimate, found.lower, found.upper), abs=6e-4)


def respelt(spelling):
    dated = table("24")
    for name in ("start", "end"):
        dated[name] = pd.to_datetime(dated[name]).dt.strftime(spelling)
    return rows(dated.to_csv(index=False))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d%b%Y",
        "%d-%b-%y",
        "%A, %B %d, %Y",
        "%Y%m%d",
        "%d%m%Y",
        "%Y年%m月%d日",
        "%Y-%m-%dT10:30:00Z",
        "%m/%d/%Y 1:00 PM",
        "%d%b%Y:08:00:00",
    ],
)
def test_times_from_dates_in_any_usual_spelling(spelling):
    dated = table("24")
    days = (pd.to_datetime(dated["end"]) - pd.to_datetime(dated["start"])).dt.days
    patients = ni.read_patients(respelt(spelling), **DATED)
    assert patients.values["time"].tolist() == days.tolist()
    assert interval(patients) == (0.575, 0.307, 1.076)


@pytest.mark.parametrize(
    ("clock", "hours"),
    [
        ("12:00 AM", 0),
        ("12:30 a.m.", 0.5),
        ("11:00 AM", 11),
        ("12:00 PM", 12),
        ("12:30 p.m.", 12.5),
        ("1:00 PM", 13),
        ("12:30", 12.5),
        ("10:00:00Z", 10),
        ("10:00:00+02:00", 8),
        ("10:00:00-02:00", 12),
        ("10:00:00+05:30", 4.5),
        ("10:00:00-0330", 13.5),
        ("01:00:00+03", -2),
    ],
)
def test_a_clock_time_counts_from_midnight_in_universal_time(clock, hours):
    text = f"arm,start,end,status\nnew,2020-03-01,2020-03-11 {clock},1\nold,2020-03-01 {clock},2020-03-21,0\n"
    days = ni.read_patients(rows(text), **DATED).values["time"]
    assert days.tolist() == approx([10 + hours / 24, 20 - hours / 24])


def test_pandas_own_dates_and_lengths():
    dated = table("24").astype({"start": "datetime64[s]", "end": "datetime64[s]"})
    days = ni.read_patients(dated, **DATED).values["time"]
    lengths = dated.assign(end=dated["end"] - dated["start"])
    assert ni.read_patients(lengths, **DATED | {"start": None}).values["time"].tolist() == days.tolist()


def test_day_and_month_are_asked_where_they_could_be_swapped():
    dated = rows("arm,start,end,status\nnew,01/02/2020,03/04/2020,1\nold,02/02/2020,05/06/2020,0\n")
    with pytest.raises(ni.InputError, match="date_order='dmy' or 'mdy'"):
        ni.read_patients(dated, **DATED)
    assert ni.read_patients(dated, **DATED, date_order="dmy").values["time"].tolist() == [62, 124]
    assert ni.read_patients(dated, **DATED, date_order="mdy").values["time"].tolist() == [62, 94]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("2020-01-01,2020-02-30", "2020-01-01,2020-03-01", "Row 2, column end: “2020-02-30”"),
        ("2020-01-01,2019-02-03", "2020-01-01,2020-03-01", "Row 2: the end"),
        ("13/01/2020,01/13/2021", "14/01/2020,14/01/2021", "Row 2, column end"),
        ("2020-01-01,2020-03-08", "2020-01-01,30/08/2020", "swapped"),
        ("1,2020-02-03", "2,2020-03-01", "both hold dates"),
    ],
)
def test_dates_that_cannot_be_trusted(first, second, message):
    text = f"arm,start,end,status\nnew,{first},1\nold,{second},0\nold,{second},1\n"
    with pytest.raises(ni.InputError, match=message):
        ni.read_patients(rows(text), **DATED)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%Y%m%d", "serial"])
def test_a_date_is_never_a_duration(spelling):
    dated = respelt(spelling) if "%" in spelling else table("24")
    if spelling == "serial":
        dated["end"] = (pd.to_datetime(dated["end"]) - pd.Timestamp("1899-12-30")).dt.days
    with pytest.raises(ni.InputError, match="look like dates"):
        ni.read_patients(dated, **DATED | {"start": None})


@pytest.mark.parametrize("exposure", [None, 0.5])
def test_counts_in_a_row_a_period(exposure):
    patients = ni.read_patients(table("23"), **ARMS, outcome="count", add_rows=True, exposure=exposure)
    assert interval(patients) == (1.224, 0.711, 2.109)
    assert set(patients.values["exposure"]) == {2 * (exposure or 1)}


STRETCHES = "id,arm,from,to,status\n1,new,0,4,fall\n1,new,4,9,fall\n1,new,9,12,end\n2,new,0,7,end\n3,old,0,5,fall\n"
STRETCHES += "3,old,6,10,end\n4,old,0,3,fall\n4,old,3,8,\n"


@pytest.mark.parametrize("end", ["time", "exposure"])
def test_start_and_stop_rows(end):
    options = ARMS | {"outcome": "status", "event": "fall", "start": "from", end: "to", "add_rows": True}
    patients = ni.read_patients(rows(STRETCHES), **options, time_factor=2)
    assert patients.values["outcome"].tolist() == [2, 0, 1, 1]
    assert patients.values["exposure"].tolist() == [24, 14, 18, 6]
    assert "neither events nor time at risk: 1" in patients.warnings[0]
    with pytest.raises(ni.InputError, match=r"Rows 2 and 3 .* overlap"):
        ni.read_patients(rows(STRETCHES.replace("new,4,9", "new,3,9")), **options)


def test_rows_of_unequal_number_need_their_times():
    with pytest.raises(ni.InputError, match="from 1 to 3 rows"):
        ni.read_patients(rows(STRETCHES), **ARMS, outcome="status", event="fall", add_rows=True)


def test_a_crossover_with_a_column_a_period_equals_one_with_a_row():
    long = table("22").assign(high=lambda own: own["lnAUC"] > 7)
    for outcome, options in (("lnAUC", {}), ("lnAUC", {"geometric": True, "logged": "ln"}), ("high", {"event": True})):
        wide = long.pivot(index=["subject", "sequence"], columns="period", values=outcome).add_prefix("p").reset_index()
        by_row = ni.read_patients(long, arm="treatment", arms=("T", "R"), period="period", outcome=outcome, **options)
        by_column = ni.read_patients(wide, sequence="sequence", arms=("TR", "RT"), outcome=("p1", "p2"), **options)
        assert by_column.results().data == by_row.results().data
        assert by_column.account[-1][1] == 16


@pytest.mark.parametrize("options", [{}, {"where": {"period": [1, 2]}}, {"sequence": "sequence"}, {"period": None}])
def test_a_replicate_design_is_refused_by_name_whichever_rows_are_picked(options):
    replicate = table("21") if "sequence" in options else table("21").drop(columns="sequence")
    with pytest.raises(ni.InputError, match="This is a replicate design"):
        ni.read_patients(replicate, **CROSSOVER | options, outcome="PK")


def test_a_logged_column_is_noticed_and_accepted():
    logs = table("22")
    with pytest.raises(ni.InputError, match="already logged"):
        ni.read_patients(logs, **CROSSOVER, outcome="lnAUC")
    with pytest.warns(UserWarning, match="look like logarithms"):
        ni.read_patients(logs.rename(columns={"lnAUC": "y"}), **CROSSOVER, outcome="y")
    for logged, divisor in (("ln", 1), ("log10", np.log(10)), ("log2", np.log(2))):
        patients = ni.read_patients(logs.assign(y=logs["lnAUC"] / divisor), **CROSSOVER, outcome="y", logged=logged)
        assert interval(patients, BIOEQUIVALENCE) == (1.667, 1.464, 1.898)


def test_a_labelled_non_answer_is_never_averaged_unasked():
    with pytest.raises(ni.InputError, match="labelled “Not answered”"):
        ni.read_patients(table("19"), **ARMS, outcome="pain")
    for missing in ([9], ["Not answered"]):
        found = ni.analyze(
            ni.read_patients(table("19"), **ARMS, outcome="pain", missing=missing).results().data,
            ni.Hypothesis(0.5, "lower"),
        )
        assert (found.estimate, found.lower, found.upper) == approx((1, 0.65, 1.35), abs=0.005)
    assert (
        "“Not answered”, taken as measured"
        in ni.read_patients(table("19"), **ARMS, outcome="pain", missing=[]).warnings[0]
    )


def test_a_third_status_is_not_censored_in_silence():
    options = ARMS | {"time": "months", "outcome": "status", "event": ["relapse"]}
    with pytest.warns(UserWarning, match="“censored”, “death” were all taken as censored.*competing="):
        ni.read_patients(table("26"), **options)
    assert "competing" not in ni.read_patients(table("26"), **options, competing=[]).values
    assert ni.read_patients(table("26"), **options, competing=["death"]).values["competing"].sum() == 191
    with pytest.raises(ni.InputError, match="also the event"):
        ni.read_patients(table("26"), **options, competing=["relapse"])


def test_numbers_that_start_again_in_each_centre():
    options = ARMS | {"outcome": "outcome", "event": "yes"}
    last = {"visit": table("18")["visit"].max()}
    with pytest.warns(UserWarning, match="not within one centre"):
        assert ni.read_patients(table("18"), **options, where=last).results().data == ni.Counts(17, 20, 17, 20)
    assert "only 40 values in 240 rows" in ni.read_patients(table("18"), **options, patient=()).warnings[0]


def test_the_column_that_tells_rows_apart_is_found_by_any_name():
    long = table("18").rename(columns={"visit": "Besuch"})
    assert identity.separating_columns(long, identity.patient_codes(long, ["centre", "id"])) == ["Besuch"]


@pytest.mark.parametrize(
    ("names", "noted"),
    [
        (("North", "Nroth"), True),
        (("St Mary's", "St. Marys"), True),
        (("Zürich", "Zurich"), True),
        (("07", "7"), True),
        (("East", "West"), False),
        (("Site A", "Site B"), False),
        (("Stage VIII", "Stage VII"), False),
        (("HER2+", "HER2-"), False),
    ],
)
def test_a_stratum_that_looks_like_a_misspelling(names, noted):
    sites = pd.DataFrame({"arm": ["new", "old"] * 5, "y": [1, 0] * 5, "site": [names[0]] * 8 + [names[1]] * 2})
    found = ni.read_patients(sites, **ARMS, outcome="y", event=1, strata="site").warnings
    assert any("misspelling" in warning for warning in found) == noted


@pytest.mark.parametrize(
    "unused",
    [
        {"blank": "no"},
        {"adherent": 1},
        {"landmark": 3},
        {"time_factor": 2},
        {"sequence": "site"},
        {"competing": [1]},
        {"start": "site"},
        {"logged": "ln"},
        {"date_order": "dmy"},
        {"missing": {"absent": [9]}},
    ],
    ids=lambda unused: next(iter(unused)),
)
def test_no_argument_is_ignored(unused):
    scores = pd.DataFrame({"arm": ["new", "old"] * 3, "y": [1, 2, 3, 5, 8, 13], "site": [1, 1, 2, 2, 9, 9]})
    with pytest.raises(ni.InputError):
        ni.read_patients(scores, **ARMS, outcome="y", **unused)


def test_codes_for_missing_apply_to_any_column_in_use():
    scores = pd.DataFrame({"arm": ["new", "old"] * 2, "y": [1, 0, 0, 1], "site": [1, 1, 9, 9]})
    results = ni.read_patients(scores, **ARMS, outcome="y", event=1, strata="site", missing={"site": [9]}).results()
    assert [stratum.name for stratum in results.strata] == ["1", "(missing)"]


def test_several_arms_come_from_one_reading():
    patients = ni.read_patients(
        table("17"), arm="arm", arms=("High", "Low", "Control"), outcome="outcome", where={"week": 12}
    )
    assert [pair.results().data.values for pair in patients.comparisons()] == [approx((5, 5)), approx((8, 5))]


def test_the_per_protocol_set_is_adjusted_as_the_full_one_is():
    random = np.random.default_rng(1)
    trial = pd.DataFrame({"arm": ["new", "old"] * 30, "base": random.normal(size=60), "pp": random.random(60) < 0.8})
    trial["y"] = trial["base"] + random.normal(size=60)
    both = ni.read_patients(trial, **ARMS, outcome="y", per_protocol="pp", adherent=True).results(["base"])
    alone = ni.read_patients(trial[trial["pp"]], **ARMS, outcome="y").results(["base"])
    assert both.per_protocol_adjusted == alone.adjusted != both.adjusted


def test_a_stray_arm_is_pointed_out():
    dated = table("24")
    dated.loc[0, "arm"] = "<b>new</b>"
    assert "Row 2, column arm: “<b>new</b>” is rare" in ni.read_patients(dated, **DATED).warnings[1]


@pytest.mark.parametrize(
    ("scores", "labels", "asked"),
    [
        ([0, 3, 10, 99], {0: "No pain", 10: "Worst", 99: "Refused"}, ["Refused"]),
        ([1, 2, 3, 8], {8: "weiß nicht"}, ["weiß nicht"]),
        ([1, 2, 3, 4], {1: "Not at all", 4: "No response"}, ["No response"]),
        ([-1, 0, 1], {-1: "Worse", 0: "Not changed", 1: "Better"}, []),
    ],
)
def test_which_labels_are_asked_about(scores, labels, asked, tmp_path):
    pyreadstat.write_dta(pd.DataFrame({"y": scores}), tmp_path / "file", variable_value_labels={"y": labels})
    assert doubts.doubtful_values(ni.read_table(tmp_path / "file"), "y") == asked
