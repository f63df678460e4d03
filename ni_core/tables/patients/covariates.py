"""Baseline covariates as terms of a model. The notes are saved with a study, so they name only columns and counts."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ni_core.arrays import Floats
from ni_core.errors import InputError
from ni_core.tables.formats.reading import numbers, value_codes, value_labels
from ni_core.tables.patients import doubts, times
from ni_core.tables.patients.values import Categories, categories, header_of, name_of

MAX_LEVELS = 20  # of a categorical covariate
_YES = frozenset({"y", "yes", "true", "x", "checked"})


class Term(NamedTuple):
    """A column of a model's design matrix. `name` may quote a category, and `saved_name` never does."""

    name: str
    saved_name: str
    values: Floats


def _holds_numbers(table: pd.DataFrame, column: str) -> bool:
    header = header_of(table, column)
    if pd.api.types.is_numeric_dtype(table[header]) or table[header].dtype.kind == "m":
        return True
    names = pd.Series(categories(table, column).names, dtype=object).str.replace(",", ".").str.rstrip("% ")
    return not value_codes(table, header) and pd.to_numeric(names, errors="coerce").notna().mean() > 0.5


def may_be_category(table: pd.DataFrame, column: str, name: str = "") -> bool:
    """Whether its numbers could be codes, such as those of sites, and not amounts. With two values it is all one.

    `name` is what the analysis plan calls it.
    """
    names = categories(table, column).names
    few = len(names) <= MAX_LEVELS and not doubts.has_fractions(table, column)
    return len(names) > 2 and (few or doubts.named_as_code(column, name)) and _holds_numbers(table, column)


def refuse_mostly_missing(field: str, column: str, found: Categories, used: Any) -> None:
    """A flag that holds only "yes" is let through, as its empty cells mean no."""
    absent = found.codes[used] < 0
    is_flag = len(found.names) == 1 and found.names[0].casefold() in _YES
    if absent.all() or (absent.mean() > 0.5 and not is_flag):
        state = "empty" if absent.all() else f"empty for {absent.sum():,} of {len(absent):,} patients"
        raise InputError(
            field,
            f"The column {column} is {state}, so the analysis cannot allow for it. Fill it in, or choose the column "
            "and the rows that hold the baseline values.",
        )


def _as_category(name: str) -> str:
    return f"For categories, pass categorical=[{name!r}]."


def _amounts(table: pd.DataFrame, column: str, name: str) -> Floats:
    """Percentages are read as they are written, and lengths of time in days."""
    header = header_of(table, column)
    if table[header].dtype.kind == "m":
        return (table[header] / pd.Timedelta(days=1)).to_numpy(dtype=float)
    found = categories(table, column)
    if all(value.endswith("%") for value in found.names):
        table = table.copy()
        table[header] = np.array([*(value.rstrip("% ") for value in found.names), None], dtype=object)[found.codes]
    try:
        return numbers(table, header)
    except InputError as error:
        if len(found.names) > MAX_LEVELS or error.field == "decimal":
            raise
        advice = f"{error.message} If the values of {column} are categories, mark it as a category."
        raise InputError(error.field, advice, _as_category(name)) from error


def _may_be_codes(table: pd.DataFrame, column: str, name: str) -> bool:
    labels = value_labels(table, header_of(table, column))
    labelled = not all(map(doubts.is_non_answer, labels))
    return (labelled or doubts.named_as_code(column, name)) and may_be_category(table, column, name)


def _line(table: pd.DataFrame, column: str, name: str, used: Any, notes: list[str]) -> Term:
    values = _amounts(table, column, name)[used]
    absent = np.isnan(values)
    refuse_mostly_missing("covariates", column, Categories(-1 * absent, [], {}), slice(None))
    if absent.any():
        notes.append(f"{column} is missing for {absent.sum():,} patients, who were given the mean of all arms.")
    if suspects := doubts.suspect_values(table, column, values):
        labels = value_labels(table, header_of(table, column))
        count = np.isin(values, [float(name_of(labels.get(suspect, suspect))) for suspect in suspects]).sum()
        notes.append(
            f"For {count:,} patients, {column} holds what may be a code for a missing value. It was taken as measured. "
            "If it means missing, declare it so."
        )
    if _may_be_codes(table, column, name):
        notes.append(f"{column} was adjusted for as a straight line. If its numbers are codes, mark it as a category.")
    return Term(column, column, np.where(absent, np.nanmean(values), values))


def _indicators(found: Categories, column: str, used: Any, notes: list[str]) -> list[Term]:
    codes = found.codes[used]
    levels = sorted(np.unique(codes).tolist(), key=lambda code: code < 0)
    if len(levels) > MAX_LEVELS:
        raise InputError(
            "covariates",
            f"The column {column} has {len(levels):,} different values, which were read as categories. If they are "
            f"amounts, write them as plain numbers. Otherwise group them into at most {MAX_LEVELS}, or use the column "
            "for strata.",
        )
    if levels[-1] < 0:
        notes.append(f"{column} is missing for {(codes < 0).sum():,} patients, who form a category of their own.")
    notes += doubts.misspellings_counted(found, column)
    names = [*found.names, "missing"]
    return [
        Term(
            f"{column} ({names[level]})",
            f"Category {number} of {column}" if len(levels) > 2 else column,
            1.0 * (codes == level),
        )
        for number, level in enumerate(levels[1:] or levels, 2)
    ]


def covariate_terms(
    table: pd.DataFrame, column: str, used: Any, category: bool, notes: list[str], name: str = ""
) -> list[Term]:
    """A number as it is, a category as indicators. Filling gaps without regard to arm keeps every patient, unbiased.

    `name` is what the analysis plan calls the column.
    """
    found, name = categories(table, column), name or column
    refuse_mostly_missing("covariates", column, found, used)
    as_number = not category and _holds_numbers(table, column)
    if not category and (as_number or len(found.names) > MAX_LEVELS) and times.holds_dates(table, column):
        raise InputError(
            "covariates",
            f"The column {column} holds dates, and a date cannot be a covariate. Use a number made from it, such as "
            "the age or the days since the trial began. If its values are codes, mark it as a category.",
            _as_category(name),
        )
    return [_line(table, column, name, used, notes)] if as_number else _indicators(found, column, used, notes)
