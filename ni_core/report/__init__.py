"""Sentences, figures, tables and documents, made from the engine's results."""

from collections.abc import Collection

from ni_core.report.documents.archive import archive_bytes
from ni_core.report.documents.text import DEFAULT_FIGURES, draft_protocol, plain_text
from ni_core.report.drawing.export import FigureStyle
from ni_core.study.study import Study

__all__ = ["archive", "protocol", "protocol_text"]


def protocol(
    study: Study, *, figures: Collection[str] = DEFAULT_FIGURES, columns: int = 2, greyscale: bool = False
) -> bytes:
    """The protocol section as a .docx. `columns` is the figures' width: 1 or 2 journal columns."""
    from ni_core.report.documents.word import word_bytes  # python-docx loads on first use

    return word_bytes(draft_protocol(study, figures), FigureStyle(columns, greyscale))


def protocol_text(study: Study) -> str:
    """The same section as plain text."""
    return plain_text(draft_protocol(study, DEFAULT_FIGURES))


def archive(
    study: Study, *, figures: Collection[str] = DEFAULT_FIGURES, columns: int = 2, greyscale: bool = False
) -> bytes:
    """A ZIP of the document, every figure with its data, the study file and a script that reproduces the numbers."""
    document = protocol(study, figures=figures, columns=columns, greyscale=greyscale)
    return archive_bytes(draft_protocol(study, None), document, FigureStyle(columns, greyscale))
