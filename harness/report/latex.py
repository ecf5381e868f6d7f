"""tables.tex, for `\\input` into a document that loads booktabs and longtable."""

import unicodedata

from harness.report.tables import HEADER, TEXT_COLUMNS, Cell, Table

_PREAMBLE = "% Needs \\usepackage[T1]{fontenc} and \\usepackage{booktabs,longtable}.\n"
_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*-`'"},  # no options, no ligatures
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "–": "--",
}


def render_latex(tables: list[Table]) -> str:
    return "\n".join([_PREAMBLE, *map(_table, tables)])


def _table(table: Table) -> str:
    columns = "".join("l" if column in TEXT_COLUMNS else "r" for column in range(len(HEADER)))
    blocks = ["\n".join(_row(row) for row in block) for block in table.blocks]
    return "\n".join(
        [
            r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\begin{{longtable}}{{{columns}}}",
            rf"\caption{{{table.title}}} \\",
            r"\toprule",
            _row([Cell(title) for title in HEADER]),
            r"\midrule\endhead",
            "\n\\addlinespace\n".join(blocks),
            r"\bottomrule",
            r"\end{longtable}",
            *(rf"\noindent {_plain(note)}\par" for note in table.notes),
            "\\endgroup\n",
        ]
    )


def _row(cells: list[Cell]) -> str:
    return " & ".join(map(_cell, cells)) + r" \\"


def _cell(cell: Cell) -> str:
    text = rf"\textbf{{{_plain(cell.text)}}}" if cell.bold else _plain(cell.text)
    return text + (rf"\rlap{{\textsuperscript{{{_plain(cell.mark)}}}}}" if cell.mark else "")


def _plain(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", " ".join(text.split()))))


def _character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    # pdfLaTeX stops at any other character, so that one is shown by its code point.
    is_latin = " " <= character <= "~" or "\u00c0" <= character <= "\u00ff"
    return character if is_latin else f"{{[}}U+{ord(character):04X}{{]}}"
