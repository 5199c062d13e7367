"""Medoids from the relaxation's fractional solution ȳ."""

from dataclasses import replace

import numpy as np

from vnskmed.runtime import Ints, smallest
from vnskmed.solvers.bounds.knapsack.cuts import Cuts
from vnskmed.solvers.bounds.node import Node
from vnskmed.solvers.heuristics.capacitated.state import CapacitatedSearch
from vnskmed.solvers.heuristics.capacitated.tuning import PYTHON_STEP


def in_whole_groups(node: Node, cuts: Cuts, k: int) -> Node:
    """The node with ȳ scaled to a whole sum in each group. The largest remainders are rounded up."""
    groups = cuts.of_candidate[node.candidates]
    sums = np.maximum(np.bincount(groups, node.primal), 1e-9)
    counts = np.floor(sums)
    counts[smallest(counts - sums, max(0, k - int(counts.sum())))] += 1
    return replace(node, primal=node.primal * (counts / sums)[groups])


def rounded(search: CapacitatedSearch, node: Node) -> Ints:
    """k medoids from ȳ. Neighbours pool their shares until each is 0 or 1, so each region keeps its sum.

    This is the local pivotal method (Grafström, Lundström and Schelin, Biometrics 68, 2012).
    """
    used = np.flatnonzero(node.primal > 1e-3)
    candidates = node.candidates[used]
    shares = node.primal[used].copy()
    shares[search.is_fixed[candidates]] = 2
    undecided = shares < 0.98
    while np.count_nonzero(undecided) > 1:
        others = np.flatnonzero(undecided)
        least = others[shares[others].argmin()]
        others = others[others != least]
        place = search.places[candidates[least : least + 1]]
        nearest = others[search.form.distances.between(candidates[others], place)[:, 0].argmin()]
        total = shares[least] + shares[nearest]
        keeps = shares[nearest] / total if total < 1 else (1 - shares[least]) / (2 - total)
        winner, loser = (nearest, least) if search.rng.random() < keeps else (least, nearest)
        shares[winner], shares[loser] = min(total, 1.0), max(total - 1, 0.0)
        undecided[winner], undecided[loser] = shares[winner] < 0.98, shares[loser] > 0
        search.work += 10 * PYTHON_STEP + 10 * len(others)
    k = int(np.clip((shares >= 0.5).sum(), search.form.k_min, search.form.k_max))
    ranked = [*search.form.fixed, *candidates[smallest(-shares, k)], *search.medoids]
    return np.array(list(dict.fromkeys(ranked))[:k])
