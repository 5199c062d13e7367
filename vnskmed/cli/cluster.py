"""`vnskmed cluster`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vnskmed.cli.console import notify, status_line
from vnskmed.core.errors import InputError, unknown
from vnskmed.files.choices import ALLOWED, Choices

if TYPE_CHECKING:
    from vnskmed.core.control import Progress
    from vnskmed.files.loaded import Loaded

FILE = click.Path(dir_okay=False, path_type=Path)
# The silhouettes may take this long after a time limit. They are sampled if that is not enough.
SILHOUETTE_SECONDS = 0.3


def _pairs(_context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, Any]:
    import json

    pairs = {}
    for key, equals, text in (value.partition("=") for value in values):
        if not equals:
            raise click.BadParameter(f"{key!r} is not of the form KEY=VALUE.", param=parameter)
        try:
            pairs[key] = json.loads(text)
        except ValueError:
            pairs[key] = text
    return pairs


@click.command("cluster")
@click.argument("source", metavar="FILE")
@click.option("-k", "k", metavar="K|auto", help="The number of clusters, or auto to choose by silhouette.")
@click.option("--k-range", metavar="2-10", help="The k that auto tries.")
@click.option("--out", type=FILE, help="Write your rows with their clusters: .csv, .tsv, .xlsx or .parquet.")
@click.option("--plot", type=FILE, help="Draw the clusters and silhouettes: .png, .svg or .pdf.")
@click.option("--json", "as_json", is_flag=True, help="Print the solution as JSON.")
@click.option("--columns", metavar="A,B", multiple=True, help="Use only these, by name or position from 1.")
@click.option("--ignore", metavar="A,B", multiple=True, help="Leave these columns out.")
@click.option("--id", metavar="COLUMN", help="The column that names the rows.")
@click.option("--weight", metavar="COLUMN", help="The column that says how much each row counts.")
@click.option("--id-file", metavar="FILE", help="Take the names from this file, one row for each object.")
@click.option("--weight-file", metavar="FILE", help="Take the weights from this file, by name or in order.")
@click.option(
    "--fixed", metavar="A,B", multiple=True, help="Rows that must be medoids: names, or numbers from 0."
)
@click.option(
    "--metric", default="euclidean", show_default=True, help="A SciPy or scikit-learn name, or gower."
)
@click.option("--metric-param", metavar="KEY=VALUE", multiple=True, callback=_pairs, help="Such as p=3.")
@click.option(
    "--categorical", metavar="A,B", multiple=True, help="For gower: columns whose numbers are codes."
)
@click.option("--scale", type=click.Choice(ALLOWED["scale"]), default="none", show_default=True)
@click.option("--missing", type=click.Choice(ALLOWED["missing"]), default="error", show_default=True)
@click.option("--method", default="auto", show_default=True, help="See `vnskmed solvers`.")
@click.option(
    "--option", metavar="KEY=VALUE", multiple=True, callback=_pairs, help="An option of the method."
)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option(
    "--time-limit", type=click.FloatRange(0), metavar="SECONDS", help="Search and prove this long at most."
)
@click.option("--jobs", type=click.IntRange(1), help="Threads. Default: all cores.")
@click.option("--max-memory", metavar="SIZE", help="Such as 2GB. Default: what is free.")
@click.option("--format", type=click.Choice(ALLOWED["format"]), help="Default: by content.")
@click.option(
    "--similarity", is_flag=True, help="The matrix or pairs hold similarities: use 1 - s or the like."
)
@click.option("--from", "from_column", metavar="COLUMN", help="In a list of pairs: the object served.")
@click.option("--to", "to_column", metavar="COLUMN", help="In a list of pairs: the object that serves it.")
@click.option("--distance", metavar="COLUMN", help="In a list of pairs: their distance.")
@click.option("--delimiter", help="A character, or tab, space or none. Default: by content.")
@click.option(
    "--decimal", type=click.Choice(ALLOWED["decimal"]), help="The decimal mark. Default: by content."
)
@click.option("--encoding", help="Such as utf-8 or cp1252. Default: by content.")
@click.option(
    "--header/--no-header", default=None, help="Whether the first row holds names. Default: by content."
)
@click.option(
    "--header-rows", type=click.IntRange(1), help="Rows of a header with levels. Default: by content."
)
@click.option("--skip-rows", type=click.IntRange(0), default=0, help="Lines to pass over at the top.")
@click.option("--sheet", help="The worksheet. Default: the first with data.")
def command(
    source: str,
    k: str | None,
    k_range: str | None,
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

    loaded = load_file(source, Choices(**reading))
    for line in (f"Read {loaded.summary}", *loaded.notes):
        notify(line)
    _check_outputs([source, reading["id_file"], reading["weight_file"]], loaded, out, plot)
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
    )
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


def _check_outputs(sources: list[str | None], loaded: "Loaded", out: Path | None, plot: Path | None) -> None:
    """Before the solve, so that a long one is not lost to a typing slip."""
    import os

    from vnskmed.files.export import check_exportable

    inputs = [source for source in sources if source and source != "-"]
    for path in filter(None, (out, plot)):
        if not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{path} cannot be written. Check that its folder exists and is writable.")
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
