"""Cores and memory: how many there are, and how a task is kept to its share."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import loky
import psutil
from threadpoolctl import ThreadpoolController

from .._common.arguments import whole_number
from .._common.errors import InputError

_inside_task = ContextVar("inside_task", default=False)


def worker_count(workers: int | None) -> int:
    """The cores to use: those asked for, but no more than there are, and one inside a task."""
    asked = _cores() if workers is None else whole_number(workers, "The number of workers", least=1)
    return 1 if _inside_task.get() else min(asked, _cores())


@cache
def _cores() -> int:
    return int(loky.cpu_count())  # heeds CPU affinity and a container's quota


def free_memory() -> int:
    """Bytes that this process may still take, within the limit of its container or batch job."""
    free = psutil.virtual_memory().available
    limits = _control_group_limits()
    if limits:
        free = min(free, min(limits) - psutil.Process().memory_info().rss)
    if hasattr(psutil, "RLIMIT_AS"):  # ulimit -v, as some clusters set it
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            free = min(free, limit - process.memory_info().vms)
    return max(int(free), 0)


@cache
def _control_group_limits() -> list[int]:
    root = Path("/sys/fs/cgroup")
    files = [root / "memory" / "memory.limit_in_bytes", root / "memory.max"]
    with suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().rpartition("0::/")[2].strip())
        files += [root / group / "memory.max" for group in (own, *own.parents)]
    limits = []
    for file in files:
        with suppress(OSError, ValueError):  # absent, or "max"
            limits.append(int(file.read_text()))
    return limits


def check_memory(needed: float, what: str) -> None:
    """Refuse, before it starts, work that needs more bytes than are free."""
    free = free_memory()
    if needed > free:
        raise InputError(
            f"{what[:1].upper()}{what[1:]} would need {needed / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free. Ask for less, or split the work."
        )


class _BlasLimit:
    """The limit is one for the process, so the last thread to leave lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limiter: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._limiter = _thread_pools().limit(limits=1)
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limiter.restore_original_limits()


_blas_limit = _BlasLimit()


@cache
def _thread_pools() -> ThreadpoolController:
    # SciPy has a BLAS of its own, and only libraries that are already loaded can be limited.
    import_module("scipy.linalg")
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep to one core. A threaded BLAS would also sum in another order, and change last digits."""
    token = _inside_task.set(True)
    try:
        with _blas_limit:
            yield
    finally:
        _inside_task.reset(token)
