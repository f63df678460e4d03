"""Hilton's figures and tables, for a binary non-inferiority trial."""

from dataclasses import replace

import numpy as np

from ni_core.design.sizing import BestAllocation
from ni_core.error_rates.enumerated import along_sawtooth
from ni_core.errors import InputError
from ni_core.exploration import hilton
from ni_core.exploration.hilton import HiltonDesign
from ni_core.report import numbers
from ni_core.report.blocks import Block, Caution, Lead, Note, Paragraph, Table
from ni_core.report.charts import Axis, Band, Chart, Line, Mark, Panel, Points, Rule
from ni_core.report.sections.allocation import ALLOCATION_AXIS, allocation_rules, splits_text
from ni_core.report.wording import Words

_TOTAL_AXIS = Axis("Evaluable patients")


def sawtooth_note(words: Words, smallest: int, pair: list[HiltonDesign]) -> Note:
    text = (
        "These are Hilton's (2010) curves, which use the score test and the control rate in both arms, whatever your "
        "design does. She rounds to the nearest patient, which can leave her least total just short of the power."
    )
    if pair[0].total != smallest:
        text += f" So plan for the {smallest:,} above, and not for her {pair[0].total:,}."
    if len(pair) > 1:
        text += (
            f" She restates the margin at a control rate of {words.value(pair[0].null_control_rate, 3)}, the likeliest "
            "if the truth is on the margin, so it differs from the Margin page's."
        )
    return Note(text)


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys(numbers.to_one(ratio) for ratio in (low, high)))


def minimum_lead(words: Words, design: HiltonDesign) -> Lead:
    return Lead(
        f"Hilton's least total is {design.total:,} evaluable patients, at an allocation of "
        f"{_span(design.allocation_low, design.allocation_high)} (experimental : control).",
        f"Both arms have a rate of {words.value(design.common_rate)}. She rounds to the nearest patient, which can "
        f"leave that total just short of {numbers.percent(design.power)} power.",
    )


def _caption(words: Words, rates: str) -> str:
    return (
        f"Hilton's (2010) algorithm for the score test. {rates}. {words.margin_inputs()}; power "
        f"{numbers.percent(words.design.power)}."
    )


def _teeth(label: str, design: HiltonDesign, style: int = 0) -> Line:
    return Line(label, design.sawtooth.allocation.tolist(), design.sawtooth.total.tolist(), style)


def _panel(words: Words, design: HiltonDesign) -> Panel:
    """The far side of the curve is cut off, or it would flatten the teeth around the minimum."""
    scale, curve, own = design.hypothesis.metric, design.sawtooth, words.design.allocation
    near = curve.total[(curve.allocation >= min(0.5, own)) & (curve.allocation <= max(2, own))]
    rise = float(near.max(initial=design.total)) - design.total + 2
    y = replace(_TOTAL_AXIS, limits=(design.total - 0.1 * rise, design.total + 1.15 * rise))
    marks = [
        Band("Range of the minimum", design.allocation_low, design.allocation_high, "good"),
        _teeth("Total patients", design),
        *allocation_rules(words),
        Points("Minimum", [design.allocation], [design.total], 2),
    ]
    title = (
        f"{numbers.capital(words.effect_name(scale))} of {words.margin(design.hypothesis, 3)}\n"
        f"Least {design.total:,}, at {_span(design.allocation_low, design.allocation_high)}"
    )
    return Panel(ALLOCATION_AXIS, y, marks, title)


def sawtooth_chart(words: Words, pair: list[HiltonDesign]) -> Chart:
    """Both scales side by side, as in her Figure 3."""
    panels = [_panel(words, design) for design in pair]
    caption = _caption(words, f"Both arms have a rate of {words.value(pair[0].common_rate)}")
    return Chart("sawtooth", "Hilton's sawtooth: trial size against allocation", caption, panels, 320)


def ranges_table(design: HiltonDesign) -> Table:
    totals = np.unique(design.sawtooth.total).astype(int)
    picked = np.unique(
        totals[np.minimum([0, 1, 2, len(totals) // 10, len(totals) // 5, len(totals) // 3], len(totals) - 1)]
    )
    rows = [[f"{total:,}", ", and ".join(_span(*span) for span in design.sawtooth.ranges(total))] for total in picked]
    return Table("Allocations that share a total", ["Total patients", "Experimental : control"], rows)


def several_rates_section(words: Words, design: HiltonDesign, rates: list[float]) -> list[Block]:
    marks, rows, problems = allocation_rules(words), [], list[Block]()
    for style, rate in zip((0, 2, 3), dict.fromkeys([design.common_rate, *rates]), strict=False):
        try:
            found = hilton.hilton_design(design.hypothesis, design.power, common_rate=rate)
        except InputError as error:
            problems.append(Caution(f"The rate {words.value(rate)} is not shown. {error.message}"))
            continue
        marks += [
            _teeth(f"Rate {words.value(rate)}", found, style),
            Points("Minimum", [found.allocation], [found.total], 4),
        ]
        rows.append([words.value(rate), f"{found.total:,}", _span(found.allocation_low, found.allocation_high)])
    caption = _caption(
        words,
        f"Each curve has one rate in both arms, and a {words.effect_name(design.hypothesis.metric)} of "
        f"{words.margin(design.hypothesis)} as its margin",
    )
    chart = Chart(
        "sawtooth-by-rate", "The sawtooth at several rates", caption, [Panel(ALLOCATION_AXIS, _TOTAL_AXIS, marks)]
    )
    return [
        *problems,
        chart,
        Table("Each curve's minimum", ["Rate in both arms", "Total patients", "Experimental : control"], rows),
    ]


def scale_switch_section(words: Words, pair: list[HiltonDesign]) -> list[Block]:
    rows = [
        [
            f"{numbers.capital(words.effect_name(design.hypothesis.metric))} of {words.margin(design.hypothesis)}",
            f"{design.total:,}",
            numbers.to_one(design.allocation),
            numbers.capital(words.effect_name(design.on_other_scale().metric)),
            numbers.chance(design.power_on_other_scale()),
        ]
        for design in pair
    ]
    text = (
        "The two scales favour opposite arms. A trial designed on one and analysed on the other loses some of its "
        f"{numbers.percent(words.design.power)} power, most of all when the margin is wide beside the event rate."
    )
    return [
        Paragraph(text),
        Table("Power after a change of scale", ["Designed on", "Total", "Allocation", "Analysed on", "Power"], rows),
    ]


def known_rate_section(words: Words, readings: hilton.RateReadings) -> list[Block]:
    common, tailored = readings.common, readings.tailored
    rate, knows_common = words.value(common.common_rate), words.study.known_rate == "common"
    extra = tailored.total - common.total
    rows = [
        [
            reading,
            words.value(design.common_rate, 3),
            f"{design.total:,}",
            _span(design.allocation_low, design.allocation_high),
        ]
        for reading, design in (
            (f"{rate} is the rate that both arms share", common),
            (f"{rate} is control's rate: Tailored, which Hilton recommends", tailored),
            (f"{rate} is control's rate: Midpoint", readings.midpoint),
        )
    ]
    if knows_common:
        lead = Lead(
            f"Then the study is sized on the right rate, {rate}.",
            f"Had it been control's rate on the margin, the trial would need {abs(extra):,} "
            f"{'more' if extra >= 0 else 'fewer'} patients.",
        )
    else:
        lead = Lead(
            f"Then size the trial on {words.value(tailored.common_rate, 3)} in both arms, not {rate}.",
            f"Confusing the two leaves it {abs(extra):,} patients {'short' if extra >= 0 else 'over'}, with "
            f"{numbers.chance(readings.power_if_confused)} power in place of {numbers.percent(common.power)}.",
            "unsure",
        )
    header = ["If", "Common rate", "Hilton's least total", "Experimental : control"]
    note = Note(
        "Midpoint takes the common rate halfway between control's rate and the margin. Tailored takes the one that "
        "makes control's rate the likeliest if the truth is on the margin."
    )
    return [lead, Table("What each reading needs", header, rows, 0 if knows_common else 1), note]


def exact_along_chart(words: Words) -> Chart:
    points = along_sawtooth(words.design)
    x = [rates.experimental / rates.control for rates in points]

    def panel(title: str, values: list[float], target: float) -> Panel:
        shown = [100 * value for value in values]
        marks: list[Mark] = [
            Line("", x, shown),
            Points("By enumeration", x, shown),
            Rule("Nominal", 100 * target, 1, True),
        ]
        return Panel(ALLOCATION_AXIS, Axis(f"{title} (%)"), marks)

    panels = [
        panel("True power", [rates.power for rates in points], words.design.power),
        panel("Worst type I error", [rates.worst_type_i_error for rates in points], words.hypothesis.alpha),
    ]
    caption = f"Each point is the whole-number design at that allocation, rounded as on the sawtooth. {words.inputs()}"
    return Chart("true-rates-by-allocation", "True error rates along the sawtooth", caption, panels, 290)


def exact_search_lead(best: BestAllocation, balanced_total: int) -> Lead:
    return Lead(
        f"The smallest design for the exact test has {best.total:,} patients, against {balanced_total:,} at 1:1.",
        f"Split them as {splits_text(best)} (experimental : control). Exact power is jagged, so a neighbouring split "
        "may fall short.",
    )
