"""Each result as text, HTML, a DataFrame and a figure. To add one, write its `View` and list it here."""

from dataclasses import replace
from html import escape
from typing import TYPE_CHECKING, Any

from ni_core.design.design import Design
from ni_core.errors import InputError
from ni_core.inputs import Choice, engine_class
from ni_core.report.blocks import Caution, Heading, Lead, Note, Paragraph, Table
from ni_core.report.charts import Chart
from ni_core.report.drawing.tables import table_html, table_text
from ni_core.report.views import choices, patients, placebo, published, sizes, studies, verdicts
from ni_core.report.views.base import Description, View
from ni_core.result import Result
from ni_core.study.study import Study

if TYPE_CHECKING:
    import pandas as pd

# By the class's name, since importing `Patients` would load pandas.
VIEWS: dict[str, type[Description[Any]]] = {
    "Study": studies.StudyDescription,
    "Design": studies.DesignDescription,
    "SampleSize": sizes.SizeView,
    "BestAllocation": sizes.AllocationView,
    "HiltonDesign": sizes.HiltonView,
    "Boundaries": sizes.BoundariesView,
    "ThreeArmSize": sizes.ThreeArmSizeView,
    "OperatingCharacteristics": choices.EnumerationView,
    "Simulation": choices.SimulationView,
    "ChanceOfSuccess": choices.ChanceView,
    "ScenarioTable": choices.ScenariosView,
    "Compared": choices.ComparedView,
    "ComparedDesigns": choices.DesignsView,
    "Analysis": verdicts.AnalysisView,
    "Imputation": verdicts.ImputationView,
    "Stratified": verdicts.StrataView,
    "JointResult": verdicts.JointView,
    "Monitored": verdicts.MonitoredView,
    "AdjustedPValues": verdicts.AdjustedPValuesView,
    "Pooled": placebo.PooledView,
    "DerivedMargin": placebo.MarginView,
    "Synthesis": placebo.SynthesisView,
    "Retention": placebo.RetentionView,
    "SizeCheck": published.SizeCheckView,
    "TrialCheck": published.TrialCheckView,
    "Patients": patients.PatientsView,
    "Ancova": patients.AncovaView,
}
_Printable = Lead | Heading | Paragraph | Note | Caution | Table
_MOST_ROWS = 10
# Printed text must survive a Windows code page, and its numbers a paste into Python.
_FOR_CONSOLES = str.maketrans({"−": "-", "∞": "infinity", "≥": ">=", "≤": "<=", "τ": "tau", "ρ": "rho", "γ": "gamma"})
_TONES = {"plain": "#0066A1", "good": "#00795A", "unsure": "#B87700", "bad": "#B84500"}


def _view(subject: object) -> Description[Any]:
    name = engine_class(subject).__name__
    if not isinstance(subject, Result | Design | Study) or name not in VIEWS:
        raise InputError(
            "result",
            f"There is nothing to report of this {type(subject).__name__}. Pass a Design, a Study, or what a function "
            "such as sample_size or analyze returned.",
        )
    return VIEWS[name](subject)


def _answer(subject: object) -> list[_Printable]:
    """The warnings come last."""
    answer, blocks = _view(subject).answer(), list[_Printable]()
    for block in answer:
        if isinstance(block, Table) and (more := len(block.rows) - _MOST_ROWS) > 1:
            blocks.append(replace(block, rows=[*block.rows[:_MOST_ROWS], [f"And {more:,} more rows."]]))
        elif not isinstance(block, Chart | Caution):
            blocks.append(block)
    return [*blocks, *dict.fromkeys(block for block in answer if isinstance(block, Caution))]


def text(subject: object) -> str:
    lines = []
    for block in _answer(subject):
        if isinstance(block, Table):
            lines.append(table_text(block))
        elif isinstance(block, Lead):
            lines += filter(None, [block.text, block.detail])
        else:
            lines.append(f"Warning: {block.text}" if isinstance(block, Caution) else block.text)
    return "\n".join(lines)


def printed(result: object) -> str:
    return text(result).translate(_FOR_CONSOLES)


def html(result: object) -> str:
    """Its colours suit a light or a dark theme. The classes keep MathJax off a name with dollar signs."""
    parts, bar = [], '<p style="border-left:5px solid {};padding:0.2em 0.8em;margin:0 0 0.6em">{}</p>'
    for block in _answer(result):
        if isinstance(block, Table):
            parts.append(table_html(block))
        elif isinstance(block, Lead):
            parts.append(bar.format(_TONES[block.tone], f"<b>{escape(block.text)}</b><br>{escape(block.detail)}"))
        elif isinstance(block, Caution):
            parts.append(bar.format(_TONES["unsure"], f"<b>Warning:</b> {escape(block.text)}"))
        else:
            parts.append(f'<p style="margin:0 0 0.6em">{escape(block.text)}</p>')
    style = "<style>.ni-result :is(caption, th, td) {text-align: left !important; caption-side: top}</style>"
    return f'<div class="ni-result tex2jax_ignore mathjax_ignore">{style}{"".join(parts)}</div>'


def frame(result: object) -> "pd.DataFrame":
    import pandas as pd

    view = _view(result)
    assert isinstance(view, View)
    rows = view.rows()
    table = pd.DataFrame([row for _, row in rows], pd.Index([label for label, _ in rows], name=view.row_name))
    return table.astype({name: float for name, kind in table.dtypes.items() if kind == "object"})  # for the gaps


def chart(subject: object, figure: str | None) -> Chart:
    figures = _view(subject).figures()
    if not figures:
        raise InputError("result", "This check has nothing to draw. Give the paper's size or its result.")
    name = (
        next(iter(figures)) if figure is None else Choice("Figure", dict.fromkeys(figures, "")).clean("figure", figure)
    )
    return figures[name]()
