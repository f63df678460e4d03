"""The findings on a published trial. They state what the numbers show, and accuse nobody."""

from dataclasses import replace
from typing import Literal, NamedTuple

from ni_core.analysis.analysis import Analysis
from ni_core.analysis.conclusion import Conclusion
from ni_core.errors import InputError
from ni_core.inputs import declared_inputs
from ni_core.outcomes.reported import Reported
from ni_core.published import claim as claims
from ni_core.published.meaning import MEAN, PROPORTION, RATE, Allowed, change_in_leniency, measure
from ni_core.published.rates import YearlyRates
from ni_core.published.size import EVENTS, PATIENTS
from ni_core.published.trial import TrialCheck
from ni_core.report import numbers
from ni_core.report.blocks import Block, Caution, Heading, Lead, Note, Paragraph, Table
from ni_core.report.charts import Chart
from ni_core.report.sections import published_size, verdict
from ni_core.report.wording import Words
from ni_core.report.wording.paper import PER_100_YEARS, paper_wording
from ni_core.scales import DIFFERENCE

# Each analysis's row, and what a verdict depends on if that row differs from it.
_NAMES = {
    claims.PRINTED: ("As printed", "the confidence level"),
    claims.RESTATED: ("At the trial's alpha", "the confidence level"),
    claims.RECOMPUTED: ("Recomputed", "the method"),
    claims.SOUND: ("By a safer method", "the method"),
    claims.COMMON: ("By the commonest method", "the method"),
    claims.EARLY: ("If it stopped at a look", "whether it stopped early"),
    claims.AT_95: ("At 95%", "the confidence level"),
    claims.OTHER_SCALE: ("On the other scale", "the margin's scale"),
    claims.PER_PROTOCOL: ("Per protocol", "which patients are analysed"),
}
_LIMITS = (
    "Numbers cannot show whether the margin was fixed in advance or is clinically acceptable; whether control would "
    "have beaten placebo in these patients; whether allocation was concealed and assessors blinded; or what "
    "non-adherence and missing outcomes did. The protocol may hold details, such as strata or covariates, that explain "
    "a difference here."
)


class Finding(NamedTuple):
    """`headline` is empty where there was too little to go on."""

    headline: str
    reassuring: bool
    blocks: list[Block]


def size_finding(words: Words, check: TrialCheck) -> Finding:
    try:
        sizes = check.sizes
    except InputError as error:  # the other findings stand without it
        return Finding("", False, [Caution(f"Not checked. {error.message}")])
    blocks: list[Block] = [Paragraph(published_size.explanation(size)) for size in sizes]
    if sizes:
        return Finding(published_size.headline(sizes[0]), sizes[0].has_stated_power, blocks)
    labels = {name: words.units.fill(each.label) for name, each in declared_inputs(type(words.endpoint)).items()}
    needed = [
        labels.get(name, "Stated power") for name in check.needed_for(EVENTS if check.stated_events else PATIENTS)
    ]
    if not (check.stated_total or check.stated_events):
        needed.append("Stated size")
    return Finding("", True, [Note(f"Not checked: this needs {numbers.listing(f'“{each}”' for each in needed)}.")])


def _amount(words: Words, value: float, is_gap: bool) -> str:
    kind = measure(words.endpoint)
    if kind == RATE:
        return f"{numbers.number(100 * value * (words.units.per_year or 1), 2 if value < 0.1 else 3)} {PER_100_YEARS}"
    return words.amount(value, DIFFERENCE, 3) if is_gap else words.value(value, 3)


def _allowed(words: Words, allowed: Allowed) -> str:
    kind, gap = measure(words.endpoint), f"a loss of {_amount(words, allowed.absolute, True)}"
    if allowed.relative is None:
        return gap
    if kind == MEAN:
        return f"{gap}, or {numbers.number(allowed.relative, 2)} SD"
    what = "risk of the bad outcome" if kind == PROPORTION else "rate"
    times = f"{numbers.number(allowed.relative, 2 if allowed.relative > 1.95 else 3)} times the {what}"
    return f"{times}, or {gap}" if words.hypothesis.metric.is_ratio else times


def meaning_finding(words: Words, check: TrialCheck) -> Finding:
    planned, observed = check.meaning
    change, sentences = change_in_leniency(check.design, planned, observed), []
    for allowed, lead_in, verb in ((planned, "The plan expected", "allows"), (observed, "The trial saw", "allowed")):
        if allowed and allowed.control is not None:
            value = f"{_amount(words, allowed.control, False)} on control"
        elif allowed and allowed.relative:
            value = f"an SD of {numbers.number(allowed.absolute / allowed.relative)}"
        else:
            continue
        sentences.append(f"{lead_in} {value}, at which the margin {verb} {_allowed(words, allowed)}.")
    if change is None:
        wanted = "SD" if measure(words.endpoint) == MEAN and not words.hypothesis.metric.is_ratio else "control value"
        note = Note(f"Not compared: this needs both the planned and the observed {wanted}.")
        return Finding("", True, [Paragraph(" ".join(sentences)), note] if sentences else [note])
    sentences.append({0: "That is much the same.", 1: "", -1: "That made it stricter than expected."}[change])
    headline = "The margin proved more lenient than expected." if change > 0 else ""
    return Finding(headline, change < 1, [Paragraph(" ".join(sentences).strip())])


def _overturning_sentence(check: TrialCheck, found: claims.Claim) -> str:
    recomputed = found.analyses.get(claims.RECOMPUTED)
    if not (recomputed and (changes := claims.overturning(check.design, check.data, recomputed))):
        return ""
    noun = "outcome" if measure(check.design.endpoint) == PROPORTION else "event"
    arms = zip(changes, ("the new treatment", "control"), strict=True)
    ways = [
        f"{numbers.counted(abs(count), noun)} {'more' if count > 0 else 'fewer'} on {arm}"
        for count, arm in arms
        if count
    ]
    if not ways:
        return "No change in one arm's outcomes would reverse the verdict."
    return f"It would take {numbers.listing(ways, 'or')} to reverse the recomputed verdict."


def _as_printed(words: Words, printed: Reported, turned: bool) -> tuple[str, str]:
    """The estimate and interval with every digit that was typed, and none that was not."""
    values = [None if x is None else x * words.factor() for x in (printed.estimate, printed.lower, printed.upper)]
    values[1:] = values[1:][:: words.sign()]
    is_ratio = words.hypothesis.metric.is_ratio
    typed = max(numbers.typed_decimals(x) for x in values if x is not None)
    decimals = 3 if turned and is_ratio else max(typed, 2 if is_ratio else 1)
    estimate, lower, upper = ("" if x is None else numbers.fixed(x, decimals) for x in values)
    if printed.one_sided:
        return estimate, f"{f'Lower limit {lower}' if lower else f'Upper limit {upper}'} ({printed.level_name})"
    return estimate, f"{lower} to {upper} ({printed.level_name})"


def _row(words: Words, check: TrialCheck, found: claims.Claim, key: str) -> list[str]:
    analysis, name = found.analyses[key], _NAMES[key][0]
    hypothesis = analysis.hypothesis
    if key == claims.OTHER_SCALE and measure(words.endpoint) == RATE:
        words = paper_wording(replace(check.design, endpoint=YearlyRates(1, 1), method=""))
    effect = numbers.capital(words.effect_name(hypothesis.metric))
    if key == claims.OTHER_SCALE and measure(words.endpoint) == PROPORTION:
        effect += " of the bad outcome"
    if key == claims.PRINTED and found.printed:
        turned = check.control_first != (found.printed != check.printed)
        estimate, interval = _as_printed(words, found.printed, turned)
        name += ", turned round" if turned else ""
    else:
        estimate, limits = words.interval(analysis)
        interval = f"{limits} ({numbers.percent(hypothesis.level)})"
        if analysis.method not in Reported.methods.values():
            name += f": {verdict.method_name(analysis)}"
        elif analysis.allowance:
            name += f", allowing for {analysis.allowance}"
    margin = words.margin(hypothesis, 3)
    return [name, f"{effect} {estimate}".strip(), interval, margin, verdict.VERDICTS[analysis.conclusion].name]


def _claim_headline(found: claims.Claim, differing: list[str]) -> str:
    name = verdict.VERDICTS[found.own.conclusion].name
    if not differing:
        return f"{name}."
    return f"{name}; that depends on {numbers.listing(dict.fromkeys(_NAMES[key][1] for key in differing))}."


def _differing(found: claims.Claim) -> list[str]:
    return [key for key, analysis in found.analyses.items() if analysis.shown != found.own.shown]


def _other_verdicts(found: claims.Claim) -> list[str]:
    return [
        f"{_NAMES[key][0]}: {verdict.VERDICTS[found.analyses[key].conclusion].name.lower()}."
        for key in _differing(found)
    ]


def _claim_sentences(check: TrialCheck, found: claims.Claim, differing: list[str]) -> list[str]:
    aim = found.own.hypothesis.aim
    sentences = [f"By the main analysis, the results {'show' if found.own.shown else 'do not show'} {aim}."]
    if found.matches:
        sentences.append("The arms' results reproduce the printed interval.")
    elif found.matches is False:
        sentences.append(
            "The printed interval differs from those that the arms' results give here, as it would after adjustment "
            "or by another method."
        )
    if claims.COMMON in differing:
        sentences.append("The verdict depends on the method: enter the printed interval to judge by the paper's own.")
    sentences.append(_overturning_sentence(check, found))
    if claims.OTHER_SCALE in found.analyses:
        basis = "observed" if check.planned_control is None else "planned"
        sentences.append(
            f"A margin can be a difference or a ratio; on the other scale it concedes the same at the {basis} control "
            "value."
        )
    if claims.PER_PROTOCOL in differing:
        sentences.append(
            "The per-protocol analysis disagrees. Non-adherence makes the arms look alike, so a claim is convincing "
            "only if both hold."
        )
    elif claims.PER_PROTOCOL in found.analyses:
        sentences.append("The per-protocol analysis agrees.")
    elif found.own.shown:
        sentences.append("No per-protocol result is entered.")
    if set(differing) - {claims.PER_PROTOCOL}:
        sentences.append(
            "A trial is judged by the analysis that it planned. The others, which it need not have been sized for, "
            "show how far the verdict depends on that choice."
        )
    if check.design.interim:
        sentences.append(_looks_sentence(found.own))
    return list(filter(None, sentences))


def _looks_sentence(own: Analysis) -> str:
    if own.allowance:
        return "The interim looks are taken to have come as planned, without a stop."
    return "It is judged by the final boundary. If the trial stopped at an interim look, that one may be stricter."


def _mirror_caution(found: claims.Claim) -> list[Block]:
    if not found.mirrored:
        return []
    done = "so it has been turned round" if found.matches else "but it has been left as entered"
    return [Caution(f"The interval mirrors the arms' results, {done}. Check which arm the paper puts first.")]


def claim_finding(words: Words, check: TrialCheck) -> Finding:
    if not (found := check.claim):
        return Finding("", True, [Note("Not checked: this needs each arm's results, or the printed interval.")])
    own = found.own
    differing = _differing(found)
    text = " ".join(_claim_sentences(check, found, differing))
    rows = [_row(words, check, found, key) for key in found.analyses]
    columns = ["Analysis", "Estimate", "Interval", "Margin", "Verdict"]
    table = Table("The result, several ways", columns, rows, highlight=list(found.analyses).index(found.main))
    notes = [Note(warning) for warning in dict.fromkeys((own.unadjusted or own).warnings)]
    qualified = own.conclusion in (Conclusion.NON_INFERIOR_BUT_WORSE, Conclusion.EQUIVALENT_BUT_DIFFERENT)
    reassuring = bool(check.robust) and not (qualified or found.mirrored)
    return Finding(_claim_headline(found, differing), reassuring, [*([Paragraph(text)] if text else []), table, *notes])


def _claim_chart(words: Words, found: claims.Claim) -> Chart:
    rows = [
        (_NAMES[key][0], a.estimate, a.lower, a.upper) for key, a in found.analyses.items() if key != claims.OTHER_SCALE
    ]
    panel = verdict.intervals_panel(words, words.hypothesis, rows)
    bars = replace(panel.marks[-1], label="Estimate and interval")
    panel = replace(panel, marks=[*panel.marks[:-1], bars])
    caption = "Each interval's level is in the table below."
    return Chart("published-result", "The result against the margin", caption, [panel], 160 + 22 * len(rows))


def findings(check: TrialCheck, unit: str = "") -> list[Block]:
    words, found = paper_wording(check.design, unit), check.claim
    size, claim = size_finding(words, check), claim_finding(words, check)
    parts = {"Was it big enough?": size}
    if measure(words.endpoint) and words.hypothesis.aim != "superiority":
        parts["Did the margin keep its meaning?"] = meaning_finding(words, check)
    parts["Does the claim stand?"] = claim
    headline = " ".join(part.headline for part in reversed(parts.values()) if part.headline)
    stated = f"The margin was {words.margin()} ({words.effect_name()}), at one-sided alpha "
    stated += f"{numbers.percent(words.hypothesis.alpha, 7)}{''.join(f'; {each}' for each in words.extensions())}."
    stated = " ".join([*(_other_verdicts(found) if found else ()), stated])
    tone: Literal["good", "unsure", "bad"] = "good" if all(part.reassuring for part in parts.values()) else "unsure"
    if found and verdict.VERDICTS[found.own.conclusion].tone == "bad":
        tone = "bad"
    blocks: list[Block] = [
        Lead(headline, stated, tone) if headline else Lead("Now add the paper's plan, its result, or both.", stated)
    ]
    blocks += [*_mirror_caution(found), _claim_chart(words, found)] if found else []
    for question, part in parts.items():
        blocks += [Heading(question), *part.blocks]
    return [*blocks, Heading("What this cannot tell"), Paragraph(_LIMITS)]
