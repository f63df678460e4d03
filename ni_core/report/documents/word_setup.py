"""A blank Word document as a protocol wants it: its paper, language, styles and page numbers."""

from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Mm, Pt, RGBColor

_PAGES = {"a4": (Mm(210), Mm(297)), "letter": (Inches(8.5), Inches(11))}


def element(tag: str, **attributes: object) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})


def add_field(paragraph: Any, instruction: str, shown: str, bold: bool | None = None) -> None:
    """A value that Word keeps up to date. It is written as runs, because some readers skip a simple field's text."""
    code = element("instrText")
    code.text = f" {instruction} "
    code.set(qn("xml:space"), "preserve")
    for part in (element("fldChar", fldCharType="begin"), code, element("fldChar", fldCharType="separate")):
        paragraph.add_run().element.append(part)
    paragraph.add_run(shown).bold = bold
    paragraph.add_run().element.append(element("fldChar", fldCharType="end"))


def _set_styles(document: Any, compact: bool) -> None:
    sizes = {
        "Normal": 9.5 if compact else 11,
        "Title": 16 if compact else 20,
        "Heading 1": 12 if compact else 14,
        "Caption": 9,
        "Footer": 9,
    }
    for name, size in sizes.items():
        style = document.styles[name]
        for inherited in style.element.xpath(".//w:rFonts | .//w:pBdr"):  # the template's theme would override ours
            inherited.getparent().remove(inherited)
        style.font.name, style.font.size, style.font.color.rgb = "Calibri", Pt(size), RGBColor(0, 0, 0)
    normal, heading = (document.styles[name].paragraph_format for name in ("Normal", "Heading 1"))
    normal.space_after, normal.line_spacing = Pt(4 if compact else 7), 1.0 if compact else 1.1
    heading.space_before, heading.space_after = Pt(7 if compact else 16), Pt(2 if compact else 4)
    document.styles["Title"].paragraph_format.space_after = Pt(2)
    document.styles["Caption"].font.bold = False
    cells = document.styles.add_style("Table Text", 1)
    cells.base_style, cells.font.size, cells.paragraph_format.line_spacing = document.styles["Normal"], Pt(9), 1.0
    cells.paragraph_format.space_before = cells.paragraph_format.space_after = Pt(1.5)


def _set_language_and_version(document: Any) -> None:
    for language in document.styles.element.xpath(".//w:lang") + document.settings.element.xpath("w:themeFontLang"):
        language.set(qn("w:val"), "en-GB")
    (compatibility,) = document.settings.element.xpath("w:compat")
    compatibility.clear()
    compatibility.append(
        element("compatSetting", name="compatibilityMode", uri="http://schemas.microsoft.com/office/word", val=15)
    )


def blank_document(title: str, paper: str, compact: bool) -> Any:
    document, now = docx.Document(), datetime.now(UTC)
    (section,) = document.sections
    section.page_width, section.page_height = _PAGES[paper]
    section.left_margin = section.right_margin = Inches(0.7 if compact else 1)
    section.top_margin = section.bottom_margin = Inches(0.6 if compact else 1)
    _set_styles(document, compact)
    _set_language_and_version(document)
    footer = section.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    for text, instruction in (("Page ", "PAGE"), (" of ", "NUMPAGES")):
        footer.add_run(text)
        add_field(footer, instruction, "1")
    properties = document.core_properties
    properties.title, properties.author, properties.comments, properties.language = title, "NI Designer", "", "en-GB"
    properties.created = properties.modified = now
    document.add_heading(title, 0)
    document.add_paragraph(f"{now.day} {now:%B %Y}", "Caption")
    return document
