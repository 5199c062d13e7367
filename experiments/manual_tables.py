"""Copies tables from results/tables into the manual. `make tables` runs it.

A page asks for one with a line `<!-- table RUN/SLUG -->`, and the table follows on the next lines. Numbers
after the slug, as in `RUN/SLUG 0,2`, keep only those columns.
"""

import re
from pathlib import Path

PROJECT = Path(__file__).parents[1]
PAGES = [
    *(PROJECT / name for name in ("README.md", "CONTRIBUTING.md")),
    *sorted(page for page in (PROJECT / "docs").rglob("*.md") if page.parent.name != "generated"),
]
MARKED_TABLE = re.compile(r"^(<!-- table (\S+)(?: ([\d,]+))? -->\n)(?:\|.*\n)*", re.MULTILINE)


def with_current_tables(page: str) -> str:
    def current(match: re.Match[str]) -> str:
        lines = (PROJECT / "results/tables" / f"{match[2]}.md").read_text(encoding="utf-8").splitlines(True)
        rows = [line.split("|")[1:-1] for line in lines if line.startswith("|")]
        kept = list(map(int, match[3].split(","))) if match[3] else range(len(rows[0]))
        return match[1] + "".join(f"|{'|'.join(row[at] for at in kept)}|\n" for row in rows)

    return MARKED_TABLE.sub(current, page)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(with_current_tables(path.read_text(encoding="utf-8")), encoding="utf-8")
