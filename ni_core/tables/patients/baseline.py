"""Each patient's baseline value of a covariate or stratification factor, in a file with several rows for a patient."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ni_core.arrays import Integers
from ni_core.errors import InputError
from ni_core.tables.formats.reading import source_row
from ni_core.tables.patients import identity
from ni_core.tables.patients.identity import Rows
from ni_core.tables.patients.scope import Scope
from ni_core.tables.patients.values import categories, header_of


@dataclass(frozen=True, eq=False)
class BaselineRows:
    """The file's rows, for the patients whose codes are in `analysed`. `visit` is the baseline visit, if it is known.

    A value is taken from the baseline visit or, if no patient has two different ones, from whichever row holds it.
    So neither the order of the rows nor the follow-up visit that is picked can decide it.
    """

    scope: Scope
    analysed: Integers
    visit: object = None

    def only(self, rows: Rows | Integers) -> "BaselineRows":
        return replace(self, analysed=self.analysed[rows])

    def _at_visit(self, rows: Rows) -> Rows:
        """Those of them at the baseline visit. A condition such as an analysis flag chooses among several."""
        table, patient, column = self.scope.table, self.scope.patient, str(self.scope.visit)
        found = categories(table, column)
        rows = rows & (found.codes == found.code_of("baseline_visit", column, self.visit))
        for column, wanted in self.scope.where.items():
            meets = rows & identity.matches(categories(table, column), column, wanted)
            rows = meets | (rows & ~np.isin(patient, patient[meets]))
        return rows

    def _codes(self, column: str, missing: Collection[object]) -> Integers:
        found = categories(self.scope.table, column)
        return np.where(found.among(missing), -1, found.codes)

    def varies(self, column: str, missing: Collection[object] = ()) -> bool:
        """Whether any patient has two values of it."""
        rows = self.scope.rows_for(column)
        return not identity.is_constant(self.scope.patient[rows], self._codes(column, missing)[rows])

    def _two_values(self, column: str, first: int, second: int, count: int) -> InputError:
        table = self.scope.table
        found = (
            f"{column} differs between the rows of {count:,} of the patients, as in rows {source_row(table, first)} "
            f"and {source_row(table, second)}"
        )
        if self.visit is not None:
            return InputError(
                "baseline_visit", f"{found}, which are both at baseline. Pick one of them, or correct it."
            )
        return InputError(
            "baseline_visit",
            f"{found}. The analysis needs its value before treatment. Say which visit is baseline, choose a column "
            "that holds only the baseline value, or correct the file.",
            f"Pass visit={self.scope.visit_column or 'visit'!r} and baseline_visit= to read_patients.",
        )

    def _values(self, column: str, codes: Integers, rows: Rows) -> pd.DataFrame:
        """The one value that each patient has in these rows, labelled as the row that holds it."""
        table, patient = self.scope.table, self.scope.patient
        filled = np.flatnonzero(rows & (codes >= 0) & np.isin(patient, self.analysed))
        source = np.full(patient.max() + 1, -1)
        patients, first = np.unique(patient[filled], return_index=True)
        source[patients] = filled[first]
        if len(differing := filled[codes[filled] != codes[source[patient[filled]]]]):
            count = len(np.unique(patient[differing]))
            raise self._two_values(column, int(source[patient[differing[0]]]), int(differing[0]), count)
        source = source[self.analysed]
        return table[[header_of(table, column)]].iloc[source].mask((source < 0)[:, None])

    def at_visit(self, column: str, missing: Collection[object]) -> pd.DataFrame:
        """The column at the baseline visit and at no other, as the outcome's own baseline value must be."""
        codes = self._codes(column, missing)
        return self._values(column, codes, self._at_visit(self.scope.parameter_rows & (codes >= 0)))

    def column(self, column: str, missing: Collection[object]) -> pd.DataFrame:
        codes, rows = self._codes(column, missing), self.scope.rows_for(column)
        if self.visit is not None and self.varies(column, missing):
            rows = self._at_visit(rows & (codes >= 0))
        return self._values(column, codes, rows)


def baseline_rows(
    table: pd.DataFrame,
    identifier: Sequence[str],
    where: Mapping[str, object],
    visit: str | None = None,
    baseline_visit: object = None,
) -> BaselineRows:
    """For the patient of each row of the table. Rows that name no patient count as a patient each."""
    named = np.all([categories(table, column).codes >= 0 for column in identifier], axis=0)
    patient = np.arange(len(table))
    patient[named] = identity.patient_codes(table[named] if not named.all() else table, identifier)
    patient[~named] = patient[named].max(initial=-1) + 1 + np.arange((~named).sum())
    return BaselineRows(Scope(table.copy(deep=False), patient, where, visit), patient, baseline_visit)


@dataclass(frozen=True, eq=False)
class BaselineColumns:
    """The columns of a `table` of patients, as they were at baseline. `missing_codes` go by column, in lower case."""

    table: pd.DataFrame
    rows: BaselineRows | None  # None if the file has a row for each patient
    missing_codes: Mapping[str, Collection[object]]

    def column(self, column: str) -> pd.DataFrame:
        """A table of that column alone, without the codes that are declared missing."""
        header, missing = header_of(self.table, column), self.missing_codes.get(column.casefold(), ())
        if self.rows and header in self.rows.scope.table.columns:
            return self.rows.column(str(header), missing)
        alone = self.table[[header]]
        return alone.mask(categories(alone, column).among(missing)[:, None]) if missing else alone
