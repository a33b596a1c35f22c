"""A real scheduler and real worker processes, all on loopback."""

import logging
import pickle
import socket
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from comparemodels import InputError
from comparemodels._execution import Failure, Task, cluster, run_tasks


def test_a_cluster_gives_the_local_numbers_by_address_or_by_client(jobs, client, monkeypatch):
    monkeypatch.setattr(cluster, "LEAST_WINDOW", 3)
    tasks = [Task(jobs.algebra, (n,)) for n in range(30)] + [Task(jobs.refuse, ())]
    local = run_tasks(tasks, workers=1)
    for scheduler in (client.scheduler.address, client):
        remote = run_tasks(tasks, scheduler=scheduler)
        np.testing.assert_array_equal(remote[:-1], local[:-1])
        assert remote[-1] == Failure("No data in this window.")
    assert client.status == "running"


def test_checkpoints_from_a_cluster_serve_a_local_run(jobs, client, tmp_path):
    tasks = [Task(jobs.logged, (tmp_path, n)) for n in range(4)]
    run_tasks(tasks[:3], scheduler=client, out=tmp_path / "out")
    run_tasks(tasks, workers=1, out=tmp_path / "out")
    assert jobs.calls(tmp_path) == [0, 1, 2, 3]


@contextmanager
def on_workers(client, change, undo):
    client.run(exec, f"import sys, comparemodels; {change}", {})
    try:
        yield
    finally:
        client.run(exec, f"import sys, comparemodels; {undo}", {})


def test_a_worker_with_another_version_is_named(client):
    keep = "sys.kept = comparemodels.__version__; comparemodels.__version__ = '0.0.1'"
    with (
        on_workers(client, keep, "comparemodels.__version__ = sys.kept"),
        pytest.raises(InputError, match=r"worker at tcp://127.* has comparemodels 0\.0\.1"),
    ):
        run_tasks([Task(abs, (1,))], scheduler=client)


def test_a_worker_with_other_code_is_refused(client, monkeypatch):
    monkeypatch.setattr(cluster, "code_fingerprint", lambda: "edited")
    with pytest.raises(InputError, match="other code under the same version"):
        run_tasks([Task(abs, (1,))], scheduler=client)


def test_a_killed_worker_loses_nothing(jobs, client, tmp_path):
    tasks = [Task(jobs.algebra, (n,)) for n in range(20)]
    tasks.insert(10, Task(jobs.die_once, (tmp_path / "died", None, "survived")))
    outcomes = run_tasks(tasks, scheduler=client)
    assert outcomes.pop(10) == "survived"
    assert (tmp_path / "died").exists()
    np.testing.assert_array_equal(outcomes, run_tasks(tasks[:10] + tasks[11:], workers=1))


def test_a_bug_on_a_worker_keeps_its_traceback(jobs, client):
    with pytest.raises(RuntimeError, match=r"(?s)bug in comparemodels.*in slip.*KeyError"):
        run_tasks([Task(jobs.slip, (None,))], scheduler=client)


def test_a_cluster_object_keeps_its_tls_settings(local_cluster):
    with local_cluster(1, security=True, protocol="tls://", processes=False) as secured:
        assert secured.scheduler_address.startswith("tls://127.0.0.1")
        assert run_tasks([Task(abs, (-1,))], scheduler=secured) == [1]


def test_a_lost_result_is_awaited_without_a_busy_loop(monkeypatch):
    class Lost:
        """Like Dask's future, it calls back at once. It is found again after the third pause."""

        key, callbacks, polls = "a", 0, 0
        status = property(lambda self: "finished" if self.polls > 3 else "lost")

        def add_done_callback(self, callback):
            self.callbacks += 1
            assert self.callbacks <= self.polls
            callback(self)

        def result(self):
            return "", pickle.dumps(7)

    def nthreads():
        future.polls += 1
        return {"worker": 1}

    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.01)
    future, outcomes = Lost(), {}
    mock = SimpleNamespace(status="running", submit=lambda *_, key: future, nthreads=nthreads)
    cluster._exchange(mock, {0: Task(abs, (7,))}, outcomes.__setitem__)
    assert outcomes == {0: 7}


def test_a_scheduler_that_goes_away_gets_one_message(local_cluster, monkeypatch, caplog):
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    waiting = threading.Event()
    monkeypatch.setattr(
        cluster, "notify", lambda message: "no workers" in message and waiting.set()
    )
    with local_cluster(0) as empty:
        closer = threading.Thread(target=lambda: waiting.wait(60) and empty.close())
        closer.start()
        with pytest.raises(InputError, match="Lost the Dask scheduler"):
            run_tasks([Task(abs, (1,))], scheduler=empty.scheduler_address)
        closer.join()
    assert not [entry for entry in caplog.records if entry.name == "distributed.client"]


@pytest.mark.parametrize("listening", [False, True])
def test_an_address_where_no_scheduler_answers_gets_one_message(monkeypatch, listening):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            run_tasks([Task(abs, (1,))], scheduler=address)


def test_a_missing_extra_says_how_to_install_it(client, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install '\.\[dask\]'"):
        run_tasks([Task(abs, (1,))], scheduler=client.scheduler.address)
