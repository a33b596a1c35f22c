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
each_file = pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("*/*.nc")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)


def test_the_present_format_has_a_file_of_each_kind():
    kinds = {path.stem for path in (FIXTURES / f"format-{FORMAT_VERSION}").glob("*.nc")}
    assert kinds == set(COMMANDS_WITH_RESULTS)


@each_file
def test_it_opens_whole_and_its_report_is_drawn_again(path, tmp_path):
    as_saved, opened = xr.load_dataset(path, decode_timedelta=False), open_result(path)
    for name in as_saved.data_vars:
        xr.testing.assert_equal(opened[name], as_saved[name])
    cm.report(path, out=tmp_path)
    assert "<table" in (tmp_path / "report.html").read_text(encoding="utf-8")


@each_file
def test_its_study_runs_again_to_its_own_numbers(path):
    saved, again = open_result(path), cm.rerun(path, workers=1)
    assert again.attrs["command"] == path.stem
    assert set(saved.data_vars) <= set(again.data_vars)
    if path.parent.name == "format-1" and path.stem == "reproduce":
        return  # its claims have been corrected since
    again = again.sel({dim: saved[dim] for dim in saved.indexes})
    for name, values in saved.data_vars.items():
        if values.dtype.kind == "f" and name != "evaluations":
            # Another processor rounds differently, and a minimiser then stops a little elsewhere.
            size = np.abs(values.values[np.isfinite(values.values)]).max(initial=0)
            np.testing.assert_allclose(
                again[name], values, rtol=5e-3, atol=1e-6 * size, err_msg=name
            )
