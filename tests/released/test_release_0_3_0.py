"""What users of 0.3.0 hold, exactly as that release wrote it. Never edit this file or the folder that it reads."""

import doctest
import hashlib
import json
from pathlib import Path

import pytest

import ni_core as ni
from tests.released import test_release_0_1_0 as checks
from tests.released import test_release_0_2_0 as later_checks

RELEASE = Path(__file__).with_name("0.3.0")
STUDIES = sorted(folder.name for folder in RELEASE.iterdir() if folder.is_dir())
ARGUMENTS = json.loads((RELEASE / "arguments.json").read_bytes())
LOOKS = json.loads((RELEASE / "looks.json").read_bytes())


@pytest.fixture(autouse=True)
def _point_the_earlier_releases_checks_here(monkeypatch):
    monkeypatch.setattr(checks, "RELEASE", RELEASE)
    monkeypatch.setattr(checks, "ARGUMENTS", ARGUMENTS)
    monkeypatch.setattr(later_checks, "RELEASE", RELEASE)


def test_the_released_files_are_untouched():
    digest = hashlib.sha256()
    for path in sorted(RELEASE.rglob("*.*"), key=Path.as_posix):
        digest.update(path.relative_to(RELEASE).as_posix().encode() + path.read_bytes())
    assert digest.hexdigest() == "b0693ced30dad38f14f669974e27b17ee6bda48cd0c315b1c6cb590cd2569f3c"


def test_the_examples_in_its_manual_run(monkeypatch):
    checks.test_the_examples_in_its_manual_run(monkeypatch)


@pytest.mark.parametrize("name", STUDIES)
def test_its_study_files_and_links_open_whole(name):
    checks.test_its_study_files_and_links_open_whole(name)


@pytest.mark.parametrize("name", STUDIES)
def test_its_scripts_still_reproduce_their_documents(name, capsys):
    checks.test_its_scripts_still_reproduce_their_documents(name, capsys)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_its_names_take_the_same_arguments(name):
    checks.test_its_names_take_the_same_arguments(name)


def test_the_example_in_its_readme_runs():
    outcome = doctest.testfile(str(RELEASE / "readme.txt"), module_relative=False, encoding="utf-8")
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("name", LOOKS)
def test_no_recorded_look_has_moved(name):
    saved = ni.Study.from_json((RELEASE / name / "study.json").read_bytes())
    for study in (saved, ni.Study.from_json(saved.to_json())):
        record = study.monitoring
        found = ni.monitor(record.design, record.looks, record.maximum_information, record.final)
        for look, released in zip(found.looks, LOOKS[name], strict=True):
            assert look.decision == released["decision"]
            for number in ("z", "efficacy", "futility"):
                assert getattr(look, number) == pytest.approx(float(released[number]), rel=1e-6)


def test_its_pages_keep_their_addresses():
    later_checks.test_its_pages_keep_their_addresses()
