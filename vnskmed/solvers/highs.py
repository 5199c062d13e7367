"""HiGHS on one thread, without disturbing the caller's own use of it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import highspy
import numpy as np

from vnskmed.core.arrays import Flags
from vnskmed.core.clock import Clock

# HiGHS's scheduler belongs to the process, and so does the output that Pyomo redirects.
_turn = threading.Lock()
# Without a time limit, HiGHS gets this long to say whether there is any solution.
DEFAULT_SECONDS = 60.0
# With HiGHS's own 1e-6, a load of 4.333334 would fit into 4.333333.
FEASIBILITY_TOLERANCE = 1e-9
# HiGHS's tolerances are absolute, so costs are scaled until the best known solution costs SCALED_COST.
SCALED_COST = 1e4
# At a cost more than this many times below the scale, those tolerances spoil the bound.
WIDEST_SCALE = 10
# The default gaps, 1e-4 (relative) and 1e-6 (absolute), would stop short of a proof.
EXACTLY = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": FEASIBILITY_TOLERANCE,
}
# The ways to end in which HiGHS's bound holds. The last is its limit on nodes.
WITH_A_BOUND = ("kOptimal", "kTimeLimit", "kSolutionLimit")


@contextmanager
def own_scheduler(clock: Clock | None = None) -> Iterator[None]:
    """Take turns with other threads. Raises OutOfTime if the clock runs out while waiting.

    The first solve fixes HiGHS's thread count, and a later solve that asks for another count fails.
    """
    while not _turn.acquire(timeout=0.05):
        if clock:
            clock.check()
    try:
        highspy.Highs.resetGlobalScheduler(True)
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)
        _turn.release()


def find_feasible(
    rows: Any, lower: Any, upper: Any, forced: Any, clock: Clock
) -> Flags | Literal[False] | None:
    """A vector x of zeros and ones with lower ≤ rows · x ≤ upper and x ≥ forced.

    False only if HiGHS says "infeasible". A time limit, or any error in the model, gives None.
    """
    seconds = clock.remaining if clock.timed else DEFAULT_SECONDS
    return minimise(np.zeros(len(forced)), rows, lower, upper, forced, {"time_limit": seconds})[0]


def minimise(
    costs: Any, rows: Any, lower: Any, upper: Any, forced: Any, options: dict[str, Any]
) -> tuple[Flags | Literal[False] | None, float]:
    """The best such x that HiGHS finds under these options, and its bound on costs · x, for costs ≥ 0."""
    highs, rows, count = highspy.Highs(), rows.tocsr(), len(forced)
    for option, value in (EXACTLY | options).items():
        highs.setOptionValue(option, value)
    highs.addVars(count, np.asarray(forced, dtype=np.float64), np.ones(count))
    highs.changeColsCost(count, np.arange(count), costs)
    highs.changeColsIntegrality(count, np.arange(count), np.full(count, highspy.HighsVarType.kInteger))
    added = highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    if added == highspy.HighsStatus.kError:
        return None, 0.0
    with own_scheduler():
        highs.run()
    status, solution = highs.getModelStatus().name, highs.getSolution()
    if status not in WITH_A_BOUND:
        return False if status == "kInfeasible" else None, 0.0
    found = np.array(solution.col_value) > 0.5 if solution.value_valid else None
    return found, max(0.0, highs.getInfo().mip_dual_bound)
