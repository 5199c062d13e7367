"""Copies tables from results/tables into the manual. `make tables` runs it.

A page asks for one with a line `<!-- table RUN/SLUG -->`, and the table follows on the next lines.
"""

import re
from pathlib import Path

PROJECT = Path(__file__).parents[1]
MARKED_TABLE = re.compile(r"^(<!-- table (\S+) -->\n)(?:\|.*\n)*", re.MULTILINE)


def with_current_tables(page: str) -> str:
    def current(match: re.Match[str]) -> str:
        lines = (PROJECT / "results/tables" / f"{match[2]}.md").read_text(encoding="utf-8").splitlines(True)
        return match[1] + "".join(line for line in lines if line.startswith("|"))

    return MARKED_TABLE.sub(current, page)


if __name__ == "__main__":
    for path in PROJECT.glob("docs/*.md"):
        path.write_text(with_current_tables(path.read_text(encoding="utf-8")), encoding="utf-8")
