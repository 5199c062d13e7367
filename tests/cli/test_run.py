import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.support import ROOT, flat
from vnskmed.bench.cases import case_seed
from vnskmed.bench.config import load_config, shipped_configs
from vnskmed.solvers import registry

SMALL = ("run", "experiment-1", "--solvers", "pam,rank,exact", "-k", "2-3")
RUNS = Path("runs/experiment-1/runs.csv")

pytestmark = pytest.mark.usefixtures("no_data")


def test_without_data_it_covers_three_and_says_so_on_each_table(cli):
    result = cli(*SMALL)
    assert "covers 3 of 50" in result.stderr
    assert (
        flat(result.stdout).count("Covers 3 of 50 data sets. To get the rest")
        == result.stdout.count("\nSolver ")
        == 7
    )
    assert "pam paper 79.2 72.9" in flat(result.stdout)
    assert cli("tables", RUNS.parent).stdout == result.stdout
    rows = pd.read_csv(RUNS)
    assert (
        ",".join(rows.columns) == "dataset,k,solver,params,seed,objective,lower_bound,status,seconds,medoids"
    )
    assert (
        round(rows.query("dataset == 'WDBC' and k == 3 and solver == 'exact'").objective.item(), 4) == 3.9913
    )


@pytest.mark.parametrize("arguments", [("--require-all",), ("--datasets", "IRIS,BUPA")])
def test_missing_data_can_be_an_error(cli, arguments):
    assert "vnskmed datasets fetch" in cli(*SMALL, *arguments, status=2).stderr


def test_a_wider_run_keeps_the_stored_rows(cli):
    cli(*SMALL, "--datasets", "wine")
    narrow = RUNS.read_text().splitlines()
    cli(*SMALL)
    assert set(narrow) < set(RUNS.read_text().splitlines())
    assert len(pd.read_csv(RUNS)) == 18


@pytest.mark.parametrize(
    "change",
    [("runs: 1", "runs: 2"), ("k: 2", "k: 3"), ("seed: 0", "seed: 1"), ("time_limit: 9", "time_limit: 8")],
)
def test_a_changed_config_never_mixes_with_stored_rows(cli, change):
    text = (
        "datasets: IRIS\nk: 2\nseed: 0\nsolvers: [{method: vnskmed-text, time_limit: 9, options: {runs: 1}}]"
    )
    Path("own.yaml").write_text(text)
    cli("run", "own.yaml")
    stored = Path("runs/own/runs.csv").read_text()
    Path("own.yaml").write_text(text.replace(*change))
    assert "another config" in cli("run", "own.yaml", status=2).stderr
    cli("run", "own.yaml", "--fresh")
    assert Path("runs/own/previous-1/runs.csv").read_text() == stored
    assert Path("runs/own/previous-1/meta.json").read_text() != Path("runs/own/meta.json").read_text()


def test_changed_data_never_mixes_with_stored_rows(cli):
    Path("own.yaml").write_text("datasets: [{name: mine, file: d.txt}]\nk: [2, 9]\nsolvers: pam")
    Path("d.txt").write_text("0\n1\n2\n10\n11\n12\n")
    assert "1 run declined" in flat(cli("run", "own.yaml").stdout)
    Path("d.txt").write_text("0\n1\n2\n10\n11\n13\n")
    assert "mine has changed" in cli("run", "own.yaml", status=2).stderr


def fails_at_three(problem, k, rng):
    return range(k + 0 // (k - 3))


def test_one_failing_case_does_not_stop_the_rest(cli):
    result = cli(
        "run",
        "experiment-1",
        "--datasets",
        "IRIS",
        "--solvers",
        f"{__name__}:fails_at_three",
        "-k",
        "2-4",
        status=1,
    )
    assert [status[:25] for status in pd.read_csv(RUNS).status] == [
        "feasible",
        "failed: ZeroDivisionError",
        "feasible",
    ]
    assert "1 cases failed" in result.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("solver: [pam]", "solver: Unknown key 'solver'. Did you mean 'solvers'?"),
        ("solvers: [pam]\nrepeats: 0", "repeats: Input should be greater"),
        ("solvers: [pam]\nk: 4", "line 4 is not valid YAML: the key 'k' is repeated"),
        ("solvers: [pam, pam]", "lists 'pam' twice"),
        ("solvers: [pma]", "solvers.0: Unknown method 'pma'"),
        ("solvers: [{method: vnskmed, grid: {v_max: [3, 1]}}]", "solvers.0: Option v_max"),
        ("solvers: [{method: pam, option: {}}]", "solvers.0.option: Unknown key"),
        ("solvers: [pam]\nname: ../elsewhere", "cannot be a path"),
        ("solvers: [pam]\nmax_k: 1", "no case"),
        ("solvers: [pam", "not valid YAML"),
    ],
)
def test_config_errors_name_the_key(cli, text, message):
    Path("bad.yaml").write_text(f"datasets: [IRIS]\nk: 2\n{text}")
    assert message in cli("run", "bad.yaml", status=2).stderr


def test_the_shipped_configs_are_valid():
    configs = {name: load_config(name)[0] for name in shipped_configs()}
    calibration = configs["calibration"]
    assert (
        len(calibration.solvers[0].settings())
        * len(calibration.datasets)
        * len(calibration.k)
        * calibration.repeats
        == 20_160
    )
    assert all(name == config.name for name, config in configs.items())


def test_seeds_are_part_of_the_stored_format():
    assert case_seed(0, "IRIS", 3, 0) == pd.read_csv(ROOT / "tests/stored/format-1/runs.csv").seed[0]


def test_a_format_1_folder_opens_and_resumes(cli):
    shutil.copytree(ROOT / "tests/stored/format-1", "old")
    stored = Path("old/runs.csv").read_text()
    assert "exact 100.0 100.0" in flat(cli("tables", "old").stdout)
    cli("run", "old/config.yaml", "--out", "old")
    assert Path("old/runs.csv").read_text() == stored


def test_a_newer_or_damaged_folder_gets_a_message(cli):
    shutil.copytree(ROOT / "tests/stored/format-1", "run")
    with open("run/runs.csv", "a") as file:
        file.write("IRIS,oops\n")
    assert "line 4, is damaged" in cli("tables", "run", status=2).stderr
    Path("run/meta.json").write_text(json.dumps({"format_version": 99}))
    assert "newer vnskmed" in cli("tables", "run", status=2).stderr
    assert "not a run folder" in cli("check", ROOT / "docs", status=2).stderr


def test_quick_calibration(cli):
    output = flat(cli("calibrate", "--quick", "--datasets", "IRIS", "-k", 3).stdout)
    assert "16 of 16 settings tie for first" in output
    assert "The paper's (3, 10, 10, 30) has 1 wins and rank 1" in output


def test_a_solver_by_entry_point(cli, monkeypatch):
    Path("plugin-1.dist-info").mkdir()
    Path("plugin-1.dist-info/METADATA").write_text("Name: plugin\nVersion: 1\n")
    Path("plugin-1.dist-info/entry_points.txt").write_text("[vnskmed.solvers]\ngreedy = my_solver:greedy\n")
    for folder in (Path.cwd(), ROOT / "examples"):
        monkeypatch.syspath_prepend(folder)
    assert "greedy From my_solver:greedy" in flat(cli("solvers").stdout)
    assert "tries = 20" in cli("solvers", "greedy").stdout
    assert "greedy added" in flat(cli("run", "experiment-1", "--solvers", "greedy", "-k", 2).stdout)


def test_solvers_says_how_to_get_scikit_learn_extra(cli, monkeypatch):
    import sys

    monkeypatch.setitem(sys.modules, "sklearn_extra.cluster", None)
    monkeypatch.delitem(sys.modules, "vnskmed.solvers.peers.sklearn_extra", raising=False)
    registry._load.cache_clear()
    assert "make extra" in cli("solvers").stdout


def test_datasets(cli):
    assert "IRIS paper bundled 150 4" in flat(cli("datasets", "list", "paper").stdout)
    assert "40 of 40 data sets are missing" in cli("datasets", "fetch", "orlib", status=2).stderr
