"""A solver's processes: how much memory they hold, and ending all of them."""

import ctypes
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import psutil

_PR_SET_CHILD_SUBREAPER = 36


def adopt_orphans() -> None:
    """On Linux, a process whose parent has ended then becomes our child, even if it has left its group."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def descendants(pid: int | None = None) -> set[psutil.Process]:
    with suppress(psutil.Error):
        return set(psutil.Process(pid).children(recursive=True))
    return set()


def kill_group(pid: int) -> None:
    with suppress(OSError, AttributeError):  # Windows has no groups.
        os.killpg(pid, signal.SIGKILL)


def kill_descendants(pid: int | None = None, spared: set[psutil.Process] | None = None) -> None:
    """It looks again after each round, since a process may start another while it is being ended."""
    known = set(spared or ())
    while doomed := descendants(pid) - known:
        for process in doomed:
            with suppress(psutil.Error):
                process.kill()
        if pid is None:
            psutil.wait_procs(doomed, timeout=5)
        known |= doomed


def _status_bytes(pid: int | str, field: str) -> int:
    """0 where Linux's /proc does not say."""
    with suppress(OSError, IndexError):
        return 1024 * int(Path(f"/proc/{pid}/status").read_text().split(f"{field}:")[1].split(maxsplit=1)[0])
    return 0


def peak_bytes(pid: int | str = "self") -> int:
    return _status_bytes(pid, "VmHWM")


def reset_peak() -> int:
    """Start this process's peak afresh. Returns what it holds now, or 0 if the system cannot do that."""
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return 0
    return _status_bytes("self", "VmRSS")
