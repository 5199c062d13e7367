"""`vnskmed locate`."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from vnskmed.cli.console import notify, printable, status_line
from vnskmed.cli.options import FILE, column_options, layout_options, solving_options
from vnskmed.cli.solving import check_outputs, describe_progress, named_rows
from vnskmed.core.errors import InputError, NoSolutionError
from vnskmed.files.choices import Choices


@click.command("locate")
@click.argument("source", metavar="FILE")
@click.option(
    "-k", "-p", "k", type=int, help="The number of sites to open, with those that are open already."
)
@click.option("--sites", metavar="FILE", help="The sites' coordinates. FILE then has the clients'.")
@click.option("--out", type=FILE, help="Write each client with its site: .csv, .tsv, .xlsx or .parquet.")
@click.option("--plot", type=FILE, help="Draw a map: .png, .svg or .pdf.")
@click.option("--json", "as_json", is_flag=True, help="Print the solution as JSON.")
@click.option(
    "--fixed", metavar="A,B", multiple=True, help="Sites that are open already: names, or numbers from 0."
)
@click.option("--capacity", metavar="N|NAME", help="What a site can serve: one number, or a column or row.")
@click.option(
    "--capacity-file", metavar="FILE", help="Take the capacities from this file, by name or in order."
)
@click.option("--demand", metavar="COLUMN", help="What each client takes of a capacity. Default: 1.")
@click.option("--demand-file", metavar="FILE", help="Take the demands from this file, by name or in order.")
@click.option("--site-id", metavar="COLUMN", help="The column of --sites that names them.")
@click.option(
    "--metric", help="For coordinates. Default: haversine for latitude and longitude, else euclidean."
)
@click.option("--format", type=click.Choice(["matrix", "pairs", "table"]), help="Default: by content.")
@solving_options
@column_options
@layout_options
def command(
    source: str,
    k: int | None,
    out: Path | None,
    plot: Path | None,
    as_json: bool,
    fixed: tuple[str, ...],
    metric_param: dict[str, Any],
    method: str,
    option: dict[str, Any],
    seed: int,
    time_limit: float | None,
    jobs: int | None,
    max_memory: str | None,
    **reading: Any,
) -> None:
    """Choose k sites for clients.

    FILE is a matrix with a row for each client and a column for each site, a list of pairs, or a table of
    coordinates. In a list of pairs, --from is the client and --to the site.
    """
    from vnskmed.cli import location_report
    from vnskmed.core import clock
    from vnskmed.core.problem import Problem
    from vnskmed.files.export import write_rows
    from vnskmed.files.sites import load_sites
    from vnskmed.files.sites.sited import SiteChoices
    from vnskmed.session import Session
    from vnskmed.solvers.options import check_options

    own = SiteChoices(**{field.name: reading.pop(field.name) for field in fields(SiteChoices)})
    sited = load_sites(source, Choices(**reading), own)
    clients, sites = sited.clients, sited.sites
    for line in (f"Read {sited.summary}", *sited.notes, *clients.notes, *sites.notes):
        notify(line)
    if sited.demand is not None and sited.capacity is None:
        notify("Without --capacity, demands only add up to the loads. To weight the costs, pass --weight.")
    if k is None and clients.k is None:
        raise InputError("Give the number of sites to open with -k.")
    check_outputs(
        [source, own.sites, own.demand_file, own.capacity_file, reading["weight_file"]], clients, out, plot
    )
    started = clock.now()
    problem = Problem.from_sites(
        clients.values,
        sites.values,
        clients.metric,
        metric_params=metric_param,
        weights=clients.weights,
        fixed=named_rows(fixed, sites),
        demand=sited.demand,
        capacity=sited.capacity,
    )
    session = Session(problem, method=method, n_jobs=jobs, max_memory=max_memory)
    check_options(method, session.function, option)
    try:
        with status_line(first_after=2, log_every=10) as show:
            settings: dict[str, Any] = {"seed": seed, "time_limit": time_limit, "started": started, **option}
            count = (clients.k or 0) if k is None else k
            solution = session.solve(count, progress=lambda now: show(describe_progress(now)), **settings)
    except NoSolutionError as error:
        if error.client is None or clients.id is None:
            raise
        name = printable(clients.id.text(error.client))
        raise InputError(str(error).replace(f"client {error.client}", f"client {name!r}", 1)) from None
    trips = session.scored.distances_to(solution.medoids, solution.labels)
    (location_report.print_json if as_json else location_report.print_summary)(sited, solution, trips)
    if out:
        served_by = solution.medoids[solution.labels]
        write_rows(
            out, clients, {"site": sites.id.texts[served_by] if sites.id else served_by, "distance": trips}
        )
        notify(f"Wrote {out}.")
    if plot:
        from vnskmed.cli.location_plot import draw

        draw(plot, sited, session.scored, solution)
        notify(f"Wrote {plot}.")
