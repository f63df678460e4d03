"""A page for the data monitoring committee. It is made from the looks, and changes nothing in the study."""

from dataclasses import replace

from ni_core.monitoring.record import Monitoring
from ni_core.report.blocks import Block, Note, cautions
from ni_core.report.drawing.export import FigureStyle
from ni_core.report.sections import amendments, interim, monitoring, verdict
from ni_core.report.wording import Words
from ni_core.report.wording.base import CONFIDENTIAL
from ni_core.study.study import Study
from ni_core.version import __version__


def committee_blocks(words: Words, record: Monitoring) -> list[Block]:
    found = record.monitored
    return [
        monitoring.monitoring_lead(words, found),
        *cautions(found.warnings),
        monitoring.path_chart(words, found),
        monitoring.recorded_table(words, record.looks),
        monitoring.looks_table(words, found),
    ]


def committee_document(study: Study, record: Monitoring, paper: str) -> bytes:
    from ni_core.report.documents.word import word_bytes  # python-docx loads on first use

    words = monitoring.wording_at_looks(replace(study, monitoring=replace(record, confidential=True)))
    plan = (
        f"The trial compares {words.experimental} (experimental) with {words.control}. {words.margin_inputs()}. "
        f"{interim.rules_sentences(words)} Analysis: {verdict.method_name(record.monitored.looks[-1].naive)}. "
        f"Calculated with NI Designer {__version__}."
    )
    title = f"{study.title}: look {len(record.looks)}"
    header = f"{CONFIDENTIAL}, for the data monitoring committee only"
    lead, *details = committee_blocks(words, record)
    return word_bytes(
        title, [lead, *amendments.notices(study), *details, Note(plan)], FigureStyle(), paper, True, header
    )
