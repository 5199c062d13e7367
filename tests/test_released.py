"""What was released keeps working. In tests/stored, commit 9cc0ddb wrote set 1 and eba7bdb set 2."""

import importlib
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from sklearn.base import clone

from tests.released import MODELS, MODELS_2, SITED, describe_interface
from tests.support import L6, ROOT, usable
from vnskmed import KMedoids, Solution, solve

STORED = ROOT / "tests/stored"
RELEASES = [json.loads((STORED / f"interface-{number}.json").read_text()) for number in (1, 2)]
MODULES = RELEASES[1]["modules"] | RELEASES[0]["modules"]
METRICS = (
    "braycurtis canberra chebyshev cityblock correlation cosine dice euclidean gower hamming haversine "
    "jaccard jensenshannon l1 l2 mahalanobis manhattan matching minkowski nan_euclidean rogerstanimoto "
    "russellrao seuclidean sokalsneath sqeuclidean yule"
)

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def unpickle(name, release=1):
    return pickle.loads((STORED / f"pickles-{release}/{name}.pickle").read_bytes())


def expected_of(name, release):
    return json.loads((STORED / f"pickles-{release}/expected.json").read_text())[name]


def positional(parameters):
    return [each for each in parameters if not each.startswith("*")]


@pytest.mark.parametrize("part", ["members", "commands"])
@pytest.mark.parametrize("released", RELEASES)
def test_names_and_flags_remain(part, released):
    today = describe_interface()[part]
    for owner, names in released[part].items():
        assert set(names) <= set(today[owner]), owner


@pytest.mark.parametrize("part", ["signatures", "methods"])
@pytest.mark.parametrize("released", RELEASES)
def test_arguments_keep_their_places_and_defaults(part, released):
    today = describe_interface()[part]
    for function, parameters in released[part].items():
        assert set(parameters) <= set(today[function]), function
        assert positional(today[function])[: len(positional(parameters))] == positional(parameters), function
        added = set(today[function]) - set(parameters)
        assert all("=" in each or each.startswith("**") for each in added), function


@pytest.mark.parametrize("method", ["extra-pam", "extra-alternate"])
def test_the_optional_peers_keep_their_option(method):
    assert solve(L6, 2, method=usable(method).name, init="build").cost == 4


@pytest.mark.parametrize("metric", METRICS.split())
def test_metric_names_remain(metric):
    assert len(solve([[0.1, 0.3], [0.2, 0.0], [0.0, 0.9]], 1, metric=metric).medoids) == 1


@pytest.mark.parametrize("path", MODULES)
def test_module_paths_import_with_their_functions_and_classes(path):
    if path.endswith("sklearn_extra"):
        usable("extra-pam")
    module = importlib.import_module(path)
    assert [name for name in MODULES[path] if not hasattr(module, name)] == []


def test_a_config_may_name_a_solver_by_its_released_path():
    assert solve(L6, 2, method="vnskmed.solvers.baselines.pam:pam").cost == 4


@pytest.mark.parametrize("first", ["vnskmed.estimator", "vnskmed.solvers.choose_k", "vnskmed.cli.cluster"])
def test_choose_k_is_the_function_whatever_was_imported_first(first):
    code = f"import {first}, vnskmed; from vnskmed import choose_k; assert callable(choose_k)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("name", "release"), [*((name, 1) for name in MODELS), *((name, 2) for name in MODELS_2)]
)
def test_pickled_models_predict_and_refit_as_they_did(name, release):
    _, data, queries = {1: MODELS, 2: MODELS_2}[release][name]
    expected = expected_of(name, release)
    for model in (unpickle(name, release), pickle.loads(pickle.dumps(unpickle(name, release)))):
        assert type(model) is KMedoids
        assert (model.medoid_indices_.tolist(), model.status_) == (expected["medoids"], "optimal")
        assert np.allclose(model.transform(queries), expected["transform"], rtol=1e-12, atol=1e-12)
        assert model.max_size or model.predict(data).tolist() == model.labels_.tolist()
        assert clone(model).fit(data).inertia_ == pytest.approx(expected["inertia"])
        assert repr(model).startswith("KMedoids(")


def test_a_pickled_curve_is_whole():
    curve = unpickle("auto").k_curve_
    assert [(each.k, sum(each.sizes)) for each in curve] == [(k, 30) for k in range(2, 6)]
    assert max(curve, key=lambda each: each.silhouette.mean).k == 3
    assert unpickle("choice").best.solution.cost == 4


def test_a_pickled_solution_is_whole():
    solution = unpickle("solution")
    assert type(solution) is Solution
    assert solution.to_dict() | {"seconds": 0} == solve(L6, 2).to_dict() | {"seconds": 0}


@pytest.mark.parametrize("name", ["problem-features", "problem-matrix"])
@pytest.mark.parametrize("method", ["auto", "vns", "exact"])
def test_a_pickled_problem_can_be_solved(name, method):
    assert solve(unpickle(name), 2, method=method).medoids.tolist() == [2, 5]


@pytest.mark.parametrize("name", [*SITED, "limits"])
def test_a_pickled_problem_keeps_its_sites_and_limits(name):
    found, expected = solve(unpickle(f"problem-{name}", 2), 3), expected_of(name, 2)
    assert (found.cost, found.status) == (pytest.approx(expected["cost"]), "optimal")


@pytest.mark.parametrize("name", SITED)
def test_a_pickled_solution_with_sites_is_whole(name):
    assert unpickle(f"solution-{name}", 2).to_dict() | {"seconds": 0} == expected_of(name, 2)


def test_a_pickled_claim_is_whole():
    assert unpickle("claim", 2).optimal


def test_a_stored_certificate_reads_its_file_as_it_did(cli):
    output = cli("verify", STORED / "certificate-1-shops.npz", ROOT / "examples/shops.csv").stdout
    assert "Cost: 98.35638189 (proven optimal)" in output


def test_replaced_functions_still_answer():
    from vnskmed.core.planning import read_distances
    from vnskmed.data import choices, grid, matrix_file

    cells = grid.read_delimited(",a,b,c\na,0,1,5\nb,1,0,4\nc,5,4,0\n", "UTF-8", choices.Choices())
    values, labels, table = matrix_file.read_matrix(cells, choices.Choices())
    assert (matrix_file.looks_like_matrix(cells), labels) == (True, ["a", "b", "c"])
    assert np.array_equal(matrix_file.matrix_by_labels(table)[0], values)
    assert read_distances(values, 1, "precomputed", None, None).n == 3
