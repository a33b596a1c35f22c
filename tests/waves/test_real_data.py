import numpy as np
import pandas as pd

import comparemodels

# Of the centred 7-day mean of cases in kenya.csv.
KENYA_PEAKS = pd.to_datetime(
    [
        "2020-08-02",
        "2020-11-12",
        "2021-03-27",
        "2021-08-14",
        "2021-12-24",
        "2022-06-23",
        "2022-11-12",
    ]
)


def r2_against(observed, result):
    both = pd.concat([observed, result.predicted[0].to_series()], axis=1, sort=True).dropna()
    data, model = both.to_numpy().T
    return 1 - np.sum((data - model) ** 2) / np.sum((data - data.mean()) ** 2), len(both)


def test_kenyas_positivity_is_fitted_better_than_by_hand(shared):
    path = shared / "data" / "kenya.csv"
    result = comparemodels.waves(path, target="positivity", workers=1)
    observed = pd.read_csv(path, index_col="date", parse_dates=True)["positive_rate"]
    r2, days = r2_against(observed, result)
    assert days == 818
    assert r2 >= 0.95
    assert result.events.item() <= 25


def test_kenyas_cases_have_seven_waves(shared):
    result = comparemodels.waves(shared / "data" / "kenya.csv", workers=1)
    assert result.waves.item() == 7
    assert np.abs((KENYA_PEAKS - result.wave_peak_date.values[0]).days).max() <= 7


def test_another_countrys_cases_are_fitted(shared):
    # Its Omicron wave is steep enough to throw a running ramp against the highest rate.
    folder = shared / "data" / "jhu"
    result = comparemodels.waves(folder, location="Kazakhstan", workers=1)
    totals = pd.read_csv(folder / "time_series_covid19_confirmed_global.csv", index_col=1)
    totals = totals.iloc[:, 3:].loc["Kazakhstan"]
    totals.index = pd.to_datetime(totals.index, format="%m/%d/%y")
    assert r2_against(totals.diff().rolling(7, center=True).mean(), result)[0] >= 0.9
