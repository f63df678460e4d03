"""Where the table lies among a file's rows: titles, the header, the body and footnotes."""

import re
from collections.abc import Sequence
from itertools import chain
from statistics import median_high
from typing import NamedTuple

from ni_core.errors import InputError
from ni_core.tables.cells import MISSING, SPREADSHEET_ERROR, Cell, Row, is_number, quoted

MAX_ROWS = 500_000
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000
# A file may be this long before its empty rows are set aside: the height of an Excel sheet.
MAX_FILE_ROWS = 1_048_576
SAMPLE_ROWS = 100

_FOOTNOTE_LABEL = re.compile(r"(notes?|footnotes?|sources?|abbreviations?)\s*:", re.IGNORECASE)
_FOOTNOTE_SYMBOLS = tuple("*†‡§#¹²³")


class Layout(NamedTuple):
    names: list[str]
    columns: list[list[Cell]]
    row_numbers: list[int]


def too_large(limit: str = f"{MAX_ROWS:,} rows") -> InputError:
    return InputError("file", f"The file is past the limit of {limit}. Keep only the rows and columns that you need.")


def find_table(rows: Sequence[Row], notes: list[str]) -> Layout:
    """The named columns among these rows, the first of which is row 1 of the file."""
    filled = [number for number, row in enumerate(rows, 1) if any(row)]
    if not filled:
        raise InputError("file", "The table is empty. It needs a header row and at least one row of data.")
    if max(map(len, rows)) > MAX_COLUMNS:
        raise too_large(f"{MAX_COLUMNS:,} columns")
    header_row = _find_header({number: rows[number - 1] for number in filled[:SAMPLE_ROWS]})
    header = rows[header_row - 1]
    header_position = filled.index(header_row)
    row_numbers = filled[header_position + 1 :]
    footnotes = _footnote_rows(rows, row_numbers, header)
    del row_numbers[len(row_numbers) - len(footnotes) :]
    if len(row_numbers) > MAX_ROWS:
        raise too_large()
    if len(row_numbers) * len(header) > MAX_CELLS:
        raise too_large(f"{MAX_CELLS:,} cells")
    if not row_numbers:
        raise InputError("file", f"The table has a header in row {header_row} but no rows of data under it.")

    body = [rows[number - 1] for number in row_numbers]
    _check_header(header, header_row, body, row_numbers)
    width = _reach(header)
    cells = list(chain.from_iterable(_even_rows(body, row_numbers, header)))
    names, columns = _named_columns(header, header_row, [cells[at::width] for at in range(width)], row_numbers, notes)

    _note_skipped(rows, filled[:header_position], "above the header", notes)
    _note_skipped(rows, footnotes, "under the table", notes)
    if empty_count := row_numbers[-1] - header_row - len(row_numbers):
        notes.append(f"Skipped {empty_count:,} empty {'row' if empty_count == 1 else 'rows'} inside the table.")
    return Layout(names, columns, row_numbers)


def _filled_count(row: Row) -> int:
    return len(row) - row.count("")


def _reach(row: Row) -> int:
    """The number of the last column that holds anything."""
    return max((number for number, cell in enumerate(row, 1) if cell), default=0)


def _find_header(sample: dict[int, Row]) -> int:
    """The first row of words that is as wide as the data under it."""
    wide = {number: row for number, row in sample.items() if _filled_count(row) > 1}
    if not wide:
        _refuse_spaced_columns(sample)
    rows = wide or sample
    numeric = {number: row for number, row in rows.items() if any(map(is_number, row))}
    usual_reach = median_high(map(_reach, (numeric or rows).values()))
    first_data_row = next((number for number, row in numeric.items() if _reach(row) >= usual_reach), None)
    candidates = [number for number in rows if number not in numeric and number < (first_data_row or number + 1)]
    if not candidates:
        number = next(iter(rows))
        column, cell = next((at, cell) for at, cell in enumerate(rows[number], 1) if is_number(cell))
        raise _missing_header(number, f"column {column} holds the number {cell}, not a name")

    def likeness(number: int) -> tuple[int, bool]:
        set_apart = number + 1 not in sample or str(rows[number][0]).startswith("#")
        has_gaps = any(cell and str(cell).lower() in MISSING for cell in rows[number])
        return min(_reach(rows[number]), usual_reach), bool(numeric) and not set_apart and not has_gaps

    return max(candidates, key=likeness)


def _refuse_spaced_columns(sample: dict[int, Row]) -> None:
    """Text copied from a PDF would otherwise pass as one column, with no hint of why."""
    lines = [" ".join(map(str, row)).split() for row in sample.values()]
    if len(lines) > 1 and len(lines[0]) > 1 and all(sum(map(is_number, words)) > 1 for words in lines[1:]):
        raise InputError(
            "file",
            f"Row {next(iter(sample))} has only spaces between its column names. "
            "Separate the columns of every row with commas, semicolons or tabs.",
        )


def _missing_header(number: int, cause: str) -> InputError:
    return InputError(
        "file", f"The header row seems to be missing: in row {number}, {cause}. Add a row that names each column."
    )


def _check_header(header: Row, header_row: int, body: list[Row], row_numbers: list[int]) -> None:
    if _filled_count(header) == 1:
        return
    if header in body:
        number = row_numbers[body.index(header)]
        raise InputError("file", f"Row {number} repeats row {header_row}, the header. Keep one header and one table.")

    def shape(cell: Cell) -> str:
        return re.sub(r"\d+", "0", str(cell).lower())

    # With no numbers to give it away, a row of data shows by resembling the cells under it: P001 above P002.
    below = {(at, shape(cell)) for row in body[:SAMPLE_ROWS] for at, cell in enumerate(row)}
    like_data = [
        at for at, cell in enumerate(header) if cell and ((at, shape(cell)) in below or shape(cell) in MISSING)
    ]
    if 2 * len(like_data) > _filled_count(header):
        at = like_data[0]
        raise _missing_header(header_row, f"column {at + 1} holds {quoted(header[at])}, which looks like data")


def _footnote_rows(rows: Sequence[Row], row_numbers: list[int], header: Row) -> list[int]:
    """The closing rows of prose. They must be marked or set apart, or a row cut short could pass for one."""
    width = _filled_count(header)
    start = len(row_numbers)
    for position in range(len(row_numbers) - 1, 0, -1):
        cells = [cell for cell in rows[row_numbers[position] - 1] if cell]
        labelled = _FOOTNOTE_LABEL.match(str(cells[0]))
        if len(cells) >= width or (not labelled and any(map(is_number, cells))):
            break
        if any(SPREADSHEET_ERROR.fullmatch(str(cell)) for cell in cells):
            break
        set_apart = row_numbers[position] > row_numbers[position - 1] + 1
        is_prose = " " in str(cells[0]) and 2 * len(cells) <= width
        if labelled or str(cells[0]).startswith(_FOOTNOTE_SYMBOLS) or (set_apart and is_prose):
            start = position
    return row_numbers[start:]


def _even_rows(body: list[Row], row_numbers: list[int], header: Row) -> list[Row]:
    """The rows cut to the header's width, provided that only empty cells go."""
    width = _reach(header)
    lengths = set(map(len, body))
    if lengths == {width}:
        return body
    # Where the last column may be empty, one spare delimiter could be a decimal comma that shifted its row.
    may_have_shifted = len(lengths) > 1 and any(row[width - 1 : width] == ("",) for row in body)
    for number, row in zip(row_numbers, body, strict=True):
        if len(row) < width:
            raise InputError(
                "file",
                f"Row {number} has {len(row)} of the header's {width} cells: it ends before column "
                f"{quoted(header[len(row)] or len(row) + 1)}. Fill in the row, with NA for a missing value.",
            )
        if any(row[width:]) or (may_have_shifted and len(row) > len(header) and row[width - 1]):
            column = next((at for at in range(width, len(row)) if row[at]), width)
            raise InputError(
                "file",
                f"Row {number} has {quoted(row[column]) if row[column] else 'an extra cell'} in column {column + 1}, "
                f"past the last named column, {quoted(header[width - 1])}. Name the column or remove the cell; "
                "in a CSV file, put quotes around a value that contains a comma.",
            )
    return [row[:width] for row in body]


def _named_columns(
    header: Row, header_row: int, columns: list[list[Cell]], row_numbers: list[int], notes: list[str]
) -> tuple[list[str], list[list[Cell]]]:
    names: list[str] = []
    kept: list[list[Cell]] = []
    seen: dict[str, int] = {}
    for number, (name, cells) in enumerate(zip(map(str, header), columns, strict=False), 1):
        if not name and not any(cells):
            continue
        if not name and not kept and all(cells):
            name = f"column {number}"  # R and pandas leave their row labels unnamed.
            notes.append(f"Column {number} has no name in row {header_row}, so it is called {quoted(name)}.")
        if not name:
            row, cell = next(pair for pair in zip(row_numbers, cells, strict=True) if pair[1])
            message = f"Column {number} has no name in row {header_row} but holds {quoted(cell)} in row {row}."
            raise InputError("file", f"{message} Name the column or delete it.")
        if SPREADSHEET_ERROR.fullmatch(name):
            raise _missing_header(header_row, f"column {number} holds the spreadsheet error {name}")
        first = seen.setdefault(" ".join(name.casefold().split()), number)
        if first != number:
            message = f"Row {header_row} names both column {first} and column {number} {quoted(name)}."
            raise InputError(name, f"{message} Give each column its own name; capitals do not make names differ.")
        names.append(name)
        kept.append(cells)
    return names, kept


def _note_skipped(rows: Sequence[Row], numbers: list[int], place: str, notes: list[str]) -> None:
    if numbers:
        which = f"row {numbers[0]}" if len(numbers) == 1 else f"rows {numbers[0]} to {numbers[-1]}"
        text = " ".join(str(cell) for number in numbers[:SAMPLE_ROWS] for cell in rows[number - 1])
        notes.append(f"Skipped {which} {place}: {quoted(text)}.")
