import shutil

import pytest
import xarray as xr

import comparemodels as cm


def test_the_result_file_alone_gives_the_same_report(run_of, tmp_path, cli):
    shutil.copy(run_of("compare") / "results.nc", tmp_path)
    outcome = cli("report", tmp_path / "results.nc")
    assert outcome.status == 0
    assert "in-sample" in outcome.stdout
    for name in ("report.html", "results.nc", "scores.csv", "paper/tables/ranking.tex"):
        assert (tmp_path / name).read_bytes() == (run_of("compare") / name).read_bytes()


def test_a_comparison_has_at_least_five_figures_in_under_three_megabytes(run_of):
    html = (run_of("compare") / "report.html").read_bytes()
    assert html.count(b"<img") >= 5
    assert len(html) < 3_000_000


def test_a_damaged_or_newer_file_gets_one_message(run_of, tmp_path, cli):
    saved = run_of("simulate") / "results.nc"
    (tmp_path / "cut.nc").write_bytes(saved.read_bytes()[:3000])
    xr.load_dataset(saved).assign_attrs(format_version=99).to_netcdf(tmp_path / "newer.nc")
    xr.load_dataset(saved).drop_vars("status").to_netcdf(tmp_path / "part.nc")
    for name, cause in (("cut.nc", "damaged"), ("newer.nc", "Upgrade"), ("part.nc", "damaged")):
        outcome = cli("report", tmp_path / name)
        assert outcome.status == 2
        assert name in outcome.stderr
        assert cause in outcome.stderr
    assert not (tmp_path / "report.html").exists()


def test_a_result_in_memory_needs_a_folder(run_of):
    with pytest.raises(cm.InputError, match="give a folder"):
        cm.report(xr.load_dataset(run_of("simulate") / "results.nc"))
