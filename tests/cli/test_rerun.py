"""Whole commands: what they leave in their folder, and that they can be run again from it."""

import os
import shutil
import subprocess
import sys

import pytest
import xarray as xr

import comparemodels
from comparemodels._results import open_result

FULL_DISK = """
import resource, sys
from comparemodels._cli import main
from comparemodels._results import netcdf
netcdf.MOST_BYTES_COPIED = int(sys.argv.pop(1))
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
main(sys.argv[1:])
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory, root):
    """A run of a user's own model file, which is then deleted."""
    folder = tmp_path_factory.mktemp("finished")
    model = shutil.copy(root / "models" / "seir.toml", folder / "mine.toml")
    comparemodels.simulate(model, days=60, parameters={"beta": [0.4, 0.5]}, out=folder / "run")
    model.unlink()
    return folder / "run"


@pytest.fixture
def run(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_result_file_alone_gives_the_same_result(cli, run, tmp_path):
    assert cli("rerun", run, "--out", tmp_path / "again").status == 0
    xr.testing.assert_identical(
        xr.load_dataset(tmp_path / "again/results.nc"), xr.load_dataset(run / "results.nc")
    )


def test_a_rerun_never_replaces_the_file_that_it_reads(cli, run):
    outcome = cli("rerun", run / "results.nc", "--out", run)
    assert outcome.status == 2
    assert "would replace" in outcome.stderr


def test_a_scheduler_is_refused_for_a_command_that_has_no_tasks(run):
    with pytest.raises(comparemodels.InputError, match="does not run on a scheduler"):
        comparemodels.rerun(run, scheduler=object())


def test_a_result_of_another_version_runs_with_a_warning(run, capsys):
    older = open_result(run).assign_attrs(versions='{"comparemodels": "0.0.1"}')
    xr.testing.assert_equal(comparemodels.rerun(older), older)
    assert "Made by comparemodels 0.0.1" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
@pytest.mark.parametrize("copied", ["0", "1000000"], ids=["large result", "small result"])
def test_a_disk_that_fills_gets_one_message_and_leaves_the_earlier_result(run, copied):
    before = contents(run)
    flags = ["simulate", "seir", "--days", "900", "--out", run]
    command = [sys.executable, "-c", FULL_DISK, copied, *flags]
    outcome = subprocess.run(command, capture_output=True, text=True)
    assert outcome.returncode == 2
    assert outcome.stderr.count("\n") == 1 and "cannot be written" in outcome.stderr
    assert contents(run) == before
