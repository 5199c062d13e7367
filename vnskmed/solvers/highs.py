"""HiGHS on one thread, without disturbing the caller's own use of it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import highspy

from vnskmed.core.clock import Clock

# HiGHS's scheduler belongs to the process, and so does the output that Pyomo redirects.
_turn = threading.Lock()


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
