import os
from importlib import import_module
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

HERE = str(Path(__file__).parent)


@pytest.fixture
def jobs(monkeypatch):
    """Task functions that other processes can import too."""
    monkeypatch.syspath_prepend(HERE)
    monkeypatch.setenv("PYTHONPATH", HERE, prepend=os.pathsep)
    return import_module("execution_jobs")


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr("comparemodels._execution.resources._cores", lambda: 2)


@pytest.fixture(scope="session")
def local_cluster():
    def start(workers, **options):
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            # With no dashboard it still serves health checks, by default on every interface.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
            **options,
        )

    return start


@pytest.fixture(scope="module")
def client(local_cluster):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(HERE)
        with local_cluster(2) as workers, Client(workers, set_as_default=False) as connected:
            yield connected
