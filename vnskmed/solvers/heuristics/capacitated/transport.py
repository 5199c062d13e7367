"""The cheapest assignment to given medoids if demands may be split: a transportation problem.

With unit demands nothing is ever split, so this gives the best labels. The method is successive shortest
paths (Ahuja, Magnanti and Orlin, Network Flows, 1993) on a graph of the k clusters and a sink. Each medoid
has a dual value, and an object is always at a medoid that minimises cost + dual × demand.
"""

from typing import NamedTuple

import numpy as np

from vnskmed.runtime import Floats, Index, Ints
from vnskmed.runtime.jit import kernel, lean_kernel
from vnskmed.solvers.heuristics.capacitated import tuning

FREE = -1
# An exact run needs a few paths for each object. The cap is a guard against rounding, and is far above that.
MOST_PATHS_PER_OBJECT = 200


class Transported(NamedTuple):
    cost: float  # Infinite if the demand does not fit, or if the cap on paths was reached.
    labels: Ints  # Where the largest part of each object went.
    duals: Floats
    work: float  # In stored distances read.


class _Flow(NamedTuple):
    members: Ints  # [cluster, slot]
    amounts: Floats
    counts: Ints
    edges: Floats  # [from, to]: the least cost of moving one unit of demand.
    movers: Ints  # The object that would move.


def transport(
    costs: Floats, demands: Floats, min_loads: Floats, capacity: Floats, pins: Ints, duals: Floats | None
) -> Transported:
    """costs[j, a] is for object j at medoid a. An object with a pin other than FREE stays at that medoid.

    Any duals are a valid start, and those of a similar problem save most of the work.
    """
    n, k = costs.shape
    duals = np.zeros(k) if duals is None else duals
    work, reach = 0.0, np.inf
    if n > tuning.COARSE_FROM * k:
        duals, work, reach = _from_a_sample(costs, demands, min_loads, capacity, duals)
    while True:
        before = duals
        duals = np.append(duals, 0.0)
        labels = np.empty(n, dtype=np.int64)
        cost, visits = _solve(costs, demands, min_loads, capacity, pins, reach, duals, labels)
        duals, work = duals[:k] - duals[k], work + 12 * costs.size + 8 * visits
        # Objects over `reach` from a border were held still. That is exact if no two duals moved further
        # apart than that.
        if reach == np.inf or (cost < np.inf and np.ptp(duals - before) <= reach):
            return Transported(cost, labels, duals, work)
        reach = np.inf if cost == np.inf else 1.5 * max(reach, np.ptp(duals - before))


def _from_a_sample(
    costs: Floats, demands: Floats, min_loads: Floats, capacity: Floats, duals: Floats
) -> tuple[Floats, float, float]:
    """Duals corrected on a sample, the work of that, and `reach`: how near a border an object may move."""
    every = slice(None, None, tuning.COARSE_ONE_IN)
    k = costs.shape[1]
    sample = np.ascontiguousarray(costs[every])
    own = demands[every].copy()
    work = 10.0 * costs.size
    share = own.sum() / max(demands.sum(), 1e-300)
    loads = np.bincount((sample + own[:, None] * duals).argmin(axis=1), own, k)
    fewest = np.floor(min_loads * share)
    largest = np.ceil(capacity * share)
    wanted = np.where(duals > 0, largest, np.where(duals < 0, fewest, loads.clip(fewest, largest)))
    if np.abs(loads - wanted).max() > 3 * np.sqrt(len(own) / k) * own.mean():  # More than the sample's noise.
        _, _, duals, more = transport(sample, own, fewest, largest, np.full(len(own), FREE), duals)
        work += more
    if k == 1 or not own.any():
        return duals, work, np.inf
    two = np.partition(sample[own > 0] / own[own > 0, None] + duals, 1, axis=1)
    return duals, work, float(np.quantile(two[:, 1] - two[:, 0], tuning.BORDER_SHARE)) or np.inf


@lean_kernel
def _add(flow: _Flow, costs: Floats, demands: Floats, j: Index, cluster: Index, amount: float) -> None:
    """Give the object a new slot."""
    slot = flow.counts[cluster]
    flow.members[cluster, slot], flow.amounts[cluster, slot] = j, amount
    flow.counts[cluster] += 1
    per_unit = 1 / demands[j]
    for other in range(costs.shape[1]):
        change = (costs[j, other] - costs[j, cluster]) * per_unit
        if change < flow.edges[cluster, other]:
            flow.edges[cluster, other], flow.movers[cluster, other] = change, j


@lean_kernel
def _slot_of(flow: _Flow, j: Index, cluster: Index) -> int:
    for slot in range(flow.counts[cluster]):
        if flow.members[cluster, slot] == j:
            return slot
    return -1


@lean_kernel
def _move(
    flow: _Flow, costs: Floats, demands: Floats, j: Index, source: Index, target: Index, amount: float
) -> None:
    slot = _slot_of(flow, j, target)
    if slot >= 0:
        flow.amounts[target, slot] += amount
    else:
        _add(flow, costs, demands, j, target, amount)
    slot = _slot_of(flow, j, source)
    flow.amounts[source, slot] -= amount
    if flow.amounts[source, slot] > 0:
        return
    flow.counts[source] -= 1
    last = flow.counts[source]
    flow.members[source, slot] = flow.members[source, last]
    flow.amounts[source, slot] = flow.amounts[source, last]
    for other in range(costs.shape[1]):
        if flow.movers[source, other] == j and other != source:
            flow.edges[source, other] = np.inf
            for member in flow.members[source, :last]:
                change = (costs[member, other] - costs[member, source]) / demands[member]
                if change < flow.edges[source, other]:
                    flow.edges[source, other], flow.movers[source, other] = change, member


@kernel
def _shortest_path(
    edges: Floats,
    can_rise: Floats,
    can_fall: Floats,
    excess: Floats,
    start: int,
    duals: Floats,
    parents: Ints,
) -> int:
    """Dijkstra's method, to the nearest node that lacks load. Duals rise so that the path is free."""
    sink = len(edges)
    distances, settled = np.full(sink + 1, np.inf), np.zeros(sink + 1, dtype=np.bool_)
    node, distances[start] = start, 0.0
    while excess[node] >= 0:
        settled[node] = True
        base = distances[node] - duals[node]
        nearest, least = -1, np.inf
        for other in range(sink + 1):
            if settled[other]:
                continue
            if node == sink:
                edge = 0.0 if can_fall[other] > 0 else np.inf
            elif other == sink:
                edge = 0.0 if can_rise[node] > 0 else np.inf
            else:
                edge = edges[node, other]
            if base + edge + duals[other] < distances[other]:
                distances[other], parents[other] = base + edge + duals[other], node
            if distances[other] < least:
                nearest, least = other, distances[other]
        if nearest < 0:
            return -1
        node = nearest
    for other in range(sink + 1):
        if settled[other]:
            duals[other] += distances[node] - distances[other]
    return node


@kernel
def _solve(
    costs: Floats,
    demands: Floats,
    min_loads: Floats,
    capacity: Floats,
    pins: Ints,
    reach: float,
    duals: Floats,
    labels: Ints,
) -> tuple[float, int]:
    """The cost, and the number of members and clusters looked at. It fills in `duals` and `labels`."""
    n, k = costs.shape
    edges, movers = np.full((k, k), np.inf), np.full((k, k), -1, dtype=np.int32)
    flow = _Flow(
        np.empty((k, n), dtype=np.int32), np.empty((k, n)), np.zeros(k, dtype=np.int64), edges, movers
    )
    excess = np.zeros(k + 1)
    total, visits = 0.0, 0
    for j in range(n):
        best, lowest, second = pins[j], np.inf, np.inf
        for cluster in range(k if best == FREE else 0):
            reduced = costs[j, cluster] + duals[cluster] * demands[j]
            best = cluster if reduced < lowest else best
            lowest, second = min(lowest, reduced), min(second, max(lowest, reduced))
        labels[j] = best
        excess[best] += demands[j]
        if pins[j] == FREE and demands[j] > 0 and second - lowest <= reach * demands[j]:
            _add(flow, costs, demands, j, best, demands[j])
        else:
            total += costs[j, best]
    # The sink gets `capacity` at a positive dual, `min_load` at a negative one, else its clipped load.
    can_rise, can_fall = np.empty(k), np.empty(k)
    noise = 1e-13 * demands.sum()
    excess[k] = -demands.sum()
    for cluster in range(k):
        min_load = min_loads[cluster]
        passed = min(max(excess[cluster], min_load), capacity[cluster])
        if duals[cluster] != 0:
            passed = capacity[cluster] if duals[cluster] > 0 else min_load
        can_rise[cluster], can_fall[cluster] = capacity[cluster] - passed, passed - min_load
        excess[cluster] -= passed
        excess[k] += passed
    parents, path_movers = np.empty(k + 1, dtype=np.int64), np.empty(k + 1, dtype=np.int64)
    paths_left = MOST_PATHS_PER_OBJECT * (n + k)
    while excess.max() > noise and excess.min() < 0:
        paths_left -= 1
        start = int(excess.argmax())
        end = _shortest_path(edges, can_rise, can_fall, excess, start, duals, parents)
        if end < 0 or paths_left < 0:
            return np.inf, visits
        amount = min(excess[start], -excess[end])
        node = end
        while node != start:
            parent = parents[node]
            if node == k or parent == k:
                amount = min(amount, can_rise[parent] if node == k else can_fall[node])
            else:
                j = path_movers[node] = movers[parent, node]
                # An object that enters a cluster and leaves it again skips it. Otherwise the part of it that
                # was there already, however small, would limit this path and be left there for the next.
                while parent != start and parents[parent] != k and movers[parents[parent], parent] == j:
                    parent = parents[node] = parents[parent]
                amount = min(amount, flow.amounts[parent, _slot_of(flow, j, parent)])
            node = parent
        excess[start] -= amount
        excess[end] += amount
        node = end
        while node != start:
            parent = parents[node]
            if node == k or parent == k:
                cluster, rise = (parent, amount) if node == k else (node, -amount)
                can_rise[cluster] -= rise
                can_fall[cluster] += rise
            else:
                _move(flow, costs, demands, path_movers[node], parent, node, amount)
                visits += 2 * flow.counts[parent] + 4 * k
            node = parent
    largest = np.zeros(n)
    for cluster in range(k):
        for slot in range(flow.counts[cluster]):
            j, amount = flow.members[cluster, slot], flow.amounts[cluster, slot]
            total += costs[j, cluster] * (amount / demands[j])
            if amount > largest[j]:
                labels[j], largest[j] = cluster, amount
    return total, visits
