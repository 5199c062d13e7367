"""Points in few dimensions, sorted into boxes, so that a candidate skips the objects that are too far."""

from typing import NamedTuple

import numpy as np

from vnskmed.distances.lists import CostLists
from vnskmed.distances.metrics.kernels import MANHATTAN, finish
from vnskmed.runtime import Floats, Index, Ints
from vnskmed.runtime.jit import kernel

# Objects in a box, and boxes in a group. A power of two, so that halving gives whole boxes.
SIZE = 32
# In more dimensions a box is near almost everything.
MOST_COLUMNS = 4


class SpatialIndex(NamedTuple):
    order: Ints  # The objects, box by box.
    columns: Floats  # Their features in that order, a row for each.
    lows: Floats  # [feature, box]
    highs: Floats
    group_lows: Floats
    group_highs: Floats


class Reach(NamedTuple):
    """Each object's weight and radius in the boxes' order, and the largest radius in each box and group."""

    weights: Floats
    radii: Floats
    by_box: Floats
    by_group: Floats


def build_index(points: Floats) -> SpatialIndex:
    """Halve along the widest feature, level by level, as a k-d tree does."""
    n = len(points)
    order = np.arange(n)
    span = SIZE
    while span < n:
        span *= 2
    while span > SIZE:
        starts = np.arange(0, n, span)
        placed = points[order]
        widest = (np.maximum.reduceat(placed, starts) - np.minimum.reduceat(placed, starts)).argmax(axis=1)
        keys = np.full(len(starts) * span, np.inf)
        keys[:n] = placed[np.arange(n), widest.repeat(span)[:n]]
        ranks = (keys.reshape(-1, span).argpartition(span // 2 - 1, axis=1) + starts[:, None]).ravel()
        order = order[ranks[ranks < n]]
        span = span // 2
    columns = np.ascontiguousarray(points[order].T)
    lows, highs = _by_box(np.minimum, columns), _by_box(np.maximum, columns)
    return SpatialIndex(order, columns, lows, highs, _by_box(np.minimum, lows), _by_box(np.maximum, highs))


def _by_box(extreme: np.ufunc, values: Floats) -> Floats:
    return np.ascontiguousarray(extreme.reduceat(values, np.arange(0, values.shape[-1], SIZE), axis=-1))


def reach_of(boxes: SpatialIndex, weights: Floats, radii: Floats) -> Reach:
    by_box = _by_box(np.maximum, radii[boxes.order])
    return Reach(weights[boxes.order], radii[boxes.order], by_box, _by_box(np.maximum, by_box))


@kernel
def _gaps(point: Floats, lows: Floats, highs: Floats, first: Index, kind: int, out: Floats) -> None:
    """Sum the point's gaps to box first + b over the features, into out[b]. No member's sum is less."""
    out[:] = 0.0
    for f in range(len(point)):
        own, low, high = point[f], lows[f, first:], highs[f, first:]
        for b in range(len(out)):
            gap = max(max(low[b] - own, own - high[b]), 0.0)
            out[b] += gap if kind == MANHATTAN else gap * gap


@kernel
def list_neighbours(
    medoids: Floats, boxes: SpatialIndex, reach: Reach, kind: int, radius: float, out: CostLists
) -> int:
    """As `lists.list_rows`. The distances equal those of `kernels.minkowski` to the last bit."""
    starts, objects, costs = out
    order, columns, lows, highs, group_lows, group_highs = boxes
    weights, radii, by_box, by_group = reach
    n, at = len(order), np.uint64(0)
    to_groups, to_boxes, totals = np.empty(len(by_group)), np.empty(SIZE), np.empty(SIZE * SIZE)
    near = np.empty(SIZE, dtype=np.uint64)
    for t in range(len(medoids)):
        if at + np.uint64(n) >= np.uint64(len(objects)):
            return t
        point = medoids[t]
        _gaps(point, group_lows, group_highs, np.int64(0), kind, to_groups)
        finish(to_groups, kind, radius)
        for group in range(len(by_group)):
            if to_groups[group] >= by_group[group]:
                continue
            gaps = to_boxes[: min(SIZE, len(by_box) - group * SIZE)]
            _gaps(point, lows, highs, group * SIZE, kind, gaps)
            finish(gaps, kind, radius)
            count, used = 0, np.uint64(0)
            for b in range(len(gaps)):
                if gaps[b] < by_box[group * SIZE + b]:
                    near[count] = first = np.uint64((group * SIZE + b) * SIZE)
                    size = min(np.uint64(SIZE), np.uint64(n) - first)
                    for j in range(size):
                        totals[used + j] = 0.0
                    for f in range(len(point)):
                        own = point[f]
                        for j in range(size):
                            step = columns[f, first + j] - own
                            totals[used + j] += abs(step) if kind == MANHATTAN else step * step
                    count, used = count + 1, used + size
            finish(totals[:used], kind, radius)
            for box in range(count):
                first = near[box]
                done = np.uint64(box * SIZE)
                for j in range(min(np.uint64(SIZE), np.uint64(n) - first)):
                    # Always written and only sometimes counted, since a branch here is hard to predict.
                    objects[at], costs[at] = order[first + j], weights[first + j] * totals[done + j]
                    at += np.uint64(totals[done + j] < radii[first + j])
        starts[t + 1] = at
    return len(medoids)
