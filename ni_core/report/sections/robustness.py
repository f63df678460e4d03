"""Whether the verdict holds per protocol, with missing outcomes, across strata and among several hypotheses."""

from ni_core.analysis.analysis import Analysis
from ni_core.analysis.imputation import effect_under_null, tipping_points, under_null
from ni_core.analysis.multiplicity import AdjustedPValues, Decision, adjust_p_values
from ni_core.design.analysis_plan import PER_PROTOCOL
from ni_core.interfaces.data import ArmData, TrialData
from ni_core.outcomes.reported import Reported
from ni_core.report import numbers
from ni_core.report.blocks import Block, Caution, Lead, Note, Paragraph, Table, cautions
from ni_core.report.charts import Axis, Chart, Panel, Points
from ni_core.report.sections import monitoring, verdict
from ni_core.report.wording import Words
from ni_core.study.parts import Multiplicity, Results
from ni_core.study.verdict import before_imputation


def unit_warnings(words: Words, data: TrialData) -> tuple[str, ...]:
    """Catches a published difference in rates that was typed as proportions."""
    if not isinstance(data, Reported) or words.factor() != 100 or data.scale != words.hypothesis.scale:
        return ()
    if 2 * data.critical * data.linked(words.hypothesis.metric).standard_error < words.hypothesis.width / 20:
        return ("This interval is very narrow beside the margin. It is read in percentage points: for 0.05, type 5.",)
    return ()


def unadjusted_note(analysis: Analysis) -> list[Block]:
    if analysis.before_looks is not analysis:
        return [Note(f"Only the per-protocol and missing-data analyses allow for {analysis.allowance}.")]
    return []


def missing_reminder(words: Words, results: Results, analysis: Analysis) -> list[Block]:
    """A claim is tested against missing outcomes only once they are entered."""
    if not (analysis.shown and words.design.dropout and results.sizes) or any(results.missing):
        return []
    return [
        Paragraph(
            f"The plan expected {numbers.percent(words.design.dropout)} dropout, and no missing outcomes are entered. "
            "If there are any, enter them under “Per protocol and missing” to see whether this verdict survives."
        )
    ]


def doubts(words: Words, results: Results, analysis: Analysis) -> list[str]:
    """What should be read together with the verdict."""
    found = [*unit_warnings(words, results.as_planned(words.design)), *results.warnings, *analysis.disagreements]
    per_protocol = words.study.analyses().get(PER_PROTOCOL) if PER_PROTOCOL in results.populations else None
    if per_protocol and per_protocol.shown != analysis.shown:
        found.append("The per-protocol analysis disagrees with this verdict. See the per-protocol tab below.")
    if (
        analysis.shown
        and any(results.missing)
        and not all(imputed.shown for _, imputed in _imputations(words, results, analysis))
    ):
        found.append(
            "This verdict does not survive cautious values for the missing outcomes. See “Per protocol and missing” "
            "below."
        )
    return found


def headline(words: Words, analysis: Analysis) -> list[Block]:
    """The study's verdict, with what was seen and any doubts about it."""
    results = words.study.final_results
    assert results is not None
    lead, found = verdict.verdict_lead(words, analysis), doubts(words, results, analysis)
    sentences = (
        monitoring.stop_before(words, results.as_planned(words.design)),
        verdict.data_sentence(words, results.data),
        lead.detail,
        verdict.departure_sentence(results.data, analysis),
    )
    tone = "unsure" if (found or analysis.amendment_warnings) and lead.tone == "good" else lead.tone
    return [
        Lead(lead.text, " ".join(filter(None, sentences)), tone),
        *cautions(found),
    ]


def _imputations(words: Words, results: Results, primary: Analysis) -> list[tuple[str, Analysis]]:
    """At control's observed value and, where the margin still bites there, at the best possible outcome."""
    data, observed = results.summary, before_imputation(words.study, results, primary)
    if not results.sizes:
        return []
    if not isinstance(data, ArmData):
        imputed = effect_under_null(observed, results.sizes, results.missing)
        return [("Missing experimental patients worse than control by the margin", imputed)]
    best = data.best_value(words.hypothesis.better)
    first, *others = (under_null(data, observed, results.missing, value) for value in dict.fromkeys([None, best]))
    return [
        ("Missing given {} (experimental) and {} (control)".format(*(words.value(v, 3) for v in i.values)), i.analysis)
        for i in (first, *(other for other in others if other.values[0] != other.values[1]))
    ]


def per_protocol_section(words: Words, intention: Analysis, protocol: Analysis | None) -> list[Block]:
    if not protocol:
        return [Caution("The per-protocol results do not give the planned model, so that analysis is not shown.")]
    aim = words.hypothesis.aim
    if intention.shown == protocol.shown:
        text = (
            "The intention-to-treat and per-protocol analyses agree: "
            f"{'both show' if intention.shown else 'neither shows'} {aim}."
        )
        lead = Lead(text, tone="good" if intention.shown else "plain")
    else:
        why = (
            "Non-adherence makes arms look alike, so the intention-to-treat result may be flattering the treatment."
            if intention.shown
            else "Patients who follow the protocol are a selected group, so the per-protocol result may be biased."
        )
        only = "intention-to-treat" if intention.shown else "per-protocol"
        lead = Lead(
            f"The analyses disagree: only the {only} analysis shows {aim}.",
            f"{why} The claim is not robust.",
            "unsure",
        )
    method = [Note(f"Per protocol: {verdict.method_name(protocol)}.")]
    both = [("Intention to treat", intention), ("Per protocol", protocol)]
    title = "Intention to treat and per protocol"
    return [
        lead,
        *cautions(f"Per protocol. {warning}" for warning in protocol.level_warnings),
        verdict.analyses_chart(words, "per-protocol", title, both),
        verdict.analyses_table(words, title, "Analysis", both),
        *(method if verdict.method_name(protocol) != verdict.method_name(intention) else []),
    ]


def missing_section(words: Words, results: Results, observed: Analysis) -> list[Block]:
    """`observed` is the primary analysis, whose model and boundary the imputations keep."""
    data, hypothesis = results.summary, words.hypothesis
    counts = Paragraph(
        "The outcome is missing for {:,} experimental and {:,} control patients.".format(*results.missing)
    )
    if not (imputations := _imputations(words, results, observed)):
        return [counts]
    rows = [("Observed outcomes only", observed), *imputations]
    survives, aim = all(imputed.shown for _, imputed in imputations), hypothesis.aim
    if not observed.shown:
        lead = Lead(
            f"{numbers.capital(aim)} is not shown by the observed outcomes, so there is no claim to put to the test."
        )
    else:
        lead = Lead(
            f"{numbers.capital(aim)} {'still holds' if survives else 'no longer holds'} when the missing outcomes are "
            "filled in cautiously.",
            "Koch's imputation under the null gives the missing experimental patients an outcome that differs from "
            "the missing control patients' by the margin. They move the interval, but add no information and so never "
            "narrow it.",
            "good" if survives else "unsure",
        )
    table = verdict.analyses_table(words, "Imputation under the null", "Analysis", rows)
    method = Note(f"Method: {verdict.method_name(imputations[0][1])}.")
    if not isinstance(data, ArmData):
        return [lead, counts, table, method]
    grid = tipping_points(data, before_imputation(words.study, results, observed), results.missing)
    factor = words.value_factor
    marks = [
        Points(
            label,
            [e * factor for e, _, met in grid if met == shown],
            [c * factor for _, c, met in grid if met == shown],
            style,
        )
        for label, shown, style in ((f"{numbers.capital(aim)} shown", True, 0), ("Not shown", False, 1))
    ]
    x, y = (Axis(words.value_label(f"Missing {arm} patients'")) for arm in ("experimental", "control"))
    brief = (
        f"Each point is one guess at the {results.missing[0]:,} experimental and {results.missing[1]:,} control "
        "outcomes that are missing."
    )
    caption = f"{brief} {words.margin_inputs()}. Method: {verdict.method_name(imputations[0][1])}."
    chart = Chart(
        "tipping-point",
        "Where the verdict tips",
        caption,
        [Panel(x, y, [mark for mark in marks if mark.x])],
        380,
        brief,
    )
    return [lead, table, *([method] if observed.model or observed.allowance else []), chart]


def _reason(decision: Decision, alpha: float) -> str:
    if decision.rejected:
        return "Its own p-value and every joint test that includes it pass."
    if decision.p_value >= alpha:
        return "Its own p-value is not below alpha."
    if not decision.obstacles:
        return "Its p-value is below alpha, but not below the share of alpha that its rank allows."
    group = decision.obstacles[0]
    if len(group) == 1:
        return f"“{group[0]}” had to succeed first."
    return f"Of “{group[0]}” and “{group[1]}”, both had to be below alpha, or one below half of alpha."


def decisions_blocks(decisions: AdjustedPValues) -> list[Block]:
    alpha = decisions.alpha
    rejected = [decision.name for decision in decisions if decision.rejected]
    rows = [
        [
            d.name,
            numbers.p_value(d.p_value, alpha),
            numbers.p_value(d.adjusted_p_value, alpha),
            "Yes" if d.rejected else "No",
            _reason(d, alpha),
        ]
        for d in decisions
    ]
    lead = Lead(
        f"After adjustment, these succeed: {'; '.join(rejected)}." if rejected else "After adjustment, none succeeds.",
        f"The overall one-sided risk of any false claim is held at {numbers.percent(alpha)}, provided the tests are "
        "not negatively correlated.",
        "good" if rejected else "plain",
    )
    return [
        lead,
        Table(decisions.strategy.label, ["Hypothesis", "p", "Adjusted p", "Null rejected", "Why"], rows),
    ]


def multiplicity_section(multiplicity: Multiplicity, alpha: float) -> list[Block]:
    return decisions_blocks(adjust_p_values(multiplicity.p_values, multiplicity.strategy, alpha, multiplicity.names))
