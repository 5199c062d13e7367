"""Files as other tools write them, from the command line to the cost."""

import csv
import json

import pytest

from tests.support import INPUTS

with (INPUTS / "cases.csv").open() as file:
    CASES = list(csv.DictReader(file))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case_gives_its_cost(cli, case):
    arguments = ["cluster", INPUTS / case["file"], *case["arguments"].split(), "--json"]
    if case["cost"] == "stop":
        assert "--similarity" in cli(*arguments, status=2).stderr
        return
    found = json.loads(cli(*arguments).stdout)
    # The listed costs have five significant digits or more.
    assert found["cost"] == pytest.approx(float(case["cost"]), rel=1e-5)
    assert found["status"] == "optimal"


def test_similarities_are_converted_on_request(cli):
    found = json.loads(cli("cluster", INPUTS / "sourmash_sim.csv", "-k", 2, "--similarity", "--json").stdout)
    assert (found["cost"], found["medoid_names"]) == (pytest.approx(0.35), ["B", "E"])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("intrazonal.csv", "to itself must be 0"),
        ("unreachable_inf.csv", "Line 2, column F, is 'inf'"),
        ("spopt_long.csv", "among one set of objects"),
    ],
)
def test_costs_between_clients_and_sites_are_not_clustered(cli, name, message):
    assert message in cli("cluster", INPUTS / name, "-k", 2, status=2).stderr


def test_gower_is_not_advised_for_words(cli):
    for arguments in ((), ("--no-header",)):
        assert "gower" not in cli("cluster", INPUTS / "words.txt", "-k", 2, *arguments, status=2).stderr
