"""`vnskmed locate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vnskmed.cli.console import notify, printable, status_line
from vnskmed.cli.options import FILE, column_options, layout_options, site_options, solving_options
from vnskmed.cli.solving import (
    announce,
    check_outputs,
    deliver,
    describe_progress,
    named_rows,
    problem_of,
    voice_doubts,
)
from vnskmed.core.errors import InputError, NoSolutionError
from vnskmed.files.choices import BY_CONTENT, Choices

if TYPE_CHECKING:
    from vnskmed.cli.location_report import Curve
    from vnskmed.core.clock import Clock
    from vnskmed.core.solution import Solution
    from vnskmed.session import Session


@click.command("locate")
@click.argument("source", metavar="FILE")
@click.option(
    "-k",
    "-p",
    "k",
    metavar="K|2-10",
    help="The number of sites, with those open already, or a range. --opening-cost or --cover can choose it.",
)
@click.option("--max-distance", type=click.FloatRange(0), help="The longest trip that is allowed.")
@click.option("--unserved-cost", type=click.FloatRange(0), help="A client may go unserved at this cost.")
@click.option(
    "--cover",
    type=click.FloatRange(0),
    help="Cover the most weight within this radius, or without -k everyone.",
)
@click.option("--min-load", type=click.FloatRange(0), help="The least demand that an open site must serve.")
@click.option(
    "--out", type=FILE, help="Write each client with its site: .csv, .tsv, .xlsx, .parquet, .geojson."
)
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
    k: str | None,
    max_distance: float | None,
    unserved_cost: float | None,
    cover: float | None,
    min_load: float | None,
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
    """Choose sites for clients.

    FILE is a matrix with a row for each client and a column for each site, a list of pairs, or a table of
    coordinates. In a list of pairs, --from is the client and --to the site.
    """
    import numpy as np

    from vnskmed.cli import location_report
    from vnskmed.core import clock
    from vnskmed.files.detect import load_file
    from vnskmed.files.export import unless_left_out, write_medoids, write_rows
    from vnskmed.session import Session
    from vnskmed.solvers.options import check_options

    choices = Choices(**flags, is_location=True)
    clients = load_file(source, choices)
    sites = clients.sites or clients
    announce(clients)
    if clients.demand is not None and clients.capacity is None and min_load is None:
        notify("Without --capacity, demands only add up to the loads. To weight the costs, pass --weight.")
    ks = _ks(k, clients.k, may_be_free=cover is not None or clients.opening_cost is not None)
    check_outputs(source, choices, clients, out, medoids_out, plot, certificate)
    started = clock.now()
    terms = {
        "max_distance": max_distance,
        "unserved_cost": unserved_cost,
        "cover": cover,
        "min_load": min_load,
    }
    problem = problem_of(
        clients, choices, metric_params=metric_param, fixed=named_rows(fixed, sites), **terms
    )
    voice_doubts(clients, choices)
    session = Session(problem, method=method, n_jobs=jobs, max_memory=max_memory, certificate=certificate)
    session.origin = {"reading": choices.without_files().stated(), "metric_params": metric_param}
    session.origin["needs_sites"] = bool(choices.sites)
    check_options(method, session.function, option)
    try:
        with status_line(first_after=2, log_every=10) as show:
            settings = {"seed": seed, "progress": lambda now: show(describe_progress(now)), **option}
            curve: Curve = {}
            if len(ks) == 1:
                solution = session.solve(ks[0], time_limit=time_limit, started=started, **settings)
            else:
                solution, curve = _solve_each(session, ks, clock.Clock(time_limit, started), settings)
    except NoSolutionError as error:
        message = str(error).replace("min_load", "--min-load")
        if error.client is not None and clients.id:
            name = printable(clients.id.text(error.client))
            message = message.replace(f"client {error.client}", f"client {name!r}", 1)
        raise InputError(message) from None
    if certificate and not len(solution.medoids):
        notify(f"No site is worth opening, so there is nothing to certify. {certificate} was not written.")
        certificate = None

    def write_clients(path: Path) -> None:
        served_by = np.append(solution.medoids, 0)[solution.labels]
        added = {
            "site": sites.id.texts[served_by] if sites.id else served_by,
            "distance": session.scored.distances_to(solution.medoids, solution.labels),
        }
        write_rows(path, clients, {name: unless_left_out(cells, solution) for name, cells in added.items()})

    def write_sites(path: Path) -> None:
        facts = location_report.facts_of(clients, sites, session.scored, solution)
        write_medoids(path, sites, solution.medoids, {"clients": facts["sizes"], "load": facts["loads"]})

    def write_map(path: Path) -> None:
        from vnskmed.cli.location_plot import draw

        draw(path, clients, sites, session.scored, solution)

    report = location_report.print_json if as_json else location_report.print_summary
    deliver(
        solution,
        lambda: report(clients, sites, session.scored, solution, curve),
        (certificate, lambda _: session.write_certificate(solution)),
        (out, write_clients),
        (medoids_out, write_sites),
        (plot, write_map),
    )


def _ks(given: str | None, of_the_file: int | None, may_be_free: bool) -> list[Any]:
    """The numbers of sites to try. None stands for the number that the costs choose."""
    if given is None and of_the_file is None and not may_be_free:
        raise InputError(
            "Give the number of sites to open with -k, or let --opening-cost or --cover choose it."
        )
    if given is None:
        return [None if may_be_free and of_the_file is None else of_the_file]
    if given.strip().lstrip("+-").isdecimal():
        return [int(given)]
    from vnskmed.bench.config import parse_k

    return parse_k([*given.split(",")])


def _solve_each(
    session: "Session", ks: list[int], clock: "Clock", settings: dict[str, Any]
) -> tuple["Solution", "Curve"]:
    """The solution of the largest k that has one, and all of them. They share the time limit."""
    from vnskmed.session import WARM_STARTED

    session.check_k(ks[-1])
    curve: Curve = {}
    best, failure = None, None
    for done, k in enumerate(ks):
        seconds = clock.remaining / (len(ks) - done) if clock.timed else None
        start: dict[str, Any] = (
            {"start": best.medoids} if best and session.solver.name in WARM_STARTED else {}
        )
        try:
            best = curve[k] = session.solve(k, time_limit=seconds, largest_k=ks[-1], **settings | start)
        except NoSolutionError as error:
            curve[k], failure = "impossible" if error.proven else "none found in time", error
    if best is None:
        raise failure  # type: ignore[misc]
    return best, curve
