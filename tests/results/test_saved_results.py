import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import comparemodels
from comparemodels import InputError
from comparemodels._data import load_series
from comparemodels._models import load_model
from comparemodels._results import (
    models_of,
    open_result,
    save,
    series_of,
    settings_of,
    with_provenance,
)

VALUES = np.linspace(0, 1, 5000)


def stamped(settings, **attributes):
    return with_provenance(xr.Dataset({"y": ("x", VALUES)}, attrs=attributes), "compare", settings)


@pytest.fixture
def saved(tmp_path):
    settings = {"models": [load_model("seir")], "data": load_series(), "seed": 7}
    save(stamped(settings), tmp_path / "results.nc")
    return tmp_path / "results.nc"


def test_plain_xarray_opens_a_result_and_finds_where_it_came_from(saved):
    series = load_series()[0]
    with xr.open_dataset(saved) as result:
        found = result.attrs
    assert (found["format_version"], found["command"], found["seed"]) == (2, "compare", 7)
    assert (found["data_source"], found["data_sha256"]) == (series.source, series.sha256)
    assert found["synthetic"] == 1 and "synthetic" in found["synthetic_label"]
    versions = json.loads(found["versions"])
    assert versions["comparemodels"] == comparemodels.__version__
    assert versions["numpy"] == np.__version__


def test_a_saved_result_holds_its_models_and_data_whole(saved):
    result = open_result(saved.parent)
    assert [model.to_json() for model in models_of(result)] == [load_model("seir").to_json()]
    np.testing.assert_array_equal(
        series_of(result)[0].observe(["cases"]).values["cases"],
        load_series()[0].observe(["cases"]).values["cases"],
    )
    assert settings_of(result)["models"][0].name == "seir"


def test_a_result_too_large_to_copy_is_written_straight_to_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("comparemodels._results.netcdf.MOST_BYTES_COPIED", 0)
    save(stamped({}), tmp_path / "results.nc")
    np.testing.assert_array_equal(open_result(tmp_path)["y"], VALUES)


def test_only_synthetic_results_are_labelled():
    assert stamped({}).attrs["synthetic_label"] == ""
    assert "synthetic" in stamped({}, synthetic=1).attrs["synthetic_label"]


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.dates(),
        lambda inner: (
            st.lists(inner)
            | st.dictionaries(
                st.text() | st.integers() | st.sampled_from(["$date", "$model"]), inner
            )
        ),
        max_leaves=10,
    )
)
def test_settings_come_back_as_they_were(value):
    assert repr(settings_of(stamped({"value": value}))["value"]) == repr(value)


@given(
    arrays(
        st.sampled_from(["f8", "i8", "?", "M8[D]", "U3"]), array_shapes(min_dims=0, max_side=12)
    ).filter(lambda array: array.dtype.kind != "M" or (abs(array.view("i8")) < 1e6).all())
)
def test_arrays_come_back_to_the_last_digit(array):
    back = settings_of(stamped({"array": array}))["array"]
    np.testing.assert_array_equal(back, array, strict=True)


def test_a_table_comes_back():
    table = pd.DataFrame({"place": ["a", "b"], "day": pd.to_datetime([dt.date(2021, 1, 1)] * 2)})
    pd.testing.assert_frame_equal(settings_of(stamped({"table": table}))["table"], table)


def flip_a_value(content):
    return content.replace(VALUES[10:12].tobytes(), bytes(16))


@pytest.mark.parametrize(
    "damage", [lambda c: b"", lambda c: b"a,b\n1,2\n", lambda c: c[: len(c) // 2], flip_a_value]
)
def test_a_damaged_file_gets_one_message(saved, damage):
    saved.write_bytes(damage(saved.read_bytes()))
    with pytest.raises(InputError, match=r"results\.nc: damaged"):
        open_result(saved)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"format_version": 99}, "format version is 99.*Upgrade"),
        ({"format_version": "one"}, "not a result of comparemodels"),
        ({"command": "deliver"}, "damaged"),
        ({"settings": "{"}, "damaged.*settings"),
        ({"settings": '{"a": {"$model": 9}}'}, "damaged.*settings"),
        ({"series": "[{}]"}, "damaged.*settings"),
    ],
)
def test_a_newer_or_foreign_file_gets_one_message(tmp_path, attributes, message):
    save(stamped({}).assign_attrs(attributes), tmp_path / "results.nc")
    with pytest.raises(InputError, match=message):
        open_result(tmp_path)


def test_a_result_that_lost_a_variable_is_refused(tmp_path):
    save(stamped({}), tmp_path / "whole.nc")
    open_result(tmp_path / "whole.nc").drop_vars("y").to_netcdf(tmp_path / "results.nc")
    with pytest.raises(InputError, match="lacks y"):
        open_result(tmp_path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"results\.nc: cannot be read: No such file"):
        open_result(tmp_path)
