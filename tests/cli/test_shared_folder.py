"""Commands that follow one another into the default folder."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import comparemodels

QUICK = {"models": "seir", "targets": "cases", "protocol": "published", "workers": 1}


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    comparemodels.compare(end="2020-06-30", out=folder, **QUICK)
    return folder


@pytest.fixture
def run(compared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(compared, Path("run"))


@pytest.mark.parametrize(
    "flags",
    [
        ["scenarios", "--fit", "run", "--cut", "30%"],
        ["sensitivity", "seir", "--fit", "run/results.nc", "--output", "R0", "--samples", "100"],
    ],
    ids=lambda flags: flags[0],
)
def test_a_fit_that_is_read_stays_for_a_second_try(cli, run, flags):
    fit = (run / "results.nc").read_bytes()
    for _ in range(2):
        outcome = cli(*flags, "--workers", 1)
        assert outcome.status == 0, outcome.stderr
        assert f"The report is {run / flags[0] / 'report.html'}" in outcome.stdout
    assert (run / "results.nc").read_bytes() == fit
    (table,) = [*run.glob("scenarios.csv"), *run.glob("indices.csv")]
    assert table.read_bytes() == (run / flags[0] / table.name).read_bytes()
    assert (run / "scores.csv").exists() and not (run / "earlier").exists()
    assert xr.load_dataset(run / flags[0] / "results.nc").attrs["command"] == flags[0]


def test_a_comparison_of_other_data_keeps_the_earlier_one_and_says_so(run, capsys):
    first = (run / "results.nc").read_bytes()
    comparemodels.compare(end="2020-07-31", out=run, **QUICK)
    assert (run / "earlier/compare-1/results.nc").read_bytes() == first
    assert str(run / "earlier/compare-1") in capsys.readouterr().err
    comparemodels.compare(end="2020-07-31", seed=1, out=run, **QUICK)
    assert "replaces" in capsys.readouterr().err
    assert not (run / "earlier/compare-2").exists()


def test_a_file_that_one_command_wrote_and_another_reads_stays(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("waves", "--end", "2020-05-31", "--max-events", 0, "--workers", 1).status == 0
    assert [cli("simulate", "run/schedule.toml").status for _ in range(2)] == [0, 0]
