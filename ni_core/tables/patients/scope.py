"""Which of a patient's rows belong to the parameter that is analysed, in a file that holds several."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ni_core.arrays import Integers
from ni_core.tables.patients import identity
from ni_core.tables.patients.identity import Rows
from ni_core.tables.patients.values import categories, likely_columns

OCCASIONS = (
    "a?visit",
    r"\w*visit\w*",
    "redcap_event_name",
    r"(\w+_)?(week|month|day|time_?point|a?period|epoch|a?phase|occasion|cycle)s?(_?(n|no|num|number))?",
)
_PARAMETERS = (r"param\w*", r"parcat\w*", r"\w*test(_?(cd|code|name))?", "basetype", "(study|trial)(_?id)?")
_OCCASION_NAME = re.compile(r"\b(base ?line|screening|visit|week|month|day|follow.?up)(\b|\d|_)", re.IGNORECASE)
_OUTCOME_AT_BASELINE = ("base(line|c)?",)
_NAMED_AS_BASELINE = (r"(\w+_)?(base(line|c)?|bl)(_\w+)?",)


@dataclass(frozen=True, eq=False)
class Scope:
    """`patient` codes each row of the file's `table`. `where` and `visit` are as `read_patients` has them.

    A condition of `where` picks either a parameter or an occasion. A patient's other occasions can give a value that
    the row picked lacks. Their other parameters can give it only if it describes the patient, as their age does.
    """

    table: pd.DataFrame
    patient: Integers
    where: Mapping[str, object]
    visit: str | None = None
    _rows: dict[str, Rows] = field(default_factory=dict)

    def _is_occasion(self, column: str) -> bool:
        if column.casefold() == str(self.visit).casefold() or likely_columns([column], OCCASIONS):
            return True
        if likely_columns([column], _PARAMETERS):
            return False
        names = categories(self.table, column).names
        return 2 * sum(bool(_OCCASION_NAME.search(name)) for name in names) > len(names)

    @cached_property
    def visit_column(self) -> str | None:
        """The one that was named, or else the likeliest."""
        if named := self.visit or next(filter(self._is_occasion, self.where), None):
            return named
        for column in likely_columns(self.table.columns, OCCASIONS):
            if not identity.is_constant(self.patient, categories(self.table, column).codes):
                return column
        return None

    def _is_parameter(self, column: str) -> bool:
        """By its name, or because it tells apart the rows of one visit."""
        if likely_columns([column], _PARAMETERS):
            return True
        if self.visit_column is None:
            return False
        visits = categories(self.table, self.visit_column).codes + 1
        occasion = self.patient * (visits.max() + 1) + visits
        return not identity.is_constant(occasion, categories(self.table, column).codes)

    @cached_property
    def _picked(self) -> tuple[Rows, Rows]:
        """The rows of the parameter, and those that meet the conditions that could be of either kind."""
        of_parameter, undecided = np.ones((2, len(self.table)), dtype=bool)
        for column, wanted in self.where.items():
            if not (self._is_occasion(column) or likely_columns([column], identity.FLAGS)):
                found = categories(self.table, column)
                rows = of_parameter if self._is_parameter(column) else undecided
                rows &= identity.matches(found, column, wanted) | (found.codes < 0)
        return of_parameter, undecided

    def _find_rows(self, column: str) -> Rows:
        of_parameter, undecided = self._picked
        if of_parameter.all() and undecided.all():
            return of_parameter
        codes = categories(self.table, column).codes
        if identity.is_constant(self.patient, codes) and not likely_columns([column], _OUTCOME_AT_BASELINE):
            return np.ones(len(codes), dtype=bool)
        varies = not identity.is_constant(self.patient[of_parameter], codes[of_parameter])
        # A baseline value that differs between the rows picked and the others is that of another parameter.
        return of_parameter & undecided if varies and likely_columns([column], _NAMED_AS_BASELINE) else of_parameter

    @property
    def parameter_rows(self) -> Rows:
        return self._picked[0]

    def rows_for(self, column: str) -> Rows:
        """The rows that may give a patient's value of this column."""
        if column not in self._rows:
            self._rows[column] = self._find_rows(column)
        return self._rows[column]
