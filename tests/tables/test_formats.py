"""Workbooks, statistical packages' files and R's tables."""

import datetime
import gzip
import io
import random
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import ni_core as ni
from ni_core.tables.formats import sheets
from ni_core.tables.formats.reading import column_labels, numbers, reading_notes
from tests.tables.files import path, table
from tests.tables.test_reader import EXPECTED, ROWS, refusal, with_sheet_xml, xlsx

KINDS = ("09.xpt", "09.sav", "09.dta", "09.xls", "09.ods")


def ods(*rows, after=""):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        body = "".join(f"<table:table-row>{row}</table:table-row>" for row in (text("a") + text("b"), *rows))
        archive.writestr("content.xml", f'<doc><table:table table:name="S">{body}</table:table>{after}</doc>')
    return saved.getvalue()


def text(value, attributes='office:value-type="string"'):
    return f"<table:table-cell {attributes}><text:p>{value}</text:p></table:table-cell>"


@pytest.mark.parametrize("name", [*KINDS, "08"])
def test_each_format_gives_the_same_rows(name):
    found = table(name)
    assert (found.shape, list(found), found["outcome"].dtype) == ((8, 2), ["arm", "outcome"], np.int64)
    assert name == "08" or found.equals(table("09.xpt"))


@pytest.mark.parametrize("name", KINDS)
def test_damage_gives_a_table_or_a_message(name):
    content, chance = path(name).read_bytes(), random.Random(0)
    for _ in range(60):
        damaged = bytearray(content[: chance.choice([None, chance.randrange(len(content))])])
        for at in chance.sample(range(len(damaged)), min(3, len(damaged))):
            damaged[at] = chance.randrange(256)
        try:
            outcome = len(ni.read_table(damaged))
        except ni.InputError as error:
            outcome = len(error.message)
        assert outcome


@pytest.mark.parametrize("name", ["13a", "13b"])
def test_rs_write_table(name):
    assert table(name)[["arm", "outcome"]].to_numpy().tolist()[:2] == [["experimental", 1], ["control", 0]]


def test_a_second_header_row_is_labels():
    found = table("16")
    assert (len(found), found["AVAL"].dtype, column_labels(found)["TRTP"]) == (8, np.int64, "Planned Treatment")
    assert len(ni.read_table(b"arm,score\nhigh dose,not done\nhigh dose,2\nplacebo,3\nplacebo,4\n")) == 4


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_value_labels_and_declared_missing_values(write, tmp_path):
    spss = write is pyreadstat.write_sav
    rows = pd.DataFrame({"arm": [1, 1, 1, 2, 2], "cured": [1, 2, 9 if spss else "a", 2, 2], "pain": [0, 3, 10, 4, 5]})
    labels = {"arm": {1: "New", 2: "Old"}, "cured": {1: "Yes", 2: "No"}, "pain": {0: "None", 10: "Worst"}}
    declared = {"missing_ranges": {"cured": [9]}} if spss else {"missing_user_values": {"cured": ["a"]}}
    write(rows, tmp_path / "file", variable_value_labels=labels, column_labels={"pain": "Pain at rest"}, **declared)
    found = ni.read_table(tmp_path / "file")
    assert (found["arm"].tolist()[2:4], found["pain"].tolist(), column_labels(found)) == (
        ["New", "Old"],
        [0, 3, 10, 4, 5],
        {"pain": "Pain at rest"},
    )
    assert numbers(found, "arm").tolist() == [1, 1, 1, 2, 2]
    for arms, event in ((("New", "Old"), "Yes"), ((1, 2), 1)):
        results = ni.read_patients(found, arm="arm", arms=arms, outcome="cured", event=event).results()
        assert (results.data, results.missing) == (ni.Counts(1, 2, 0, 2), (1, 0))


def test_a_percentage_is_read_as_it_is_shown():
    def as_percent(sheet):
        sheet["C2"].number_format, sheet["C3"].number_format = "0.0%", '0.0"%"'

    found = ni.read_table(xlsx([[None, *ROWS[0][:2]], [None, "A", 0.25], [None, "B", 0.5]], as_percent))
    assert found["n"].tolist() == [25, 0.5]
    assert "25% as 25" in reading_notes(found)[0]
    assert (
        ni.read_table(ods(text("x") + text("25%", 'office:value-type="percentage" office:value="0.25"')))["b"][0] == 25
    )


def test_a_sheet_that_excel_never_shows_is_not_offered():
    def hide(sheet):
        sheet.parent["Lookup"].sheet_state = "veryHidden"

    pd.testing.assert_frame_equal(ni.read_table(xlsx(adjust=hide, Lookup=[["a"], [1]])), EXPECTED)


def dated(sheet):
    sheet["B2"].number_format = "yyyy-mm-dd"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (with_sheet_xml(xlsx(), b't="n"><v>85</v>', b't="str"><f>A1</f>'), "no saved result"),
        (with_sheet_xml(xlsx(adjust=dated), b"<v>1200</v>", b"<v>-1e18</v>"), "cannot be read"),
        (ods(text("x") + text("#DIV/0!", 'calcext:value-type="error"')), "#DIV/0!"),
        (ods(text("x", 'office:value-type="string" table:number-columns-repeated="999999999"')), "past the limit"),
        (gzip.compress(b"RDX3\nX\n"), ".rda"),
        (b"PAR1\x15\x04", "Parquet"),
        (path("09.xpt").read_bytes()[:-30], "cut short"),
        (path("09.xpt").read_bytes() + path("09.xpt").read_bytes()[240:], "several data sets"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(content, cause):
    assert cause in refusal(content).message


def test_progress_rises_to_the_end():
    shares = []
    ni.read_table(b"a,b\n" + b"1,2\n" * 300_000, progress=shares.append)
    assert (shares == sorted(shares), len(shares) > 1, shares[-1]) == (True, True, 1)


def test_a_file_is_never_held_as_loose_cells():
    content = b"a,b,c,d,e,f,g,h,i,j\n" + b"10,21,32,43,54,65,76,87,98,19\n" * 100_000
    tracemalloc.start()
    ni.read_table(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * len(content)


def test_text_that_is_no_cells_value():
    assert table("25")["arm"].tolist() == ["new", "new", "old"]
    link = "<table:dde-links><table:dde-link><table:table><table:table-row>" + text("copy")
    link += "</table:table-row></table:table></table:dde-link></table:dde-links>"
    assert ni.read_table(ods(text("x") + text("y"), after=link)).to_numpy().tolist() == [["x", "y"]]


def test_a_column_that_is_partly_percentages_is_not_read_as_numbers():
    def partly(sheet):
        sheet["B2"].number_format = sheet["B3"].number_format = "0%"

    percent = text("25%", 'office:value-type="percentage" office:value="0.25"')
    plain = text("0.4", 'office:value-type="float" office:value="0.4"')
    for content in (
        xlsx([["a", "b"], ["A", 0.25], ["B", 0.5], ["C", 0.4]], partly),
        ods(text("x") + percent, text("y") + plain),
    ):
        with pytest.raises(ni.InputError, match=r'Row 2, column "b": "25%".*one format'):
            numbers(ni.read_table(content), "b")


@pytest.mark.parametrize(
    ("write", "display", "stored", "read"),
    [
        (pyreadstat.write_dta, "%tdDD/NN/CCYY", 21982, "2020-03-08"),
        (pyreadstat.write_dta, "%tm", 722, "2020-03-01"),
        (pyreadstat.write_dta, "%tcDDmonCCYY_HH:MM", 21982.5 * 86_400_000, "2020-03-08 12:00:00"),
        (pyreadstat.write_sav, "TIME8", 30 * 3600, "30:00:00"),
        (pyreadstat.write_sav, "MOYR8", 13_803_004_800, "2020-03-08"),
        (pyreadstat.write_xport, "WORDDATE18.", 21982, "2020-03-08"),
        (pyreadstat.write_xport, "DATE9.", 99_999_999, "99999999 (out of range)"),
    ],
)
def test_stored_dates_and_lengths_of_time(write, display, stored, read, tmp_path):
    write(pd.DataFrame({"t": [float(stored)]}), tmp_path / "file", variable_format={"t": display})
    assert ni.read_table(tmp_path / "file")["t"].tolist() == [read]


def test_a_workbooks_length_of_time_passes_a_day():
    length = text("06:00", 'office:value-type="time" office:time-value="PT30H00M00S"')
    for content in (xlsx([["a", "b"], ["x", datetime.timedelta(hours=30)]]), ods(text("x") + length)):
        assert ni.read_table(content)["b"].tolist() == ["30:00:00"]


def test_marks_of_a_missing_value_are_the_same_in_every_format(tmp_path):
    pyreadstat.write_xport(pd.DataFrame({"region": ["EU", "NA", "."]}), tmp_path / "file")
    assert ni.read_table(tmp_path / "file")["region"].isna().tolist() == [False, True, True]
    assert ni.read_table(tmp_path / "file", keep=["NA"])["region"].isna().tolist() == [False, False, True]


@pytest.mark.parametrize("units", [",,mmHg", "-,-,%", ",,-", "(no.),(text),[10^9/L]"])
def test_a_row_of_units(units):
    found = ni.read_table(f"id,arm,sbp\n{units}\n1,new,120\n2,old,130\n3,old,140\n".encode())
    assert (found["sbp"].tolist(), column_labels(found)["sbp"]) == ([120, 130, 140], units.split(",")[-1])


@pytest.mark.parametrize(
    ("change", "outcome"),
    [
        (lambda sheet: None, "250"),
        (lambda sheet: setattr(sheet["B250"], "number_format", "0%"), "mixes percentages"),
        (lambda sheet: setattr(sheet.row_dimensions[250], "hidden", True), "hidden"),
        (lambda sheet: sheet.cell(250, 2, "#N/A"), "Row 250"),
        (lambda sheet: sheet.cell(250, 2, "=A1"), "no saved result"),
        (lambda sheet: sheet.cell(250, 2000, 1), "column 2,000"),
    ],
)
def test_a_workbook_that_is_read_in_pieces_misses_nothing(change, outcome, monkeypatch):
    monkeypatch.setattr(sheets, "_CHUNK_BYTES", 1000)
    content = xlsx([["a", "b"], *(["x", number] for number in range(2, 300))], change)
    try:
        found = ni.read_table(content)
        said = " ".join(reading_notes(found)) or str(found["b"][248])
    except ni.InputError as error:
        said = error.message
    assert outcome in said


def test_plain_rows_of_a_spreadsheet_keep_their_gaps_and_repeats():
    def number(value, more=""):
        return text(value, f'{more}office:value-type="float" office:value="{value}"')

    twice = number(7, 'table:number-columns-repeated="2" ')
    found = ni.read_table(ods("<table:table-cell/>" + number(2), twice, text("R&amp;D") + number(1.5)))
    assert found.fillna("").to_numpy().tolist() == [["", 2], ["7", 7], ["R&D", 1.5]]
