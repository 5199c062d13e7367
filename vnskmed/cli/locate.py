"""`vnskmed locate`."""

from pathlib import Path
from typing import Any

import click

from vnskmed.cli.console import notify, printable, status_line
from vnskmed.cli.options import FILE, column_options, layout_options, site_options, solving_options
from vnskmed.cli.solving import (
    announce,
    check_outputs,
    describe_progress,
    named_rows,
    problem_of,
    voice_doubts,
)
from vnskmed.core.errors import InputError, NoSolutionError
from vnskmed.files.choices import BY_CONTENT, Choices


@click.command("locate")
@click.argument("source", metavar="FILE")
@click.option(
    "-k", "-p", "k", type=int, help="The number of sites to open, with those that are open already."
)
@click.option("--out", type=FILE, help="Write each client with its site: .csv, .tsv, .xlsx or .parquet.")
@click.option("--medoids-out", type=FILE, help="Write the chosen sites alone, in the same formats.")
@click.option("--plot", type=FILE, help="Draw a map: .png, .svg or .pdf.")
@click.option("--json", "as_json", is_flag=True, help="Print the solution as JSON.")
@click.option(
    "--certificate", type=FILE, help="Write the evidence for the bound, for `vnskmed verify`: .npz."
)
@click.option(
    "--fixed", metavar="A,B", multiple=True, help="Sites that are open already: names, or numbers from 0."
)
@site_options
@click.option(
    "--metric",
    default=BY_CONTENT,
    help="For coordinates. Default: haversine for latitude and longitude, else euclidean.",
)
@click.option(
    "--format", type=click.Choice(["matrix", "pairs", "table", "graph"]), help="Default: by content."
)
@solving_options
@column_options
@layout_options
def command(
    source: str,
    k: int | None,
    out: Path | None,
    medoids_out: Path | None,
    plot: Path | None,
    as_json: bool,
    certificate: Path | None,
    fixed: tuple[str, ...],
    metric_param: dict[str, Any],
    method: str,
    option: dict[str, Any],
    seed: int,
    time_limit: float | None,
    jobs: int | None,
    max_memory: str | None,
    **flags: Any,
) -> None:
    """Choose k sites for clients.

    FILE is a matrix with a row for each client and a column for each site, a list of pairs, or a table of
    coordinates. In a list of pairs, --from is the client and --to the site.
    """
    from vnskmed.cli import location_report
    from vnskmed.core import clock
    from vnskmed.files.detect import load_file
    from vnskmed.files.export import write_medoids, write_rows
    from vnskmed.session import Session
    from vnskmed.solvers.options import check_options

    choices = Choices(**flags, is_location=True)
    clients = load_file(source, choices)
    sites = clients.sites or clients
    announce(clients)
    if clients.demand is not None and clients.capacity is None:
        notify("Without --capacity, demands only add up to the loads. To weight the costs, pass --weight.")
    if k is None and clients.k is None:
        raise InputError("Give the number of sites to open with -k.")
    check_outputs(source, choices, clients, out, medoids_out, plot, certificate)
    started = clock.now()
    problem = problem_of(clients, choices, metric_params=metric_param, fixed=named_rows(fixed, sites))
    voice_doubts(clients, choices)
    session = Session(problem, method=method, n_jobs=jobs, max_memory=max_memory, certificate=certificate)
    session.origin = {"reading": choices.without_files().stated(), "metric_params": metric_param}
    session.origin["needs_sites"] = bool(choices.sites)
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
    (location_report.print_json if as_json else location_report.print_summary)(
        clients, sites, solution, trips
    )
    if certificate:
        session.write_certificate(solution)
        notify(f"Wrote {certificate}.")
    if out:
        served_by = solution.medoids[solution.labels]
        write_rows(
            out, clients, {"site": sites.id.texts[served_by] if sites.id else served_by, "distance": trips}
        )
        notify(f"Wrote {out}.")
    if medoids_out:
        facts = location_report.facts_of(clients, sites, solution, trips)
        write_medoids(
            medoids_out, sites, solution.medoids, {"clients": facts["sizes"], "load": facts["loads"]}
        )
        notify(f"Wrote {medoids_out}.")
    if plot:
        from vnskmed.cli.location_plot import draw

        draw(plot, clients, sites, session.scored, solution)
        notify(f"Wrote {plot}.")
