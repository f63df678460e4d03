"""The protocol's sections on what trials found: the past ones, and this one."""

from dataclasses import replace

from ni_core.analysis.analysis import Analysis
from ni_core.errors import LooksNeededError
from ni_core.evidence.margin import DerivedMargin
from ni_core.monitoring.monitor import Monitored
from ni_core.outcomes.continuous.methods import ANCOVA
from ni_core.report import numbers
from ni_core.report.blocks import Block, Caution, Heading, Paragraph, cautions
from ni_core.report.documents.draft import Draft, Reproduced
from ni_core.report.sections import adjustment, evidence, monitoring, robustness, several, synthesis, verdict
from ni_core.report.supplements import supplied
from ni_core.report.wording import Words
from ni_core.study.parts import Results

_POOLING_SOURCES = {"fixed": (), "mantel-haenszel": ("miettinen",)}


def past_trials(draft: Draft, derived: DerivedMargin) -> list[Block]:
    words, method = draft.words, derived.evidence.method
    origin = (
        "The margin was derived" if words.study.margin_is_derived else "The margin can be compared with one derived"
    )
    text = (
        f"{origin} from past trials by the fixed-margin "
        f"approach{draft.cite(['fda', *_POOLING_SOURCES.get(method, (method,))])}. "
        f"{evidence.pooled_sentence(words, derived)} {evidence.derivation_sentence(words, derived)}"
    )
    if derived.exceeded:
        text += f" The chosen margin is wider than {derived.exceeded}."
    elif derived.m2 is not None and words.hypothesis.margin not in (derived.m2, derived.rounded_m2):
        text += " The chosen margin is narrower than M2."
    if derived.m2 is not None:
        draft.reproduced.append(Reproduced("M2", "study.derived_margin().m2", derived.m2))
    draft.warnings += derived.warnings
    if derived.exceeded or derived.m2 is None:
        draft.warnings.append(evidence.evidence_lead(words, derived).text)
    return [
        Paragraph(text),
        evidence.trials_table(words, derived),
        evidence.forest_chart(words, derived),
        *evidence.m1_m2_chart(words, derived),
    ]


def _result_sentences(words: Words, analysis: Analysis) -> str:
    (estimate, interval) = words.interval(analysis)
    alpha = words.hypothesis.alpha
    found = verdict.VERDICTS[analysis.conclusion]
    unit = f" {words.effect_unit()}".rstrip() if analysis.estimable else ""
    against = "the margin" if words.hypothesis.width else "no difference"
    p_values = f"one-sided {numbers.p_equals(analysis.p_value, alpha)} against {against}"
    if words.hypothesis.aim == "non-inferiority" and analysis.shown:
        p_values += f", and {numbers.p_equals(analysis.superiority_p_value, alpha)} for superiority"
    opening = f"Allowing for {analysis.allowance}, the" if analysis.allowance else "The"
    meaning = found.meaning.format(new=words.experimental, control=words.control)
    return (
        f"{opening} {words.effect_name()} was {estimate}{unit} ({words.level} confidence interval {interval}; "
        f"{p_values}). The conclusion is “{found.name.lower()}”: {meaning}."
    )


def joint_results(draft: Draft) -> list[Block]:
    if not (result := draft.words.study.joint_result()):
        return []
    draft.setup.append("results = study.joint_result().analyses")
    draft.reproduced += [
        Reproduced(f"{name} {index + 1}", f"results[{index}].{name}", getattr(analysis, name))
        for index, analysis in enumerate(result.analyses)
        for name in ("estimate", "lower", "upper")
    ]
    blocks = several.joint_blocks(draft.words, result)
    draft.warnings += [block.text for block in blocks if isinstance(block, Caution)]
    return [Heading("Results"), replace(several.joint_lead(draft.words, result), detail=""), *blocks]


def trial_results(draft: Draft, results: Results) -> list[Block]:
    words, study = draft.words.of_results(), draft.words.study
    try:
        analysis = study.analysis()
    except LooksNeededError as error:
        draft.warnings.append(error.message)
        return [Heading("Results"), Paragraph("No verdict is given until the interim looks are included.")]
    assert analysis is not None
    draft.warnings += analysis.warnings + robustness.unit_warnings(words, results.data) + results.warnings
    if words.sign() < 0:
        draft.setup.append(
            "# Python states this difference with the opposite sign to the document: see help(ni.TimeToEvent)."
        )
    draft.setup.append("result = study.analysis()")
    draft.reproduced += [
        Reproduced(name.replace("_", " "), f"result.{name}", getattr(analysis, name))
        for name in ("estimate", "lower", "upper", "p_value")
    ]
    stop = monitoring.stop_before(words, results.as_planned(words.design))
    text = f"{stop} {verdict.data_sentence(words, results.data)}".strip()
    text = f"{text} {_result_sentences(words, analysis)}".strip()
    blocks: list[Block] = [Heading("Results"), Paragraph(text)]
    if analysis.departs_from:
        departure = verdict.departure_sentence(results.data, analysis, draft.cite(analysis.method.sources[:1]))
        blocks.append(Caution(f"The analysis used was “{analysis.method.label}”. {departure}"))
    blocks.append(verdict.verdict_chart(words, results.data, analysis))
    blocks += monitoring.beside_naive(words, analysis)
    supporting = len(blocks)
    blocks += cautions(results.warnings)
    blocks += cautions(analysis.level_warnings)
    if results.per_protocol and (per_protocol := study.analysis(results.per_protocol)):
        blocks += robustness.per_protocol_section(words, analysis, per_protocol)
    adjusted, analysis, unadjusted = analysis, analysis.unadjusted or analysis, len(blocks)
    if any(results.missing):
        blocks.append(Paragraph(f"Missing outcomes were imputed under the null hypothesis{draft.cite(['koch'])}."))
        blocks += robustness.missing_section(words, results, analysis)
    if len(results.strata) > 1:
        sources = draft.cite(["hartung-knapp"])
        blocks.append(Paragraph(f"Strata were combined by Mantel–Haenszel weights, and as random centres{sources}."))
        blocks += adjustment.strata_section(words, results)
    else:
        blocks += adjustment.unweighted_note(results)
    if results.adjusted and adjusted.method is not ANCOVA:
        source = draft.cite(["cox" if results.adjusted.model == "cox" else "koch"])
        blocks.append(Paragraph(f"The result was also adjusted for baseline covariates{source}."))
        blocks += adjustment.covariates_section(words, results.adjusted, analysis)
    if not results.data.typed_in:
        blocks += supplied(words, lambda each: each.other_summaries(results.data))
    if (
        words.hypothesis.aim != "superiority"
        and (derived := study.derived_margin())
        and derived.m2
        and analysis.estimable
    ):
        blocks += synthesis.synthesis_section(words, results.data, analysis, derived)
    if len(blocks) > unadjusted:
        blocks[unadjusted:unadjusted] = robustness.unadjusted_note(adjusted)
    if len(blocks) > supporting:
        blocks.insert(supporting, Heading("Supporting analyses"))
    return blocks


def recorded_looks(draft: Draft, found: Monitored) -> list[Block]:
    words = monitoring.wording_at_looks(draft.words.study)
    text = f"{monitoring.stopping_sentence(words, found)} {monitoring.outlook_sentence(found)}".strip()
    return [
        Heading("The looks so far"),
        *([Caution(f"{words.confidential}.")] if words.confidential else []),
        Paragraph(text),
        monitoring.looks_table(words, found),
        monitoring.path_chart(words, found),
    ]
