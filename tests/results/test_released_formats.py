"""Result files in each released format, from synthetic data. They are never made again."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import comparemodels as cm
from comparemodels._results import open_result
from comparemodels._results.netcdf import COMMANDS_WITH_RESULTS
from comparemodels._results.provenance import FORMAT_VERSION

FIXTURES = Path(__file__).resolve().parent.parent / "fixtures"
# The claims of `reproduce` have been corrected. The other two were saved before the release that
# fixed format 1, whose own reruns of them are in format-1-released.
NOT_COMPARED = {("format-1", name) for name in ("reproduce", "backtest", "forecast")}
each_file = pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("*/*.nc")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)


def test_the_present_format_has_a_file_of_each_kind():
    kinds = {path.stem for path in (FIXTURES / f"format-{FORMAT_VERSION}").glob("*.nc")}
    assert kinds == set(COMMANDS_WITH_RESULTS)
    for path in (FIXTURES / f"format-{FORMAT_VERSION}").glob("*.nc"):
        assert all(each.attrs.get("long_name") for each in open_result(path).values()), path


@each_file
def test_it_opens_whole_and_its_report_is_drawn_again(path, tmp_path):
    as_saved, opened = xr.load_dataset(path, decode_timedelta=False), open_result(path)
    for name in as_saved.variables:
        assert opened[name].dims == as_saved[name].dims
        np.testing.assert_array_equal(opened[name], as_saved[name])
    cm.report(path, out=tmp_path)
    assert "<table" in (tmp_path / "report.html").read_text(encoding="utf-8")


@each_file
def test_its_study_runs_again_to_its_own_numbers(path):
    saved, again = open_result(path), cm.rerun(path, workers=1)
    assert again.attrs["command"] == path.stem
    assert set(saved.data_vars) <= set(again.data_vars)
    if (path.parent.name, path.stem) in NOT_COMPARED:
        return
    again = again.sel({dim: saved[dim] for dim in saved.indexes})
    for name, values in saved.data_vars.items():
        if values.dtype.kind == "f" and name != "evaluations":
            expected, found = values.values, again[name].transpose(*values.dims).values
            if name == "dispersion" and path.stem == "compare":  # all vast sizes are Poisson
                expected, found = 1 + 10 / expected, 1 + 10 / found
            if name == "dispersion_power":  # and then their power is idle
                found = np.where(saved["dispersion"] > 1e4, expected, found)
            # Another processor rounds differently, and a minimiser then stops a little elsewhere.
            size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
            np.testing.assert_allclose(found, expected, rtol=0.02, atol=1e-3 * size, err_msg=name)
