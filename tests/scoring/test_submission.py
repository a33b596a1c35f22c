"""`forecast --hub`, checked against the rules of a made-up hub's own tasks.json."""

import json

import numpy as np
import pandas as pd
import pytest

import comparemodels
from comparemodels import InputError
from comparemodels._results.submission import tables

TARGET = "wk inc flu hosp"
SATURDAYS = pd.date_range("2024-01-06", periods=30, freq="7D").strftime("%Y-%m-%d").tolist()
DAYS = pd.date_range("2023-12-31", "2024-05-21")  # the last whole week ends on 18 May
DATA = pd.DataFrame({"date": DAYS, "location": "Northvale", "cases": 20 + np.arange(len(DAYS)) % 5})
LEVELS = [0.025, 0.25, 0.5, 0.75, 0.975]


def steady(history):
    return np.tile(np.linspace(99.2, 200.2, 23), (4, 1))


def hub_at(folder, file_format="csv", outputs=None, **changes):
    ids = {
        "reference_date": {"optional": SATURDAYS},
        "target": {"optional": [TARGET]},
        "horizon": {"optional": [-1, 0, 1, 2]},
        "location": {"optional": ["01", "02"]},
        "target_end_date": {"optional": SATURDAYS},
    } | changes
    quantile = {"output_type_id": {"required": LEVELS}, "value": {"type": "integer", "minimum": 0}}
    about = {"target_id": TARGET, "target_keys": {"target": TARGET}, "target_units": "count"}
    task = {
        "task_ids": ids,
        "output_type": {"quantile": quantile} | (outputs or {}),
        "target_metadata": [about | {"is_step_ahead": True, "time_unit": "week"}],
    }
    rounds = [{"round_id_from_variable": True, "round_id": "reference_date", "model_tasks": [task]}]
    files = {
        "hub-config/tasks.json": json.dumps({"rounds": rounds}),
        "hub-config/admin.json": json.dumps({"file_format": [file_format]}),
        "auxiliary-data/locations.csv": "location,location_name\n01,Northvale\n02,Southvale\n",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


def forecast(hub, **options):
    given = {"data": DATA, "models": "none", "forecasters": [steady], "team": "Us", "workers": 1}
    return comparemodels.forecast(hub=hub, **given | options)


def test_the_files_have_the_hubs_round_weeks_codes_and_levels(tmp_path):
    hub = hub_at(tmp_path, "parquet")
    result = forecast(hub, out=tmp_path / "out")
    [path] = (tmp_path / "out" / "submission").glob("*/*/*")
    assert path.parts[-3:] == ("model-output", "Us-steady", "2024-05-25-Us-steady.parquet")
    rows = pd.read_parquet(path)
    assert rows["value"].dtype.kind == "i"
    assert rows.astype(str).iloc[[0, 7, 14]].to_numpy().tolist() == [
        ["2024-05-25", TARGET, "0", "01", "2024-05-25", "quantile", "0.025", "104"],
        ["2024-05-25", TARGET, "1", "01", "2024-06-01", "quantile", "0.5", "150"],
        ["2024-05-25", TARGET, "2", "01", "2024-06-08", "quantile", "0.975", "196"],
    ]
    again = comparemodels.rerun(result, workers=1)
    pd.testing.assert_frame_equal(*(next(iter(tables(each).values())) for each in (result, again)))


def test_a_hub_with_rounds_on_monday_counts_from_the_last_week_seen(tmp_path):
    hub = hub_at(tmp_path, reference_date={"optional": ["2024-05-13", "2024-05-20", "2024-05-27"]})
    [(name, rows)] = tables(forecast(hub)).items()
    assert name.endswith("2024-05-20-Us-steady.csv")
    weeks = rows[["horizon", "target_end_date"]].drop_duplicates().astype(str)
    assert weeks.to_numpy().tolist() == [["1", "2024-05-25"], ["2", "2024-06-01"]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"outputs": {"sample": {"is_required": True}}}, "requires the output type sample"),
        ({"location": {"required": ["01", "02"]}}, "must have location '02'"),
        ({"location": {"optional": ["09"]}}, "its locations are '09', and the data's 'Northvale'"),
        ({"horizon": {"required": [-1, 0, 1]}}, "must have horizon '-1'"),
        ({"reference_date": {"optional": SATURDAYS[:3]}}, "no round .* end on 2024-05-18"),
        ({"age_group": {"optional": ["0-64", "65+"]}}, "--where age_group=VALUE"),
    ],
)
def test_files_that_the_hub_would_reject_are_not_written(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        forecast(hub_at(tmp_path, **changes))


def test_a_hub_needs_a_team_and_a_configuration(tmp_path):
    with pytest.raises(InputError, match=r"no hub-config/tasks\.json"):
        forecast(tmp_path)
    with pytest.raises(InputError, match="--hub needs --team NAME"):
        forecast(hub_at(tmp_path), team="our-team")
