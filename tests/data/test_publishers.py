"""The publishers' real files, against the totals that pandas gives."""

import numpy as np
import pandas as pd
import pytest

from comparemodels import InputError
from comparemodels._data import load_many, load_series


def total(series, name):
    return np.nansum(series.observe([name], series.step).values[name])


@pytest.fixture(scope="module")
def jhu(shared):
    found, refused = load_many(shared / "data" / "jhu", location="all")
    assert not refused
    return {series.location: series for series in found}


def test_the_kenyan_file_keeps_its_totals_and_has_no_population(shared):
    [series] = load_series(shared / "data" / "kenya.csv")
    assert (total(series, "cases"), total(series, "deaths")) == (342_937, 5_688)
    assert series.population is None
    assert not np.isnan(series.observe(["cases"]).values["cases"]).any()


@pytest.mark.parametrize(("name", "word"), [("cases", "confirmed"), ("deaths", "deaths")])
def test_every_jhu_location_has_its_last_running_total(shared, jhu, name, word):
    table = pd.read_csv(shared / "data" / "jhu" / f"time_series_covid19_{word}_global.csv")
    expected = table.groupby("Country/Region")[table.columns[-1]].sum().to_dict()
    assert {place: total(series, name) for place, series in jhu.items()} == expected


def test_jhu_brings_populations_and_credit_and_its_recoveries_stop(jhu):
    assert jhu["Kenya"].population == 53_771_300
    assert jhu["Diamond Princess"].population is None
    assert "CC BY 4.0" in jhu["Kenya"].credit
    assert total(jhu["Kenya"], "recovered") == 191_188


@pytest.mark.parametrize("place", ["Kenya", "South Africa", "Uganda", "Denmark", "India"])
def test_omicron_keeps_its_peak(shared, jhu, place):
    table = pd.read_csv(shared / "data" / "jhu" / "time_series_covid19_confirmed_global.csv")
    totals = table[table["Country/Region"] == place].iloc[:, 4:].sum()
    weekly = totals.set_axis(pd.to_datetime(totals.index, format="%m/%d/%y")).diff().resample("W")
    observed = jhu[place].observe(["cases"])
    ours = pd.Series(observed.values["cases"], observed.end)
    winter = slice("2021-11-15", "2022-03-01")
    assert ours[winter].max() == pytest.approx(weekly.sum()[winter].max(), rel=0.02)


def test_one_jhu_file_is_enough_and_places_go_by_name_or_code(shared):
    path = shared / "data" / "jhu" / "time_series_covid19_deaths_global.csv"
    asked = ["NA", "ken", "Korea, South", "united states,côte d’ivoire", "Taiwan"]
    found = load_series(path, location=asked)
    names = ["Namibia", "Kenya", "Korea, South", "US", "Cote d'Ivoire", "Taiwan*"]
    assert [series.location for series in found] == names
    assert (total(found[1], "deaths"), found[1].population) == (5_688, 53_771_300)


@pytest.mark.parametrize(
    ("name", "separator", "step"),
    [
        ("owid/daily-2023.csv", ",", "day"),
        ("owid/weekly-2024-extract.csv", ",", "week"),
        ("who/daily-2020.csv", ",", "day"),
        ("who/weekly-2024-semicolon.csv", ";", "week"),
        ("who/weekly-2025.csv", ",", "week"),
    ],
)
def test_owid_and_who_files_keep_their_totals(shared, name, separator, step):
    path = shared / "data" / name
    table = pd.read_csv(path, sep=separator, skipinitialspace=True).rename(columns=str.lower)
    places = table.groupby("country" if "country" in table else "location")
    deaths = places["new_deaths"].sum() if "new_deaths" in table else places["total_deaths"].last()
    found = {series.location: series for series in load_series(path, location="all")}
    assert {p: total(s, "cases") for p, s in found.items()} == places["new_cases"].sum().to_dict()
    assert {p: total(s, "deaths") for p, s in found.items()} == deaths.to_dict()
    assert found["Kenya"].step == step
    assert found["Kenya"].credit
    assert load_series(path, location="KEN")[0].location == "Kenya"


def test_a_location_must_be_chosen_and_known(shared):
    path = shared / "data" / "who" / "weekly-2025.csv"
    assert load_series(path, location="na")[0].location == "Namibia"
    with pytest.raises(InputError, match=r"holds 5 locations .* --location"):
        load_series(path)
    with pytest.raises(InputError, match=r"weekly-2025\.csv: unknown .* Did you mean 'Uganda'"):
        load_series(path, location="Ugnada")
