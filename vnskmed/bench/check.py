"""Runs against the published figures, cell by cell. docs/reproduction.md explains each rule."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from vnskmed.bench import published, tolerances
from vnskmed.bench.results import CASE, Run, reaches
from vnskmed.bench.statistics import rounded_as_in_paper, stability, summarise

MATCH, KNOWN, NOT_REPRODUCED, MISS = "match", "known difference", "not reproduced", "MISS"
DETERMINISTIC = ("pam", "clara", "fastpam", "park")
ONE_DATA_SET = 100 / 48
# What today's R packages give where that is not what the paper prints.
KNOWN_DIFFERENCES = {
    ("pam", "optimal", 5): 27 * ONE_DATA_SET,
    ("park", "optimal", 4): 6 * ONE_DATA_SET,
    ("park", "optimal", 6): 0.0,
}
# Rows with a published cell that our seeds cannot explain. They are held to our own mean instead.
UNREPRODUCED_ROWS = frozenset(
    [
        (solver, statistic)
        for solver in ("brkga", "fastclara", "fastclarans", "hka")
        for statistic in tolerances.CHECKED
    ]
    + [("vnskmed", "mean gap")]
)


class Cell(NamedTuple):
    name: str
    ours: str
    published: str
    accepted: str
    verdict: str


def check_runs(runs: list[Run]) -> tuple[list[Cell], list[str]]:
    """The cells compared, and remarks on what could not be."""
    cells: list[Cell] = []
    remarks = []
    for run in runs:
        name, report = run.config.name, run.config.report
        if failures := run.unfinished + int(run.frame.status.str.startswith("failed").sum()):
            cells.append(Cell(f"{name}: cases failed or not run", str(failures), "", "0", MISS))
        cells += _literature_cells(run)
        if report == "stability" and run.as_in_paper("vnskmed"):
            cells += _stability_cells(run)
        if report == "comparison" and run.on_paper_data:
            cells += _proven_cells(run)
            if len(run.meta["datasets"]) < len(published.table("table-1-datasets")):
                remarks.append(f"{name}: Tables IV and V need all 50 data sets. {run.coverage}")
            elif run.frame.optimum.isna().any():
                cells.append(
                    Cell(f"{name}: cases without a proof (run `exact` too)", "some", "", "none", MISS)
                )
            else:
                cells += _comparison_cells(run)
        elif run.meta["missing"]:
            remarks.append(f"{name}: {run.coverage}")
    return cells, remarks


def _within(name: str, ours: float, printed: float, decimals: int, centre: float, tolerance: float) -> Cell:
    verdict = MATCH if abs(ours - centre) <= tolerance + 1e-9 else MISS
    accepted = f"{centre:.{decimals + 1}f} ± {tolerance:.2g}"
    return Cell(name, f"{ours:.{decimals + 1}f}", f"{printed:.{decimals}f}", accepted, verdict)


def _as_printed(name: str, ours: float, printed: float, decimals: int) -> Cell:
    return _within(name, ours, printed, decimals, printed, 0.5 * 10.0**-decimals)


def _comparison_cells(run: Run) -> Iterator[Cell]:
    spreads = tolerances.stored()
    first_runs = rounded_as_in_paper(run.frame[run.frame.repeat == 0])
    for statistic in tolerances.CHECKED:
        ours = summarise(first_runs, statistic)
        for (solver, k), printed in published.cells(statistic).items():
            if not run.as_in_paper(solver) or (solver, k) not in ours:
                continue
            name = f"Table {'IV' if statistic == 'optimal' else 'V'}, {solver}, {statistic}, k={k}"
            value = ours[solver, k]
            if (solver, statistic, k) in KNOWN_DIFFERENCES:
                cell = _within(name, value, printed, 1, KNOWN_DIFFERENCES[solver, statistic, k], 0.05)
                yield cell._replace(verdict=KNOWN) if cell.verdict == MATCH else cell
            elif solver in DETERMINISTIC:
                yield _as_printed(name, value, printed, 1)
            else:
                spread = spreads.loc[solver, statistic, k]
                cell = _within(name, value, printed, 1, printed, spread.tolerance)
                if (solver, statistic) in UNREPRODUCED_ROWS:
                    cell = _within(name, value, printed, 1, spread["mean"], spread.tolerance)
                    cell = cell._replace(verdict=NOT_REPRODUCED) if cell.verdict == MATCH else cell
                yield cell


def _table_7() -> pd.DataFrame:
    return published.table("table-7-stability").set_index(CASE)


def _proven_cells(run: Run) -> Iterator[Cell]:
    """Table VII's best values are optima, so whatever is called optimal must equal them."""
    proven = run.frame[run.frame.status == "optimal"].join(
        _table_7().best.rename("printed"), on=CASE, how="inner"
    )
    for row in proven.itertuples():
        yield _as_printed(
            f"Table VII, {row.dataset}, k={row.k}, proven by {row.label}", row.objective, row.printed, 4
        )
    claimed = run.frame[run.frame.status == "optimal"]
    for row in claimed[~reaches(claimed.objective, claimed.best)].itertuples():
        name = f"{row.dataset}, k={row.k}: {row.label}'s proof is beaten"
        yield Cell(name, f"{row.objective:.10g}", "", f"{row.best:.10g}", MISS)


def _stability_cells(run: Run) -> Iterator[Cell]:
    printed, count = _table_7(), run.config.repeats - 1
    own = run.frame[run.frame.label == "vnskmed"]
    for (_, dataset, k), ours in stability(own).iterrows():
        if (dataset, k) not in printed.index:
            continue
        theirs, name = printed.loc[dataset, k], f"Table VII, {dataset}, k={k}"
        yield _as_printed(f"{name}, best", min(ours["best"], ours["min"]), theirs["best"], 4)
        deviation = np.nanmax([ours.cv_percent, theirs.cv_percent]) / 100 * theirs["mean"]
        tolerance = tolerances.DEVIATIONS * deviation / np.sqrt(count) + 0.5e-4
        for column in ("mean", "median"):
            yield _within(f"{name}, {column}", ours[column], theirs[column], 4, theirs[column], tolerance)


def _literature_cells(run: Run) -> Iterator[Cell]:
    """No cost may lie below a proven optimum, and no bound above a published value."""
    frame = run.frame.dropna(subset="objective").join(
        published.optima()[["value", "proven", "tolerance"]], on=CASE, how="inner"
    )
    for (dataset, k), case in frame.groupby(CASE, sort=False):
        value, proven = case.value.iloc[0], case.proven.iloc[0]
        cost, bound = (case.objective * case.n).min(), np.nan_to_num((case.lower_bound * case.n).max())
        margin = value * case.tolerance.iloc[0]
        consistent = reaches(bound, value + margin) and (reaches(value - margin, cost) or not proven)
        if bound or not consistent:
            ours = f"{bound:.0f} to {cost:.0f}"
            yield Cell(
                f"{dataset}, p={k}, optimum", ours, f"{value:.0f}", "between", MATCH if consistent else MISS
            )
