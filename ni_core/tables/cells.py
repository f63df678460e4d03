"""What a cell means: a number under one decimal mark or the other, a missing value, an error or text."""

import math
import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ni_core.errors import InputError

# A float is a fraction that a workbook stores as a number, so no decimal mark applies to it.
Cell = str | float
Row = tuple[Cell, ...]

MARK_NAMES = {".": "point", ",": "comma"}
MISSING = frozenset({"", "na", "n/a", "n.a.", "n.a", "<na>", "nan", "null", "."})
# Among words these can be real categories, such as the "-" of a test result.
MISSING_AMONG_NUMBERS = MISSING | {"-", "--", "–", "—", "−", "?", "..", "missing", "nr"}
SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]|#N/[AD]|#NV|###+|Err:\d{3}")

_MINUS_SIGNS = "−–‐‑‒"
_TO_PYTHON = {
    mark: str.maketrans({mark: "."} | dict.fromkeys(_MINUS_SIGNS, "-") | dict.fromkeys(f"{other} '’"))
    for mark, other in (".,", ",.")
}
_SIGN = f"[-+{_MINUS_SIGNS}]?"
_NUMBER = {
    mark: re.compile(
        rf"{_SIGN}(?:\d++(?:[{mark}]\d*+)?|[{mark}]\d++|[1-9]\d?\d?([{other} '’])\d\d\d(?:\1\d\d\d)*(?:[{mark}]\d*+)?)"
        rf"(?:[eE]{_SIGN}\d++)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_EITHER_WAY = re.compile(rf"{_SIGN}[1-9]\d?\d?[.,]\d\d\d", re.ASCII)
# Leading zeros, or more digits than a float keeps, would be lost in a number.
_IDENTIFIER = re.compile(r"0\d+|\d{16,}")
_TO_SHAPE = str.maketrans("23456789", "11111111")
_LARGEST_EXACT_INTEGER = 2**53


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return not isinstance(cell, str) or bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def to_number(text: str, mark: str) -> float | None:
    """The finite number that the text spells under this decimal mark, if it spells one."""
    if not _NUMBER[mark].fullmatch(text):
        return None
    value = float(text.translate(_TO_PYTHON[mark]))
    return value if math.isfinite(value) else None


def reads_either_way(text: str) -> bool:
    """Whether the text is like 1,234, whose mark could be for decimals or for thousands."""
    return _EITHER_WAY.fullmatch(text) is not None


def quoted(cell: object) -> str:
    """A cell as a message shows it: on one line, and short."""
    text = " ".join(str(cell).split())
    return f'"{text}"' if len(text) <= 60 else f'"{text[:59]}…"'


def ambiguous_number(row: int, column: str, text: str) -> InputError:
    whole, fraction = re.split("[.,]", text)
    return InputError(
        "decimal",
        f"Row {row}, column {quoted(column)}: {quoted(text)} could be the decimal {whole}.{fraction} "
        f'or, with a thousands separator, {whole}{fraction}. Set "Decimal mark" to say which.',
        'Pass decimal="." or decimal=",".',
    )


class Column:
    """The cells under one header. Each distinct cell is examined once, in the order of the file."""

    def __init__(self, name: str, cells: Sequence[Cell], row_numbers: Sequence[int]) -> None:
        self.name = name
        self._row_numbers = row_numbers
        self._codes, distinct = pd.factorize(np.array(cells, dtype=object))
        self._distinct: list[Cell] = distinct.tolist()
        self._texts = [
            cell for cell in self._distinct if isinstance(cell, str) and cell.lower() not in MISSING_AMONG_NUMBERS
        ]
        # Searching or translating one long string is several times faster than doing so cell by cell.
        self._lines = "\n".join(self._texts)

    def row_of(self, cell: Cell) -> int:
        return self._row_numbers[int(np.argmax(self._codes == self._distinct.index(cell)))]

    def refuse_errors(self) -> None:
        if "#" not in self._lines and "Err:" not in self._lines:
            return
        if error := next(filter(SPREADSHEET_ERROR.fullmatch, self._texts), None):
            raise InputError(
                self.name,
                f"Row {self.row_of(error)}, column {quoted(self.name)} holds the spreadsheet error {error}. "
                "Correct the cell, or empty it if the value is missing.",
            )

    @cached_property
    def first_with_line_break(self) -> str | None:
        if self._lines.count("\n") < len(self._texts) and "\r" not in self._lines:
            return None
        return next((text for text in self._texts if "\n" in text or "\r" in text), None)

    @cached_property
    def possible_marks(self) -> list[str]:
        """The decimal marks under which the whole column is numbers."""
        if not self._texts:
            return list(_NUMBER)
        if not is_number(self._texts[0]) or self.first_with_line_break:
            return []
        # The patterns treat 1 to 9 alike, so a long column comes down to a few shapes.
        shapes = set(self._lines.translate(_TO_SHAPE).split("\n"))
        if any(map(_IDENTIFIER.fullmatch, shapes)):
            return []
        return [mark for mark, pattern in _NUMBER.items() if all(map(pattern.fullmatch, shapes))]

    def first_either_way(self) -> str | None:
        """The first cell like 1,234, if nothing else in this column of numbers shows the decimal mark."""
        return next(filter(_EITHER_WAY.fullmatch, self._texts), None) if len(self.possible_marks) == 2 else None

    def hinted_mark(self) -> str | None:
        """The mark of the first cell that can be read only one way, even if other cells are not numbers."""
        for text in self._texts:
            if ("." in text or "," in text) and is_number(text) and not reads_either_way(text):
                return "." if _NUMBER["."].fullmatch(text) else ","
        return None

    def values(self, mark: str) -> tuple[np.ndarray, list[str]]:
        """The column as numbers or else as text, and the spellings that were taken as missing."""
        numbers = self._as_numbers(mark) if mark in self.possible_marks else None
        distinct = self._as_text(mark) if numbers is None else numbers
        missing = [str(self._distinct[at]) for at in np.flatnonzero(pd.isna(distinct))]
        return distinct[self._codes], [spelling for spelling in missing if spelling]

    def _as_numbers(self, mark: str) -> np.ndarray | None:
        spelled = self._lines.translate(_TO_PYTHON[mark]).split()
        parsed = np.array(spelled, dtype=object).astype(float)
        if len(parsed) < len(self._distinct):
            known = dict(zip(self._texts, parsed.tolist(), strict=True))
            parsed = np.array([known.get(cell, np.nan) if isinstance(cell, str) else cell for cell in self._distinct])
        if np.isinf(parsed).any():
            return None
        whole = np.all((parsed == np.floor(parsed)) & (np.abs(parsed) <= _LARGEST_EXACT_INTEGER))
        return parsed.astype(np.int64) if whole else parsed

    def _as_text(self, mark: str) -> np.ndarray:
        texts = (cell if isinstance(cell, str) else repr(cell).replace(".", mark) for cell in self._distinct)
        return np.array([None if text.lower() in MISSING else text for text in texts], dtype=object)


def choose_decimal_mark(columns: Sequence[Column], delimiter: str | None, notes: list[str]) -> str | None:
    """The file's one decimal mark, or None if nothing shows it. Refuses to guess where a value depends on it."""
    shown = [column.possible_marks[0] for column in columns if len(column.possible_marks) == 1]
    mark = max(shown, key=shown.count, default=None)
    doubtful = [(column, text) for column in columns if (text := column.first_either_way())]
    for column, text in doubtful:
        # Semicolons are the sign of a country where the point separates thousands.
        if len(set(shown)) > 1 or (mark is None and ("," in text or delimiter == ";")):
            raise ambiguous_number(column.row_of(text), column.name, text)
    for column, text in doubtful:
        if (mark or ".") not in text or (mark is None and delimiter != ","):
            value = text.translate(_TO_PYTHON[mark or "."])
            notes.append(
                f"In column {quoted(column.name)}, {quoted(text)} was read as {value}, taking the file's decimal mark "
                f'to be a {MARK_NAMES[mark or "."]}. If that is wrong, set "Decimal mark".'
            )
    if mark is None and doubtful:
        return "."
    return mark or next(filter(None, map(Column.hinted_mark, columns)), None)
