"""When a study's plan is fixed, and how a later change is recorded, undone or corrected."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ni_core.design.design import Design
from ni_core.errors import InputError
from ni_core.interfaces.data import TrialData
from ni_core.monitoring.monitor import DATA_AT_LOOKS, judged_as_given, monitor
from ni_core.monitoring.monitored import Monitored
from ni_core.monitoring.record import Monitoring
from ni_core.monitoring.resizing import Resizing, design_after
from ni_core.study.amendments import (
    AFTER_RESULTS,
    BY_LOOK,
    BY_RESULTS,
    BY_REVIEW,
    Amendment,
    PlanHistory,
    same_analysis,
    with_correction,
)
from ni_core.study.parts import Results

if TYPE_CHECKING:
    from ni_core.study.study import Study

_NO_PLAN_WITHOUT = {"better", "margin"}  # while one of these is a placeholder, there is no plan to fix


def _has_results(study: "Study") -> bool:
    return bool(study.results or any(study.further_results))


def history_so_far(study: "Study") -> PlanHistory | None:
    """The first data fix the plan. Removing them all frees it, unless it has been amended."""
    history, has_data = study.history, _has_results(study) or study.monitoring
    if history and history.original.endpoint.kind == study.design.endpoint.kind:
        return history if has_data or history.held or history.amendments else None
    if not has_data or _NO_PLAN_WITHOUT & set(study.placeholders):
        return None
    return PlanHistory(study.monitoring.design, BY_LOOK) if study.monitoring else PlanHistory(study.design, BY_RESULTS)


def with_given_totals(history: PlanHistory, record: Monitoring) -> PlanHistory:
    """With each total that `monitor` was given among the amendments, so that a copy without the looks still has it."""
    known = {amendment.total for amendment in history.amendments}
    if history.amendments and record.resizings:
        latest, given = history.amendments[-1], record.resizings[-1]
        if latest.total and latest.total != given.total and given.after >= latest.after_looks:
            known.discard(given.total)  # a return to an earlier total
    added = [
        Amendment(history.in_force, "Not stated", _after_looks(size.after), size.after, size.total)
        for size in record.resizings
        if size.total and size.total not in known and size.design in (record.design, history.in_force)
    ]
    return replace(history, amendments=(*history.amendments, *added)) if added else history


def _plans_in_turn(history: PlanHistory) -> tuple[Design, list[Resizing]]:
    """The design in force at the first look, and each later one."""
    # A copy without its confidential looks cannot count them, but the first of them came before any amendment.
    least = int(history.fixed_by == BY_LOOK)
    sizes = [
        Resizing(each.after_looks if each.total else max(each.after_looks, least), each.design, each.total)
        for each in history.amendments
    ]
    first = [history.original, *(size.design for size in sizes if not size.after)][-1]
    before = [history.original, *(size.design for size in sizes)]
    changes = zip(sizes, before, strict=False)
    return first, [size for size, old in changes if size.total or (size.after and size.design != old)]


def as_amended(record: Monitoring, history: PlanHistory | None, design: Design) -> Monitoring:
    """The looks, each judged by the plan that was in force when it took place.

    So looks that are entered again after an amendment keep the boundaries that they had. The present `design` governs
    only the looks to come.
    """
    if not history or history.fixed_by == BY_RESULTS:
        return record.under(design)
    first, sizes = _plans_in_turn(history)
    if not first.interim and record.design.interim:
        return record.under(design)
    if design != history.in_force:  # a change that is not yet recorded may already have governed some looks
        sizes += [size for size in record.resizings if size.design == design]
    if (first, tuple(sizes)) != (record.design, record.resizings):
        record = replace(record, design=first, resizings=tuple(sizes))
    return record.under(design)


def record_of(trial: Monitored, history: PlanHistory | None, design: Design) -> Monitoring:
    """What `monitor` returned, judged again by the study's amendments, of which it knew nothing."""
    record = Monitoring.of(trial, design, [history.original] if history else [])
    if not (history and history.amendments and history.fixed_by != BY_RESULTS and trial.given_data):
        return record
    first, sizes = _plans_in_turn(with_given_totals(history, record))
    if not first.interim:
        return record
    again = judged_as_given(first, trial.given_data, trial.given_information, trial.given_final, sizes)
    return Monitoring.of(again, first)


def _plans_of_looks(study: "Study") -> tuple[Design, Sequence[Resizing]]:
    if study.history and study.history.fixed_by != BY_RESULTS and study.history.original.interim:
        first, sizes = _plans_in_turn(study.history)
        if study.monitoring or study.history.withheld_looks:
            return first, sizes
    return (study.monitoring.design, study.monitoring.resizings) if study.monitoring else (study.design, ())


def design_of_next_look(study: "Study") -> Design:
    """The plan as amended or, for a withheld look that is entered again, as it then stood."""
    return design_after(len(study.monitoring.looks) if study.monitoring else 0, *_plans_of_looks(study))


def with_look(study: "Study", look: TrialData | Results, final: bool | None) -> "Study":
    record, (first, sizes) = study.monitoring, _plans_of_looks(study)
    if not record:
        return replace(study, monitoring=monitor(first, [look], final=final))
    data = look.for_monitoring(design_of_next_look(study)) if isinstance(look, Results) else look
    looks = DATA_AT_LOOKS.clean("look", (*record.looks, data))
    trial = judged_as_given(record.design, looks, record.maximum_information, final, sizes)
    return replace(study, monitoring=replace(record, looks=looks, final=trial.ends, resizings=tuple(sizes)))


def _after_looks(count: int) -> str:
    return f"After interim analysis {count}" if count else "Before the first interim analysis"


def stage(study: "Study") -> str:
    """What has been seen so far, as the table of amendments says it."""
    if _has_results(study):
        return AFTER_RESULTS
    if study.monitoring:
        return _after_looks(len(study.monitoring.looks))
    if study.history and study.history.fixed_by == BY_REVIEW:
        return "After a blinded review"
    return "After the first data"


def recorded(study: "Study", reason: str, design: Design) -> "Study":
    history = study.history or PlanHistory(study.design, BY_REVIEW, held=True)
    changed = replace(study, history=history).with_design(design)
    if study.monitoring and not study.monitoring.can_be_read_for(changed.design):
        raise InputError(
            "design",
            "After an interim analysis the margin, the size and the model can be amended, but not the aim, scale, "
            "alpha or stopping rules, because past boundaries cannot move. Nor can the margin be narrowed under a "
            "binding rule. Restore those.",
        )
    looks, latest = int(history.fixed_by == BY_LOOK), history.amendments[-1] if history.amendments else None
    total = Resizing(0, latest.design, latest.total).total_under(changed.design) if latest else None
    if record := changed.monitoring:
        in_force = record.monitored.size_in_force
        is_new = in_force.design == changed.design != history.in_force
        looks = in_force.after if is_new else len(record.looks)
        total = in_force.total if is_new else total
    looks = max(looks, len(history.withheld_looks))
    when = stage(changed) if _has_results(changed) or not record else _after_looks(looks)
    amendment = Amendment(changed.design, reason, when, looks, total)
    return replace(changed, history=replace(history, amendments=(*history.amendments, amendment)))


def restored(study: "Study") -> "Study":
    if not study.history:
        return study
    design = study.history.in_force
    return replace(study.with_design(design), design=design)  # the recruitment rate must not move its accrual


def can_undo(study: "Study") -> bool:
    """An amendment stands once a look has been judged by it."""
    if not (study.history and study.history.amendments) or study.has_unrecorded_change:
        return False
    looks = max(len(study.monitoring.looks) if study.monitoring else 0, len(study.history.withheld_looks))
    return looks <= study.history.amendments[-1].after_looks


def without_last_amendment(study: "Study") -> "Study":
    """As it was before the latest recorded amendment. Undoing the review that fixed a plan frees it."""
    if not (study.history and study.history.amendments):
        return study
    earlier = study.history.amendments[:-1]
    is_held = study.history.held and (bool(earlier) or study.history.fixed_by != BY_REVIEW)
    history = replace(study.history, amendments=earlier, held=is_held)
    if study.monitoring:  # or a total that it holds would be taken for a new amendment
        study = replace(study, monitoring=replace(study.monitoring, resizings=()), history=history)
    return replace(restored(replace(study, history=replace(history, held=True))), history=history)


def corrected(study: "Study") -> "Study":
    if not study.history:
        return study
    record, mistaken, right = study.monitoring, study.history.in_force, study.design
    if record and not right.interim:
        raise InputError("interim", "The plan has no interim looks, but some are recorded. Remove them first.")
    if record:  # the looks were judged by the slip, so their boundaries may now move
        sizes = [replace(size, design=with_correction(size.design, mistaken, right)) for size in record.resizings]
        first = with_correction(record.design, mistaken, right)
        before = [first, *(size.design for size in sizes)]
        changes = (size for size, old in zip(sizes, before, strict=False) if size.total or size.design != old)
        record = replace(record, design=first, resizings=tuple(changes))
    return replace(study, history=study.history.corrected(right), monitoring=record)


def filled_in(study: "Study") -> "Study":
    """After a placeholder has been given its value. A size that rested on it was never the plan's."""
    if study.history and not study.monitoring and same_analysis(study.history.in_force, study.design):
        return corrected(study)
    return study


def under_original_plan(study: "Study") -> "Study":
    """Without the parts that explore the present design, which may not fit the original one."""
    if not study.history:
        return study
    plain = replace(study, scenarios=None, uncertainty=None, kept_designs=(), evidence=None, candidate_margins=())
    original = study.history.original
    # The looks stand as they took place, at whatever size was then in force.
    return replace(plain, design=original, history=PlanHistory(original, BY_RESULTS))


def held(study: "Study") -> "Study":
    """With a fixed plan kept fixed, even if the data are now taken out."""
    return replace(study, history=replace(study.history, held=True)) if study.history else study


def _size(look: TrialData) -> float:
    return float(next(iter(look.tallies.values()), 0))


def without_looks(study: "Study") -> "Study":
    """With only each look's size left, which reveals nothing, so that no later look can be taken for an earlier one."""
    history = study.history
    if history and study.monitoring:
        sizes = history.withheld_looks or tuple(map(_size, study.monitoring.looks))
        history = replace(history, held=True, withheld_looks=sizes)
    return replace(study, history=history, monitoring=None, looks_withheld=True)


def with_looks_entered_again(history: PlanHistory, record: Monitoring) -> PlanHistory:
    for number, (size, look) in enumerate(zip(history.withheld_looks, record.looks, strict=False), 1):
        if size and _size(look) and not math.isclose(size, _size(look), rel_tol=0.05):
            raise InputError(
                "looks",
                f"Look {number} has already taken place, with {size:,.6g} {next(iter(look.tallies))}, but these data "
                f"have {_size(look):,.6g}. Enter that look again first. You can then correct or remove it.",
            )
    is_complete = len(record.looks) >= len(history.withheld_looks) or record.final
    return replace(history, withheld_looks=()) if is_complete else history


def without_results(study: "Study") -> "Study":
    """A plan that only the results had fixed, and that was never amended, is free again."""
    history = study.history
    if history and history.fixed_by == BY_RESULTS:
        history = replace(history, held=False)
    return replace(study, results=None, further_results=(), history=history)
