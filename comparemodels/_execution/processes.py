"""Tasks on this machine.

A new process needs a second or two for its imports, so the calling process works from the start,
and helpers join in when they are ready. A short job ends without them.
"""

import threading
from collections import deque
from collections.abc import Mapping
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from typing import Any

from .resources import free_memory
from .task import Failure, Finish, Task, attempt
from .workers import (
    POLL_SECONDS,
    WORKER_BYTES,
    Spare,
    deaf_to_interrupts,
    load,
    new_worker,
    spare_worker,
)

MOST_RETRIES = 2


def run_locally(tasks: Mapping[int, Task], cores: int, finish: Finish) -> None:
    backlog = deque(tasks)
    count = min(cores - 1, len(tasks) - 1, int(free_memory() / WORKER_BYTES))
    spares = [spare_worker(), *[None] * count][: max(count, 0)]
    helpers = [_Helper(tasks, backlog, finish, 2 * cores, spare) for spare in spares]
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
    """Feeds one process: the spare, which it leaves running, or one of its own."""

    def __init__(
        self,
        tasks: Mapping[int, Task],
        backlog: deque[int],
        finish: Finish,
        reserve: int,
        spare: Spare | None,
    ) -> None:
        super().__init__(daemon=True)
        self._tasks, self._backlog, self._finish, self._reserve = tasks, backlog, finish, reserve
        self._spare = spare
        self._pool: Any = spare and spare.pool
        self._pool_lock = threading.Lock()
        self._dismissed = False
        self._working = False
        self._error: BaseException | None = None

    def run(self) -> None:
        try:
            self._submit(load, {task.function.__module__ for task in self._tasks.values()}).result()
        except Exception:
            return  # The caller does the work, where no process can be started.
        self._working = True
        try:
            self._feed()
            if self._spare:
                self._spare.rest()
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
                self._pool = new_worker()
            try:
                with deaf_to_interrupts():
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
        if not (self._spare and self._pool is self._spare.pool):
            self._close_pool()
