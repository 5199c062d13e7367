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
    highs, rows, count = highspy.Highs(), rows.tocsr(), len(forced)
    seconds = clock.remaining if clock.timed else DEFAULT_SECONDS
    options = {"output_flag": False, "threads": 1, "mip_feasibility_tolerance": FEASIBILITY_TOLERANCE}
    for option, value in (options | {"time_limit": seconds}).items():
        highs.setOptionValue(option, value)
    highs.addVars(count, np.asarray(forced, dtype=np.float64), np.ones(count))
    highs.changeColsIntegrality(count, np.arange(count), np.full(count, highspy.HighsVarType.kInteger))
    added = highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    if added == highspy.HighsStatus.kError:
        return None
    with own_scheduler():
        highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return False
    solution = highs.getSolution()
    return np.array(solution.col_value) > 0.5 if highs.getModelStatus().name == "kOptimal" else None
