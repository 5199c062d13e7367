"""Writing a report: each table in three formats, the figures, and one self-contained page."""

import base64
from importlib import resources
from pathlib import Path

import jinja2

from vnskmed.bench.report import formats, tables_of
from vnskmed.bench.report.figures import figures_of
from vnskmed.bench.results import Run
from vnskmed.files.export.writing import write_text
from vnskmed.files.table import distinct_names


def write_report(runs: list[Run], out: Path) -> None:
    parts = []
    for run, name in zip(runs, distinct_names([run.config.name for run in runs]), strict=True):
        folder, tables, figures = out / name, tables_of(run), figures_of(run)
        folder.mkdir(parents=True, exist_ok=True)
        for table in tables:
            for suffix, render in (
                ("md", formats.to_markdown),
                ("csv", formats.to_csv),
                ("tex", formats.to_latex),
            ):
                write_text(folder / f"{table.slug}.{suffix}", render(table))
        for figure in figures:
            write_text(folder / f"{figure.slug}.svg", figure.svg)
        parts.append({"run": run, "tables": tables, "figures": figures})
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, keep_trailing_newline=True)
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    write_text(out / "index.html", environment.from_string(template).render(parts=parts))
