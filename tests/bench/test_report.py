import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, flat
from vnskmed.bench import check, published, tolerances
from vnskmed.bench.report import tables_of
from vnskmed.bench.report.calibration import rank_settings
from vnskmed.bench.report.formats import to_markdown
from vnskmed.bench.results import Run
from vnskmed.bench.statistics import holm, significance, summarise
from vnskmed.solvers import vnskmed

COMMITTED = ROOT / "results/runs"
NASTY = r"=<b>50%_{x}$|\n"


def test_gaps_and_rates_follow_from_the_rows():
    run = Run.open(ROOT / "tests/stored/format-1")
    exact = next(row for row in run.rows if row.solver == "exact")
    run.rows = [row if row is exact else row._replace(objective=1.02 * exact.objective) for row in run.rows]
    assert summarise(run.frame, "mean gap").to_dict() == {("pam", 3): pytest.approx(2), ("exact", 3): 0}
    assert summarise(run.frame, "optimal").to_dict() == {("pam", 3): 0, ("exact", 3): 100}


def test_holm():
    assert np.allclose(holm(np.array([0.04, 0.01, 0.03, 0.9])), [0.09, 0.04, 0.09, 0.9])


def test_significance_by_hand():
    rows = [
        (dataset, 2, label, gap * (dataset + 1))
        for dataset in range(6)
        for label, gap in (("a", 0), ("b", 1), ("c", 2))
    ]
    result = significance(pd.DataFrame(rows, columns=["dataset", "k", "label", "gap"]), "a")
    assert result.friedman[0] == pytest.approx(12)  # n (k - 1), when every block agrees.
    assert result.solvers.loc["b", ["rank", "worse", "p", "holm"]].tolist() == [2, 6, 2 / 2**6, 4 / 2**6]


def test_calibration_averages_repeats_before_it_counts_wins():
    rows = [("lucky", 1.0), ("lucky", 5.0), ("steady", 2.0), ("steady", 2.0)]
    frame = pd.DataFrame(rows, columns=["params", "objective"]).assign(dataset="A", k=3, gap=0, seconds=1)
    assert rank_settings(frame).wins.to_dict() == {"steady": 1, "lucky": 0}


def test_names_stay_text_and_the_report_repeats(cli, no_data):
    Path("odd.yaml").write_text(
        f"datasets: [IRIS, WINE]\nk: 2\nsolvers: [exact, {{method: pam, name: '{NASTY}'}}]"
    )
    cli("run", "odd.yaml")
    for out in ("a", "b"):
        cli("tables", "runs/odd", "--out", out)
    files = {path.relative_to("a").as_posix(): path.read_text() for path in Path("a").rglob("*.*")}
    assert files == {name: Path("b", name).read_text() for name in files}
    assert f"'{NASTY}" in files["odd/table-4.csv"]
    assert f"'{NASTY}" in Path("runs/odd/runs.csv").read_text()
    assert r"=\textless{}b\textgreater{}50\%\_\{x\}\$\textbar{}\textbackslash{}n" in files["odd/table-4.tex"]
    assert r"=\<b\>50%\_{x}\$\|\\n" in files["odd/table-4.md"]
    for name in ("index.html", "odd/figure-5.svg"):
        assert "=&lt;b&gt;50%_{x}$" in files[name]
        assert "<b>" not in files[name]
    assert not re.search(r'(src|href)="(?!data:|#)', files["index.html"])


def test_the_committed_runs_pass_the_check(cli):
    output = cli("check", COMMITTED, "--all").stdout
    assert len(re.findall(r"match +Table VII.*, best", output)) == 40
    assert len(re.findall(r"Table (IV|V),", output)) == 180


@pytest.mark.parametrize("solver", ["pam", "vnskmed", "brkga"])
def test_worse_rows_fail_the_check(cli, solver):
    shutil.copytree(COMMITTED / "experiment-1", "run")
    rows = pd.read_csv("run/runs.csv", float_precision="round_trip")
    spoilt = ["IRIS"] if solver == "pam" else rows.dataset.unique()[:12]
    rows.loc[(rows.solver == solver) & rows.dataset.isin(spoilt), "objective"] *= 1.001
    rows.to_csv("run/runs.csv", index=False)
    assert f"MISS Table IV, {solver}" in flat(cli("check", "run", status=1).stdout)


def test_a_fresh_run_passes_and_a_damaged_solver_fails(cli, no_data, monkeypatch):
    cli("run", "experiment-2", "--out", "sound")
    assert "12 cells: 12 match" in cli("check", "sound").stdout
    monkeypatch.setattr(vnskmed.Search, "local_search", lambda self, state, *_: state)
    cli("run", "experiment-2", "--out", "damaged")
    assert "MISS Table VII, WDBC" in flat(cli("check", "damaged", status=1).stdout)


def test_a_run_with_nothing_to_compare_does_not_pass(cli):
    assert "Nothing here" in cli("check", ROOT / "tests/stored/format-1", status=1).stdout


def test_the_unreproduced_rows_are_those_that_the_seeds_show():
    """One published draw against our mean of five: three deviations of their difference."""
    outside = {
        (solver, statistic)
        for (solver, statistic, k), cell in tolerances.stored().iterrows()
        if abs(cell["mean"] - published.cells(statistic)[solver, k])
        > 3 * np.sqrt(1 + 1 / 5) * cell.deviation + tolerances.RESOLUTION[statistic]
    }
    assert outside == check.UNREPRODUCED_ROWS


@pytest.mark.parametrize("name", ["experiment-2", "orlib", "tsplib", "unprinted-steps"])
def test_the_committed_tables_are_those_of_the_committed_runs(name):
    for table in tables_of(Run.open(COMMITTED / name)):
        committed = ROOT / "results/tables" / name / f"{table.slug}.md"
        assert to_markdown(table) == committed.read_text(encoding="utf-8")


def test_a_cost_below_a_published_optimum_fails_the_check():
    run = Run.open(COMMITTED / "orlib")
    run.rows[0] = run.rows[0]._replace(objective=58.18)  # pmed1's optimum is 5,819 for 100 nodes.
    assert [cell.name for cell in check.check_runs([run])[0] if cell.verdict == check.MISS] == [
        "pmed1, p=5, optimum"
    ]
