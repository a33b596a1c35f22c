"""Worker processes, and the spare one that the command line starts ahead of its own imports.

Loky starts them afresh on every platform, and does not run the user's script again, so that needs
no `__main__` guard.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing import resource_tracker
from typing import Any

import loky
import psutil

from .resources import free_memory, worker_count

WORKER_BYTES = 400e6
POLL_SECONDS = 0.2
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def new_worker() -> Any:
    """A pool of one, so that its death disturbs no other. The first task starts its process."""
    return loky.ProcessPoolExecutor(1, initializer=_follow, initargs=(os.getpid(),), env=ONE_THREAD)


@contextmanager
def deaf_to_interrupts() -> Iterator[None]:
    """A process started here inherits the mask, so Ctrl-C reaches the caller alone."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Starting this process, as loky is about to, would lift the mask.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def load(modules: Iterable[str]) -> None:
    for module in ("scipy.linalg", *modules):
        with suppress(ImportError):  # a function from a script travels by value
            import_module(module)


class Spare:
    """A worker that outlives a run of tasks. It loads `later` when it is first left idle."""

    def __init__(self, later: Sequence[str]) -> None:
        self.pool, self._later = new_worker(), later

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any] | None:
        """None if the process is gone, or could not start. The caller then does the work."""
        with suppress(Exception), deaf_to_interrupts():
            return self.pool.submit(function, *arguments)
        return None

    def rest(self) -> None:
        self.submit(load, self._later)


_spares: list[Spare] = []


def spare_worker() -> Spare | None:
    return _spares[0] if _spares else None


@contextmanager
def keeping_a_spare(
    workers: int | None, first: Sequence[str], later: Sequence[str]
) -> Iterator[None]:
    """A worker needs seconds for its imports, so one does them while the caller does its own."""
    try:
        if worker_count(workers) > 1 and free_memory() > 2 * WORKER_BYTES:
            with suppress(OSError):  # a system with no semaphores
                _spares.append(Spare(later))
                _spares[0].submit(load, first)
        yield
    finally:
        if _spares:
            _spares.pop().pool.shutdown(kill_workers=True)


def _follow(caller: int) -> None:
    """Make this process end when its caller does, even if that was killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(caller)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(POLL_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
