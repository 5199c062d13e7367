"""What the machine, or the container around this process, allows."""

import math
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

CGROUP_ROOT, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def control_groups(own: Path) -> set[Path]:
    """The groups of this process and their ancestors, relative to the root. Each may set a limit."""
    try:
        groups = [Path(line.split(":", 2)[2].lstrip("/")) for line in own.read_text().splitlines()]
    except OSError:
        return set()
    return {ancestor for group in groups for ancestor in (group, *group.parents)}


@cache
def cpu_quotas(root: Path = CGROUP_ROOT, own: Path = OWN_CGROUPS) -> tuple[int, ...]:
    """The cores' worth of time that each limiting control group grants, in version 1 or 2."""
    quotas = []
    for group in control_groups(own):
        version_1 = [root / "cpu" / group / name for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")]
        for files in ([root / group / "cpu.max"], version_1):
            with suppress(OSError, ValueError):  # Absent, or "max".
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                if quota > 0:
                    quotas.append(math.ceil(quota / period))
    return tuple(quotas)


def usable_cores() -> int:
    """The least of the cores that this process may run on, its container's quota, and OMP_NUM_THREADS."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if asked.isdecimal() and int(asked) > 0:
        limits.append(int(asked))
    return min([*limits, *cpu_quotas()])


@lru_cache(1)
def _thread_pools(modules_imported: int) -> Any:
    """Finding the libraries takes milliseconds, so it is done again only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _BlasHold:
    """Counts the solves in progress, so that the last one to end restores BLAS's own thread count."""

    lock = threading.Lock()
    holders = 0
    limiter: Any = None


@contextmanager
def blas_on_one_thread() -> Iterator[None]:
    """Our own threads share out the products. BLAS's threads on top of those would only compete."""
    with _BlasHold.lock:
        if not _BlasHold.holders:
            _BlasHold.limiter = _thread_pools(len(sys.modules)).limit(limits=1, user_api="blas")
        _BlasHold.holders += 1
    try:
        yield
    finally:
        with _BlasHold.lock:
            _BlasHold.holders -= 1
            if not _BlasHold.holders:
                _BlasHold.limiter.restore_original_limits()
