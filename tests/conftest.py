import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(autouse=True)
def no_publishers(monkeypatch):
    """No test can reach a publisher: this scheme opens no connection."""
    monkeypatch.setenv("COMPAREMODELS_DATA_URL", "file:///downloads-are-off")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def need():
    """Skip where something outside the clone is absent; under CI, fail instead."""

    def check(present, reason):
        if not present:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def shared(need):
    folder = ROOT.parent / "shared"
    need(folder.is_dir(), "needs the real data and reference files in ../shared")
    return folder


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""
    from comparemodels._cli import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
