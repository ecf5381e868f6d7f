"""tables.md."""

import re

from harness.report.tables import HEADER, TEXT_COLUMNS, Cell, Table

_ENTITIES = str.maketrans({"<": "&lt;", ">": "&gt;", "&": "&amp;"})


def render_markdown(tables: list[Table]) -> str:
    return "\n".join(["# Results\n", *map(_table, tables)])


def _table(table: Table) -> str:
    rule = [":--" if column in TEXT_COLUMNS else "--:" for column in range(len(HEADER))]
    body = [[*map(_cell, row)] for block in table.blocks for row in block]
    rows = [f"| {' | '.join(row)} |" for row in [list(HEADER), rule, *body]]
    notes = [f"- {_plain(note)}" for note in table.notes]
    return "\n".join([f"## {table.title}", "", *rows, "", *notes, ""])


def _cell(cell: Cell) -> str:
    return (f"**{_plain(cell.text)}**" if cell.bold else _plain(cell.text)) + _plain(cell.mark)


def _plain(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|~$])", r"\\\1", " ".join(text.split())).translate(_ENTITIES)
