"""What commit 9cc0ddb released keeps working. That commit wrote the files in tests/stored."""

import importlib
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from sklearn.base import clone

from tests.released import MODELS, describe_interface
from tests.support import L6, ROOT, usable
from vnskmed import KMedoids, Solution, solve

PICKLES = ROOT / "tests/stored/pickles-1"
RELEASED = json.loads((ROOT / "tests/stored/interface-1.json").read_text())
EXPECTED = json.loads((PICKLES / "expected.json").read_text())
METRICS = (
    "braycurtis canberra chebyshev cityblock correlation cosine dice euclidean gower hamming haversine "
    "jaccard jensenshannon l1 l2 mahalanobis manhattan matching minkowski nan_euclidean rogerstanimoto "
    "russellrao seuclidean sokalsneath sqeuclidean yule"
)

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def unpickle(name):
    return pickle.loads((PICKLES / f"{name}.pickle").read_bytes())


def positional(parameters):
    return [each for each in parameters if not each.startswith("*")]


@pytest.mark.parametrize("part", ["members", "commands"])
def test_names_and_flags_remain(part):
    today = describe_interface()[part]
    for owner, names in RELEASED[part].items():
        assert set(names) <= set(today[owner]), owner


@pytest.mark.parametrize("part", ["signatures", "methods"])
def test_arguments_keep_their_places_and_defaults(part):
    today = describe_interface()[part]
    for function, parameters in RELEASED[part].items():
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


@pytest.mark.parametrize("path", RELEASED["modules"])
def test_module_paths_import_with_their_functions_and_classes(path):
    if path.endswith("sklearn_extra"):
        usable("extra-pam")
    module = importlib.import_module(path)
    assert [name for name in RELEASED["modules"][path] if not hasattr(module, name)] == []


def test_a_config_may_name_a_solver_by_its_released_path():
    assert solve(L6, 2, method="vnskmed.solvers.baselines.pam:pam").cost == 4


@pytest.mark.parametrize("first", ["vnskmed.estimator", "vnskmed.solvers.choose_k", "vnskmed.cli.cluster"])
def test_choose_k_is_the_function_whatever_was_imported_first(first):
    code = f"import {first}, vnskmed; from vnskmed import choose_k; assert callable(choose_k)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", MODELS)
def test_pickled_models_predict_and_refit_as_they_did(name):
    _, data, queries = MODELS[name]
    expected = EXPECTED[name]
    for model in (unpickle(name), pickle.loads(pickle.dumps(unpickle(name)))):
        assert type(model) is KMedoids
        assert (model.medoid_indices_.tolist(), model.status_) == (expected["medoids"], "optimal")
        assert np.allclose(model.transform(queries), expected["transform"], rtol=1e-12, atol=1e-12)
        assert model.predict(data).tolist() == model.labels_.tolist()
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


def test_replaced_functions_still_answer():
    from vnskmed.core.planning import read_distances
    from vnskmed.data import choices, grid, matrix_file

    cells = grid.read_delimited(",a,b,c\na,0,1,5\nb,1,0,4\nc,5,4,0\n", "UTF-8", choices.Choices())
    values, labels, table = matrix_file.read_matrix(cells, choices.Choices())
    assert (matrix_file.looks_like_matrix(cells), labels) == (True, ["a", "b", "c"])
    assert np.array_equal(matrix_file.matrix_by_labels(table)[0], values)
    assert read_distances(values, 1, "precomputed", None, None).n == 3
