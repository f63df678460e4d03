"""A margin from past trials."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ni_core.analysis.pooling import Pooled
from ni_core.evidence.margin import DerivedMargin
from ni_core.evidence.past_effect import ALPHA, MANTEL_HAENSZEL
from ni_core.interfaces.data import TrialData
from ni_core.outcomes.reported import Reported
from ni_core.outcomes.time_to_event.data import EventRates
from ni_core.report import numbers
from ni_core.report.blocks import Block, Lead, Table
from ni_core.report.charts import Chart, Intervals, Panel, Rule, rows_axis
from ni_core.report.sections.margin import effect_axis_chart
from ni_core.report.wording import Words
from ni_core.report.wording.effects import EffectWording

MODELS = {
    "mantel-haenszel": "common-effect model, with Mantel–Haenszel weights and a stratified interval",
    "fixed": "fixed-effect model",
    "dersimonian-laird": "DerSimonian–Laird random-effects model",
    "reml": "random-effects model, fitted by REML",
    "hartung-knapp": "random-effects model, fitted by REML with Hartung and Knapp's interval",
}
ZERO_CELL_RULE = (
    "Mantel–Haenszel pooling needs no correction for empty cells. For the other methods, where one makes a trial's "
    "variance zero or infinite, a half is added to each of its cells. A trial "
    "with no events in either arm says nothing about a ratio and is left out, as is one with nothing but events for "
    "an odds ratio."
)


def _with_interval(words: EffectWording, values: tuple[float, ...], typed: bool) -> str:
    scale = words.hypothesis.metric
    return "{} ({} to {})".format(*words.estimates(values, scale, (scale.neutral,), extra=1, typed=typed))


def pooled_interval(derived: DerivedMargin) -> tuple[float, ...]:
    pooled = derived.pooled
    return tuple(map(derived.hypothesis.metric.unlink, (pooled.estimate, pooled.lower, pooled.upper)))


def _level_note(data: TrialData) -> str:
    return f", {data.level_name}" if isinstance(data, Reported) and data.level_name != "95%" else ""


def heterogeneity(pooled: Pooled) -> str:
    test = f"Q = {numbers.fixed(pooled.q, 2)}, {numbers.p_equals(pooled.q_p_value, 0.1)}"
    return f"{test}, I² = {numbers.fixed(100 * pooled.i2, 0)}%"


def pooled_sentence(words: EffectWording, derived: DerivedMargin) -> str:
    pooled, count, first = derived.pooled, len(derived.trials), derived.trials[0].data
    unit = f" {words.effect_unit()}".rstrip()
    text = (
        f"In {count} trial{'s' if count > 1 else ''} against placebo or no treatment, the {words.effect_name()} of "
        f"{words.control}, with its 95% confidence interval, was "
        f"{_with_interval(words, pooled_interval(derived), count == 1 and first.already_analysed)}{unit}."
    )
    if isinstance(first, EventRates) and words.hypothesis.metric.is_ratio:
        text += " Each trial's ratio of event rates stands for its hazard ratio."
    if count == 1:
        restated = isinstance(first, Reported) and not first.matches(ALPHA)
        return text + (" That is restated, approximately, from the published level." if restated else "")
    text += f" The trials were pooled by a {MODELS[pooled.method]}"
    found = ["the trials are too small for a test"]
    if derived.heterogeneity_testable:
        found = [heterogeneity(pooled)]
    if pooled.method not in ("fixed", MANTEL_HAENSZEL):
        found.append(f"τ² = {numbers.number(pooled.tau2 * words.factor() ** 2, 3)}")
    return f"{text} (heterogeneity: {', '.join(found)})."


def derivation_sentence(words: EffectWording, derived: DerivedMargin) -> str:
    if derived.m1 is None or derived.m2 is None:
        return (
            "That interval does not show that control beats placebo, so no margin can be justified from these trials."
        )
    evidence = derived.evidence
    discount = f", discounted by {numbers.percent(evidence.discount)}" if evidence.discount else ""
    on_logs = " on the log scale" if words.hypothesis.metric.is_ratio else ""
    return (
        f"M1, the benefit of control that can be relied on, is the limit nearer to no effect{discount}, stated as "
        f"placebo against control: {words.amount(derived.m1)}. M2, the widest margin that keeps "
        f"{numbers.percent(evidence.retain)} of M1{on_logs}, is {words.amount(derived.m2)}."
    )


def evidence_lead(words: EffectWording, derived: DerivedMargin) -> Lead:
    detail = f"{pooled_sentence(words, derived)} {derivation_sentence(words, derived)}"
    if derived.m2 is None:
        return Lead("No margin can be justified: control has not been shown to beat placebo.", detail, "bad")
    text, wider = f"The past trials support a margin of {words.amount(derived.m2)}.", derived.exceeded
    if wider:
        consequence = (
            "would let in a drug no better than placebo"
            if wider == "M1"
            else "keeps less of control's effect than you asked"
        )
        return Lead(
            f"{text} Yours is wider than {wider}, and {consequence}.", detail, "bad" if wider == "M1" else "unsure"
        )
    return Lead(text, detail, "good")


def m1_m2_chart(words: EffectWording, derived: DerivedMargin) -> list[Block]:
    if derived.m1 is None or derived.m2 is None:
        return []
    scale, hypothesis = words.hypothesis.metric, words.hypothesis
    rows = {
        name: hypothesis.with_width(abs(scale.link(m))).boundary for name, m in (("M1", derived.m1), ("M2", derived.m2))
    }
    caption = f"{pooled_sentence(words, derived)} {derivation_sentence(words, derived)}"
    if math.isinf(derived.pooled.estimate):  # an arm without events leaves placebo no place on the axis
        return []
    placebo = scale.unlink(-derived.pooled.estimate)
    chart = effect_axis_chart(words, "m1-m2", placebo, rows | {"Chosen": hypothesis.boundary}, caption)
    return [replace(chart, brief="Placebo stands at the pooled estimate.")]


def forest_chart(words: EffectWording, derived: DerivedMargin) -> Chart:
    scale, count = words.hypothesis.metric, len(derived.trials)

    def bars(label: str, rows: Sequence[tuple[float, ...]], heights: range, style: int) -> Intervals:
        x, lower, upper = map(list, zip(*map(words.plotted, rows), strict=True))
        return Intervals(label, x, heights, lower, upper, style)

    marks = (
        Rule("No effect", scale.neutral * words.factor()),
        bars("Trial, with its interval", derived.trial_intervals(), range(0, -count, -1), 0),
        bars("Pooled", [pooled_interval(derived)], range(-count, -count - 1, -1), 2),
    )
    panel = Panel(
        words.effect_axis(arms=("control", "placebo")),
        rows_axis([*(t.name + _level_note(t.data) for t in derived.trials), "Pooled"]),
        marks,
    )
    return Chart(
        "past-trials",
        "Control against placebo in past trials",
        pooled_sentence(words, derived),
        [panel],
        130 + 24 * (count + 1),
        "Each trial and the pooled estimate, with 95% confidence intervals unless another level is named.",
    )


def trials_table(words: Words, derived: DerivedMargin) -> Table:
    """Each trial's estimate and weight, and the margin without it."""
    without = [words.amount(rest.m2) if rest.m2 else "none" for _, rest in derived.leave_one_out()] or ["none"]
    rows = [
        [
            trial.name,
            _with_interval(words, interval, trial.data.already_analysed) + _level_note(trial.data),
            numbers.percent(weight, 3),
            m2,
        ]
        for trial, interval, weight, m2 in zip(
            derived.trials, derived.trial_intervals(), derived.pooled.weights, without, strict=True
        )
    ]
    header = ["Trial", f"{numbers.capital(words.effect_name())} (95% interval)", "Weight", "M2 without this trial"]
    return Table("The past trials, and the margin when each is left out", header, rows)
