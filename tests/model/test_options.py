import inspect

import numpy as np
import pytest

from tests.support import L6
from vnskmed import InputError, KMedoids, Problem, choose_k, locate, solve
from vnskmed.cli import cluster
from vnskmed.cli import locate as locate_command
from vnskmed.model.options import options_of

COSTS = 1 - np.eye(3)
# Released signatures that differ from the declaration.
OWN = {(locate, "metric"), (KMedoids, "fixed")}
# The estimator has `random_state` and `sample_weight`, and writes no files.
NOT_IN_THE_ESTIMATOR = {"seed", "weights", "matrix", "certificate", "progress"}


@pytest.mark.parametrize(
    ("function", "call", "others"),
    [
        (solve, "solve", "data k options"),
        (locate, "locate", "costs k sites options"),
        (KMedoids, "solve", "n_clusters init max_iter random_state k_range"),
    ],
)
def test_signatures_and_docstrings_follow_the_declaration(function, call, others):
    parameters = inspect.signature(function).parameters
    declared = [
        each for each in options_of(call) if function is not KMedoids or each.name not in NOT_IN_THE_ESTIMATOR
    ]
    assert parameters.keys() == {*(option.name for option in declared), *others.split()}
    namespace = vars(inspect.getmodule(solve))
    for option in declared:
        assert f"\n{option.name} : " in function.__doc__
        if (function, option.name) not in OWN:
            assert parameters[option.name].default == option.default
            assert parameters[option.name].annotation == eval(option.kind.annotation, namespace)


@pytest.mark.parametrize(("function", "call"), [(Problem.from_data, "solve"), (Problem.from_sites, "locate")])
def test_a_problem_shows_the_options_of_its_call(function, call):
    names = {option.name for option in options_of(call, "distances", "model")}
    assert names <= inspect.signature(function).parameters.keys()


@pytest.mark.parametrize(("module", "call"), [(cluster, "solve"), (locate_command, "locate")])
def test_commands_have_the_declared_flags(module, call):
    flags = {each.name: each for each in module.command.params}
    for option in options_of(call):
        assert not option.kind.in_shell or flags[option.name].help.startswith(option.help)


@pytest.mark.parametrize(
    ("call", "keyword", "answer"),
    [
        (lambda **given: solve(L6, 2, **given), "random_state", "Use 'seed'"),
        (lambda **given: solve(L6, 2, **given), "sample_weight", "Use 'weights'"),
        (lambda **given: solve(L6, 2, **given), "opening_cost", "Use 'medoid_cost'"),
        (lambda **given: solve(L6, 2, **given), "capacity", "argument of `locate`"),
        (lambda **given: solve(L6, 2, **given), "wieghts", "Did you mean 'weights'"),
        (lambda **given: solve(L6, 2, **given), "n_clusters", "is 'k'"),
        (lambda **given: solve(L6, 2, **given), "max_iter", "Choose from: start, budget"),
        (lambda **given: choose_k(L6, **given), "random_state", "Use 'seed'"),
        (lambda **given: locate(COSTS, 2, **given), "outlier_distance", "Use 'unserved_cost'"),
        (lambda **given: locate(COSTS, 2, **given), "max_size", "argument of `solve`"),
        (lambda **given: Problem.from_data(L6, **given), "sample_weight", "Use 'weights'"),
    ],
)
def test_a_wrong_keyword_is_answered_with_the_right_one(call, keyword, answer):
    with pytest.raises(InputError, match=answer):
        call(**{keyword: 1})


@pytest.mark.parametrize(
    "flag", ["--time-limit", "--outlier-distance", "--medoid-cost", "--max-size", "--seed"]
)
def test_a_flag_gets_the_declared_check_before_the_file_is_read(cli, flag):
    assert f"Invalid value for '{flag}'" in cli("cluster", "absent.csv", "-k", 2, flag, -1, status=2).stderr
