"""Rewrites the records of what users read. Name some, or none for all."""

import sys

from tests.records.contents import RECORDS
from tests.records.text import FOLDER, record

for name in sys.argv[1:] or RECORDS:
    text = "".join(entry for _, entry in record(RECORDS[name]()))
    (FOLDER / f"{name}.txt").write_text(text, encoding="utf-8", newline="\n")
    print(f"{name}.txt: {len(text.encode()) // 1000} KB")
