"""The worked studies are too slow to fit here. Their files must still meet their data."""

import pytest

from comparemodels._calibration.study import load_study


def test_the_study_by_age_meets_every_death(shared, monkeypatch):
    monkeypatch.chdir(shared / "data" / "kenya-evidence")
    study = load_study("kenya-by-age", data="deaths-age-daily.csv")
    (model,), (series,) = study.load_models(), study.load_series()[0]
    targets = study.choose_targets([series], [model])
    assert len(targets) == len(model.strata[0].groups) == 16
    assert model.values["population"] == 47_562_090
    columns = series.reports.columns
    assert sum(columns[name].values.sum() for name in targets) == pytest.approx(5290, abs=1)


def test_the_study_of_vaccination_finds_the_doses_in_its_data(shared):
    study = load_study("kenya-vaccination", data=shared / "data" / "owid" / "daily-2023.csv")
    (series,) = study.load_series()[0]
    (doses,) = series.inputs.values()
    assert (doses["times"][0], sum(doses["values"])) == ("2021-03-05", 14_483_695)
