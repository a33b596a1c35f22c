"""Tasks on a Dask cluster. Each travels whole and its result comes back, so no disk is shared."""

import asyncio
import logging
import pickle
import queue
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from .._common.errors import InputError
from .._common.version import __version__
from .fingerprint import code_fingerprint
from .progress import notify
from .task import Failure, Finish, Task

CONNECT_SECONDS = 5
POLL_SECONDS = 1.0
# Tasks in flight: enough to keep every thread busy and to let an adaptive cluster grow.
LEAST_WINDOW, WINDOW_PER_THREAD = 128, 4


def run_on_cluster(tasks: Mapping[int, Task], scheduler: Any, finish: Finish) -> None:
    with _client_of(scheduler) as client:
        address = client.scheduler.address
        try:
            _exchange(client, tasks, finish)
        except _SchedulerLostError:
            raise InputError(f"Lost the Dask scheduler at {address} during the run.") from None


class _SchedulerLostError(Exception):
    pass


@contextmanager
def _client_of(scheduler: Any) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, which is an extra. In the clone, run: pip install '.[dask]'"
        ) from None
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running":
            raise InputError(f"The Dask client is {scheduler.status}. Pass one that is running.")
        yield scheduler
        return
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"The scheduler must be an address, a client or a cluster, not {scheduler!r}."
        )
    # Dask logs the traceback of a lost connection, which we report in one line.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        client = _connect(address, getattr(scheduler, "security", None))
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close()
    finally:
        log.setLevel(level)


def _connect(address: str, security: Any) -> Any:
    """`security` is a cluster's TLS settings. With none, those of Dask's configuration hold."""
    from distributed import Client

    connect = partial(
        Client, address, security=security, timeout=CONNECT_SECONDS, set_as_default=False
    )

    # Dask's own timeout ends once a port is open. One that then stays silent would hang it.
    async def probe() -> None:
        client = connect(asynchronous=True)
        try:
            await asyncio.wait_for(client, CONNECT_SECONDS)
        finally:
            await client.close()

    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook has an event loop in this one
            thread.submit(asyncio.run, probe()).result()
        return connect()
    except Exception as failure:
        cause = "no reply" if isinstance(failure, OSError) else failure
        raise InputError(
            f"No Dask scheduler answers at {address} ({cause}). "
            "Check that it is running, and that the address is like tcp://HOST:8786."
        ) from None


def _exchange(client: Any, tasks: Mapping[int, Task], finish: Finish) -> None:
    backlog, run, entry = deque(tasks), uuid.uuid4().hex, _worker_entry()
    sent: dict[str, tuple[int, Any]] = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    lost: list[Any] = []
    threads = _threads_of(client)
    if tasks and not threads:
        notify("The Dask scheduler has no workers yet. Waiting for them; Ctrl-C stops.")
    try:
        while backlog or sent:
            while backlog and len(sent) < max(LEAST_WINDOW, WINDOW_PER_THREAD * threads):
                position = backlog.popleft()
                with _connected(client):
                    future = client.submit(
                        entry, pickle.dumps(tasks[position]), key=f"comparemodels-{run}-{position}"
                    )
                sent[future.key] = position, future
                future.add_done_callback(ended.put)
            try:
                future = ended.get(timeout=POLL_SECONDS)
            except queue.Empty:
                threads = _threads_of(client)
                # Not before a pause: Dask calls back at once for as long as a result stays lost.
                while lost:
                    lost.pop().add_done_callback(ended.put)
                continue
            if future.status in ("pending", "lost"):  # its worker died before we fetched it
                lost.append(future)
                continue
            finish(sent[future.key][0], _outcome_of(future, client))
            del sent[future.key]
    finally:
        with suppress(Exception):
            if sent and client.status == "running":
                client.cancel([future for _, future in sent.values()])


@contextmanager
def _connected(client: Any) -> Iterator[None]:
    if client.status != "running":
        raise _SchedulerLostError
    try:
        yield
    except (OSError, CancelledError):
        raise _SchedulerLostError from None


def _threads_of(client: Any) -> int:
    with _connected(client):
        return int(sum(client.nthreads().values()))


def _outcome_of(future: Any, client: Any) -> Any:
    from distributed import KilledWorker

    try:
        with _connected(client):
            mismatch, payload = future.result()
    except KilledWorker:
        return Failure("The Dask workers that ran it died each time, perhaps for lack of memory.")
    if mismatch:
        raise InputError(
            f"{mismatch}, and this machine has comparemodels {__version__}. "
            "Install the same version on every worker."
        )
    return pickle.loads(payload)


def _worker_entry() -> Callable[[bytes], tuple[str, bytes]]:
    """What a worker runs. It checks its install each time, since workers may join at any moment.

    A nested function is sent by value, so it runs even where the package is absent or differs.
    """
    version, code = __version__, code_fingerprint()

    def entry(payload: bytes) -> tuple[str, bytes]:
        from distributed import get_worker

        worker = f"The Dask worker at {get_worker().address}"
        try:
            import comparemodels

            if comparemodels.__version__ != version:
                return f"{worker} has comparemodels {comparemodels.__version__}", b""
            from comparemodels._execution import fingerprint, task
        except ImportError as failure:
            return f"{worker} cannot import comparemodels ({failure})", b""
        if fingerprint.code_fingerprint() != code:
            return f"{worker} has other code under the same version number", b""
        return "", pickle.dumps(task.attempt(pickle.loads(payload)))

    return entry
