"""Writing a report: tables in three formats, figures in two, a LaTeX article and one self-contained page."""

import re
from pathlib import Path

from vnskmed.bench.config import load_config, shipped_configs
from vnskmed.bench.report import formats, tables_of, verdict
from vnskmed.bench.report.figures import figures_of
from vnskmed.bench.results import Run
from vnskmed.files.export.writing import write_bytes, write_text
from vnskmed.files.table import distinct_names
from vnskmed.pages import render


def title_of(run: Run) -> str:
    """A run that was stored without one has the title of the shipped config that it is named after."""
    name = run.config.name
    return run.config.title or (load_config(name)[0].title if name in shipped_configs() else None) or name


def write_report(runs: list[Run], out: Path) -> None:
    parts = []
    for run, name in zip(runs, distinct_names([run.config.name for run in runs]), strict=True):
        folder, tables, figures = out / name, tables_of(run), figures_of(run)
        folder.mkdir(parents=True, exist_ok=True)
        prefix = re.sub(r"[^A-Za-z0-9-]", "-", name) + ":"
        for table in tables:
            write_text(folder / f"{table.slug}.md", formats.to_markdown(table))
            write_text(folder / f"{table.slug}.csv", formats.to_csv(table))
            write_text(folder / f"{table.slug}.tex", formats.to_latex(table, prefix))
        for figure in figures:
            write_text(folder / f"{figure.slug}.svg", figure.svg)
            write_bytes(folder / f"{figure.slug}.pdf", figure.pdf)
        captions, slugs = [figure[:3] for figure in figures], [table.slug for table in tables]
        write_text(folder / "report.tex", formats.to_document(title_of(run), captions, slugs, prefix))
        findings = {"findings": verdict.summary(run), "cells": verdict.cells_table(run)}
        parts.append({"run": run, "title": title_of(run), "tables": tables, "figures": figures} | findings)
    title = title_of(runs[0]) if len(runs) == 1 else "Results"
    write_text(out / "index.html", render("benchmark.html", title, parts=parts))
