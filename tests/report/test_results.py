"""Every public result answers for itself: in print, in a notebook, as a frame and as a figure."""

import html
import inspect
import io
import math
import pickle
import re
import subprocess
import sys
import typing
import zipfile
from functools import cache

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from pytest import approx

import ni_core as ni
from ni_core.analysis.adjusted import Adjusted
from ni_core.arrays import Floats
from ni_core.report import views
from ni_core.result import Result
from ni_core.tables.patients.patients import Patients
from tests.app.driver import App, plain
from tests.released.test_release_0_2_0 import RELEASE
from tests.results import CALLS, COUNTS, HIGHER, PLAIN, RARE, times
from tests.studies import AWKWARD, full_study
from tools.sweep.cases import offered_cases
from tools.sweep.route import Trial
from tools.sweep.trials import Plan

# Plain values, and inputs that a study saves.
NOT_RESULTS = {typing.Any, float, Floats, str, bool, type(None), pd.DataFrame, ni.Study, ni.Results, Adjusted}


@cache
def result_of(name):
    return CALLS[name]()


def public_returns():
    functions = [found for name in ni.__all__ if inspect.isfunction(found := getattr(ni, name))]
    for owner in (ni.Study, ni.ThreeArmStudy, Patients):
        methods = inspect.getmembers(owner, inspect.isfunction)
        functions += [method for name, method in methods if not name.startswith("_") and name != "signed"]
    for function in functions:
        returned = typing.get_type_hints(function, localns={"pd": pd})["return"]
        is_union = typing.get_origin(returned) in (typing.Union, type(int | None))
        yield from ((function.__qualname__, kind) for kind in (typing.get_args(returned) if is_union else [returned]))


def test_whatever_is_public_returns_a_result_that_is_tested_here():
    tested = {type(result_of(name)) for name in CALLS}
    parts_of_a_file = {"Patients.comparisons", "Patients.groups", "Patients.summaries", "Patients.adjustments"}
    untested = {name for name, kind in public_returns() if kind not in tested | NOT_RESULTS}
    assert untested == parts_of_a_file | {"Study.analyses", "Study.sensitivity_analyses"}  # dicts of analyses
    assert tested == set(Result.__subclasses__())
    assert tested <= {public for name in ni.__all__ if inspect.isclass(public := getattr(ni, name))}


@pytest.mark.parametrize("name", CALLS)
def test_a_result_prints_its_answer_and_its_warnings_in_a_few_lines(name):
    result = result_of(name)
    text, shown = ni.report.describe(result), result._repr_html_()
    assert str(result) == repr(result) == text.translate(views._FOR_CONSOLES)
    assert 1 <= len(text.splitlines()) <= 16
    assert re.search(r"\d", text)
    assert not re.search(r"\w=\w|\bnan\b|None|\0|\{", text)
    str(result).encode("cp1252")  # as when Windows sends it to a file
    for warning in getattr(result, "warnings", ()):
        assert f"Warning: {warning}" in text
        assert html.escape(warning) in shown
    assert html.escape(text.splitlines()[0].removesuffix(":")) in shown
    assert AWKWARD[0] not in shown
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


@pytest.mark.parametrize("name", CALLS)
def test_a_result_becomes_a_frame_of_its_own_numbers(name):
    result = result_of(name)
    frame = result.to_frame()
    assert len(frame)
    assert all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    for column in frame:
        own = getattr(result, column, None)
        if isinstance(own, int | float) and getattr(result, "estimable", True) and frame.index.name != "comparison":
            assert frame[column].iloc[-1] == approx(own, nan_ok=True), column


@pytest.mark.parametrize("name", CALLS)
def test_a_result_has_a_figure(name, tmp_path):
    figure = ni.report.plot(result_of(name))
    assert isinstance(figure, go.Figure)
    assert any(value is not None and math.isfinite(value) for trace in figure.data for value in trace.x)
    assert AWKWARD[0] not in figure.to_json().replace("\\u003c", "<").replace("\\u003e", ">").replace("\\u002f", "/")
    assert "$" not in figure.to_json()
    saved = ni.report.save_figure(result_of(name), tmp_path / "figure.svg")
    assert b"<svg" in saved.read_bytes()


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("size", ["240 evaluable patients: 120 in each arm", "Enrol 300", "90.2%", "Wald"]),  # Wang's example
        ("size in events", ["611 events", "3 time units after"]),  # Schoenfeld's formula; no unit was given
        ("sawtooth", ["83 evaluable patients", "1.88:1 to 2.09:1"]),  # Hilton's Figure 2
        ("boundaries", ["2.963", "2.359", "2.014"]),  # gsDesign
        ("analysis", ["Non-inferior:", "risk difference is 1.2 percentage points", "interval -7.5 to 10.0"]),
        ("analysis of times", ["mean time lost to the event by time 365 is -22.1"]),
        ("a study's analysis", ["Inconclusive:", "as good as warfarin", "1.39", "0.91 to 2.12"]),
        ("retention", ["127.0%", "80.1% to 252.7%"]),  # Koch's example
        ("two outcomes", ["antibody titre and seroconversions"]),
        ("a look", ["Continue", "conditional power"]),
    ],
)
def test_the_answer_is_there(name, says):
    assert [text for text in says if text not in str(result_of(name))] == []


def test_a_printed_size_has_the_pages_warning_about_its_true_error_rate():
    size = ni.sample_size(ni.Design(ni.Binary(0.9, 0.9), ni.Hypothesis(0.1, "higher"), 0.8, "wald", allocation=0.5))
    assert "Warning: The true type I error is 3.38%" in str(size)


def test_a_restricted_mean_prints_with_the_sign_that_its_words_name():
    data, hypothesis = times().results().data, ni.Hypothesis(20, "lower")
    design = ni.Design(ni.TimeToEvent(1, 500, 400, 400, summary="restricted-mean", landmark=365), hypothesis)
    planned = ni.Study(design, unit="days", results=ni.Results(data)).analysis()
    assert "mean event-free time to 365 days is 22.1 days" in str(planned)
    assert planned.to_frame()["estimate"].item() == approx(-22.1, abs=0.05)


def test_frames_hold_a_row_for_each_part():
    scenarios = result_of("scenarios").to_frame().pivot(index="control", columns="margin", values="enrolled_total")
    assert scenarios.loc[0.85, 0.15] == 300
    assert scenarios[0.9].isna().all()
    assert result_of("exact allocation").to_frame()[["experimental", "control"]].values.tolist() == [[57, 19], [53, 23]]
    assert result_of("boundaries").to_frame()["efficacy"].round(3).tolist() == [2.963, 2.359, 2.014]
    assert result_of("designs").to_frame()["enrolled"].to_dict() == {AWKWARD[0]: 300, 2: 337}
    methods = pd.concat(ni.analyze(COUNTS, HIGHER, method).to_frame() for method in ("wald", "score"))
    assert methods.loc["wald", "lower"] == approx(-0.0731, abs=1e-4)
    assert math.isnan(result_of("analysis of no events").to_frame()["estimate"].item())


def test_what_was_a_tuple_or_a_dict_still_is():
    design, analyses = result_of("two doses")
    assert (design.arms.count, len(analyses)) == (2, 2)
    assert result_of("p-values") == tuple(result_of("p-values"))
    assert result_of("designs") == dict(result_of("designs"))


@pytest.mark.parametrize(
    ("example", "page"),
    [
        ("h-pylori", "margin"),
        ("cardiovascular-safety", "sample_size"),
        ("ranitidine", "results"),
        ("vaccine", "results"),
    ],
)
def test_a_study_is_described_in_its_pages_sentences(example, page):
    lead = next(plain(each.value) for each in App(page, example).at.markdown if each.value.startswith("### "))
    assert lead.removeprefix("### ").replace("\n\n", "\n") in ni.report.describe(ni.EXAMPLES[example])


def test_a_saved_figure_is_the_one_in_the_zip(tmp_path):
    study = ni.EXAMPLES["ulcer-three-arms"]
    files = zipfile.ZipFile(io.BytesIO(ni.report.archive(study, columns=1, greyscale=True)))
    for name, result in (("retention", study.three_arm.analysis()), ("three-arm-power", study)):
        picture = ni.report.save_figure(result, tmp_path / "figure.PNG", name, columns=1, greyscale=True)
        assert picture.read_bytes() == files.read(f"figures/{name}.png")
        assert ni.report.save_figure(result, str(tmp_path / "data.csv")).read_bytes() == files.read(f"data/{name}.csv")


def test_a_design_is_pictured_by_its_margins_and_has_a_sawtooth():
    titles = [note.text for note in ni.report.plot(PLAIN).layout.annotations]
    assert [title.split(" percentage")[0] for title in titles] == ["7.5", "15", "22"]
    assert "300 patients to enrol" in titles[1]
    for subject in (RARE, ni.sample_size(RARE), ni.best_allocation(RARE), ni.Study(RARE)):
        teeth = next(trace for trace in ni.report.plot(subject, "sawtooth").data if trace.name == "Total patients")
        assert min(teeth.y) == 83


@pytest.mark.parametrize("saved", [None, "baseline-from-file"])
def test_every_figure_that_a_study_lists_can_be_drawn(saved):
    study = ni.Study.from_json((RELEASE / saved / "study.json").read_bytes()) if saved else full_study()
    with pytest.raises(ni.InputError, match="'result'") as refusal:
        ni.report.plot(study, "pie")
    names = re.findall(r"'([\w-]+)'", refusal.value.message)[1:]
    assert [views.chart(study, name).name for name in names] == names


@pytest.mark.parametrize("case", offered_cases(24), ids=str)
def test_any_trial_prints_and_plots_from_its_size_to_its_verdict(case):
    plan = Plan(case)
    trial = Trial(plan, plan.patients(plan.assumed, np.random.default_rng(1)))
    study, size = trial.study, ni.sample_size(plan.design)
    assert f"{size.total:,}" in str(size)
    verdict = study.joint_result() if plan.design.structure.is_joint else study.analysis()
    assert str(verdict).splitlines()[0] in ni.report.describe(study)
    assert verdict.to_frame()["p_value"].tolist() == [each.p_value for each in trial.analyses]
    assert ni.report.plot(verdict).data


def test_dir_lists_every_public_name_and_printing_loads_no_heavy_library():
    assert set(dir(ni)) == {*ni.__all__, "report"}
    assert set(dir(ni.report)) == set(ni.report.__all__)
    script = (
        "import sys, ni_core as ni; dir(ni); str(ni.sample_size(ni.EXAMPLES['h-pylori'].design));"
        "print(*(name for name in ('pandas', 'plotly', 'matplotlib', 'docx') if name in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.split() == []
