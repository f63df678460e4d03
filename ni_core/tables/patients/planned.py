"""An analysis plan's stratification factors and covariates, read from a patient file as the terms of its model."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ni_core.arrays import Floats, Integers
from ni_core.design.analysis_plan import BASELINE, PlannedModel
from ni_core.design.design import DESIGN, Design
from ni_core.errors import InputError
from ni_core.interfaces.columns import Group
from ni_core.interfaces.data import TrialData
from ni_core.interfaces.models import AnalysisSet, FittedModel
from ni_core.study.study import Study
from ni_core.tables.patients import doubts, mapping
from ni_core.tables.patients.baseline import BaselineColumns
from ni_core.tables.patients.covariates import covariate_terms, refuse_mostly_missing
from ni_core.tables.patients.values import as_list, categories, column_key, header_of, likely_columns

_BASELINES = ("base", ".*_at_baseline")
_MOST_CELLS = 30_000_000  # of a design matrix
_EXPLAINED = 1e-9  # a term with less than this share of its variance left is fixed by the others


def designs_of(source: Design | Study | Sequence[Design]) -> list[Design]:
    """The present design and, after an amendment, the original one."""
    if isinstance(source, Study):
        source = [source.design, source.original_design]
    designs = source if isinstance(source, list | tuple) and source else [source]
    return list(dict.fromkeys(DESIGN.clean("design", design) for design in designs))


def _matching_headers(headers: Collection[object], name: str) -> list[str]:
    exact = [str(header) for header in headers if str(header).casefold() == name.casefold()]
    alike = exact or [str(header) for header in headers if column_key(header) == column_key(name)]
    if not alike and name.casefold() == BASELINE:
        alike = likely_columns(headers, _BASELINES)
    return alike


def likely_header(headers: Collection[object], name: str) -> str | None:
    """The one column that has this name, whatever its case, spacing or punctuation."""
    alike = _matching_headers(headers, name)
    return alike[0] if len(alike) == 1 else None


def _independent(terms: Floats) -> list[int]:
    """The columns that are not fixed by those before them, found by sweeping each out of the sums of squares."""
    squares, kept = terms.T @ terms / len(terms), []
    for index in range(len(squares)):
        if squares[index, index] > _EXPLAINED:
            kept.append(index)
            squares = squares - np.outer(squares[index], squares[index]) / squares[index, index]
    return kept


def _standardised(columns: Sequence[Floats], count: int) -> Floats:
    """A constant column becomes zeros."""
    matrix = np.column_stack([np.empty((count, 0)), *columns])
    varies = np.ptp(matrix, axis=0) > 0
    return varies * (matrix - matrix.mean(axis=0)) / np.where(varies, matrix.std(axis=0), 1)


def _refuse_outcome_as_term(terms: Mapping[str, Floats], groups: Sequence[Group]) -> None:
    own = [name for name in ("outcome", "time") if name in groups[0].values]
    outcomes = [np.concatenate([group.values[name] for group in groups]) for name in own]
    count = len(outcomes[0])
    correlations = _standardised(list(terms.values()), count).T @ _standardised(outcomes, count) / count
    for name, correlation in zip(terms, np.abs(correlations).max(axis=1, initial=0), strict=True):
        if correlation > 1 - _EXPLAINED:
            raise InputError("covariates", f"{name} holds the outcome itself. Choose a column measured at baseline.")


@dataclass(frozen=True)
class PlanColumns:
    """Where a table holds the plan's names. `mapped` goes by name, in lower case."""

    at_baseline: BaselineColumns
    mapped: Mapping[str, str]
    categorical: Collection[str]

    @classmethod
    def checked(
        cls,
        at_baseline: BaselineColumns,
        designs: Sequence[Design],
        columns: Mapping[str, str] | None,
        categorical: Collection[str],
    ) -> "PlanColumns":
        """Refuses a name that the plan has no use for."""
        if not isinstance(columns, Mapping | None):
            raise InputError("columns", 'The columns must be given by the plan\'s names, as in {"age": "AGE_YRS"}.')
        table = at_baseline.table
        mapped = {str(name).casefold(): str(header_of(table, column)) for name, column in (columns or {}).items()}
        marked = {str(name).casefold() for name in as_list(categorical)}
        names = {name.casefold() for design in designs for kind in design.planned_terms for name in kind}
        if unused := sorted(set(mapped) - names):
            raise InputError("columns", f"The planned analysis does not use “{unused[0]}”. Check the plan's names.")
        if unused := sorted(marked - names - {column.casefold() for column in mapped.values()}):
            raise InputError("categorical", f"{unused[0]} is marked as a category, but is not among the covariates.")
        return cls(at_baseline, mapped, marked)

    def header(self, name: str) -> str:
        headers = self.at_baseline.table.columns
        if header := self.mapped.get(name.casefold()) or likely_header(headers, name):
            return header
        found = f"the table has no column of that name. It has: {', '.join(map(str, headers[:20]))}"
        if alike := _matching_headers(headers, name):
            found = f"{len(alike)} columns could be it: {', '.join(alike)}"
        raise InputError(
            "columns",
            f"The planned analysis needs “{name}”, but {found}.",
            f'Say which it is, with columns={{"{name}": ...}}.',
        )

    def _levels(self, name: str, notes: list[str]) -> tuple[Integers, tuple[str, ...]]:
        header = self.header(name)
        table = self.at_baseline.column(header)
        found = categories(table, header)
        refuse_mostly_missing("strata", header, found, slice(None))
        levels = mapping.factor_levels(table, header, notes, name)
        notes += doubts.misspellings_counted(found, header)
        return levels

    def strata(self, model: PlannedModel, notes: list[str]) -> tuple[Integers, tuple[str, ...]]:
        return mapping.crossed([self._levels(name, notes) for name in model.strata])

    def _covariates(self, covariates: Sequence[str], rows: Integers, notes: list[str]) -> dict[str, Floats]:
        terms: dict[str, Floats] = {}
        for name in covariates:
            header = self.header(name)
            is_category = name.casefold() in self.categorical or header.casefold() in self.categorical
            own = covariate_terms(self.at_baseline.column(header), header, rows, is_category, notes, name)
            terms |= {term.saved_name: term.values for term in own}
        return terms

    def _factors(
        self, strata: Sequence[str], are_crossed: bool, rows: Integers, notes: list[str]
    ) -> tuple[Integers, dict[str, Floats]]:
        """Each patient's stratum and, unless the model crosses the factors, indicators of their levels."""
        if not strata:
            return np.zeros(len(rows), dtype=np.int64), {}
        factors = [(levels[rows], names) for levels, names in (self._levels(name, notes) for name in strata)]
        indicators: dict[str, Floats] = {}
        for name, (levels, names) in zip(strata, factors, strict=True):
            present = np.unique(levels)
            if missing := int((levels == len(names) - 1).sum()):
                notes.append(f"{self.header(name)} is missing for {missing:,} patients, who form a level of their own.")
            if len(present) == 1:
                notes.append(f"{self.header(name)} is the same for every patient, so it makes no strata.")
            if are_crossed:
                continue
            if (len(indicators) + len(present)) * len(rows) > _MOST_CELLS:
                raise InputError("strata", f"{name} has too many levels for a regression of this size. Group them.")
            indicators |= {f"{name} ({names[level]})": 1.0 * (levels == level) for level in present[1:]}
        return np.unique(mapping.crossed(factors)[0], return_inverse=True)[1], indicators

    def fit(self, design: Design, groups: Sequence[Group], rows: Integers, summary: TrialData) -> FittedModel:
        """The design's model, for the patients in these rows of the table. The experimental arm's come first."""
        model, notes = design.model, list[str]()
        assert model is not None
        patients = self.analysis_set(design, groups, rows, summary, notes, model.analysis.crosses_strata)
        return model.fit(patients, list(dict.fromkeys(notes)))

    def analysis_set(
        self,
        design: Design,
        groups: Sequence[Group],
        rows: Integers,
        summary: TrialData,
        notes: list[str],
        crosses_strata: bool = False,
    ) -> AnalysisSet:
        """These patients with the design's terms, less any that the others fix."""
        factor_names, covariate_names = design.planned_terms
        if BASELINE not in design.analysis.covariates and BASELINE in covariate_names:  # the plan may call it otherwise
            others = [name for name in covariate_names if name != BASELINE]
            covariate_names = tuple(others) if self.header(BASELINE) in map(self.header, others) else covariate_names
        headers = [self.header(name) for name in (*factor_names, *covariate_names)]
        if repeated := [header for header in headers if headers.count(header) > 1]:
            raise InputError("columns", f"The column {repeated[0]} is chosen for two terms. Give each its own.")
        strata, factors = self._factors(factor_names, crosses_strata, rows, notes)
        covariates = self._covariates(covariate_names, rows, notes)
        _refuse_outcome_as_term(factors | covariates, groups)

        treated = np.repeat([1.0, 0.0], [group.size for group in groups])
        terms = _standardised([*factors.values(), *covariates.values(), treated], len(rows))
        informative = terms
        if crosses_strata:  # such a model learns only from differences within a stratum
            informative = terms - pd.DataFrame(terms).groupby(strata).transform("mean").to_numpy()
        kept = _independent(informative)
        if terms.shape[1] - 1 not in kept:
            raise InputError(
                "columns",
                f"The columns {', '.join(headers)} give away each patient's arm, so the arms cannot be compared. "
                "Choose baseline columns, with patients of both arms at their levels.",
            )
        for index, name in enumerate(covariates, len(factors)):
            if index not in kept:
                notes.append(f"{name} is constant, or fixed by the other terms, so it was left out.")
        of_factors = [index for index in kept if index < len(factors)]
        of_covariates = kept[len(of_factors) : -1]
        return AnalysisSet(groups, summary, strata, terms[:, of_factors], terms[:, of_covariates], design.hypothesis)
