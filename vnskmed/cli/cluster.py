"""`vnskmed cluster`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vnskmed.cli.console import notify, status_line
from vnskmed.cli.options import FILE, clustering_options, column_options, layout_options, solving_options
from vnskmed.core.errors import InputError, unknown
from vnskmed.files.choices import Choices

if TYPE_CHECKING:
    from vnskmed.core.control import Progress
    from vnskmed.files.loaded import Loaded

# The silhouettes may take this long after a time limit. They are sampled if that is not enough.
SILHOUETTE_SECONDS = 0.3


@click.command("cluster")
@click.argument("source", metavar="FILE")
@click.option("-k", "k", metavar="K|auto", help="The number of clusters, or auto to choose by silhouette.")
@click.option("--k-range", metavar="2-10", help="The k that auto tries.")
@click.option("--out", type=FILE, help="Write your rows with their clusters: .csv, .tsv, .xlsx or .parquet.")
@click.option("--plot", type=FILE, help="Draw the clusters and silhouettes: .png, .svg or .pdf.")
@click.option("--json", "as_json", is_flag=True, help="Print the solution as JSON.")
@click.option(
    "--certificate", type=FILE, help="Write the evidence for the bound, for `vnskmed verify`: .npz."
)
@click.option(
    "--fixed", metavar="A,B", multiple=True, help="Rows that must be medoids: names, or numbers from 0."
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
    **reading: Any,
) -> None:
    """Cluster a table, a distance matrix or a list of pairs. FILE may be - for standard input."""
    from vnskmed.api import Session
    from vnskmed.choose_k import Candidate, scan
    from vnskmed.cli import clustering_report
    from vnskmed.core import clock
    from vnskmed.core.control import Control
    from vnskmed.core.silhouette import silhouette
    from vnskmed.files.export import export
    from vnskmed.files.loading import load_file
    from vnskmed.solvers.options import check_options

    choices = Choices(**reading)
    loaded = load_file(source, choices)
    for line in (f"Read {loaded.summary}", *loaded.notes):
        notify(line)
    _check_outputs([source, reading["id_file"], reading["weight_file"]], loaded, out, plot, certificate)
    started = clock.now()
    session = Session(
        loaded.values,
        metric=loaded.metric,
        method=method,
        weights=loaded.weights,
        fixed=_fixed_objects(fixed, loaded),
        metric_params=metric_param,
        n_jobs=jobs,
        max_memory=max_memory,
        certificate=certificate,
    )
    session.origin = {"reading": choices.without_files().stated(), "metric_params": metric_param}
    check_options(method, session.solver.load(), option)
    with status_line(first_after=2, log_every=10) as show:
        settings = {
            "seed": seed,
            "time_limit": time_limit,
            "started": started,
            "progress": lambda now: show(_describe(now)),
            **option,
        }
        if k == "auto" or (k is None and k_range):
            choice = scan(
                session, _k_range(k_range, session.problem.n, len(session.problem.fixed)), **settings
            )
            best, curve = choice.best, choice.curve
        else:
            solution = session.solve(_given_k(k, k_range, loaded), **settings)
            limit = None if time_limit is None else time_limit + SILHOUETTE_SECONDS
            with Control(limit, session.threads, started=started) as control, session.own_threads():
                widths = silhouette(session.scored, solution.labels, control)
            best, curve = Candidate(len(solution.medoids), solution, widths), ()
    (clustering_report.print_json if as_json else clustering_report.print_summary)(loaded, best, curve)
    if certificate:
        session.write_certificate(best.solution)
        notify(f"Wrote {certificate}.")
    if out:
        export(out, loaded, best.solution, session.scored.nearest(best.solution.medoids)[1])
        notify(f"Wrote {out}.")
    if plot:
        from vnskmed.cli.clustering_plot import draw

        draw(plot, loaded, session.scored, best, curve)
        notify(f"Wrote {plot}.")


def _describe(now: "Progress") -> str:
    if (share := getattr(now, "share", None)) is not None:
        return f"{now.seconds:.0f} s: computing distances, {share:.0%}"
    text = f"{now.seconds:.0f} s: best cost {now.cost:.8g}"
    if now.lower_bound:
        text += f", bound {now.lower_bound:.8g}, gap {100 * (1 - now.lower_bound / now.cost):.3g}%"
    return text


def _given_k(k: str | None, k_range: str | None, loaded: "Loaded") -> Any:
    if k is None and loaded.k is None:
        raise InputError("Give the number of clusters with -k, or let `-k auto` choose it.")
    if k_range:
        raise InputError("--k-range goes with `-k auto`. Remove one of them.")
    return loaded.k if k is None else int(k) if k.removeprefix("-").isdecimal() else k


def _k_range(text: str | None, n: int, fixed_count: int) -> list[int]:
    from vnskmed.bench.config import parse_k
    from vnskmed.choose_k import check_range

    return check_range(None if text is None else parse_k(text), n, fixed_count)


def _check_outputs(
    sources: list[str | None], loaded: "Loaded", out: Path | None, plot: Path | None, certificate: Path | None
) -> None:
    """Before the solve, so that a long one is not lost to a typing slip."""
    from vnskmed.files.export import check_exportable
    from vnskmed.files.writing import check_writable

    inputs = [source for source in sources if source and source != "-"]
    for path in filter(None, (out, plot, certificate)):
        check_writable(path)
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(
                f"{path} is the input, and writing it would lose what was not read. Choose another name."
            )
    if out:
        check_exportable(out, loaded)
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot cannot write {plot.name}. Use .png, .svg or .pdf.")


def _fixed_objects(given: tuple[str, ...], loaded: "Loaded") -> list[int]:
    """Names come first; a number is a row from 0 unless the names are numbers themselves."""
    if not given:
        return []
    from vnskmed.files.cells import comparable

    rows, given = loaded.rows.tolist(), tuple(map(comparable, given))
    names = [loaded.id.key(row) for row in rows] if loaded.id else []
    objects: list[int] = []
    for wanted in (
        part.strip() for value in given for part in ([value] if value in names else value.split(","))
    ):
        if names.count(wanted) > 1:
            raise InputError(
                f"--fixed: {names.count(wanted)} rows are named {wanted!r}. Choose another --id."
            )
        if wanted in names:
            objects.append(names.index(wanted))
        elif names and (any(map(str.isdecimal, names)) or not wanted.removeprefix("-").isdecimal()):
            raise InputError(f"--fixed: {unknown('row', wanted, names)}")
        elif wanted.isdecimal() and int(wanted) in rows:
            objects.append(rows.index(int(wanted)))
        else:
            raise InputError(f"--fixed: {wanted} is not a row in use. Rows count from 0 to {rows[-1]}.")
    return objects
