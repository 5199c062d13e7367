"""A table as Markdown, CSV and LaTeX. Names stay text in each."""

import csv
import io
import re

from vnskmed.bench.report.table import Table
from vnskmed.files.export.writing import spreadsheet_text

_LATEX = {mark: "\\" + mark for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a row's end, these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
    "−": "$-$",
    "√": r"$\surd$",
    "†": r"\dag{}",
}
# A longer table gets no float, which could not break across pages.
ROWS_ON_A_PAGE = 45


def to_markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", text)

    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(escape, cells))} |"

    rule = "|" + "".join("---|" if i < table.text_columns else "---:|" for i in range(len(table.header)))
    body = f"\n{line([''] * len(table.header))}\n".join("\n".join(map(line, rows)) for rows in table.sections)
    return f"### {escape(table.title)}\n\n{line(table.header)}\n{rule}\n{body}\n\n{escape(table.note)}\n"


def to_csv(table: Table) -> str:
    def safe(cell: str) -> str:
        return cell if re.fullmatch(r"-\d+(\.\d+)?\*?", cell) else spreadsheet_text(cell)

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(safe, row) for row in [table.header, *table.rows])
    return text.getvalue()


def to_latex(table: Table) -> str:
    """Needs the booktabs package, and longtable for long tables."""

    def escape(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in text)

    def line(cells: list[str]) -> str:
        return " & ".join(map(escape, cells)) + " \\\\\n"

    alignment = "".join("l" if i < table.text_columns else "r" for i in range(len(table.header)))
    caption = f"\\caption{{{escape(table.title)}. {escape(table.note)}}}"
    head = f"\\toprule\n{line(table.header)}\\midrule\n"
    body = "\\midrule\n".join("".join(map(line, rows)) for rows in table.sections) + "\\bottomrule\n"
    if len(table.rows) > ROWS_ON_A_PAGE:
        opening = f"\\begin{{longtable}}{{{alignment}}}\n{caption} \\\\\n"
        return (
            f"{{\\footnotesize\n{opening}{head}\\endfirsthead\n{head}\\endhead\n{body}\\end{{longtable}}}}\n"
        )
    tabular = f"\\begin{{tabular}}{{{alignment}}}\n{head}{body}\\end{{tabular}}\n"
    return f"\\begin{{table}}\n\\centering\\small\n{caption}\n{tabular}\\end{{table}}\n"
