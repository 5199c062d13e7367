"""Which candidates can be in a better solution: the reduction that keeps the MIP small."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Ints, OutOfTime
from vnskmed.solvers.bounds.budget import Budget
from vnskmed.solvers.bounds.node import Node
from vnskmed.solvers.bounds.plain.relaxation import PlainRelaxation


def surviving_candidates(form: StandardForm, start: Ints, control: Control) -> tuple[Ints, Ints, float]:
    """The best medoids met, sorted candidates that include them and an optimal solution, and a lower bound.

    After the root bound, each candidate is forced open in turn, and dropped if that cannot beat the best.
    """
    relaxation = PlainRelaxation(form, start, Budget(control))
    tree, best = relaxation.tree, relaxation.best
    if best.cost == 0:
        return start, np.sort(start), 0.0
    root = relaxation.root
    survivors = root.candidates
    with suppress(OutOfTime):
        survivors = _probe(relaxation, root) if tree.tighten(relaxation, root) else survivors[:0]
    return best.medoids, np.union1d(survivors, best.medoids), min(root.bound, tree.discarded_bound, best.cost)


def _probe(relaxation: PlainRelaxation, root: Node) -> Ints:
    for candidate in root.candidates[root.primal.argsort(kind="stable")]:
        forced = root.candidates == candidate
        if candidate in relaxation.best.medoids or root.opened[forced].any():
            continue
        trial = replace(root, groups=np.where(forced, root.group_count, root.groups), depth=1)
        if trial.group_count > relaxation.k or not relaxation.tree.tighten(relaxation, trial):
            root.keep(~forced)
            if len(root.candidates) < relaxation.k:
                break
    return root.candidates
