"""What users read is what was recorded. After a deliberate change, run `python -m tests.records` and read the diff."""

from itertools import zip_longest

import pytest

from tests.records.contents import RECORDS
from tests.records.text import FOLDER, agree, record


@pytest.mark.parametrize("name", RECORDS)
def test_the_record_is_unchanged(name):
    entries = (FOLDER / f"{name}.txt").read_text(encoding="utf-8").split("\n\n## ")
    for recorded, (title, now) in zip(entries, record(RECORDS[name]()), strict=True):
        for old, new in zip_longest(*(text.strip("#\n ").splitlines() for text in (recorded, now)), fillvalue=""):
            assert agree(old, new), f"{title}\nrecorded: {old}\nnow:      {new}\nIf meant: python -m tests.records"


@pytest.mark.parametrize(
    ("now", "same"),
    [("120 have 90.2%", True), ("120 have 90.3%", False), ("121 have 90.1%", False), ("120 had 90.1%", False)],
)
def test_only_a_last_decimal_may_differ(now, same):
    assert bool(agree("120 have 90.1%", now)) == same
