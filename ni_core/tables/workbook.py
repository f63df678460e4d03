"""From an .xlsx workbook to the rows of one sheet."""

import datetime
import io
import posixpath
import re
import zipfile
import zlib
from functools import lru_cache
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook

from ni_core.errors import InputError
from ni_core.tables.cells import SPREADSHEET_ERROR, Cell, Row, quoted
from ni_core.tables.decoding import MAX_BYTES, SAVE_AS, plain_text
from ni_core.tables.layout import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, SAMPLE_ROWS, too_large

MAX_UNPACKED_BYTES = 5 * MAX_BYTES

_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PART = "xl/workbook.xml"
_FIRST_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is|f)[\s>]")
_CHUNK_BYTES = 1 << 20
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    ElementTree.ParseError,
    CalamineError,
    EOFError,
    LookupError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)


def is_workbook(content: bytes) -> bool:
    return content.startswith((*_ZIP_SIGNATURES, _OLD_OFFICE_SIGNATURE))


def sheet_rows(content: bytes, sheet: str | None, notes: list[str]) -> list[Row]:
    """Every row of the sheet from row 1, empty ones included so that they keep their numbers."""
    if content.startswith(_OLD_OFFICE_SIGNATURE):
        message = "This is an old Office file (such as .xls) or one locked with a password."
        raise InputError("file", f"{message} {SAVE_AS} Leave off any password.")
    try:
        return _read_sheet(content, sheet, notes)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError("file", f"The workbook is damaged and cannot be read. {SAVE_AS}") from error


def _read_sheet(content: bytes, sheet: str | None, notes: list[str]) -> list[Row]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise too_large(f"{MAX_UNPACKED_BYTES // 2**20} MB once unpacked")
        if _WORKBOOK_PART not in archive.namelist():
            raise InputError("file", f"This file is not an .xlsx workbook. {SAVE_AS}")
        if damaged_part := archive.testzip():  # Also catches a part that is larger than it claims.
            raise zipfile.BadZipFile(damaged_part)
        parts = _sheet_parts(archive)
        name = _choose_sheet([name for name, part in parts.items() if _has_values(archive, part)], sheet)
        survey = _Survey()
        with archive.open(parts[name]) as xml:
            survey.parser.ParseFile(xml)
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
        values = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
    for (row, column), error in survey.errors.items():
        values[row - 1][column - 1] = error if SPREADSHEET_ERROR.fullmatch(error) else "#VALUE!"
    if survey.has_hidden_cells:
        notes.append("The sheet has hidden or filtered rows or columns. They were read like the others.")
    if survey.first_merged_rows:
        notes.append(f"Cells {survey.first_merged_rows} are merged. A merged value counts for its first row only.")
    return [tuple(map(_to_cell, row)) for row in values]


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The path inside the archive of each worksheet, by name. Sheets that hold only a chart are left out."""
    targets = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/")
        for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        if link.attrib["Type"].endswith("/worksheet")
    }
    return {
        sheet.attrib["name"]: targets[value]
        for sheet in ElementTree.fromstring(archive.read(_WORKBOOK_PART)).iterfind(".//{*}sheet")
        for attribute, value in sheet.items()
        if attribute.endswith("}id") and value in targets
    }


def _has_values(archive: zipfile.ZipFile, part: str) -> bool:
    with archive.open(part) as xml:
        overlap = b""
        while chunk := xml.read(_CHUNK_BYTES):
            if _FIRST_VALUE.search(overlap + chunk):
                return True
            overlap = chunk[-32:]
    return False


def _choose_sheet(names: list[str], wanted: str | None) -> str:
    if not names:
        raise InputError("file", "The workbook is empty. It needs a header row and at least one row of data.")
    matches = [name for name in names if wanted is None or name.strip().casefold() == wanted.strip().casefold()]
    if wanted in names:
        return wanted
    if len(matches) == 1:
        return matches[0]
    cause = "several sheets with data" if wanted is None else f"no sheet {quoted(wanted)} with data"
    message = f'The workbook has {cause}. Set "Sheet" to one of: {", ".join(map(quoted, names))}.'
    raise InputError("sheet", message, f"For example, pass sheet={names[0]!r}.")


def _to_cell(value: object) -> Cell:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else value
    if isinstance(value, str):
        return plain_text(value).strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value)


@lru_cache(maxsize=MAX_COLUMNS)
def _column_number(letters: str) -> int:
    if len(letters) > 3 or not letters.isalpha():
        raise ValueError(f"{letters!r} is not a column")
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _position(reference: str) -> tuple[int, int]:
    """The row and column numbers of a reference such as B7."""
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), _column_number(letters)


def _check_extent(height: int, width: int) -> None:
    if height > MAX_ROWS + SAMPLE_ROWS or width > MAX_COLUMNS or height * width > MAX_CELLS:
        raise InputError(
            "file",
            f"The sheet reaches row {height:,} and column {width:,}, past the limit of {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. Copy only the table into a new workbook.",
        )


class _Survey:
    """A pass over a sheet's XML before calamine reads it.

    Calamine returns error cells and uncalculated formulas as empty, and it allocates the whole rectangle up to the
    furthest cell, so one stray value in a far corner would exhaust memory.
    """

    def __init__(self) -> None:
        self.errors: dict[tuple[int, int], str] = {}
        self.has_hidden_cells = False
        self.first_merged_rows = ""
        self._row = self._column = self._height = self._width = 0
        self._cell_type = self._text = ""
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.partition(":")[2]
        if tag == "c":
            reference = attributes.get("r")
            self._row, self._column = _position(reference) if reference else (self._row, self._column + 1)
            self._cell_type = attributes.get("t", "n")
            if self._cell_type == "e":
                self._watch_cell()
        elif tag in ("v", "is"):
            if self._row > self._height or self._column > self._width:
                self._height, self._width = max(self._height, self._row), max(self._width, self._column)
                _check_extent(self._height, self._width)
            if self.parser.EndElementHandler:
                self.parser.CharacterDataHandler = self._collect
        elif tag == "f" and self._cell_type == "n":
            self._watch_cell()
        elif tag in ("row", "col"):
            self.has_hidden_cells |= attributes.get("hidden") in ("1", "true")
            if tag == "row":
                self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "dimension" and ":" in attributes.get("ref", ""):
            _check_extent(*_position(attributes["ref"].partition(":")[2]))
        elif tag == "mergeCell" and len(set(re.findall(r"\d+", attributes["ref"]))) > 1:
            self.first_merged_rows = self.first_merged_rows or attributes["ref"]

    def _watch_cell(self) -> None:
        """Listens to text and closing tags for this cell alone, which keeps ordinary cells quick."""
        self._text = ""
        self.parser.EndElementHandler = self._end

    def _collect(self, text: str) -> None:
        self._text += text

    def _end(self, tag: str) -> None:
        if tag.rpartition(":")[2] != "c":
            return
        self.parser.EndElementHandler = self.parser.CharacterDataHandler = None
        if not self._text.strip():
            raise InputError(
                "file",
                f"Row {self._row}, column {self._column} holds a formula with no saved result. "
                "Open the workbook in a spreadsheet program and save it again.",
            )
        if self._cell_type == "e":
            self.errors[self._row, self._column] = self._text.strip()
