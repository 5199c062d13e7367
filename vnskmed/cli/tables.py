"""`vnskmed tables`."""

from pathlib import Path

import click

from vnskmed.cli.console import notify, print_table, printable

FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
REPORT = "report"  # Where in its folder `vnskmed run` writes the report.


@click.command("tables")
@click.argument("folder", metavar="DIR", type=FOLDER)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write Markdown, CSV, LaTeX, figures and index.html here instead of printing.",
)
def command(folder: Path, out: Path | None) -> None:
    """Make the tables of a stored run, or of a folder of runs. Needs no data files."""
    if out is None:
        print_tables(folder)
        return
    from vnskmed.bench.report.files import write_report
    from vnskmed.bench.results import open_runs

    write_report(open_runs(folder), out)
    notify(f"Wrote {out / 'index.html'} and the tables and figures beside it.")


def print_tables(folder: Path) -> None:
    """Each run's tables, and then its outcome in a few lines."""
    from vnskmed.bench.report import tables_of
    from vnskmed.bench.results import open_runs
    from vnskmed.bench.verdict import summary

    for run in open_runs(folder):
        for table in tables_of(run):
            if table.on_screen:
                click.secho(f"\n{printable(table.title)}", bold=True)
                print_table(table.header, table.sections, table.text_columns)
                click.echo(click.wrap_text(printable(table.note), 100))
        lines = summary(run)
        if run.folder and (page := run.folder / REPORT / "index.html").exists():
            lines.append(f"The HTML report, with all tables and figures: {page}")
        if lines:
            click.secho(f"\n{printable(run.config.name)} in short", bold=True)
            click.echo("\n".join(map(printable, lines)))
