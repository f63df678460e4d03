"""Writes a draft as a Word document, with real headings, tables and numbered captions."""

import io
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from ni_core.report.blocks import Heading, Table
from ni_core.report.charts import Chart
from ni_core.report.documents.draft import Draft
from ni_core.report.documents.text import numbered
from ni_core.report.drawing.export import FigureStyle, export

_TEXT_WIDTH = 6.5  # inches


def _styled_document(title: str) -> Any:
    document = docx.Document()
    for section in document.sections:
        section.left_margin = section.right_margin = Inches(1)
    for name, size in (("Normal", 11), ("Title", 20), ("Heading 1", 14), ("Caption", 9)):
        font = document.styles[name].font
        font.name, font.size, font.color.rgb = "Calibri", Pt(size), RGBColor(0, 0, 0)
    document.styles["Caption"].font.bold = False
    cells = document.styles.add_style("Table Text", 1)
    cells.base_style, cells.font.size = document.styles["Normal"], Pt(9.5)
    cells.paragraph_format.space_before = cells.paragraph_format.space_after = Pt(2)
    properties = document.core_properties
    properties.title, properties.author, properties.comments = title, "NI Designer", ""
    properties.created = properties.modified = datetime.now(UTC)
    document.add_heading(title, 0)
    return document


def _caption(document: Any, kind: str, number: int, text: str) -> Any:
    """The number is a SEQ field, so that Word renumbers it inside a larger protocol."""
    paragraph = document.add_paragraph(style="Caption")
    paragraph.add_run(f"{kind} ").bold = True
    digit = paragraph.add_run(str(number))
    digit.bold = True
    field = OxmlElement("w:fldSimple", {qn("w:instr"): f" SEQ {kind} \\* ARABIC "})
    digit.element.addprevious(field)
    field.append(digit.element)
    paragraph.add_run(f". {text}")
    return paragraph


def _add_table(document: Any, table: Table, number: int) -> None:
    caption = _caption(document, "Table", number, table.title).paragraph_format
    caption.keep_with_next, caption.space_before, caption.space_after = True, Pt(6), Pt(4)
    lines, columns = [table.header, *table.rows], range(len(table.header))
    whole_rows = [row for row in table.rows if len(row) == len(columns)] or [table.header]
    weights = [min(max(14, *(len(row[column]) for row in whole_rows)), 32) for column in columns]
    grid = document.add_table(0, len(columns), "Table Grid")
    grid.autofit = False
    for column, weight in zip(grid.columns, weights, strict=True):
        column.width = Inches(_TEXT_WIDTH * weight / sum(weights))
    for index, line in enumerate(lines):
        row = grid.add_row()
        cells = row.cells
        row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
        if len(line) < len(cells):
            cells[len(line) - 1].merge(cells[-1])
        for cell, text in zip(cells, line, strict=False):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = "TableText"  # by id: looking the style up for every cell is slow
            paragraph.paragraph_format.keep_with_next = index < min(len(lines) - 1, 8)
            paragraph.add_run(text).bold = index == 0 or None
    grid.rows[0]._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
    document.add_paragraph(style="Table Text")


def _add_figure(document: Any, chart: Chart, number: int, style: FigureStyle) -> None:
    paragraph = document.add_paragraph()
    paragraph.alignment, paragraph.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
    image = io.BytesIO(export(chart, "png", style, captioned=False))
    picture = paragraph.add_run().add_picture(image, width=Inches(_TEXT_WIDTH if style.columns == 2 else 3.5))
    if picture.height > Inches(8):
        picture.width, picture.height = int(picture.width * Inches(8) / picture.height), Inches(8)
    picture._inline.docPr.set("descr", chart.title)
    _caption(document, "Figure", number, chart.document_caption)


def word_bytes(draft: Draft, style: FigureStyle) -> bytes:
    document = _styled_document(draft.words.study.title)
    for block, number in numbered(draft.blocks):
        if isinstance(block, Table):
            _add_table(document, block, number)
        elif isinstance(block, Chart):
            _add_figure(document, block, number, style)
        elif isinstance(block, Heading):
            document.add_heading(block.text, 1)
        else:
            document.add_paragraph(block.text)
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()
