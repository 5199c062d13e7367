"""Peers for choosing sites, covering and exemplars. The registry says which options each takes."""

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Generator, UnsupportedError, complete
from vnskmed.solvers.peers.packages import imported


def spopt(problem: StandardForm, k: int, rng: Generator) -> Answer:
    """spopt's whole model, with CBC as in its tutorials. HiGHS takes longer on these models."""
    locate = imported("spopt.locate", "spopt")
    pulp = imported("pulp", "spopt")
    model = locate.PMedian.from_cost_matrix(np.array(problem.matrix), problem.weights, k)
    model.solve(pulp.PULP_CBC_CMD(msg=False, gapRel=0), results=False)
    medoids = np.flatnonzero([variable.value() > 0.5 for variable in model.fac_vars])
    return _answer(problem, medoids, model.problem.sol_status == pulp.LpSolutionOptimal)


def pbp_pmedian(problem: StandardForm, k: int, rng: Generator) -> Answer:
    """An exact solver, with its own choice of engine. Its rows are the candidates."""
    solve = imported("pbp_pmedian", "pbp-pmedian").solve
    _, medoids, _, status, _ = solve(np.array(problem.by_medoid), p=k)
    return _answer(problem, complete(np.array(list(medoids), dtype=np.int64), k), status == 0)


def scipy_covering(problem: StandardForm, k: int, rng: Generator) -> Answer:
    """`scipy.optimize.milp` on Church and ReVelle's model, with y for sites and z for covered clients:

    maximise Σ_j w_j z_j   with z_j ≤ Σ_{i covers j} y_i and Σ_i y_i = k.
    """
    from scipy import optimize, sparse

    if not problem.is_covering or problem.has_opening_costs:
        raise UnsupportedError("scipy-covering takes only maximal covering. Give `cover` and k.")
    n, m = problem.matrix.shape
    covers = sparse.hstack([sparse.csr_array(problem.matrix == 0, dtype=float), -sparse.eye_array(n)])
    is_site = np.arange(m + n) < m
    found = optimize.milp(
        np.append(np.zeros(m), -problem.weights * problem.matrix.max(axis=1)),
        constraints=[optimize.LinearConstraint(covers, 0), optimize.LinearConstraint(is_site, k, k)],
        integrality=np.ones(m + n),
        bounds=optimize.Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return _answer(problem, np.flatnonzero(found.x[:m] > 0.5), found.status == 0)


def affinity_propagation(problem: StandardForm, k: int, rng: Generator) -> Answer:
    """scikit-learn's, with its defaults. A preference is the negative of an opening cost."""
    from sklearn.cluster import AffinityPropagation

    if problem.k is not None or problem.has_sites:
        raise UnsupportedError("affinity-propagation chooses k itself. Give `medoid_cost`, and no k.")
    seed = int(rng.integers(2**31))
    model = AffinityPropagation(affinity="precomputed", preference=-problem.opening, random_state=seed)
    return Answer(model.fit(-problem.matrix).cluster_centers_indices_)


def _answer(problem: StandardForm, medoids: np.ndarray, is_proven: bool) -> Answer:
    return Answer(medoids, problem.cost(medoids) if is_proven else None)
