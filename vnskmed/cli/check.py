"""`vnskmed check`."""

from collections import Counter
from pathlib import Path

import click

from vnskmed.cli.console import print_table
from vnskmed.cli.tables import FOLDER


@click.command("check")
@click.argument("folder", metavar="DIR", type=FOLDER)
@click.option("--all", "show_all", is_flag=True, help="List the cells that match too.")
def command(folder: Path, show_all: bool) -> None:
    """Compare a run, or a folder of runs, with the published figures. Exit 1 on a miss."""
    from vnskmed.bench.check import MATCH, MISS, check_runs
    from vnskmed.bench.results import open_runs

    cells, remarks = check_runs(open_runs(folder))
    shown = [cell for cell in cells if show_all or cell.verdict != MATCH]
    if shown:
        rows = [[cell.verdict, cell.name, cell.ours, cell.published, cell.accepted] for cell in shown]
        print_table(["Verdict", "Cell", "Ours", "Published", "Accepted"], [rows], text_columns=2)
    for remark in remarks:
        click.echo(remark)
    counts = Counter(cell.verdict for cell in cells)
    if not cells:
        click.echo("Nothing here can be compared with a published figure.")
    else:
        click.echo(
            f"{len(cells)} cells: {', '.join(f'{count} {name}' for name, count in counts.most_common())}."
        )
    if counts[MISS] or not cells:
        raise SystemExit(1)
