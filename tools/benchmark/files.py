"""Reading large files, and writing the protocol."""

import io
import zipfile
from collections.abc import Sequence
from functools import partial

import openpyxl  # type: ignore[import-untyped]

import ni_core as ni
from ni_core.report.drawing.data import csv_bytes
from ni_core.tables.formats.layout import MAX_ROWS
from ni_core.tables.patients.simulated import simulated_patients
from tools.benchmark.measure import milliseconds, row


def xlsx_bytes(rows: Sequence[Sequence[object]]) -> bytes:
    book, saved = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for cells in rows:
        sheet.append([None if cell == "" else cell for cell in cells])
    book.save(saved)
    return saved.getvalue()


def ods_bytes(rows: Sequence[Sequence[object]]) -> bytes:
    """With cells as LibreOffice writes them."""

    def cell(value: object) -> str:
        kind = "string" if isinstance(value, str) else "float"
        number = "" if isinstance(value, str) else f' office:value="{value}"'
        attributes = f'office:value-type="{kind}"{number} calcext:value-type="{kind}"'
        filled = f"<table:table-cell {attributes}><text:p>{value}</text:p></table:table-cell>"
        return "<table:table-cell/>" if value == "" else filled

    body = "".join(f"<table:table-row>{''.join(map(cell, cells))}</table:table-row>" for cells in rows)
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f'<document><table:table table:name="Sheet1">{body}</table:table></document>')
    return saved.getvalue()


def run() -> None:
    def analyse(content: bytes) -> object:
        table = ni.read_table(io.BytesIO(content))
        results = ni.read_patients(
            table,
            arm="arm",
            arms=("Experimental", "Control"),
            outcome="outcome",
            per_protocol="per_protocol",
            strata="site",
        ).results()
        return ni.analyze_strata(results.strata, ni.Hypothesis(1, "higher")).overall.conclusion

    def refuse(content: bytes) -> None:
        try:
            ni.read_table(content)
        except ni.InputError:
            return
        raise AssertionError("a workbook past the limit was read")

    for count, target in ((50_000, None), (100_000, None), (200_000, 3000)):
        content = csv_bytes(simulated_patients(("Experimental", "Control"), binary=False, per_arm=count // 2))
        row(f"Read and analyse a CSV of {count:,} rows", milliseconds(partial(analyse, content), 3), target)
    table = simulated_patients(("Experimental", "Control"), binary=False, per_arm=100_000)
    too_tall = [("arm", "outcome"), *(("Control", number) for number in range(MAX_ROWS + 1000))]
    for name, write, target in ((".xlsx", xlsx_bytes, 11_000), (".ods", ods_bytes, 11_000)):
        row(f"The same as {name}", milliseconds(partial(analyse, write(table)), 1), target)
        row(f"Refusal of an {name} past the row limit", milliseconds(partial(refuse, write(too_tall)), 1), 2000)
    row(
        "Word document, slowest example",
        max(milliseconds(partial(ni.report.protocol, s), 1) for s in ni.EXAMPLES.values()),
        3000,
    )
