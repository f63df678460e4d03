"""What a result shows of itself in Python."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from ni_core.errors import InputError
from ni_core.report.blocks import Block
from ni_core.report.charts import Axis, Chart, Intervals, Mark, Panel, Points, rows_axis

Subject = TypeVar("Subject")
Figures = dict[str, Callable[[], Chart]]
Rows = list[tuple[Any, dict[str, Any]]]  # (label, numbers by column)


class Description(ABC, Generic[Subject]):
    def __init__(self, subject: Subject) -> None:
        self.subject = subject

    @abstractmethod
    def answer(self) -> list[Block]:
        """In a few lines, with every warning. Any chart among them is left out."""

    @abstractmethod
    def figures(self) -> Figures:
        """By name, the usual one first. Each is drawn only if asked for."""


class View(Description[Subject]):
    row_name: ClassVar[str] = "method"  # what labels its frame's rows

    @abstractmethod
    def rows(self) -> Rows: ...


def fields_of(result: object, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


def chart_among(blocks: Iterable[Block], why_not: str = "This result has nothing to draw in that figure.") -> Chart:
    if chart := next((block for block in blocks if isinstance(block, Chart)), None):
        return chart
    raise InputError("figure", why_not)


def first(name: str, figures: Figures) -> Figures:
    return {name: figures[name]} | figures


def rows_chart(name: str, title: str, caption: str, axis: Axis, labels: Sequence[str], marks: Sequence[Mark]) -> Chart:
    """Of one named row for each of the marks' values."""
    return Chart(name, title, caption, [Panel(axis, rows_axis(labels), marks)], 140 + 28 * len(labels))


def dots(label: str, values: Sequence[float], style: int = 0, texts: Sequence[str] = ()) -> Points:
    return Points(label, values, range(0, -len(values), -1), style, texts)


def bars(label: str, rows: Iterable[Sequence[float]]) -> Intervals:
    """From (estimate, lower, upper) rows."""
    estimates, lower, upper = zip(*rows, strict=True)
    return Intervals(label, estimates, range(0, -len(estimates), -1), lower, upper)
