"""No bound is above a planted solution, and a proven cost survives shuffling and rescaling."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.solvers.planted import maximal_cover, near_ties, set_cover, tight_packing
from vnskmed import NoSolutionError, locate
from vnskmed.runtime.errors import SolverError
from vnskmed.solvers import highs
from vnskmed.solvers.bounds import bound
from vnskmed.solvers.bounds.knapsack import relaxation, root
from vnskmed.solvers.heuristics.capacitated import feasibility
from vnskmed.solvers.strategy import capacitated, covering

pytestmark = pytest.mark.filterwarnings("ignore::vnskmed.DoubtWarning")


@pytest.fixture
def no_search(monkeypatch):
    """The provers start from poor solutions, so that a false bound has something to hide."""

    def first_sites(form, run):
        return np.arange(form.k_max) if run.start is None else run.start

    for module in ("strategy.covering", "strategy.plain", "strategy.capacitated", "mip"):
        monkeypatch.setattr(f"vnskmed.solvers.{module}.search_with", first_sites)
    monkeypatch.setattr(
        capacitated, "improve", lambda search, work: setattr(search, "work", search.work + work)
    )


def assert_proven(problem, **options):
    found = problem.solve(**options)
    assert found.status == "optimal"
    assert found.cost <= problem.cost * (1 + 1e-12)
    for factor in (0.1, np.pi * 1e-9, 7e11):
        again = problem.shuffled(int(factor % 97)).rescaled(factor).solve(**options)
        assert (again.cost, again.status) == (pytest.approx(factor * found.cost, rel=1e-9), "optimal")


def set_covers(seed):
    assert_proven(set_cover(seed))


def maximal_covers(seed):
    assert_proven(maximal_cover(seed))


def linear_relaxations(seed):
    problem = maximal_cover(seed)
    planted_sites = problem.costs[:, : problem.k + 1]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(covering, "MOST_ROWS", 0)
        assert 0 <= problem.shuffled(seed).solve().lower_bound <= problem.cost
        # Where each client has one site, the relaxation is tight: the lightest site stays closed.
        lightest = (problem.terms["weights"] @ (1 - planted_sites)).min()
        for factor in (1, 0.3):
            found = replace(problem, costs=planted_sites).rescaled(factor).solve()
            assert found.lower_bound == pytest.approx(factor * lightest, rel=1e-9)


def whole_models(seed):
    assert_proven(near_ties(seed), method="mip", reduce=False)


def covers_under_capacities(seed):
    problem = tight_packing(10 * seed + 7, most_clients=12)
    found = problem.solve()
    assert found.status == "optimal"
    assert found.cost <= problem.cost


def trees(seed):
    assert_proven(near_ties(seed), method="exact")


def trees_under_capacities(seed):
    assert_proven(near_ties(seed, capacity=np.full(16, 6)), method="exact")


def inflate_highs(patch):
    minimise = highs.minimise
    patch.setattr(
        highs, "minimise", lambda *given: (found := minimise(*given))._replace(bound=1.01 * found.bound)
    )


def inflate_the_linear_bound(patch):
    linear_bound = highs.linear_bound
    patch.setattr(highs, "linear_bound", lambda *given: 1.01 * linear_bound(*given))


def inflate_lagrange(patch):
    bound_from = bound.bound_from
    for module in (bound, relaxation, root):
        patch.setattr(
            module,
            "bound_from",
            lambda *given: (found := bound_from(*given))._replace(bound=1.01 * found.bound),
        )


SOURCES = {
    set_covers: inflate_highs,
    maximal_covers: inflate_highs,
    whole_models: inflate_highs,
    covers_under_capacities: inflate_highs,
    linear_relaxations: inflate_the_linear_bound,
    trees: inflate_lagrange,
    trees_under_capacities: inflate_lagrange,
}
SEEDS = range(2)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", SOURCES)
def test_each_family_is_proven_truly(no_search, family, seed):
    family(seed)


@pytest.mark.parametrize("family", SOURCES)
def test_each_family_catches_a_bound_that_is_one_per_cent_too_high(no_search, monkeypatch, family):
    SOURCES[family](monkeypatch)
    with pytest.raises((AssertionError, SolverError)):
        list(map(family, SEEDS))


@pytest.mark.parametrize("seed", range(30))
def test_highs_never_calls_a_planted_packing_impossible(monkeypatch, seed):
    monkeypatch.setattr(capacitated, "find_first", lambda search, _: feasibility._ask_highs(search))
    problem = tight_packing(seed, most_clients=14).shuffled(seed)
    found = problem.solve(budget=1)
    served = found.labels >= 0
    loads = np.bincount(found.labels[served], problem.terms["demand"][served], len(found.medoids))
    assert (loads <= problem.terms["capacity"][found.medoids]).all()
    assert (found.lower_bound or 0) <= problem.cost


@pytest.mark.parametrize(("seed", "sites"), [(157, [16, 22, 53, 58, 60, 62]), (169, [5, 13, 19, 31, 39, 41])])
def test_six_sites_are_found_where_the_search_stops_at_seven(seed, sites):
    rng = np.random.default_rng(seed)
    costs = 1.0 * (rng.random((48, 70)) > 0.19)
    costs[np.arange(48), rng.integers(70, size=48)] = 0
    assert not costs[:, sites].min(axis=1).any()
    found = locate(costs, None, cover=0.5)
    assert (found.cost, found.lower_bound) == (6, 6)


def test_exact_closes_a_planar_set_cover():
    rng = np.random.default_rng(39)
    points = rng.random((int(rng.integers(100, 220)), 2))
    found = locate(1.0 * (cdist(points, points) > rng.uniform(0.12, 0.2)), None, cover=0.5, method="exact")
    assert (found.status, found.cost) == ("optimal", 11)


def test_covering_under_capacities_sees_one_unit_in_a_hundred_million():
    costs = [[1, 17], [1, 19], [3, 1], [8, 1], [1, 2], [1, 12], [7, 1], [6, 1]]
    demand = [10**7, 10**4, 1000, 10**10, 10, 1, 10**8, 100]
    found = locate(costs, 2, cover=7, weights=demand, demand=demand, capacity=[10010010, 10000001100])
    assert (found.cost, found.status) == (100000001, "optimal")


def test_a_least_load_that_is_just_met_is_possible():
    costs = [[9, 10, 1], [1, 10, 9], [1, 7, 17], [1, 15, 6], [1, 8, 5], [1, 19, 10], [4, 2, 1]]
    costs += [[1, 3, 17], [1, 17, 7], [1, 14, 11], [13, 6, 1], [1, 19, 5], [1, 11, 4]]
    demand = [10, 10**7, 10**6, 10**6, 1000, 10**5, 10, 10**7, 10, 1, 10**9, 1000, 100]
    terms = {"capacity": [22102111, 7696957.752120672, 1000000020], "min_load": 22102111}
    assert locate(costs, None, cover=12, opening_cost=[20, 9, 1], demand=demand, budget=1, **terms).cost == 21


def test_full_capacities_with_a_longest_trip_are_possible():
    costs = [[13, 3, 4, 18], [18, 9, 16, 1], [17, 6, 11, 4], [15, 7, 6, 5], [18, 3, 11, 2], [19, 3, 1, 11]]
    costs += [[3, 3, 9, 16], [10, 15, 9, 4], [7, 15, 4, 2], [4, 7, 5, 14], [2, 3, 15, 10], [14, 5, 5, 15]]
    costs += [[7, 4, 14, 1], [9, 14, 5, 2], [17, 17, 19, 3], [19, 17, 6, 1]]
    demand = 10.0 ** np.array([2, 3, 5, 3, 5, 2, 2, 4, 2, 3, 9, 3, 4, 2, 3, 10])
    capacity = [90166069.08008362, 1000101100, 2300, 10000122100]
    assert locate(costs, 3, max_distance=6, demand=demand, capacity=capacity).cost == 50


def test_a_packing_that_fails_by_one_unit_in_ten_billion_is_proven_impossible():
    with pytest.raises(NoSolutionError, match="No solution exists"):
        locate(np.ones((3, 2)), 2, demand=[10**10, 10**10, 2], capacity=10**10 + 1)
