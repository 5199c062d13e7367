"""Checks a vnskmed certificate against a distance matrix. It needs only NumPy, so it can be copied out:

    python checker.py CERTIFICATE.npz MATRIX

MATRIX is a .npy file or bare comma-separated text, in which row = object and column = candidate.
Nothing in the certificate is trusted. For any multipliers λ, the medoids S cost at least
Σ_j λ_j + Σ_{i in S} ρ_i, where ρ_i = Σ_j min(0, w_j d_ij − λ_j). docs/certificates.md has the format.
"""

import hashlib
import itertools
import math
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

TOLERANCE, ROUNDOFF = 1e-9, 2.0**-53
MOST_CHOICES = 10**6  # No enumeration is this large, and a damaged one must not run for ever.
DROPPED, UNGROUPED = -2, -1  # A node is each candidate's state: one of these, or its group's number.


class Rejected(Exception):
    """The certificate does not show what it claims."""


class Claim(NamedTuple):
    k: int
    cost: float
    bound: float
    optimal: bool


def require(condition: Any, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


def columns(matrix: Any, candidates: Any) -> Iterator[Any]:
    """Blocks of distances as [candidate, object], so that the matrix need not be in memory at once."""
    size = max(1, 2**18 // matrix.shape[0])
    for start in range(0, len(candidates), size):
        yield np.ascontiguousarray(matrix[:, candidates[start : start + size]].T, dtype=np.float64)


def matrix_hash(matrix: Any) -> str:
    digest = hashlib.sha256()
    for block in columns(matrix, np.arange(matrix.shape[1])):
        digest.update((block + 0.0).astype("<f8").tobytes())  # Adding 0 turns -0 into 0.
    return digest.hexdigest()


def costs(matrix: Any, weights: Any, candidates: Any) -> Iterator[Any]:
    for block in columns(matrix, candidates):
        require(block.min() >= 0, "the matrix has a negative or missing distance")
        yield np.multiply(block, weights, out=block.copy(), where=block < np.inf)


def price(matrix: Any, weights: Any, k: int, node: Any, multipliers: Any) -> tuple[float, Any, Any]:
    """The node's bound, and for each candidate the bound if it must be a medoid, and if it must not."""
    require(np.isfinite(multipliers).all(), "a multiplier is not a number")
    alive = np.flatnonzero(node != DROPPED)
    groups, parts = node[alive], []
    for block in costs(matrix, weights, alive):
        terms = np.minimum(block - multipliers, 0)
        # No term is positive, so this factor covers the rounding of the sum.
        parts.append(terms.sum(axis=1) * (1 + 2 * ROUNDOFF * (np.count_nonzero(terms, axis=1) + 2)))
    rho = np.concatenate(parts)
    order = np.argsort(rho, kind="stable")
    names, firsts = np.unique(groups[order], return_index=True)
    representatives = order[firsts[names >= 0]]  # The least ρ of each group.
    require(len(representatives) <= k <= len(alive), "a node without solutions is priced")
    free, rest = np.split(order[~np.isin(order, representatives)], [k - len(representatives)])
    terms = np.concatenate([multipliers, rho[representatives], rho[free]])
    bound = math.fsum(terms) - 8 * ROUNDOFF * np.abs(terms).sum()
    displaced = np.full(len(alive), rho[free].max(initial=-np.inf))
    own = rho[order[firsts]][np.searchsorted(names, groups)]
    displaced = np.where(groups >= 0, np.maximum(displaced, own), displaced)
    if_open, if_closed = np.full(len(node), bound), np.full(len(node), bound)
    if_open[alive[rest]] += rho[rest] - displaced[rest]
    loose = free[groups[free] == UNGROUPED]
    if_closed[alive[loose]] += rho[rest].min(initial=np.inf) - rho[loose]
    return bound, if_open, if_closed


def least_cost(matrix: Any, weights: Any, k: int, node: Any) -> float:
    """Of every choice that has the node's groups of one."""
    names, sizes = np.unique(node[node >= 0], return_counts=True)
    opened = np.isin(node, names[sizes == 1])
    spare, places = np.flatnonzero(~opened & (node != DROPPED)), k - int(opened.sum())
    if not 0 <= places <= len(spare):
        return math.inf
    require(math.comb(len(spare), places) <= MOST_CHOICES, "an enumeration is too large to repeat")
    if places in (0, len(spare)):
        return float(served(matrix, weights, np.append(np.flatnonzero(opened), spare[:places])).sum())
    rows = np.concatenate(list(costs(matrix, weights, spare)))
    rows = np.minimum(rows, served(matrix, weights, np.flatnonzero(opened)))
    return min(
        rows[list(picks)].min(axis=0).sum() for picks in itertools.combinations(range(len(rows)), places)
    )


def served(matrix: Any, weights: Any, medoids: Any) -> Any:
    """What each object costs at its nearest medoid."""
    least = np.full(len(weights), np.inf)
    for block in costs(matrix, weights, medoids):
        least = np.minimum(least, block.min(axis=0))
    return least


def check_tree(proof: Any, matrix: Any, weights: Any, k: int, root: Any, needed: float) -> None:
    """Follow the steps, depth first. Each must remove only solutions that cost at least `needed`."""
    nodes, multipliers = [root], iter(proof["multipliers"].astype(np.float64).reshape(-1, len(weights)))
    unpriced = 0.0, np.zeros(len(root)), np.zeros(len(root))
    bound, if_open, if_closed = unpriced
    lists = np.split(proof["members"], np.cumsum(proof["counts"])[:-1])
    for number, (step, members) in enumerate(zip(proof["steps"], lists, strict=True)):
        require(nodes, f"step {number} lies outside the tree")
        node = nodes[-1]
        require((node[members] != DROPPED).all(), f"step {number} names a candidate that was dropped")
        if step == "price":
            bound, if_open, if_closed = price(matrix, weights, k, node, next(multipliers))
        elif step == "drop":
            require((if_open[members] >= needed).all(), f"step {number} drops a candidate without reason")
            node[members] = DROPPED
        elif step == "force":
            require((if_closed[members] >= needed).all(), f"step {number} forces a candidate without reason")
            node[members] = node.max() + 2 + np.arange(len(members))
        elif step == "split":  # Either the ball holds a medoid, or it holds none.
            require(len(np.unique(node[members])) == 1, f"step {number} splits across groups")
            inside = np.where(node == node[members[0]], UNGROUPED, node)
            inside[members], node[members] = node.max() + 2, DROPPED
            nodes.append(inside)
        else:
            require(step in ("close", "enumerate"), f"step {number} is of an unknown kind")
            least = bound if step == "close" else least_cost(matrix, weights, k, node)
            require(least >= needed, f"step {number} shows a bound of only {least:.10g}")
            nodes.pop()
        if step not in ("price", "drop", "force"):  # A pricing says nothing about another node.
            bound, if_open, if_closed = unpriced
    require(not nodes, "a branch of the tree is missing")


def check(proof: Any, matrix: Any) -> Claim:
    """Raises Rejected unless the medoids have the stated cost, and no k medoids cost less than the bound."""
    require(proof["format_version"] == 1, "its format is not version 1, so it needs a newer checker")
    weights, medoids, fixed, twins = (proof[name] for name in ("weights", "medoids", "fixed", "twins"))
    k, m, bound = len(medoids), len(twins), float(proof["bound"])
    require(matrix.shape == (*weights.shape, m), f"it is for other data, of {len(weights)} × {m} distances")
    require(proof["hashed"] != "matrix" or proof["sha256"] == matrix_hash(matrix), "it is for other data")
    require(np.isfinite(weights).all() and weights.min() >= 0, "a weight is negative or not a number")
    numbers = np.concatenate([medoids, fixed, twins, proof["members"]])
    require(0 <= numbers.min() <= numbers.max() < m, "it names a candidate that does not exist")
    require(len(set(medoids)) == k and set(fixed) <= set(medoids), "the medoids repeat, or lack a fixed one")
    cost = float(served(matrix, weights, medoids).sum())
    slack = TOLERANCE * cost
    require(abs(cost - proof["cost"]) <= slack < math.inf, f"on this data its medoids cost {cost:.12g}")
    require(0 <= bound <= cost + slack, "its bound is not between 0 and its cost")
    optimal = bound >= cost - slack
    needed = cost - slack if optimal else bound - slack
    if proof["whole"]:  # Every cost is a whole number, so a bound may be rounded up.
        blocks = itertools.chain([weights], columns(matrix, np.arange(m)))
        require(all((block == np.rint(block)).all() for block in blocks), "a cost is not a whole number")
        needed = math.nextafter(math.ceil(needed) - 1, math.inf)
    # A copy of a candidate is left out, since its twin can take its place in any solution.
    root = np.where(twins == np.arange(m), UNGROUPED, DROPPED)
    copies = np.flatnonzero(root == DROPPED)
    kept = (root[twins] == UNGROUPED).all() and (root[fixed] == UNGROUPED).all() and m - len(copies) >= k
    pairs = zip(costs(matrix, weights, twins[copies]), costs(matrix, weights, copies), strict=True)
    excess = sum(np.maximum(twin - copy, 0).sum() for twin, copy in pairs)
    require(kept and excess <= slack, "a candidate is left out that has no twin")
    root[fixed] = np.arange(len(fixed))
    check_tree(proof, matrix, weights, k, root, needed + excess)
    return Claim(k, cost, min(bound, cost), optimal)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    path = sys.argv[2]
    distances = np.load(path) if path.endswith(".npy") else np.loadtxt(path, delimiter=",", ndmin=2)
    try:
        print("Verified:", check(dict(np.load(sys.argv[1])), distances))
    except Rejected as error:
        sys.exit(f"Rejected: {error}.")
