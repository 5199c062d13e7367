"""The cheapest assignment to given medoids if demands may be split: a transportation problem.

With unit demands nothing is ever split, so this gives the best labels. The method is successive shortest
paths (Ahuja, Magnanti and Orlin, Network Flows, 1993) on a graph of the k clusters and a sink. Each medoid
has a price, and an object is always at a medoid that minimises cost + price × demand.
"""

from typing import NamedTuple

import numpy as np

from vnskmed.core.arrays import Floats, Index, Ints
from vnskmed.core.jit import kernel, lean_kernel
from vnskmed.solvers.search.limited import tuning

FREE = -1
# An exact run needs a few paths for each object. The cap is a guard against rounding, and is far above that.
MOST_PATHS_PER_OBJECT = 200


class Transported(NamedTuple):
    cost: float  # Infinite if the demand does not fit, or if the cap on paths was reached.
    labels: Ints  # Where the largest part of each object went.
    prices: Floats
    work: float  # In stored distances read.


class _Flow(NamedTuple):
    members: Ints  # [cluster, slot]
    amounts: Floats
    counts: Ints
    edges: Floats  # [from, to]: the least cost of moving one unit of demand.
    movers: Ints  # The object that would move.


def transport(
    costs: Floats, demands: Floats, least: float, most: Floats, pins: Ints, prices: Floats | None
) -> Transported:
    """costs[j, a] is for object j at medoid a. An object with a pin other than FREE stays at that medoid.

    Any prices are a valid start, and those of a similar problem save most of the work.
    """
    n, k = costs.shape
    prices, work, reach = np.zeros(k) if prices is None else prices, 0.0, np.inf
    if n > tuning.COARSE_FROM * k:
        prices, work, reach = _from_a_sample(costs, demands, least, most, prices)
    while True:
        before, prices, labels = prices, np.append(prices, 0.0), np.empty(n, dtype=np.int64)
        cost, visits = _solve(costs, demands, float(least), most, pins, reach, prices, labels)
        prices, work = prices[:k] - prices[k], work + 12 * costs.size + 8 * visits
        # Objects over `reach` from a border were held still. That is exact if no price gap changed by more.
        if reach == np.inf or (cost < np.inf and np.ptp(prices - before) <= reach):
            return Transported(cost, labels, prices, work)
        reach = np.inf if cost == np.inf else 1.5 * max(reach, np.ptp(prices - before))


def _from_a_sample(
    costs: Floats, demands: Floats, least: float, most: Floats, prices: Floats
) -> tuple[Floats, float, float]:
    """Prices corrected on a sample, the work of that, and `reach`: how near a border an object may move."""
    every, k = slice(None, None, tuning.COARSE_ONE_IN), costs.shape[1]
    sample, own, work = np.ascontiguousarray(costs[every]), demands[every].copy(), 10.0 * costs.size
    share = own.sum() / max(demands.sum(), 1e-300)
    loads = np.bincount((sample + own[:, None] * prices).argmin(axis=1), own, k)
    fewest, largest = np.floor(least * share), np.ceil(most * share)
    wanted = np.where(prices > 0, largest, np.where(prices < 0, fewest, loads.clip(fewest, largest)))
    if np.abs(loads - wanted).max() > 3 * np.sqrt(len(own) / k) * own.mean():  # More than the sample's noise.
        _, _, prices, more = transport(sample, own, fewest, largest, np.full(len(own), FREE), prices)
        work += more
    if k == 1 or not own.any():
        return prices, work, np.inf
    two = np.partition(sample[own > 0] / own[own > 0, None] + prices, 1, axis=1)
    return prices, work, float(np.quantile(two[:, 1] - two[:, 0], tuning.BORDER_SHARE)) or np.inf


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
    flow.members[source, slot], flow.amounts[source, slot] = (
        flow.members[source, last],
        flow.amounts[source, last],
    )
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
    prices: Floats,
    parents: Ints,
) -> int:
    """Dijkstra's method, to the nearest node that lacks load. Prices rise so that the path is free."""
    sink = len(edges)
    distances, settled = np.full(sink + 1, np.inf), np.zeros(sink + 1, dtype=np.bool_)
    node, distances[start] = start, 0.0
    while excess[node] >= 0:
        settled[node], base, nearest, least = True, distances[node] - prices[node], -1, np.inf
        for other in range(sink + 1):
            if settled[other]:
                continue
            if node == sink:
                edge = 0.0 if can_fall[other] > 0 else np.inf
            elif other == sink:
                edge = 0.0 if can_rise[node] > 0 else np.inf
            else:
                edge = edges[node, other]
            if base + edge + prices[other] < distances[other]:
                distances[other], parents[other] = base + edge + prices[other], node
            if distances[other] < least:
                nearest, least = other, distances[other]
        if nearest < 0:
            return -1
        node = nearest
    for other in range(sink + 1):
        if settled[other]:
            prices[other] += distances[node] - distances[other]
    return node


@kernel
def _solve(
    costs: Floats,
    demands: Floats,
    least: float,
    most: Floats,
    pins: Ints,
    reach: float,
    prices: Floats,
    labels: Ints,
) -> tuple[float, int]:
    """The cost, and the number of members and clusters looked at. It fills in `prices` and `labels`."""
    n, k = costs.shape
    edges, movers = np.full((k, k), np.inf), np.full((k, k), -1, dtype=np.int32)
    flow = _Flow(
        np.empty((k, n), dtype=np.int32), np.empty((k, n)), np.zeros(k, dtype=np.int64), edges, movers
    )
    excess, total, visits = np.zeros(k + 1), 0.0, 0
    for j in range(n):
        best, lowest, second = pins[j], np.inf, np.inf
        for cluster in range(k if best == FREE else 0):
            priced = costs[j, cluster] + prices[cluster] * demands[j]
            best = cluster if priced < lowest else best
            lowest, second = min(lowest, priced), min(second, max(lowest, priced))
        labels[j] = best
        excess[best] += demands[j]
        if pins[j] == FREE and demands[j] > 0 and second - lowest <= reach * demands[j]:
            _add(flow, costs, demands, j, best, demands[j])
        else:
            total += costs[j, best]
    # A cluster sends the sink `most` at a positive price, `least` at a negative one, else its clipped load.
    can_rise, can_fall, noise = np.empty(k), np.empty(k), 1e-13 * demands.sum()
    excess[k] = -demands.sum()
    for cluster in range(k):
        passed = min(max(excess[cluster], least), most[cluster])
        if prices[cluster] != 0:
            passed = most[cluster] if prices[cluster] > 0 else least
        can_rise[cluster], can_fall[cluster] = most[cluster] - passed, passed - least
        excess[cluster] -= passed
        excess[k] += passed
    parents, path_movers = np.empty(k + 1, dtype=np.int64), np.empty(k + 1, dtype=np.int64)
    paths_left = MOST_PATHS_PER_OBJECT * (n + k)
    while excess.max() > noise and excess.min() < 0:
        paths_left -= 1
        start = int(excess.argmax())
        end = _shortest_path(edges, can_rise, can_fall, excess, start, prices, parents)
        if end < 0 or paths_left < 0:
            return np.inf, visits
        amount, node = min(excess[start], -excess[end]), end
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
