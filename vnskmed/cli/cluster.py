"""`vnskmed cluster`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vnskmed.cli.console import notify, status_line
from vnskmed.cli.options import FILE, clustering_options, column_options, layout_options, solving_options
from vnskmed.cli.solving import (
    announce,
    check_outputs,
    deliver,
    describe_progress,
    named_rows,
    problem_of,
    voice_doubts,
)
from vnskmed.core.errors import InputError
from vnskmed.files.choices import Choices

if TYPE_CHECKING:
    from vnskmed.core.problem import Problem
    from vnskmed.files.reading import Reading

# The silhouettes may take this long after a time limit. They are sampled if that is not enough.
SILHOUETTE_SECONDS = 0.3


@click.command("cluster")
@click.argument("source", metavar="FILE")
@click.option("-k", "k", metavar="K|auto", help="The number of clusters, or auto to choose by silhouette.")
@click.option("--k-range", metavar="2-10", help="The k that auto tries.")
@click.option(
    "--out", type=FILE, help="Write your rows with clusters: .csv, .tsv, .xlsx, .parquet, .geojson."
)
@click.option("--medoids-out", type=FILE, help="Write the medoids' rows alone, in the same formats.")
@click.option("--plot", type=FILE, help="Draw the clusters and silhouettes: .png, .svg or .pdf.")
@click.option("--json", "as_json", is_flag=True, help="Print the solution as JSON.")
@click.option(
    "--certificate", type=FILE, help="Write the evidence for the bound, for `vnskmed verify`: .npz."
)
@click.option(
    "--fixed", metavar="A,B", multiple=True, help="Rows that must be medoids: names, or numbers from 0."
)
@click.option("--candidates", metavar="A,B", multiple=True, help="The only rows that may be medoids.")
@click.option("--min-size", type=click.IntRange(0), help="The fewest rows in a cluster.")
@click.option("--max-size", type=click.IntRange(1), help="The most rows in a cluster.")
@click.option(
    "--outlier-distance", type=click.FloatRange(0), help="Leave out rows farther than this from every medoid."
)
@click.option(
    "--medoid-cost",
    type=click.FloatRange(0),
    help="What each medoid adds to the cost. Without -k, it chooses k.",
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Let this Dask scheduler's workers read an npy or Parquet FILE."
)
@solving_options
@column_options
@clustering_options
@layout_options
def command(
    source: str,
    k: str | None,
    k_range: str | None,
    out: Path | None,
    medoids_out: Path | None,
    plot: Path | None,
    as_json: bool,
    certificate: Path | None,
    fixed: tuple[str, ...],
    candidates: tuple[str, ...],
    min_size: int | None,
    max_size: int | None,
    outlier_distance: float | None,
    medoid_cost: float | None,
    scheduler: str | None,
    metric_param: dict[str, Any],
    method: str,
    option: dict[str, Any],
    seed: int,
    time_limit: float | None,
    jobs: int | None,
    max_memory: str | None,
    **flags: Any,
) -> None:
    """Cluster a table, a distance matrix, a list of pairs or a graph. FILE may be - for standard input."""
    from vnskmed.choose_k import Candidate, scan
    from vnskmed.cli import clustering_report
    from vnskmed.core import clock
    from vnskmed.core.blocks.on_dask import connect
    from vnskmed.core.control import Control
    from vnskmed.files.detect import read_file
    from vnskmed.files.export import export, write_medoids
    from vnskmed.files.in_blocks import read_in_blocks_if_large
    from vnskmed.session import Session
    from vnskmed.solvers.options import check_options

    choices = Choices(**flags)
    if certificate and scheduler:
        raise InputError("--certificate does not work on blocks. Remove it, or --scheduler.")
    client = click.get_current_context().with_resource(connect(scheduler, notify)) if scheduler else None
    # `verify` reads the file whole, and must get the very same numbers.
    reading = (
        read_file(source, choices)
        if certificate
        else read_in_blocks_if_large(source, choices, max_memory, client)
    )
    reading.stop_at_grave_doubt(choices)
    announce(reading)
    check_outputs(source, choices, reading, out, medoids_out, plot, certificate)
    started = clock.now()
    problem = problem_of(
        reading,
        choices,
        fixed=named_rows(fixed, reading),
        metric_params=metric_param,
        max_memory=max_memory,
        candidates=named_rows(candidates, reading, "--candidates") or None,
        min_size=min_size,
        max_size=max_size,
        outlier_distance=outlier_distance,
        medoid_cost=medoid_cost,
    )
    voice_doubts(reading, choices)
    session = Session(problem, method=method, n_jobs=jobs, max_memory=max_memory, certificate=certificate)
    session.origin = {"reading": choices.without_files().stated(), "metric_params": metric_param}
    check_options(method, session.function, option)
    with status_line(first_after=2, log_every=10) as show:
        settings: dict[str, Any] = {
            "seed": seed,
            "time_limit": time_limit,
            "started": started,
            "progress": lambda now: show(describe_progress(now)),
            **option,
        }
        if k == "auto" or (k is None and k_range):
            choice = scan(session, _k_range(k_range, session.problem), **settings)
            best, curve = choice.best, choice.curve
        else:
            solution = session.solve(
                None if k is None and medoid_cost is not None else _given_k(k, k_range, reading), **settings
            )
            limit = None if time_limit is None else time_limit + SILHOUETTE_SECONDS
            with (
                Control(limit, session.threads, settings["progress"], started) as control,
                session.own_threads(),
            ):
                widths = session.silhouette(solution, control)
            best, curve = Candidate(len(solution.medoids), solution, widths), ()

    def write_clusters(path: Path) -> None:
        distances = session.scored.distances_to(best.solution.medoids, best.solution.labels)
        with status_line(first_after=2, log_every=10) as show:
            export(path, reading, best.solution, distances, lambda done: show(f"Writing {path}, {done:.0%}"))

    def write_sizes(path: Path) -> None:
        write_medoids(path, reading, best.solution.medoids, {"cluster": range(best.k), "size": best.sizes})

    def write_plot(path: Path) -> None:
        from vnskmed.cli.clustering_plot import draw

        draw(path, reading, session.scored, best, curve)

    report = clustering_report.print_json if as_json else clustering_report.print_summary
    deliver(
        best.solution,
        lambda: report(reading, best, curve),
        (certificate, lambda _: session.write_certificate(best.solution)),
        (out, write_clusters),
        (medoids_out, write_sizes),
        (plot, write_plot),
    )


def _given_k(k: str | None, k_range: str | None, reading: "Reading") -> Any:
    if k is None and reading.k is None:
        raise InputError("Give the number of clusters with -k, or let `-k auto` choose it.")
    if k_range:
        raise InputError("--k-range goes with `-k auto`. Remove one of them.")
    return reading.k if k is None else int(k) if k.removeprefix("-").isdecimal() else k


def _k_range(text: str | None, problem: "Problem") -> list[int]:
    from vnskmed.bench.config import parse_k
    from vnskmed.choose_k import feasible_range

    return feasible_range(None if text is None else parse_k(text), problem)
