"""How many kernels may run at once."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

KERNELS_VARIABLE = "DIRACFEM_KERNELS"
FILES_PER_KERNEL = 40  # its sockets and event loops keep 28 to 40 files open in this process
SPARE_FILES = 50  # for everything else that this process opens
CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def kernel_count(notebooks: int) -> int:
    """The number of kernels for so many notebooks, within the limits of this machine.

    It is at most one more than the usable cores, because a kernel idles while it starts and stops.
    """
    cores = min([_cores(), *map(math.ceil, _quotas())])
    wanted = min(notebooks, cores + 1, _requested() or notebooks)
    files = _allow_open_files(SPARE_FILES + wanted * FILES_PER_KERNEL)
    return max(1, (files - SPARE_FILES) // FILES_PER_KERNEL)


def _requested() -> int | None:
    text = os.environ.get(KERNELS_VARIABLE, "").strip()
    if text and not (text.isdecimal() and int(text) > 0):
        raise ValueError(f"{KERNELS_VARIABLE} must be a whole number from 1 up, not {text!r}")
    return int(text) if text else None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _quotas() -> Iterator[float]:
    """The processor time, in cores, that each of this process's Linux control groups allows.

    A container is limited in this way, and still sees all the cores of its host.
    """
    groups = {PurePosixPath()}
    with suppress(OSError):
        for line in OWN_CGROUPS.read_text().splitlines():
            group = PurePosixPath(line.split(":", 2)[-1].lstrip("/"))
            groups |= {group, *group.parents}
    for group in groups:
        version_2 = [CGROUPS / group / "cpu.max"]
        version_1 = [CGROUPS / "cpu" / group / f"cpu.cfs_{key}_us" for key in ("quota", "period")]
        for paths in (version_2, version_1):
            with suppress(OSError, ValueError):  # a group without a limit has the quota "max" or -1
                quota, period = map(int, " ".join(path.read_text() for path in paths).split())
                if quota > 0:
                    yield quota / period


def _allow_open_files(wanted: int) -> int:
    """Raise the limit on open files towards `wanted`, and return how many of those it allows."""
    if sys.platform == "win32":  # its sockets do not count as files
        return wanted
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return wanted
    allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
    except (OSError, ValueError):  # macOS has a further limit, which it does not report
        return soft
    return allowed
