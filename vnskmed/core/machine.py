"""What the machine, or the container around this process, allows."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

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
