"""How many threads the surrounding process and its container allow. Only Linux sets such limits."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

_PROCESS = Path("/proc/self")
_FORKED_WITHOUT_EXEC = 0x40  # PF_FORKNOEXEC, among the flags in /proc/self/stat


def thread_cap(process: Path = _PROCESS) -> int | None:
    """The most threads to start, or None. Call it before the core loads its OpenMP runtime."""
    if _may_hold_a_dead_pool(process):
        return 1
    if os.environ.get("OMP_NUM_THREADS"):
        return None
    return min((math.ceil(quota) for quota in _cpu_quotas(process)), default=None)


def _may_hold_a_dead_pool(process: Path) -> bool:
    """GNU OpenMP's threads do not survive a fork, and a child would wait for them forever."""
    # The flags are the seventh field after the program's name, which may itself hold spaces.
    fields = _read(process / "stat").rpartition(")")[2].split()
    forked = len(fields) > 6 and int(fields[6]) & _FORKED_WITHOUT_EXEC != 0
    return forked and "libgomp" in _read(process / "maps")


def _cpu_quotas(process: Path) -> Iterator[float]:
    """The processors' worth of time that each enclosing control group allows."""
    for group in _control_groups(process):
        words = _read(group / "cpu.max").split() or [  # version 2, or else version 1
            _read(group / name).strip() for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        ]
        # No limit is written as "max" or -1.
        if len(words) == 2 and all(word.isdigit() and int(word) > 0 for word in words):
            yield int(words[0]) / int(words[1])


def _control_groups(process: Path) -> Iterator[Path]:
    """The folders of the groups that govern this process's CPU time; see cgroups(7)."""
    paths = {}
    for line in _read(process / "cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in _read(process / "mountinfo").splitlines():
        mount, _, system = line.partition(" - ")
        if (own := paths.get(system.partition(" ")[0])) is not None:
            # A container sees only the part of the tree below `root`, at `folder`.
            root, folder = mount.split()[3:5]
            inner = own.relative_to(root) if own.is_relative_to(root) else Path()
            yield from (folder / group for group in (inner, *inner.parents))


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
