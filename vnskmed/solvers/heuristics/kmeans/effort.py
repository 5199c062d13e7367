"""How much a generation of the search by k-means does, and how long that should take.

Work is counted in nanoseconds of one thread on a machine that multiplies at TYPICAL_SPEED. It is a count,
not a measurement, so a seed gives the same answer everywhere. Only a time limit turns it into seconds.
The constants in the formulas were fitted to timings of each step, and are good to a factor of about two.
"""

import math
from typing import NamedTuple

import numpy as np

from vnskmed.distances.chunked import ChunkedRows
from vnskmed.runtime import Control, clock


class Effort(NamedTuple):
    rows: int  # The sample's rows for each medoid.
    rounds: int  # Of Lloyd's method with k centres.
    near: int  # The rows nearest to each of those centres that become candidates.
    fine: int  # Fine centres for each medoid. They find the groups that k means would merge.
    near_fine: int  # The candidates for each fine centre.
    sweeps: int  # Of annealing, before the descent. Below 0, there are no swaps at all.


EFFORTS = (
    Effort(rows=16, rounds=2, near=1, fine=0, near_fine=0, sweeps=-1),
    Effort(rows=64, rounds=6, near=1, fine=0, near_fine=0, sweeps=-1),
    Effort(rows=256, rounds=10, near=1, fine=0, near_fine=0, sweeps=-1),
    Effort(rows=256, rounds=12, near=4, fine=0, near_fine=0, sweeps=0),
    Effort(rows=256, rounds=10, near=4, fine=3, near_fine=1, sweeps=0),
    Effort(rows=512, rounds=12, near=5, fine=4, near_fine=2, sweeps=0),
    Effort(rows=512, rounds=8, near=5, fine=4, near_fine=2, sweeps=10),
    Effort(rows=1024, rounds=6, near=6, fine=3, near_fine=2, sweeps=5),
    Effort(rows=1024, rounds=12, near=8, fine=4, near_fine=4, sweeps=20),
    Effort(rows=2048, rounds=12, near=12, fine=6, near_fine=3, sweeps=40),
    Effort(rows=4096, rounds=20, near=16, fine=4, near_fine=6, sweeps=40),
)
# Positions in EFFORTS: of the least that can improve on given medoids, of the first generation, and of the
# most that the default takes.
LEAST_USEFUL, FIRST, MOST_BY_DEFAULT = 3, 5, 7
# Fine centres get FINE_ROUNDS rounds on FINE_ROWS rows each. They need only lie inside their groups.
FINE_ROUNDS, FINE_ROWS = 4, 40
# The rows for each centre among which the k first centres are seeded.
SEEDING_ROWS = 48
# With few columns, rounds are cheap and more are needed: they are multiplied by up to MOST_ROUND_FACTOR.
FEW_COLUMNS, MOST_ROUND_FACTOR = 48, 4
# Passes are long if the data has this many times the rows of the sample.
LONG_PASSES_FROM = 32
# A row is on a candidate's list only if that candidate is nearer than the row's third medoid.
LISTED_MEDOIDS = 3

# Multiply-adds in a nanosecond.
TYPICAL_SPEED = 35
# The work of reading a cell, of an entry of a list in a sweep, and of Python's part in a step.
CELL_WORK, ENTRY_WORK, STEP_WORK = 0.9, 2.5, 1.5e5
# A further thread does this share of the work that one alone does.
THREAD_SHARE = 0.55


class Work(NamedTuple):
    in_pass: float  # On the chunks, wherever they lie.
    shared: float  # On the sample, by all threads.
    serial: float

    @property
    def total(self) -> float:
        """What it comes to on two threads, whatever this machine has."""
        return (self.in_pass + self.shared) / 2 + self.serial


class Planner:
    def __init__(self, chunks: ChunkedRows, k: int, memory: int, control: Control) -> None:
        self.chunks, self.k, self.control = chunks, k, control
        store = chunks.store
        self.width = store.cells
        # Sparse products and Manhattan's sums are several times slower than BLAS.
        self.slowness = 1 if chunks.by_products else 4
        # A row of the sample is held raw and scaled, twice while it is joined, and lies on some 200 lists.
        self.most_rows = int(memory / 2 / (4 * store.row_bytes + 3000))
        self.least_rows = 2 * k  # `search_by_kmeans` raises it to the size of the latest sample.
        if not store.in_memory:
            self.most_rows = min(self.most_rows, max(EFFORTS[FIRST].rows * k, chunks.n // 8))
        self._seconds_per_work = 1e-9 * TYPICAL_SPEED / _speed() if control.timed else 0.0

    def sample_size(self, effort: Effort) -> int:
        """A sample never shrinks, since medoids would get worse by fitting a smaller one."""
        return min(self.chunks.n, max(self.least_rows, min(effort.rows * self.k, self.most_rows)))

    @property
    def has_long_passes(self) -> bool:
        """Whether the passes take most of a generation's time."""
        return self.chunks.n > LONG_PASSES_FROM * self.least_rows

    def rounds(self, effort: Effort) -> int:
        return int(effort.rounds * np.clip(FEW_COLUMNS / (self.width + 8), 1, MOST_ROUND_FACTOR))

    def _comparing(self, rows: float, centres: float) -> float:
        return rows * (centres * (0.35 + self.slowness * self.width / TYPICAL_SPEED) + 8 + self.width / 3)

    def of_pass(self, centres: float) -> Work:
        n = self.chunks.n
        return Work(self._comparing(n, centres) + n * (25 + CELL_WORK * self.width), 0, 4 * STEP_WORK)

    def of_generation(self, effort: Effort, is_first: bool) -> Work:
        k = self.k
        size = self.sample_size(effort)
        rounds = self.rounds(effort)
        fine = effort.fine * k
        # Preparing the sample, Lloyd's rounds on 0.55 of it on average, and the fine centres' rounds.
        shared = size * (60 + 3 * CELL_WORK * self.width) + 0.55 * rounds * self._comparing(size, k)
        shared += (FINE_ROUNDS + 1) * self._comparing(min(size, FINE_ROWS * fine), fine)
        serial = STEP_WORK * (rounds + 20) + 0.55 * rounds * size * (12 + self.width / 5)
        if effort.sweeps >= 0:  # Listing the candidates' rows, and sweeping over those lists.
            candidates = min(
                size, (effort.near if is_first else 1.6 * effort.near) * k + effort.near_fine * fine
            )
            shared += self._comparing(size, candidates + 3 * k) + size * (0.3 * candidates + 4 * k)
            entries = candidates * size * min(1, LISTED_MEDOIDS / k)
            serial += entries * ENTRY_WORK * (7 + 1.5 * effort.sweeps) + 400 * size
        return Work(self.of_pass(fine + (k if is_first else 3 * k)).in_pass, shared, serial)

    @property
    def kmeans_with_nearest_rows(self) -> float:
        """The work of faiss's k-means, 25 rounds on 256 rows a centre, and of the row nearest each."""
        rows = 25 * min(self.chunks.n, 256 * self.k) + self.chunks.n
        return rows * (self.k * (0.25 + self.slowness * self.width / 55) + 70 + self.width / 2)

    def seconds(self, work: Work) -> float:
        def speed_up(threads: int) -> float:
            return 1 + THREAD_SHARE * (threads - 1)

        own = speed_up(self.control.threads)
        store = self.chunks.store
        nanoseconds = work.in_pass / (speed_up(store.threads) if store.threads else own) + work.shared / own
        reading = self.chunks.reading_seconds if work.in_pass and not store.in_memory else 0.0
        return (nanoseconds + work.serial) * self._seconds_per_work + reading

    def learn(self, work: Work, seconds: float) -> None:
        """Correct later estimates by how long this work really took, as far as one figure can be trusted."""
        if self.control.timed:
            self._seconds_per_work *= float(np.clip(seconds / max(self.seconds(work), 1e-9), 0.5, 2))


def _speed() -> float:
    """This machine's multiply-adds in a nanosecond, from the best of a few small products."""
    square = np.ones((128, 128), dtype=np.float32)
    seconds = math.inf
    for _ in range(4):
        started = clock.now()
        square @ square.T.copy()
        seconds = min(seconds, clock.now() - started)
    return float(np.clip(128**3 / max(seconds, 1e-9) / 1e9, TYPICAL_SPEED / 8, TYPICAL_SPEED))
