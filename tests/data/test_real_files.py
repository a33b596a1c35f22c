"""Real exports and outbreaks, against the totals that their sources give."""

import numpy as np
import pandas as pd
import pytest

import comparemodels
from comparemodels._data import load_series

EBOLA, ALTHAUS = "exports/ebola_country_timeseries", "outbreaks/Ebola_outbreak_West_Africa_data"
TOTALS = [
    (EBOLA, {"location": "Guinea"}, "cases", 2_776),
    (EBOLA, {"location": "Liberia"}, "cases", 8_166),
    (EBOLA, {}, "cases_guinea", 2_776),
    (ALTHAUS, {"location": "Sierra Leone"}, "deaths", 392),
    ("exports/WHO_NREVSS_Clinical_Labs", {}, "total_a", 608_193),
    ("exports/ILINet", {}, "age_25_49", 2_051_358),
    ("exports/IfSG", {"location": "00", "where": {"Altersgruppe": "00+"}}, "fallzahl", 1_368_191),
    ("exports/IfSG", {"location": "Deutschland", "sum": "Altersgruppe"}, "fallzahl", 1_368_191),
    ("exports/kenya-county-pcr", {"location": "Baringo", "missing": -17}, "pcr_neg", 3_483),
    ("exports/kenya-county-deaths", {"location": "Nairobi"}, "deaths", 1_060),
    ("kenya-evidence/cases-county-daily", {"location": "all"}, "cases", 167_506),
    ("kenya-evidence/deaths-county-daily", {"location": "all"}, "deaths", 5_290),
    ("kenya-evidence/deaths-age-daily", {"sum": "columns"}, "deaths", 5_290),
    ("outbreaks/niamey", {"location": "all"}, "cases", 1_764 + 913 + 1_229),
    ("outbreaks/opendengue", {}, "dengue_total", 5_971),
]


@pytest.mark.parametrize(("name", "choices", "target", "total"), TOTALS)
def test_a_file_has_its_published_total(shared, name, choices, target, total):
    [path] = (shared / "data").glob(f"{name}*")
    assert comparemodels.data(path, **choices)[target].sum() == total


@pytest.mark.parametrize(
    ("name", "choices", "target", "heading"),
    [
        ("hubs/flusight-target-data.csv", {"location": "all"}, "cases", "value"),
        ("hubs/flu-truth.csv", {"location": "all"}, "cases", "cases"),
        ("hubs/euro-truth.csv", {"location": "all"}, "deaths", "deaths"),
        ("outbreaks/zika_yap_2007.csv", {}, "cases", "value"),
        ("outbreaks/influenza_england_1978_school.csv", {}, "in_bed", "in_bed"),
        ("outbreaks/Eyam.csv", {"time_unit": "month"}, "S", "S"),
        (
            "exports/dhis2_rdt.csv",
            {"location": "Balaka District Hospital"},
            "cases",
            "NMCP OPD Confirmed Malaria Cases Through RDT Balaka District Hospital",
        ),
    ],
)
def test_a_file_has_the_sum_that_pandas_gives(shared, name, choices, target, heading):
    path = shared / "data" / name
    assert comparemodels.data(path, **choices)[target].sum() == pd.read_csv(path)[heading].sum()


def test_an_export_cut_in_mid_season_is_still_weekly_counts(shared, read):
    table = pd.read_csv(shared / "data" / "exports" / "WHO_NREVSS_Clinical_Labs.csv", skiprows=1)
    series = read(table.query("YEAR == 2017 and WEEK >= 40").to_csv(index=False))
    assert series.observe(["total_a"]).values["total_a"].sum() == 34_393


def test_the_first_week_of_a_season_is_not_repaired(shared):
    table = comparemodels.data(shared / "data" / "exports" / "ILINet.csv")
    assert table["age_5_24"].sel(time="2000-10-07").item() == 443


def test_hospital_occupancy_is_levels_with_zero_for_missing(shared):
    [series] = load_series(shared / "data" / "kenya-evidence" / "moh-hospital-occupancy.csv")
    for name in ("ventilation", "supplementary_oxygen", "intensive_care_unit", "in_hospital"):
        assert series.kinds[name] == "level"
        assert "--missing 0" in " ".join(series.warnings_of([name]))


def test_the_census_gives_every_county_its_population(shared):
    folder = shared / "data" / "kenya-evidence"
    census = folder / "population-county-age-2019.csv"
    table = comparemodels.data(
        folder / "cases-county-daily.csv", location="all", populations=census
    )
    expected = pd.read_csv(census, index_col=0).sum(axis=1)
    assert (table.sizes["location"], np.sum(table["population"].values)) == (47, expected.sum())


def test_territories_that_are_summed_bring_their_people(shared):
    folder = shared / "data" / "jhu"
    lookup = pd.read_csv(folder / "UID_ISO_FIPS_LookUp_Table.csv")
    expected = lookup.query("Country_Region == 'France'")["Population"].sum()
    assert load_series(folder, location="France")[0].population == expected


@pytest.mark.parametrize(
    ("name", "choices", "rows", "total"),
    [
        ("opendengue_kenya.csv", {"population": 5e7}, 14, 5_971),
        ("niamey_measles.csv", {"population": 5e4, "location": "1"}, 15, 1_764),
    ],
)
def test_months_and_fortnights_go_through_compare(shared, name, choices, rows, total):
    path = shared / "data" / "outbreaks" / name
    result = comparemodels.compare(data=path, models="seir", workers=1, **choices)
    assert (result.sizes["time"], result["observed"].sum()) == (rows, total)
    assert result["predicted"].sum() == pytest.approx(total, rel=0.2)
