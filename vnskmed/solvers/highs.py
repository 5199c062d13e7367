"""HiGHS on one thread, without disturbing the caller's own use of it."""

from collections.abc import Iterator
from contextlib import contextmanager

import highspy


@contextmanager
def own_scheduler() -> Iterator[None]:
    """The first solve fixes HiGHS's thread count, and a later solve that asks for another count fails."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)
