"""From an .xlsx workbook to the rows of one sheet."""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook

from ni_core.tables.formats.cells import SPREADSHEET_ERROR, Row
from ni_core.tables.formats.layout import MAX_COLUMNS
from ni_core.tables.formats.sheets import (
    SheetRequest,
    check_extent,
    check_unpacked_size,
    percent_factor,
    refusing_damage,
    stretches,
    to_cell,
    unsaved_formula,
)

_WORKBOOK_PART = "xl/workbook.xml"
_FIRST_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is|f)[\s>]")
_CHUNK_BYTES = 1 << 20
_GLANCE_BYTES = 4096
_ROW_END = b"</row>"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3}\d{1,9})"[^>/]*><(?:\w+:)?(?:v|is|f)[\s>]')


def xlsx_rows(content: bytes, request: SheetRequest) -> Iterator[Row]:
    """Every row of the sheet from row 1, empty ones included so that they keep their numbers."""
    with refusing_damage(CalamineError):
        name, survey = _surveyed(content, request)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            sheet = workbook.get_sheet_by_name(name)
        if sheet.start is None or sheet.end is None:
            return
        # Calamine gives the empty rows above the first value, but not the empty columns before it.
        margin, height = [""] * sheet.start[1], sheet.end[0] + 1
        check_extent(height, sheet.end[1] + 1)
        cell_of = lru_cache(maxsize=None, typed=True)(to_cell)  # most values come up many times
        for number, values in enumerate(sheet.iter_rows(), 1):
            row = [*margin, *map(cell_of, values)]
            for column, factor in survey.percentages.get(number, ()):
                value = values[column - len(margin)] if len(margin) <= column < len(row) else None
                if isinstance(value, float | int) and not isinstance(value, bool):
                    row[column] = request.percentage(value * factor, number, column)
            for column, error in survey.errors.get(number, ()):
                row[column] = error if SPREADSHEET_ERROR.fullmatch(error) else "#VALUE!"
            if number % 5000 == 0:
                cell_of.cache_clear()
                request.progress(0.6 + 0.4 * number / height)
            yield tuple(row)


def _surveyed(content: bytes, request: SheetRequest) -> tuple[str, "_Survey"]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked_size(archive)
        parts = _sheet_parts(archive)
        name = request.choose([name for name, part in parts.items() if _has_values(archive, part)])
        _refuse_tall(archive, parts[name])
        for part in set(archive.namelist()) - {parts[name]}:
            for _ in stretches(archive, part, _ROW_END):  # checks its sum, and so that it is no larger than it claims
                pass
        survey = _Survey(request, _percent_styles(archive))
        for xml, share in stretches(archive, parts[name], _ROW_END):
            survey.parser.Parse(xml)
            request.progress(0.5 * share)
        survey.parser.Parse(b"", True)
    return name, survey


def _refuse_tall(archive: zipfile.ZipFile, part: str) -> None:
    """A glance at the end of each stretch, so that a sheet with too many rows is refused at once."""
    for xml, _ in stretches(archive, part, _ROW_END):
        if filled := _FILLED_CELL.findall(xml[-_GLANCE_BYTES:]):
            check_extent(*_position(filled[-1].decode()))


def _percent_styles(archive: zipfile.ZipFile) -> dict[str, int]:
    """The `percent_factor` of each style that has one."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    factors: dict[str | None, int | None] = {"9": 100, "10": 100}  # built in
    for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
        factors[entry.get("numFmtId")] = percent_factor(entry.get("formatCode", ""))
    formats = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(index): factor for index, code in enumerate(formats) if (factor := factors.get(code))}


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each worksheet's path in the archive, by name. Charts, and sheets that Excel never shows, are left out."""
    targets = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/")
        for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        if link.attrib["Type"].endswith("/worksheet")
    }
    return {
        sheet.attrib["name"]: targets[value]
        for sheet in ElementTree.fromstring(archive.read(_WORKBOOK_PART)).iterfind(".//{*}sheet")
        for attribute, value in sheet.items()
        if attribute.endswith("}id") and value in targets and sheet.get("state") != "veryHidden"
    }


def _has_values(archive: zipfile.ZipFile, part: str) -> bool:
    with archive.open(part) as xml:
        overlap = b""
        while chunk := xml.read(_CHUNK_BYTES):
            if _FIRST_VALUE.search(overlap + chunk):
                return True
            overlap = chunk[-32:]
    return False


@lru_cache(maxsize=MAX_COLUMNS)
def _column_number(letters: str) -> int:
    if len(letters) > 3 or not letters.isalpha():
        raise ValueError(f"{letters!r} is not a column")
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _position(reference: str) -> tuple[int, int]:
    """The row and column numbers of a reference such as B7."""
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), _column_number(letters)


class _Survey:
    """A pass over a sheet's XML before calamine reads it.

    Calamine returns error cells and uncalculated formulas as empty, knows nothing of percentages, and it allocates the
    whole rectangle up to the furthest cell, so one stray value in a far corner would exhaust memory.
    """

    def __init__(self, request: SheetRequest, percent_styles: dict[str, int]) -> None:
        self._request, self._percent_styles = request, percent_styles
        # By row number from 1, with columns from 0.
        self.errors: dict[int, list[tuple[int, str]]] = defaultdict(list)
        self.percentages: dict[int, list[tuple[int, int]]] = defaultdict(list)  # with the factor
        self._has_result = False
        self._row = self._column = self._height = self._width = 0
        self._cell_type = self._text = ""
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start

    def _reach(self, row: int, column: int) -> None:
        if row > self._height or column > self._width:
            self._height, self._width = max(self._height, row), max(self._width, column)
            check_extent(self._height, self._width)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.partition(":")[2]
        if tag == "c":
            reference = attributes.get("r")
            self._row, self._column = _position(reference) if reference else (self._row, self._column + 1)
            self._cell_type = attributes.get("t", "n")
            if self._cell_type == "e":
                self._watch_cell()
            elif factor := self._percent_styles.get(attributes.get("s", "")):
                self.percentages[self._row].append((self._column - 1, factor))
        elif tag in ("v", "is"):
            self._has_result = True
            self._reach(self._row, self._column)
            if self.parser.EndElementHandler:
                self.parser.CharacterDataHandler = self._collect
        elif tag == "f":
            self._watch_cell()
        elif tag in ("row", "col"):
            self._request.has_hidden_cells |= attributes.get("hidden") in ("1", "true")
            if tag == "row":
                self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "mergeCell" and len(set(re.findall(r"\d+", attributes["ref"]))) > 1:
            self._request.merged_rows = self._request.merged_rows or attributes["ref"]

    def _watch_cell(self) -> None:
        """Listens to text and closing tags for this cell alone, which keeps ordinary cells quick."""
        self._text, self._has_result = "", False
        self.parser.EndElementHandler = self._end

    def _collect(self, text: str) -> None:
        self._text += text

    def _end(self, tag: str) -> None:
        if tag.rpartition(":")[2] != "c":
            return
        self.parser.EndElementHandler = self.parser.CharacterDataHandler = None
        if not (self._text.strip() or (self._has_result and self._cell_type == "str")):  # text may rightly be empty
            raise unsaved_formula(self._row, self._column)
        if self._cell_type == "e":
            self.errors[self._row].append((self._column - 1, self._text.strip()))
