"""Fits a design's planned model, and the complier effect, to a trial's patients."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ni_core.analysis.strata import MAX_STRATA
from ni_core.arrays import Integers
from ni_core.design.analysis_plan import BASELINE, COMPLIER, PlannedModel
from ni_core.design.design import Design
from ni_core.errors import InputError
from ni_core.interfaces.data import ArmData, TrialData
from ni_core.interfaces.models import FittedModel, ModelledData
from ni_core.study.parts import Results
from ni_core.tables.patients.baseline import BaselineColumns
from ni_core.tables.patients.planned import PlanColumns
from ni_core.tables.patients.received import obstacle_to_complier_effect, response_weights

if TYPE_CHECKING:
    from ni_core.tables.patients.patients import Patients


def has_outcome(patients: "Patients") -> NDArray[np.bool_]:
    return np.logical_and.reduce([~np.isnan(values) for values in patients.values.values()])


def _in_arm_order(patients: "Patients", subset: Any = True) -> Integers:
    """The rows with a known outcome, the experimental arm's first."""
    rows = np.flatnonzero(has_outcome(patients) & subset)
    return rows[np.argsort(patients.arm[rows], kind="stable")]


def planned_results(
    patients: "Patients", designs: Sequence[Design], columns: Mapping[str, str] | None, categorical: Collection[str]
) -> Results:
    """As `Patients.results_for` describes them."""
    at_baseline = BaselineColumns(patients.table, patients.baseline_rows, patients.missing_codes)
    source = PlanColumns.checked(at_baseline, designs, columns, categorical)
    has_model = any(each.model for each in designs)
    if has_model:
        patients = _in_planned_strata(patients, designs[0].model, source)
    if any(each.adjusts_for_baseline and not each.model for each in designs):
        results = patients.results([source.header(BASELINE)])
    else:
        results = patients.results()
    designs[0].check_results(results.data)
    try:
        results = replace(results, complier=complier_effect(patients, results.summary, designs, source))
    except InputError as error:
        if designs[0].analysis.primary == COMPLIER and error.field != "received":
            raise
        results = replace(results, complier=None, why_no_complier=error.message if error.field == "received" else "")
    if not has_model:
        return results
    data = _modelled(patients, results.data, designs, source)
    per_protocol = results.per_protocol and _modelled(patients, results.per_protocol, designs, source, True)
    return replace(results, data=data, per_protocol=per_protocol)


def complier_effect(
    patients: "Patients", summary: TrialData, designs: Sequence[Design | None], source: PlanColumns | None
) -> ModelledData | None:
    """With each design's terms or, with no design, with none."""
    received = patients.received
    if received is None or "cluster" in patients.values:
        return None
    if obstacle := obstacle_to_complier_effect(received, has_outcome(patients)):
        raise InputError("received", obstacle)
    rows, models = _in_arm_order(patients), []
    treated = 1.0 * (patients.arm[rows] == 0)
    weights = response_weights(patients.arm, received, has_outcome(patients))[rows]
    for design in designs:
        terms, matrix = design.planned_terms if design else ((), ()), np.column_stack([treated, np.ones(len(rows))])
        try:
            if source and design and any(terms):
                matrix = source.analysis_set(design, patients.groups(), rows, summary, []).design_matrix
        except InputError:
            if design is designs[0]:
                raise
            continue
        outcome = patients.values["outcome"][rows]
        if effect := patients.format.complier_effect(matrix, outcome, 1.0 * (received[rows] == 0), weights):
            models.append(FittedModel(*terms, effect))
    return ModelledData(summary, tuple(dict.fromkeys(models))) if models else None


def _in_planned_strata(patients: "Patients", model: PlannedModel | None, source: PlanColumns) -> "Patients":
    """In the plan's strata and no others, where the results can be shown stratum by stratum."""
    values = {name: column for name, column in patients.values.items() if name != "stratum"}
    plain = replace(patients, values=values, stratum_names=(), factors=())
    if not (model and model.strata):
        return plain
    if not isinstance(replace(plain, per_protocol=None, received=None).results().data, ArmData):
        return plain
    strata, names = source.strata(model, [])
    if len(names) > MAX_STRATA:
        return plain
    return replace(patients, values=values | {"stratum": strata}, stratum_names=names, factors=model.strata)


def _modelled(
    patients: "Patients", summary: TrialData, designs: Sequence[Design], source: PlanColumns, per_protocol: bool = False
) -> TrialData:
    """One set's summary, with each design's model. Only the first design's must be possible."""
    subset = patients.per_protocol if per_protocol else True
    rows, groups = _in_arm_order(patients, subset), patients.groups(subset)
    models: list[FittedModel] = []
    for design in designs:
        try:
            models += [source.fit(design, groups, rows, summary)] if design.model else []
        except InputError as error:
            if design is designs[0] and per_protocol:
                raise InputError(error.field, f"In the per-protocol set: {error.message}") from error
            if design is designs[0]:
                raise
    return ModelledData(summary, tuple(dict.fromkeys(models))) if models else summary
