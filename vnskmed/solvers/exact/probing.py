"""Which candidates can be in a better solution: the reduction that keeps the MIP small."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from vnskmed.core.arrays import Ints
from vnskmed.core.control import Control, OutOfTime
from vnskmed.core.problem import Problem
from vnskmed.solvers.exact.node import Node
from vnskmed.solvers.exact.tree import Tree


def surviving_candidates(problem: Problem, start: Ints, control: Control) -> tuple[Ints, Ints, float]:
    """The best solution met, sorted candidates that hold it and an optimum, and a lower bound.

    After the root bound, each candidate is forced open in turn, and dropped if that cannot beat the best.
    """
    tree = Tree(problem, start, control)
    if tree.best.cost == 0:
        return start, np.sort(start), 0.0
    root = tree.make_root()
    survivors = root.candidates
    with suppress(OutOfTime):
        survivors = _probe(tree, root) if tree.tighten(root) else survivors[:0]
    bound = min(root.bound, tree.discarded_bound, tree.best.cost)
    return tree.best.medoids, np.union1d(survivors, tree.best.medoids), bound


def _probe(tree: Tree, root: Node) -> Ints:
    for candidate in root.candidates[root.primal.argsort(kind="stable")]:
        forced = root.candidates == candidate
        if candidate in tree.best.medoids or root.opened[forced].any():
            continue
        groups = np.where(forced, root.group_count, root.groups)
        if groups.max() >= tree.k or not tree.tighten(replace(root, groups=groups, depth=1)):
            root.keep(~forced)
            if len(root.candidates) < tree.k:
                break
    return root.candidates
