"""A trial's patients, once read, and the summaries that the engine analyses."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ni_core.analysis.adjusted import MAX_COVARIATES, Adjusted
from ni_core.analysis.ancova import Ancova, ancova, independent_terms
from ni_core.analysis.differences import KOCH, SMALL_SAMPLE
from ni_core.analysis.strata import MAX_STRATA
from ni_core.design.analysis_plan import BASELINE, COMPLIER, PlannedModel
from ni_core.design.design import Design
from ni_core.errors import InputError
from ni_core.interfaces.columns import Group, PatientFormat
from ni_core.interfaces.data import FEW, ArmData, ArmSummary, Labelled, TrialData
from ni_core.interfaces.models import FittedModel, ModelledData
from ni_core.options import Better
from ni_core.outcomes.clustered import cluster_means
from ni_core.result import Result
from ni_core.study.parts import Results
from ni_core.study.study import Study
from ni_core.tables.patients import planned
from ni_core.tables.patients.covariates import covariate_terms
from ni_core.tables.patients.received import NEITHER, obstacle_to_complier_effect
from ni_core.three_arm.analysis import Retention, retention
from ni_core.three_arm.roles import in_roles

SMALL_STRATA = (
    f"Some strata have fewer than {FEW} patients in an arm, so their summaries could reveal a patient's outcome."
)


@dataclass(frozen=True, eq=False)
class Patients(Result):
    """`table` has a row a patient (in a crossover, a period) of the arms chosen, and `arm` its position in `arms`."""

    table: pd.DataFrame = field(repr=False)
    arms: tuple[str, ...]
    arm: NDArray[np.int64] = field(repr=False)
    format: PatientFormat = field(repr=False)
    values: Mapping[str, NDArray[Any]] = field(repr=False)  # as `Group` has them
    per_protocol: NDArray[np.bool_] | None = field(repr=False)
    stratum_names: tuple[str, ...] = field(repr=False)  # by code
    missing_codes: Mapping[str, Collection[object]] = field(repr=False)  # by column, in lower case
    account: tuple[tuple[str, int], ...]  # the rows in the file, and where those that are not analysed went
    other_arms: tuple[str, ...] = ()  # in the file, but not chosen
    cautions: tuple[str, ...] = ()  # what to check, beyond the account
    factors: tuple[str, ...] = ()  # the columns that made the strata
    received: NDArray[np.int64] | None = field(default=None, repr=False)  # each one's treatment, as `arm` is coded

    @property
    def warnings(self) -> tuple[str, ...]:
        names = ", ".join(f"“{name}”" for name in self.other_arms[:8])
        left_out = [f"Some rows were left out, because their arm is another one: {names}."] if names else []
        private = [f"{SMALL_STRATA} Share the study's `shareable`, which leaves them out."] if self.small_strata else []
        return *left_out, *self.cautions, *private

    def _only(self, rows: NDArray[np.bool_]) -> "Patients":
        return replace(
            self,
            table=self.table[rows],
            arm=self.arm[rows],
            values={name: values[rows] for name, values in self.values.items()},
            per_protocol=None if self.per_protocol is None else self.per_protocol[rows],
            received=None if self.received is None else self.received[rows],
        )

    def comparisons(self) -> list["Patients"]:
        """Each arm with the last one, which is their control."""
        *others, control = range(len(self.arms))
        pairs = []
        for arm in others:
            pair = self._only(np.isin(self.arm, (arm, control)))
            received = pair.received
            if received is not None:
                received = np.select([received == arm, received == control, received < 0], [0, 1, received], NEITHER)
            names, positions = (self.arms[arm], self.arms[control]), (pair.arm == control).astype(np.int64)
            pairs.append(replace(pair, arms=names, arm=positions, received=received))
        return pairs

    @cached_property
    def _known(self) -> NDArray[np.bool_]:
        return np.logical_and.reduce([~np.isnan(values) for values in self.values.values()])

    @property
    def missing(self) -> tuple[int, ...]:
        return self._count(~self._known)

    def _count(self, rows: NDArray[np.bool_]) -> tuple[int, ...]:
        return tuple(np.bincount(self.arm[rows], minlength=len(self.arms)).tolist())

    def _in_arm_order(self, subset: Any = True) -> NDArray[np.int64]:
        """The rows with a known outcome, the experimental arm's first."""
        rows = np.flatnonzero(self._known & subset)
        return rows[np.argsort(self.arm[rows], kind="stable")]

    def _groups(self, rows: Any) -> list[Group]:
        members = [rows[self.arm[rows] == arm] for arm in range(len(self.arms))]
        return [
            Group(name, {argument: values[own] for argument, values in self.values.items()})
            for name, own in zip(self.arms, members, strict=True)
        ]

    def groups(self, subset: Any = True) -> list[Group]:
        """Each arm's patients with a known outcome."""
        return self._groups(np.flatnonzero(self._known & subset))

    def summaries(self, subset: Any = True) -> tuple[ArmSummary, ...]:
        if "cluster" in self.values:
            raise InputError("cluster", "An arm's own summary makes no allowance for clusters. Use results().")
        return tuple(map(self.format.arm_summary, self.groups(subset)))

    def _two_arms(self, subset: Any = True) -> TrialData:
        if len(self.arms) != 2:
            raise InputError(
                "arms", "Two-arm results need exactly two arms. For more, use comparisons() or summaries()."
            )
        groups = self.groups(subset)
        if "cluster" in self.values and not self.format.fits_clusters:
            return cluster_means(groups, self.format)
        return self.format.summarise(*groups)

    def _strata(self) -> tuple[tuple[Labelled, ...], tuple[str, ...]]:
        """Those that compare the arms, and the names of those with too few patients in one."""
        weighted, unweighted, whole, rows = [], [], self.groups(), np.flatnonzero(self._known)
        for code, own in pd.Series(rows).groupby(self.values["stratum"][rows]):
            name = self.stratum_names[code][:80]
            try:
                weighted.append(Labelled(name, self.format.stratum_summary(self._groups(own.to_numpy()), whole)))
            except InputError:
                unweighted.append(name)
        return tuple(weighted), tuple(unweighted)

    @cached_property
    def small_strata(self) -> tuple[str, ...]:
        """Those whose summaries, or what the others leave of the totals, could give a patient's outcome away."""
        if not self.stratum_names or "time" in self.values:  # a Cox model saves nothing of each stratum
            return ()
        fewest = pd.crosstab(self.values["stratum"][self._known], self.arm[self._known]).min(axis=1)
        return tuple(self.stratum_names[code][:80] for code in fewest.index[fewest < FEW])

    def adjustments(self, covariates: Sequence[str], **options: Any) -> tuple[Adjusted, Adjusted | None]:
        """One model for the full set and for any per-protocol set. Options are `adjustment`'s."""
        full = self.adjustment(covariates, **options)
        if self.per_protocol is None:
            return full, None
        try:
            return full, self._only(self.per_protocol).adjustment(covariates, **options)
        except InputError as error:
            note = f"The per-protocol set could not be adjusted. {error.message}"
            return replace(full, warnings=_savable([note, *full.warnings])), None

    def results(self, covariates: Sequence[str] = (), **options: Any) -> Results:
        """Summaries alone, to be saved with a study. Small strata are marked private. Options are `adjustment`'s."""
        data = self._two_arms()
        per_protocol = None if self.per_protocol is None else self._two_arms(self.per_protocol)
        adjusted, per_protocol_adjusted = self.adjustments(covariates, **options) if covariates else (None, None)
        results = Results(data, "", per_protocol, adjusted=adjusted, per_protocol_adjusted=per_protocol_adjusted)
        results = replace(
            results,
            missing_experimental=self.missing[0],
            missing_control=self.missing[1],
            per_protocol_missing=() if self.per_protocol is None else self._count(self.per_protocol & ~self._known),
            as_allocated=() if self.received is None else self._count(self.received == self.arm),
        )
        with suppress(InputError):
            results = replace(results, complier=self._complier(data, [None], None))
        if not isinstance(data, ArmData):
            has_own_arms = not ("period" in self.values or "paired" in self.format.flags)
            return replace(results, evaluable=tuple(group.size for group in self.groups()) if has_own_arms else ())
        strata, unweighted = self._strata() if self.stratum_names else ((), ())
        return replace(
            results,
            strata=strata,
            unweighted_strata=unweighted,
            private_strata=self.small_strata,
            stratified_by=self.factors,
        )

    def results_for(
        self,
        design: Design | Study | Sequence[Design],
        columns: Mapping[str, str] | None = None,
        categorical: Collection[str] = (),
    ) -> Results:
        """The results of every analysis set, each fitted by the design's analysis plan.

        The plan's names are the table's columns, unless `columns` maps them. `categorical` names the covariates whose
        numbers are codes. Given a study whose plan has been amended, the original plan's model is fitted too. So
        are those of any further designs in a list, as far as the table allows.
        """
        designs = planned.designs_of(design)
        source = planned.PlanColumns.checked(self.table, designs, columns, categorical, self.missing_codes)
        has_model = any(each.model for each in designs)
        patients = self._in_planned_strata(designs[0].model, source) if has_model else self
        if any(each.adjusts_for_baseline and not each.model for each in designs):
            results = patients.results([source.header(BASELINE)])
        else:
            results = patients.results()
        designs[0].check_results(results.data)
        try:
            results = replace(results, complier=patients._complier(results.summary, designs, source))
        except InputError:
            if designs[0].analysis.primary == COMPLIER:
                raise
            results = replace(results, complier=None)
        if not has_model:
            return results
        per_protocol = results.per_protocol and patients._modelled(results.per_protocol, designs, source, True)
        return replace(results, data=patients._modelled(results.data, designs, source), per_protocol=per_protocol)

    def _complier(
        self, summary: TrialData, designs: Sequence[Design | None], source: planned.PlanColumns | None
    ) -> ModelledData | None:
        """The complier effect with each design's terms or, with no design, with none."""
        if self.received is None or "cluster" in self.values:
            return None
        if obstacle := obstacle_to_complier_effect(self.received, self._known):
            raise InputError("received", obstacle)
        rows, models = self._in_arm_order(), []
        treated = 1.0 * (self.arm[rows] == 0)
        for design in designs:
            terms, matrix = design.planned_terms if design else ((), ()), np.column_stack([treated, np.ones(len(rows))])
            try:
                if source and design and any(terms):
                    matrix = source.analysis_set(design, self._groups(rows), rows, summary, []).design_matrix
            except InputError:
                if design is designs[0]:
                    raise
                continue
            if effect := self.format.complier_effect(
                matrix, self.values["outcome"][rows], 1.0 * (self.received[rows] == 0)
            ):
                models.append(FittedModel(*terms, effect))
        return ModelledData(summary, tuple(dict.fromkeys(models))) if models else None

    def _in_planned_strata(self, model: PlannedModel | None, source: planned.PlanColumns) -> "Patients":
        """In the plan's strata and no others, where the results can be shown stratum by stratum."""
        values = {name: column for name, column in self.values.items() if name != "stratum"}
        plain = replace(self, values=values, stratum_names=(), factors=())
        if not (model and model.strata and isinstance(plain._two_arms(), ArmData)):
            return plain
        strata, names = source.strata(model, [])
        if len(names) > MAX_STRATA:
            return plain
        return replace(self, values=values | {"stratum": strata}, stratum_names=names, factors=model.strata)

    def _modelled(
        self, summary: TrialData, designs: Sequence[Design], source: planned.PlanColumns, per_protocol: bool = False
    ) -> TrialData:
        """One set's summary, with each design's model. Only the first design's must be possible."""
        rows = self._in_arm_order(self.per_protocol if per_protocol else True)
        models: list[FittedModel] = []
        for design in designs:
            try:
                models += [source.fit(design, self._groups(rows), rows, summary)] if design.model else []
            except InputError as error:
                if design is designs[0] and per_protocol:
                    raise InputError(error.field, f"In the per-protocol set: {error.message}") from error
                if design is designs[0]:
                    raise
        return ModelledData(summary, tuple(dict.fromkeys(models))) if models else summary

    def _terms(self, covariates: Sequence[str], categorical: Collection[str]) -> tuple[dict[str, Any], list[str]]:
        if not self.format.takes_covariates or "cluster" in self.values:
            raise InputError("covariates", "This design cannot be adjusted for covariates here.")
        if len(covariates) > MAX_COVARIATES:
            raise InputError("covariates", f"There are {len(covariates)} covariates. Choose at most {MAX_COVARIATES}.")
        marked = {name.casefold() for name in categorical}
        if unknown := marked - {column.casefold() for column in covariates}:
            raise InputError(
                "categorical", f"{unknown.pop()} is marked as a category, but is not among the covariates."
            )
        terms: dict[str, Any] = {}
        notes: list[str] = []
        for column in covariates:
            key = column.casefold()
            terms |= covariate_terms(
                self.table, column, self._known, key in marked, self.missing_codes.get(key, ()), notes
            )
        return terms, notes

    def adjusted(
        self,
        covariates: Sequence[str],
        criterion: str = "efficacy",
        method: str = KOCH,
        categorical: Collection[str] = (),
    ) -> Ancova:
        """Koch's nonparametric ANCOVA: each arm against the last, or for "safety" against the reference.

        `method="small-sample"` widens the variance and uses t, so that the test holds its level in small trials.
        `categorical` names the covariates whose numbers are codes.
        """
        if "time" in self.values:
            raise InputError("covariates", "Times to an event are adjusted by a Cox model. Use results(covariates).")
        if len(self.arms) > 3:
            raise InputError("arms", "At most three arms can be adjusted together. Use comparisons().")
        terms, notes = self._terms(covariates, categorical)
        self.summaries()
        order = np.array(in_roles((0, 1, 2), criterion) if len(self.arms) == 3 else (0, 1))
        return ancova(order[self.arm[self._known]], self.values["outcome"][self._known], terms, tuple(notes), method)

    def adjustment(
        self, covariates: Sequence[str], method: str = SMALL_SAMPLE, categorical: Collection[str] = ()
    ) -> Adjusted:
        """What a study saves of the adjusted analysis: the ANCOVA's effects, or Cox's for times to an event."""
        terms, notes = self._terms(covariates, categorical)
        kept, dropped = independent_terms(terms)
        by_arm, groups = np.argsort(self.arm[self._known], kind="stable"), self.groups()
        matrix = np.column_stack(list(kept.values()))[by_arm]
        if effect := self.format.regression(groups, matrix):
            notes = [*self.format.regression_warnings(groups, matrix), *notes, *dropped]
            return Adjusted(tuple(covariates), (effect,), model="cox", warnings=_savable(notes))
        fit = self.adjusted(covariates, method=method, categorical=categorical)
        doubts = [*fit.adjusted.warnings, *(note for note in fit.warnings if note not in fit.adjusted.warnings)]
        return Adjusted.of(tuple(covariates), replace(fit.adjusted, warnings=_savable(doubts)))

    def retention(
        self, better: Better, covariates: Sequence[str] = (), categorical: Collection[str] = (), **options: Any
    ) -> Retention:
        """`ni.retention` for three arms, with its options. Covariates are adjusted for, by default as Koch does."""
        if len(self.arms) != 3:
            raise InputError("arms", "Retention needs three arms: test, reference and placebo.")
        if self.stratum_names or self.per_protocol is not None:
            raise InputError(
                "strata" if self.stratum_names else "per_protocol",
                "Retention takes neither strata nor a per-protocol flag. Adjust for the strata as a covariate, and "
                "pick the per-protocol set by its rows.",
            )
        test, reference, placebo = self.summaries()
        result = retention(test, reference, placebo, better, **options)
        if not covariates:
            return result
        fit = self.adjusted(covariates, result.criterion, options.get("method", KOCH), categorical)
        return replace(result, differences=fit.adjusted, second_opinion=None)


def _savable(notes: Sequence[str]) -> tuple[str, ...]:
    return tuple(note[:400] for note in notes[:5])
