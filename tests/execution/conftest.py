import os
from importlib import import_module
from pathlib import Path

import pytest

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
