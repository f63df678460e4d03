"""The finding on a published size. It leads with the power, and never says how the authors worked."""

from ni_core.hypothesis import POWER_SHORTFALL
from ni_core.published.rates import YearlyRates
from ni_core.published.size import (
    ADDED,
    DIVIDED,
    EVALUABLE,
    EVENTS,
    OVERLOOKED_SHORTFALL,
    PER_ARM,
    Alternative,
    Convention,
    DesignEffectOnly,
    SizeCheck,
)
from ni_core.report import numbers

_DROPOUT = {DIVIDED: "with dropout divided out", ADDED: "with dropout added on", EVALUABLE: "before dropout"}
_A_LITTLE = 0.05  # of power


def _stated(check: SizeCheck) -> str:
    endpoint = check.design.endpoint
    unit = "pairs" if endpoint.grouping == "paired" else check.counts
    if isinstance(endpoint, YearlyRates) and endpoint.exposure == 1:
        unit = "patient-years"
    return f"{check.stated_total:,} {unit}"


def _method(convention: Convention) -> str:
    design = convention.design
    if not design.clusters:
        return design.test.label
    layout = "times the design effect" if isinstance(design.clusters, DesignEffectOnly) else "allowing for few clusters"
    return f"{design.test.label}, {layout}"


def _convention(check: SizeCheck, convention: Convention) -> str:
    """Its method is named only if it is not the one that gave the power."""
    parts = [] if _method(convention) == _method(check.basis) else [_method(convention)]
    if convention.design.dropout and convention.counts != EVENTS:
        parts.append(_DROPOUT[convention.counts])
    return f"{convention.total:,} ({', '.join(parts)})" if parts else f"{convention.total:,}"


def convention_name(convention: Convention) -> str:
    counts_dropout = convention.design.dropout and convention.counts != EVENTS
    return f"{_method(convention)}, {_DROPOUT[convention.counts]}" if counts_dropout else _method(convention)


def _alternative(check: SizeCheck, found: Alternative) -> str:
    total = _convention(check, found.convention)
    if found.input == PER_ARM:
        return f"if it is the size of each arm, as the whole trial needs {total}"
    name = {"power": "a power", "alpha": "a one-sided alpha", "dropout": "a dropout"}[found.input]
    return f"with {name} of {numbers.percent(found.value)}, which gives {total}"


def headline(check: SizeCheck) -> str:
    power, stated = numbers.chance(check.power, 0), numbers.percent(check.design.power)
    if check.has_stated_power:
        return f"The planned {_stated(check)} are enough: {power} power."
    if any(each.input == PER_ARM for each in check.alternatives):
        return f"The planned {_stated(check)} are enough if that is each arm's size."
    short = "a little under" if check.design.power - check.power < _A_LITTLE else "against"
    return f"On these inputs the planned {_stated(check)} give {power} power, {short} the stated {stated}."


def _power_sentences(check: SizeCheck) -> list[str]:
    design, stated = check.design, numbers.percent(check.design.power)
    read = ""
    if design.dropout and check.counts != EVENTS:
        evaluable = check.fit and check.fit.counts == EVALUABLE
        read = ", if all are evaluable" if evaluable else f", after {numbers.percent(design.dropout)} dropout"
    found = [f"{_stated(check)} give {numbers.chance(check.power)} power{read}; method: {_method(check.basis)}."]
    if check.power > design.power + OVERLOOKED_SHORTFALL / 2 and not check.recomputes:
        found.append(f"That meets a stated power of {stated}, or of “at least {stated}”.")
    strictest = min(check.candidates, key=lambda each: check.power_by(each.design))
    if (least := check.power_by(strictest.design)) < min(check.power, design.power) - POWER_SHORTFALL:
        found.append(f"Another usual method puts it at {numbers.chance(least)}: {_method(strictest)}.")
    return found


def _convention_sentences(check: SizeCheck) -> list[str]:
    if fit := check.fit:
        how = "to within 1%" if fit.distance(check.stated_total) else "to within rounding"
        how = "exactly" if fit.total == check.stated_total else how
        return [f"The size is consistent, {how}, with a calculation that gives {_convention(check, fit)}."]
    totals = [each.total for each in check.candidates]
    found = [f"The stated power needs {_convention(check, check.basis)}."]
    if len(set(totals)) > 1:
        found.append(f"The usual methods and roundings give from {min(totals):,} to {max(totals):,}.")
    if check.alternatives:
        hints = numbers.listing((_alternative(check, each) for each in check.alternatives[:2]), "or")
        found.append(f"The size would fit {hints}; such a match can be chance.")
    if not check.has_stated_power:
        found.append("The authors may have used an input or a method that is not entered here.")
    return found


def explanation(check: SizeCheck) -> str:
    return " ".join([*_power_sentences(check), *_convention_sentences(check)])
