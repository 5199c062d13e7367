"""The p-median literature's formats: OR-Library graphs and TSPLIB coordinates."""

import re

import numpy as np

from vnskmed.core.arrays import Floats
from vnskmed.core.distances.metrics import Compiled, Points
from vnskmed.core.errors import InputError, TooLargeError
from vnskmed.core.memory import available_memory, format_size


def _numbers(line: str, number: int, expected: str) -> list[float]:
    try:
        values = [float(field) for field in line.split()]
    except ValueError:
        values = []
    if len(values) != 3 or not np.isfinite(values).all():
        raise InputError(
            f"Line {number} is {line.strip()[:60]!r}, but should be `{expected}`. Check --format."
        )
    return values


def _filled_lines(text: str) -> list[tuple[int, str]]:
    return [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]


def is_orlib(text: str) -> bool:
    """Whether the first line is `nodes edges p`, followed by just that many lines."""
    first = re.match(r"\s*(\d+) +(\d+) +(\d+) *\n", text)
    return bool(first and int(first[3]) < int(first[1]) <= int(first[2]) + 1 == len(_filled_lines(text)) > 20)


def read_orlib(text: str) -> tuple[Floats, int]:
    """Shortest-path distances and p. Of a repeated edge the last wins, whichever way round it is written."""
    from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

    (first_number, first), *edges = _filled_lines(text) or [(1, "")]
    n, m, p = map(int, _numbers(first, first_number, "nodes edges p"))
    if n < 1 or len(edges) != m:
        raise InputError(f"The first line promises {n} nodes and {m} edges, but {len(edges)} edges follow.")
    if 32 * n * n > available_memory():
        raise TooLargeError(
            f"Shortest paths among {n:,} nodes take {format_size(32 * n * n)}. Use a smaller graph."
        )
    lengths = np.full((n, n), np.inf)
    for number, line in edges:
        i, j, length = _numbers(line, number, "node node length")
        if not (i.is_integer() and j.is_integer() and 1 <= i <= n and 1 <= j <= n and length >= 0):
            raise InputError(f"Line {number} needs two nodes from 1 to {n} and a length of at least 0.")
        lengths[int(i) - 1, int(j) - 1] = lengths[int(j) - 1, int(i) - 1] = length
    distances = dijkstra(csgraph_from_dense(lengths, null_value=np.inf))
    if (unreached := np.flatnonzero(np.isinf(distances[0]))).size:
        raise InputError(f"Node {unreached[0] + 1} cannot be reached from node 1. Connect the graph.")
    return distances, p


def read_tsplib(text: str) -> Floats:
    """The coordinates. The closing EOF line is optional, as one standard file lacks it."""
    head, marker, _ = text.partition("NODE_COORD_SECTION")
    kind = re.search(r"EDGE_WEIGHT_TYPE\s*:\s*(\w+)", head)
    if not marker or (kind and kind[1] not in ("EUC_2D", "CEIL_2D")):
        raise InputError(
            "Only TSPLIB files with a planar NODE_COORD_SECTION (EUC_2D) are read. Check --format."
        )
    points = []
    for number, line in _filled_lines(text):
        if number > head.count("\n") + 1:
            if re.match(r"\s*(EOF|\w+_SECTION)", line):
                break
            points.append(_numbers(line, number, "node x y")[1:])
    size = re.search(r"DIMENSION\s*:\s*(\d+)", head)
    if size and int(size[1]) != len(points):
        raise InputError(
            f"DIMENSION is {size[1]}, but {len(points)} nodes follow. The file may be cut short."
        )
    return np.array(points)


class FlooredEuclidean(Compiled):
    """Published p-median optima round distances down, unlike TSPLIB itself."""

    def __init__(self) -> None:
        super().__init__("euclidean")

    def fill(self, medoids: Points, objects: Points, out: Floats) -> None:
        super().fill(medoids, objects, out)
        np.floor(out, out=out)
