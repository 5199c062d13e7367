"""The solutions that a solver gave in time, stamped by the harness's clock and costed by the harness."""

from typing import NamedTuple

import numpy as np

from vnskmed.model.checks import check_medoids
from vnskmed.model.problem import Problem
from vnskmed.runtime import Ints, clock

# If costing all solutions would take more than this effort, a spread of them is costed, and the last.
COSTING_EFFORT = 2e10
# A stored trace has at most this many points, spread evenly in the logarithm of time.
MOST_POINTS = 40


class Point(NamedTuple):
    seconds: float
    cost: float
    medoids: Ints


class Trace:
    def __init__(self) -> None:
        self.started = clock.now()
        self.solutions: list[tuple[float, list[int]]] = []
        self.returned_at: float | None = None
        self.peak_bytes = 0

    @property
    def elapsed(self) -> float:
        return clock.now() - self.started

    def improved(self, medoids: Ints) -> None:
        stamp, rows = self.elapsed, np.asarray(medoids).tolist()
        if not self.solutions or rows != self.solutions[-1][1]:
            self.solutions.append((stamp, rows))

    def returned(self, medoids: Ints) -> None:
        self.improved(medoids)
        self.returned_at = self.elapsed

    def improvements(self, problem: Problem, k: int, time_limit: float | None) -> list[Point]:
        """Those that came in time and cost less than all before. Raises SolverError for an unusable one."""
        in_time = [each for each in self.solutions if time_limit is None or each[0] <= time_limit]
        effort = problem.distances.nearest_effort(max(k, 1))
        points: list[Point] = []
        for position in _spread([stamp for stamp, _ in in_time], max(2, int(COSTING_EFFORT / effort))):
            stamp, rows = in_time[position]
            medoids = np.sort(check_medoids(rows, problem.n_candidates, k))
            if (cost := problem.cost(medoids)) < (points[-1].cost if points else np.inf):
                points.append(Point(stamp, cost, medoids))
        return [points[position] for position in _spread([point.seconds for point in points], MOST_POINTS)]


def _spread(stamps: list[float], most: int) -> list[int]:
    """Positions: the first, and the last before each of `most` − 1 times that rise geometrically."""
    if len(stamps) <= most:
        return list(range(len(stamps)))
    times = np.geomspace(max(stamps[0], 1e-6), max(stamps[-1], 1e-6), most)[1:-1]
    return sorted({0, *np.maximum(np.searchsorted(stamps, times, "right") - 1, 0).tolist(), len(stamps) - 1})
