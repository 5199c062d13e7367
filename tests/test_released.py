"""What was released keeps working.

In tests/stored, the commits 9cc0ddb, eba7bdb and 4f54b15 wrote sets 1 to 3.
"""

import importlib
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

import vnskmed
from tests.released import CERTIFIED, MODELS, MODELS_2, MODELS_3, PROBLEMS_3, SITED, describe_interface
from tests.support import L6, ROOT, catalogue_problem, flat, usable
from vnskmed import KMedoids, Problem, Solution, solve, verify
from vnskmed.bench.results import Run
from vnskmed.model.objective import ObjectiveTerms

STORED = ROOT / "tests/stored"
RELEASES = [json.loads((STORED / f"interface-{number}.json").read_text()) for number in (1, 2, 3)]
MODULES = sorted({path for released in RELEASES for path in released["modules"]})
PICKLED = {1: MODELS, 2: MODELS_2, 3: MODELS_3}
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
        # The default of `terms` is still "no terms", but its repr names a private class.
        parameters = [
            f"terms={ObjectiveTerms()!r}" if each.startswith("terms=") else each for each in parameters
        ]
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
    names = [name for released in RELEASES for name in released["modules"].get(path, [])]
    assert [name for name in names if not hasattr(module, name)] == []


def test_a_config_may_name_a_solver_by_its_released_path():
    assert solve(L6, 2, method="vnskmed.solvers.baselines.pam:pam").cost == 4


@pytest.mark.parametrize("first", ["vnskmed.estimator", "vnskmed.solvers.choose_k", "vnskmed.cli.cluster"])
def test_choose_k_is_the_function_whatever_was_imported_first(first):
    code = f"import {first}, vnskmed; from vnskmed import choose_k; assert callable(choose_k)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("name", "release"), [(name, each) for each in PICKLED for name in PICKLED[each]])
def test_pickled_models_predict_and_refit_as_they_did(name, release):
    _, data, queries = PICKLED[release][name]
    expected = expected_of(name, release)
    for model in (unpickle(name, release), pickle.loads(pickle.dumps(unpickle(name, release)))):
        assert type(model) is KMedoids
        assert (model.medoid_indices_.tolist(), model.status_) == (expected["medoids"], "optimal")
        assert np.allclose(model.transform(queries), expected["transform"], rtol=1e-12, atol=1e-12)
        assert model.max_size or model.predict(data).tolist() == model.labels_.tolist()
        assert clone(model).fit(data).inertia_ == pytest.approx(expected["inertia"])
        assert repr(model).startswith("KMedoids(")


@pytest.mark.parametrize("name", MODELS_3)
def test_pickled_models_keep_their_parameters_attributes_and_outliers(name):
    parameters, _, queries = MODELS_3[name]
    model = unpickle(name, 3)
    expected = expected_of(name, 3)
    np.testing.assert_equal(model.get_params(), KMedoids(**parameters).get_params())
    assert {key: np.asarray(getattr(model, key)).tolist() for key in expected["fitted"]} == expected["fitted"]
    assert model.predict(queries).tolist() == expected["predict"]
    assert model.score(queries) == pytest.approx(expected["score"])


@pytest.mark.parametrize("release", [1, 3])
def test_a_pickled_curve_is_whole(release):
    curve = unpickle("auto", release).k_curve_
    assert [(each.k, sum(each.sizes)) for each in curve] == [(k, 30) for k in range(2, 6)]
    assert max(curve, key=lambda each: each.silhouette.mean).k == 3
    assert unpickle("choice", release).best.solution.cost == 4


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


@pytest.mark.parametrize("name", PROBLEMS_3)
def test_a_pickled_problem_keeps_its_terms_and_its_solution_is_whole(name):
    k, arguments = PROBLEMS_3[name]
    expected = expected_of(f"problem-{name}", 3)
    solution = unpickle(f"solution-{name}", 3)
    assert type(solution) is Solution
    assert solution.to_dict().items() >= expected["solution"].items()
    stored = unpickle(f"problem-{name}", 3)
    for problem in (stored, pickle.loads(pickle.dumps(stored))):
        assert type(problem) is Problem
        assert problem.n == arguments["data"].shape[0]
        assert problem.cost(solution.medoids) == pytest.approx(expected["cost"])
        found = solve(problem, k)
        assert (found.cost, found.status) == (pytest.approx(solution.cost), "optimal")


def test_a_pickled_claim_is_whole():
    assert unpickle("claim", 2).optimal
    claim = unpickle("claim", 3)
    assert (claim.optimal, claim.terms["k_is_free"]) == (True, True)


def test_a_pickled_answer_and_pickled_errors_are_whole():
    assert unpickle("answer", 3)[:3] == ([2, 5], 4.0, 1)
    errors = unpickle("errors", 3)
    assert [type(error) for error in errors.values()] == [getattr(vnskmed, name) for name in errors]


@pytest.mark.parametrize("name", CERTIFIED)
def test_a_stored_certificate_proves_what_it_did(name):
    path = STORED / f"certificate-{name}.npz"
    expected = expected_of(f"certificate-{name}", 3)
    assert np.load(path)["format_version"] == int(name[0])
    claim = verify(path, **CERTIFIED[name])
    assert (claim.k, claim.cost, claim.optimal) == (expected["k"], pytest.approx(expected["cost"]), True)


def test_a_stored_certificate_reads_its_clients_and_sites_as_it_did(cli):
    files = ROOT / "examples/villages.csv", "--sites", ROOT / "examples/schools.csv"
    assert (
        "Cost: 8273.888459 (proven optimal)"
        in cli("verify", STORED / "certificate-3-schools.npz", *files).stdout
    )


def test_a_folder_with_traces_opens_and_is_checked(cli, no_data):
    run = Run.open(STORED / "format-1-traces")
    assert any("trace" in details for details in run.details.values())
    assert "Quality in time" in cli("tables", STORED / "format-1-traces").stdout
    assert "2 recosted" in cli("check", STORED / "format-1-traces").stdout


def test_a_folder_with_a_free_k_opens(cli, no_data):
    assert "cap71 0 932616 0.000*" in flat(cli("tables", STORED / "format-1-free-k").stdout)


@pytest.mark.paper_data
def test_a_folder_with_a_free_k_is_checked_and_resumes(cli):
    catalogue_problem("cap71")
    shutil.copytree(STORED / "format-1-free-k", "old")
    stored = Path("old/runs.csv").read_text()
    assert "4 recosted" in cli("check", "old").stdout
    cli("run", "old/config.yaml", "--out", "old")
    assert Path("old/runs.csv").read_text() == stored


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


def test_a_problems_terms_and_limits_keep_their_old_names():
    problem = Problem.from_sites(np.eye(3), opening_cost=2, unserved_cost=5, capacity=2)
    assert (problem.terms.opening[0], problem.terms.unserved[0], problem.k_is_free) == (2, 5, False)
    assert (problem.limits.most[0], problem.limits.least) == (2, 0)


@pytest.mark.parametrize("path", ["core.nothing", "solvers.search.nothing", "files.nothing", "nothing"])
def test_a_path_that_never_existed_is_not_found(path):
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module(f"vnskmed.{path}")
