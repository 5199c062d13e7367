"""How a node splits.

Closing a single candidate barely moves the bound when its neighbour is as good. So a split is on a ball
of candidates: either it holds a medoid, or none of it is one.
"""

from dataclasses import replace

import numpy as np

from vnskmed.model.evidence import Record
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Flags, smallest
from vnskmed.solvers.bounds import tuning
from vnskmed.solvers.bounds.bound import UNGROUPED
from vnskmed.solvers.bounds.node import Node


def split(form: StandardForm, node: Node) -> list[Node]:
    """Two children that share out the node's solutions. It must have more than k candidates, not all open."""
    ball, group = _choose_ball(form, node)
    balls = (*node.balls, node.candidates[ball])
    inside = replace(node, groups=node.groups.copy(), depth=node.depth + 1, balls=balls)
    if group != UNGROUPED:
        inside.groups[node.groups == group] = UNGROUPED
    inside.groups[ball] = node.group_count if group == UNGROUPED else group
    outside = replace(node, depth=node.depth + 1)
    outside.keep(~ball)
    if node.record:
        inside.record, outside.record = Record(), Record(enumerated=len(outside.candidates) < form.k_min)
        node.record.ball = node.candidates[ball]
        node.record.children = (inside.record, outside.record)
    return [inside, outside] if len(outside.candidates) >= form.k_min else [inside]


def _choose_ball(form: StandardForm, node: Node) -> tuple[Flags, int]:
    """A ball and its group. It maximises min(Y, 1 − Y) · √δ: Y is its Σȳ, δ the step to the next in use."""
    primal = node.primal
    splittable = ~node.opened & ((node.groups != UNGROUPED) | (node.group_count < form.k_max))
    fractionality = np.where(splittable, np.minimum(primal, 1 - primal), -np.inf)
    centres = smallest(-fractionality, min(tuning.BALL_CENTRES, int(splittable.sum())))
    best_ball = np.arange(len(primal)) == centres[0]
    best_centre = centres[0]
    best_score = 0.0
    places = form.distances.nearest_object[node.candidates]
    rows = form.distances.between(node.candidates[centres], places)
    for centre, row in zip(centres, rows, strict=True):
        peers = node.groups == node.groups[centre]
        used = np.flatnonzero(peers & (primal > tuning.IN_USE))
        used = used[row[used].argsort(kind="stable")]
        if len(used) < 2:
            continue
        inner = row[used[:-1]]
        outer = row[used[1:]]
        mass = primal[used[:-1]].cumsum()
        scores = np.minimum(mass, 1 - mass) * np.sqrt(outer - inner)
        if scores[cut := scores.argmax()] > best_score:
            radius = (inner[cut] + outer[cut]) / 2
            best_ball = peers & (row <= radius) & (row < outer[cut])
            best_centre, best_score = centre, scores[cut]
    return best_ball, int(node.groups[best_centre])
