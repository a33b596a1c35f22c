"""A real comparison, with a user's own model file, gives the same numbers however it is run."""

import os
import shutil

import pandas as pd
import psutil
import pytest
import xarray as xr

import comparemodels
from comparemodels._execution import checkpoints, keeping_a_spare, spare_worker


@pytest.fixture(scope="module")
def study(tmp_path_factory, root):
    mine = shutil.copy(root / "models/seir.toml", tmp_path_factory.mktemp("user") / "mine.toml")
    return {"models": ["sird", mine], "end": "2020-09-30", "starts": 1}


@pytest.fixture(scope="module")
def alone(study):
    result = comparemodels.compare(**study, workers=1)
    assert result["predicted"].notnull().all()
    return result


def test_on_two_workers(study, alone, two_cores, monkeypatch):
    from comparemodels._execution import processes

    # So short a job would end before the helper had started, so the caller leaves it one task.
    def waiting(helper):
        processes.threading.Thread.start(helper)
        while len(helper._backlog) == 2 and helper.is_alive():
            helper.join(0.02)
        assert len(helper._backlog) < 2

    monkeypatch.setattr(processes._Helper, "start", waiting)
    xr.testing.assert_identical(comparemodels.compare(**study, workers=2), alone)


@pytest.mark.parametrize("killed", [False, True])
def test_with_a_spare_process_that_draws_half_the_figures(alone, two_cores, tmp_path, killed):
    comparemodels.report(alone, out=tmp_path / "alone")
    with keeping_a_spare(2, [], []):
        process = psutil.Process(spare_worker().submit(os.getpid).result())
        if killed:
            process.kill()
        again = comparemodels.rerun(alone, workers=2, out=tmp_path / "shared")
        assert killed or process.is_running()
    assert not process.is_running()
    xr.testing.assert_identical(again, alone)
    first, second = ((tmp_path / name / "report.html").read_bytes() for name in ("alone", "shared"))
    assert first == second


def test_on_dask_after_the_model_file_is_gone(study, alone, client, tmp_path):
    copy = shutil.copy(study["models"][1], tmp_path / "mine.toml")
    models = ["sird", comparemodels.Model.load(copy)]
    copy.unlink()
    remote = comparemodels.compare(**study | {"models": models}, scheduler=client)
    xr.testing.assert_identical(remote, alone)


def test_when_resumed_but_never_from_the_checkpoints_of_another_study(
    study, alone, tmp_path, monkeypatch, capsys
):
    save = checkpoints.Checkpoints.save

    def interrupted(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    edited = tmp_path / "sird.toml"
    edited.write_text('extends = "sird"\n[parameters]\ngamma = { value = 0.06 }\n')
    changes = [{}, {"seed": 1}, {"end": "2020-10-31"}, {"budget": 99}, {"models": [edited]}]
    with monkeypatch.context() as patch:
        patch.setattr(checkpoints.Checkpoints, "save", interrupted)
        for change in changes:
            with pytest.raises(KeyboardInterrupt):
                comparemodels.compare(**study | change, workers=1, out=tmp_path)
            assert "resuming" not in capsys.readouterr().err

    xr.testing.assert_identical(comparemodels.compare(**study, workers=1, out=tmp_path), alone)
    assert "1 of 2 tasks already done" in capsys.readouterr().err
    assert not list(tmp_path.glob(".comparemodels/checkpoints/*"))
    assert pd.read_csv(tmp_path / "scores.csv")["synthetic"].all()


def test_when_run_again_from_the_result(alone):
    xr.testing.assert_identical(comparemodels.rerun(alone, workers=1), alone)
