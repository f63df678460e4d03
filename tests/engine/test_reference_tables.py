from dataclasses import replace

import pytest

from tools.reference.tables import REFERENCE
from tools.validate import CHECKS


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.what)
def test_engine_matches_the_outside_table(check):
    assert check.largest_difference() <= check.tolerance


def test_every_table_is_checked():
    tables = {path.stem for path in REFERENCE.iterdir() if path.suffix != ".md"}
    assert tables == {check.file.split(".")[0] for check in CHECKS} | {"two_arm_patients", "planned_patients"}


@pytest.mark.parametrize("wrong", [1.01, float("nan")])
def test_a_wrong_value_would_be_caught(wrong):
    check = replace(CHECKS[0], compare=lambda row: [(1, 1), (wrong, 1)])
    assert check.largest_difference() > check.tolerance
