"""How the split between the arms changes the size of the trial."""

from dataclasses import replace

from ni_core.design.sizing import BestAllocation, SampleSize
from ni_core.exploration import comparisons, curves
from ni_core.report import numbers
from ni_core.report.blocks import Lead, Table
from ni_core.report.charts import Axis, Chart, Line, Mark, Panel, Points, Rule
from ni_core.report.wording import Words

_TEETH = "The close-up is jagged because patients come whole: the total jumps each time that an arm must round up."
_RATIOS = (1 / 100, 1 / 10, 1 / 4, 1 / 2, 1, 2, 4, 10, 100)
ALLOCATION_AXIS = Axis(
    "Experimental : control (log scale)",
    True,
    ticks=[(ratio, numbers.allocation(ratio)) for ratio in _RATIOS],
)


def middle_split(best: BestAllocation) -> tuple[int, int]:
    """1:1 if that is among the best, since it is simplest to run, and otherwise the middle one."""
    return next((split for split in best.splits if split[0] == split[1]), best.splits[len(best.splits) // 2])


def splits_text(best: BestAllocation) -> str:
    texts = [f"{experimental:,} : {control:,}" for experimental, control in best.splits]
    unbroken = best.splits[0][0] - best.splits[-1][0] == len(texts) - 1
    return f"anything from {texts[0]} to {texts[-1]}" if unbroken and len(texts) > 4 else numbers.listing(texts, "or")


def allocation_lead(words: Words, best: BestAllocation, balanced: SampleSize) -> Lead:
    saving, (experimental, control) = balanced.total - best.total, middle_split(best)
    detail = (
        f"The smallest design that reaches {numbers.percent(best.design.power)} power has {best.total:,} "
        f"{words.evaluable} {words.people}, split as {splits_text(best)} (experimental : control). Method: "
        f"{best.design.test.label}. {words.allocation_rule if words.design.is_plain else ''}"
    ).strip()
    if words.design.structure.count > 1:
        detail += f" Control's share is then {numbers.percent(control / best.total, 2)}."
    if not saving:
        return Lead(
            f"Equal allocation is as good as any: it needs {balanced.total:,} {words.evaluable} {words.people}.", detail
        )
    if saving <= words.design.total(1, 1):  # no more than rounding each arm up can add
        text = (
            f"Equal allocation is about as good as any: it needs {balanced.total:,} {words.evaluable} {words.people}."
        )
        return Lead(text, f"An uneven split would save only {saving:,}, by rounding. {detail}")
    share = saving / balanced.total
    verdict = " That is too few to be worth an unequal split." if share < 0.01 else ""
    return Lead(
        f"Allocating about {numbers.allocation(experimental / control, 2 if share >= 0.01 else 3)} saves {saving:,} "
        f"of the {balanced.total:,} {words.evaluable} {words.people} that 1:1 needs "
        f"({numbers.percent(share, 2)}).{verdict}",
        detail,
    )


def allocation_rules(words: Words) -> list[Mark]:
    allocation = words.design.allocation
    if allocation == 1:
        return [Rule("1:1", 1)]
    return [Rule("1:1", 1), Rule(f"Chosen, {numbers.allocation(allocation)}", allocation, 1)]


def _close_up(words: Words, best: BestAllocation) -> Panel:
    rounded, designs = curves.teeth(words.design, middle_split(best))
    near = [e / c for e, c in best.splits if rounded.x[0] <= e / c <= rounded.x[-1]]
    larger = [(x, total) for x, total in zip(*designs, strict=True) if total > best.total]
    marks: list[Mark] = [
        Line("Each arm rounded up", *rounded, 0),
        Points("Whole-number designs", [x for x, _ in larger], [total for _, total in larger], 4, hollow=True),
        Points(f"Smallest, {best.total:,}", near, [best.total] * len(near), 2),
    ]
    top = max(round(max(rounded.y)), best.total + 2)
    totals = range(best.total, top + 1, 1 + (top - best.total) // 7)
    span = rounded.x[-1] / rounded.x[0]
    ticks = [rounded.x[0] * span**share for share in (0.1, 0.5, 0.9)]
    digits = max(numbers.decimals_for(span - 1, 2) + 1, 3)
    x = replace(ALLOCATION_AXIS, ticks=[(ratio, numbers.to_one(ratio, digits)) for ratio in ticks])
    y = Axis(
        f"{words.evaluable.title()} {words.people}",
        limits=(best.total - 0.7, top + 0.5),
        ticks=[(n, f"{n:,}") for n in totals],
    )
    return Panel(x, y, marks, "Close up: the total in whole patients")


def allocation_chart(words: Words, best: BestAllocation | None) -> Chart:
    """The study's own method throughout, so that the picture agrees with the headline."""
    design = best.design if best else words.design.quick
    smooth = f"By the {design.quick.method} formula" if design.test.slow else "Before rounding to whole patients"
    marks: list[Mark] = [Line(smooth, *curves.size_by_allocation(words.design), 5)]
    for ratio in dict.fromkeys([1.0, words.design.allocation]):
        size = comparisons.attempt(replace, design, allocation=ratio)
        if isinstance(size, SampleSize):
            name = numbers.allocation(ratio) + (", as chosen" if ratio == words.design.allocation else "")
            marks.append(Points(name, [ratio], [size.total], 3 if ratio == 1 else 1, [f"{size.total:,}"]))
    if best:
        experimental, control = middle_split(best)
        marks.append(Points(f"Smallest, {best.total:,}", [experimental / control], [best.total], 2))
    close_up = [_close_up(words, best)] if best and design.structure.count == 1 and not design.test.slow else []
    whole = Panel(ALLOCATION_AXIS, Axis(f"{words.evaluable.title()} {words.people}"), marks, "Every allocation")
    about = _TEETH if close_up else ""
    if design.test.slow:
        about = "The points are by the exact test. What follows describes the line."
    return words.chart("size-by-allocation", "Trial size against allocation", about, [whole, *close_up], 350, False)


def practical_table(words: Words, balanced: SampleSize) -> Table:
    rows, chosen = [], None
    for index, ((e, c), size) in enumerate(comparisons.by_allocation(words.design).items()):
        chosen = index if abs(e / c - words.design.allocation) < 1e-9 else chosen
        if isinstance(size, SampleSize):
            saved = balanced.total - size.total
            change = f"saves {saved:,}" if saved > 0 else f"costs {-saved:,} more" if saved else "the same"
            rows.append([f"{e}:{c}", f"{size.experimental:,}", f"{size.control:,}", f"{size.total:,}", change])
        else:
            rows.append([f"{e}:{c}", size.message])
    return Table(
        f"Practical allocations, in {words.evaluable} {words.people}",
        ["Experimental : control", *words.groups, "Total", "Against 1:1"],
        rows,
        chosen,
    )
