import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT
from vnskmed.bench.report import tables_of
from vnskmed.bench.report.calibration import rank_settings
from vnskmed.bench.report.formats import to_markdown
from vnskmed.bench.results import Run
from vnskmed.bench.statistics import holm, significance, summarise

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


@pytest.mark.parametrize("name", ["experiment-2", "orlib", "tsplib", "unprinted-steps"])
def test_the_committed_tables_are_those_of_the_committed_runs(name):
    for table in tables_of(Run.open(COMMITTED / name)):
        committed = ROOT / "results/tables" / name / f"{table.slug}.md"
        assert to_markdown(table) == committed.read_text(encoding="utf-8")
