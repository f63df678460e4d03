"""Draws a table as HTML, and as aligned text."""

import html
from collections.abc import Iterable

from ni_core.report.blocks import Table


def table_html(table: Table) -> str:
    def row(index: int, cells: Iterable[str]) -> str:
        *first, last = map(html.escape, cells)
        spare = len(table.header) - len(first)  # a short row ends in a message that spans the rest
        body = "".join(f"<td>{cell}</td>" for cell in first) + f'<td colspan="{spare}">{last}</td>'
        if index == table.highlight:
            return f'<tr class="ni-chosen">{body}</tr>'
        return f"<tr>{body}</tr>" if first else f'<tr class="ni-group">{body}</tr>'

    header = "".join(f'<th scope="col">{html.escape(name)}</th>' for name in table.header)
    rows = "".join(row(index, cells) for index, cells in enumerate(table.rows))
    return f'<table class="ni-table"><caption>{html.escape(table.title)}</caption><tr>{header}</tr>{rows}</table>'


def table_text(table: Table) -> str:
    """A row's last cell sets no width, as it may be a message that runs across the rest."""
    rows = [table.header, *table.rows]
    widths = [
        max((len(row[column]) for row in rows if column < len(row) - 1), default=0)
        for column in range(len(table.header))
    ]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=False)).rstrip() for row in rows]
    return "\n  ".join([f"{table.title}:", *lines])
