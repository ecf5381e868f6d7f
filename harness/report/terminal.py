"""The tables on a terminal."""

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from harness.report.tables import HEADER, TEXT_COLUMNS, Table

_UNLIMITED = 10_000


def print_tables(tables: list[Table]) -> None:
    console = Console(width=_UNLIMITED, highlight=False)  # a wrapped line beats a cut number
    for table in tables:
        grid = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
        for column, title in enumerate(HEADER):
            grid.add_column(title, justify="left" if column in TEXT_COLUMNS else "right")
        for row in (row for block in table.blocks for row in block):
            grid.add_row(*(Text(_safe(c.text) + c.mark, "bold" if c.bold else "") for c in row))
        console.print(Text(f"\n{table.title}", "bold"), grid)
    console.print()
    for note in dict.fromkeys(note for table in tables for note in table.notes):
        console.print(Text(_safe(note), "dim"))


def _safe(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)
