"""Tasks on this machine.

A new process needs a second or two for its imports, so the calling process works from the start,
and helpers join in when they are ready. A short job ends without them. Loky starts them afresh on
every platform, and does not run the user's script again, so that needs no `__main__` guard.
"""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Iterable, Mapping
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from importlib import import_module
from typing import Any

import loky
import psutil

from .resources import free_memory
from .task import Failure, Finish, Task, attempt

HELPER_BYTES = 400e6
MOST_RETRIES = 2
POLL_SECONDS = 0.2
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_locally(tasks: Mapping[int, Task], cores: int, finish: Finish) -> None:
    backlog = deque(tasks)
    count = min(cores - 1, len(tasks) - 1, int(free_memory() / HELPER_BYTES))
    helpers = [_Helper(tasks, backlog, finish, reserve=2 * cores) for _ in range(count)]
    try:
        for helper in helpers:
            helper.start()
        while (position := _take(backlog)) is not None:
            finish(position, attempt(tasks[position]))
            for helper in helpers:
                helper.raise_error()
        for helper in helpers:
            helper.wait_until_idle()
    finally:
        backlog.clear()
        for helper in helpers:
            helper.stop()


def _take(backlog: deque[int]) -> int | None:
    try:
        return backlog.popleft()
    except IndexError:
        return None


class _Helper(threading.Thread):
    """Feeds one process. Each has a pool to itself, so that its death disturbs no other."""

    def __init__(
        self, tasks: Mapping[int, Task], backlog: deque[int], finish: Finish, reserve: int
    ) -> None:
        super().__init__(daemon=True)
        self._tasks, self._backlog, self._finish, self._reserve = tasks, backlog, finish, reserve
        self._pool: Any = None
        self._pool_lock = threading.Lock()
        self._dismissed = False
        self._working = False
        self._error: BaseException | None = None

    def run(self) -> None:
        # The process inherits this mask, so Ctrl-C reaches the caller alone, even during imports.
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self._submit(
                _prepare, {task.function.__module__ for task in self._tasks.values()}
            ).result()
        except Exception:
            return  # The caller does the work, where no process can be started.
        self._working = True
        try:
            self._feed()
        except BaseException as error:
            self._error = error

    def _feed(self) -> None:
        sent: deque[tuple[int, Future[Any]]] = deque()
        while True:
            # A second task waits in the process, so that it is not idle while this thread waits
            # for the interpreter. Near the end, that task is better left to whoever is free.
            depth = 2 if len(self._backlog) > self._reserve else 1
            while len(sent) < depth and (position := _take(self._backlog)) is not None:
                sent.append((position, self._submit(attempt, self._tasks[position])))
            if not sent:
                return
            position, future = sent[0]
            if isinstance(future.exception(), BrokenExecutor):
                while sent:
                    position = sent.popleft()[0]
                    self._finish(position, self._retry(self._tasks[position]))
            else:
                self._finish(position, future.result())
                sent.popleft()

    def _retry(self, task: Task) -> Any:
        """In a new process, and never in the caller, since the task may be what killed the last."""
        for _ in range(MOST_RETRIES):
            self._close_pool()
            with suppress(BrokenExecutor):
                return self._submit(attempt, task).result()
        self._close_pool()
        return Failure("The process that ran it died each time, perhaps for lack of memory.")

    def _submit(self, function: Any, argument: Any) -> Future[Any]:
        future: Future[Any] = Future()
        with self._pool_lock:
            if self._dismissed:
                raise RuntimeError("The run has ended.")
            if self._pool is None:
                self._pool = loky.ProcessPoolExecutor(
                    1, initializer=_follow, initargs=(os.getpid(),), env=ONE_THREAD
                )
            try:
                future = self._pool.submit(function, argument)
            except BrokenExecutor as death:
                future.set_exception(death)
        return future

    def _close_pool(self) -> None:
        with self._pool_lock:
            if self._pool is not None:
                self._pool.shutdown(kill_workers=True)
                self._pool = None

    def raise_error(self) -> None:
        if self._error is not None:
            raise self._error

    def wait_until_idle(self) -> None:
        while self._working and self.is_alive():
            self.join(POLL_SECONDS)  # an endless wait would not hear Ctrl-C on Windows
        self.raise_error()

    def stop(self) -> None:
        self._dismissed = True
        self._close_pool()


def _prepare(modules: Iterable[str]) -> None:
    for module in ("scipy.linalg", *modules):
        with suppress(ImportError):  # a function from a script travels by value
            import_module(module)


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
