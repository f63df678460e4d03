"""The findings on a published trial, as a one-page Word document."""

from dataclasses import fields

from ni_core.published.trial import TrialCheck
from ni_core.report.blocks import Note
from ni_core.report.documents.inputs_table import input_rows, one_line
from ni_core.report.drawing.export import FigureStyle
from ni_core.report.sections.published import findings
from ni_core.report.wording.paper import paper_wording
from ni_core.version import __version__


def entered(check: TrialCheck) -> str:
    """What the paper stated: no stand-in, and no input that was left at its default."""
    design, words = check.design, paper_wording(check.design)
    rows: list[tuple[str, str]] = []
    for record in (design.endpoint, design):
        left = [each.name for each in fields(record) if getattr(record, each.name) == each.default]
        skipped = {*check.unstated, *left, "endpoint", "hypothesis", "method"} - ({"power"} - set(check.unstated))
        rows += input_rows(record, words.units, tuple(skipped))
    sentences = [f"{design.endpoint.label}; {words.direction}"]
    sentences += [", ".join(f"{label} = {value}" for label, value in rows)] if rows else []
    stated = {"Stated patients": check.stated_total, "Stated events": check.stated_events}
    sentences += [f"{name} = {size:,}" for name, size in stated.items() if size]
    for name, data in (("Results", check.data), ("Printed", check.printed), ("Per protocol", check.per_protocol)):
        if data:
            unit = f" (time in {words.unit})" if hasattr(data, "time_control") else ""
            sentences.append(f"{name}{unit}: {one_line(data.signed(words.units.sign), words.units)}")
    return ". ".join(sentences)


def check_document(check: TrialCheck, paper_size: str) -> bytes:
    from ni_core.report.documents.word import word_bytes  # python-docx loads on first use

    blocks = [
        *findings(check),
        Note(f"Calculated with NI Designer {__version__} from these figures. {entered(check)}."),
    ]
    return word_bytes(
        f"A check of {check.title or 'a published trial'}", blocks, FigureStyle(), paper_size, compact=True
    )
