import numpy as np
import pandas as pd
import pytest
import scoringrules
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import comparemodels
from comparemodels import InputError

LEVELS = [0.025, 0.25, 0.5, 0.75, 0.975]
SPREAD = np.array([0.6, 0.9, 1, 1.1, 1.5])
DAYS = pd.date_range("2021-01-04", periods=7 * 60)
DAILY = pd.Series(np.round(300 + 250 * np.sin(np.arange(len(DAYS)) / 20)), DAYS)
DATA = pd.DataFrame({"date": DAYS, "location": "Peru", "cases": DAILY.to_numpy()})


def total(end):
    return DAILY[end - pd.Timedelta(days=6) : end].sum()


def hub(factor=1.0, first="2021-04-04", rounds=40, horizons=(1, 2), **columns):
    """Forecasts whose median is the truth times `factor`."""
    rows = [
        {
            "reference_date": origin.date(),
            "target": "cases",
            "horizon": horizon,
            "location": "Peru",
            "target_end_date": (origin + pd.Timedelta(weeks=horizon)).date(),
            "output_type": "quantile",
            "output_type_id": level,
            "value": value,
        }
        for origin in pd.date_range(first, periods=rounds, freq="7D")
        for horizon in horizons
        for level, value in zip(
            LEVELS, factor * SPREAD * total(origin + pd.Timedelta(weeks=horizon)), strict=True
        )
    ]
    return pd.DataFrame(rows).assign(**columns)


def save(folder, **models):
    for name, frame in models.items():
        (folder / "model-output" / name).mkdir(parents=True)
        frame.to_csv(folder / "model-output" / name / f"2021-04-04-{name}.csv", index=False)
    return folder


def mean_wis(result, model):
    return float(result["wis"].where(result["common"]).sel(model=model, scale="natural").mean())


def expected_wis(frame, transform=np.asarray):
    quantiles = frame["value"].to_numpy().reshape(-1, len(LEVELS))
    truth = [total(pd.Timestamp(end)) for end in frame["target_end_date"][:: len(LEVELS)]]
    return scoringrules.crps_quantile(
        transform(truth), transform(quantiles), np.array(LEVELS), backend="numpy"
    ).mean()


def test_the_command_scores_a_hub_and_gives_a_verdict(cli, tmp_path):
    save(tmp_path, good=hub(1.05), poor=hub(2))
    DATA.to_csv(tmp_path / "cases.csv", index=False)
    outcome = cli("score", tmp_path, "--data", tmp_path / "cases.csv", "--out", tmp_path / "out")
    assert outcome.status == 0
    said = " ".join(outcome.stdout.split())
    assert "cases, log scale: good is ahead" in said
    assert "Its lead is statistically significant" in said
    assert "good beats trend significantly" in said
    table = pd.read_csv(tmp_path / "out" / "forecast_scores.csv").set_index(["model", "scale"])
    assert table.loc[("poor", "natural"), "wis"] == pytest.approx(expected_wis(hub(2)))
    assert table.loc[("poor", "log"), "wis"] == pytest.approx(expected_wis(hub(2), np.log1p))
    assert table.loc[("baseline", "log"), "relative_wis"] == 1
    assert list(table.loc[("good", "log"), ["coverage_50", "coverage_95", "bias"]]) == [1, 1, 0.5]
    saved = xr.load_dataset(tmp_path / "out" / "results.nc")
    assert comparemodels.rerun(saved)["wis"].equals(saved["wis"])


def test_skipping_hard_weeks_does_not_help(tmp_path):
    whole = hub(1.3)
    easy = whole[whole.groupby("reference_date")["value"].transform("max") < 3000]
    result = comparemodels.score(save(tmp_path, whole=whole, easy=easy), data=DATA)
    relative = result["relative_wis"]
    assert (relative.sel(model="easy") == relative.sel(model="whole")).all()
    assert mean_wis(result, "whole") == pytest.approx(expected_wis(easy))


def test_a_model_that_shares_no_forecast_is_not_ranked(tmp_path):
    save(tmp_path, early=hub(rounds=10), late=hub(first="2021-10-03", rounds=2))
    relative = comparemodels.score(tmp_path, data=DATA)["relative_wis"]
    assert relative.sel(model="late").isnull().all()
    assert relative.sel(model="early").notnull().all()


def test_models_with_different_levels_are_scored_on_those_they_share(tmp_path):
    full = hub(1.3, rounds=3)
    save(tmp_path, full=full, few=full[full["output_type_id"].between(0.25, 0.75)])
    result = comparemodels.score(tmp_path, data=DATA)
    assert mean_wis(result, "full") == mean_wis(result, "few")


def test_weeks_to_saturday_hub_names_and_horizon_zero_are_understood():
    frame = hub(1.2, "2021-04-03", 3, (0, 1), target="wk inc covid case", location="PE")
    points = frame.iloc[:1].assign(output_type="pmf", output_type_id="large_increase")
    result = comparemodels.score(pd.concat([points, frame]), data=DATA)
    assert mean_wis(result, "model") == pytest.approx(expected_wis(frame))
    flat = result["predicted"].sel(model="baseline", level=0.5, reference_date="2021-04-03")
    assert (flat == total(pd.Timestamp("2021-03-27"))).all()


def test_other_targets_are_paired_by_the_user_and_never_guessed():
    frame = hub(rounds=2, target="cum case")
    with pytest.raises(InputError, match="--targets 'TARGET=COLUMN'"):
        comparemodels.score(frame, data=DATA)
    assert "cases" in comparemodels.score(frame, data=DATA, targets="cum case=cases")["target"]


@settings(max_examples=8)
@given(st.randoms(), st.sampled_from(["horizon", "target_end_date", "location"]))
def test_order_and_redundant_columns_do_not_matter(random, dropped):
    frame = hub(1.3, rounds=2)
    rows, columns = list(frame.index), [name for name in frame if name != dropped]
    random.shuffle(rows)
    random.shuffle(columns)
    shuffled = frame.loc[rows, columns].assign(output_type_id=frame["output_type_id"] + 1e-16)
    result = comparemodels.score(shuffled, data=DATA)
    assert mean_wis(result, "model") == pytest.approx(expected_wis(frame))


def changed(row, **cells):
    def change(frame):
        frame = frame.astype(object)
        frame.loc[row, list(cells)] = list(cells.values())
        return frame

    return change


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda frame: frame.drop(index=6), "line 8: quantile 0.25 is missing"),
        (
            lambda frame: frame[frame["output_type_id"] != 0.975],
            "line 5: quantile 0.975 is missing",
        ),
        (lambda frame: frame[frame["output_type_id"] != 0.5], "line 4: quantile 0.5 is missing"),
        (changed(6, output_type_id=0.26), "line 8: quantile 0.26 .* is missing from this model's"),
        (lambda frame: frame.iloc[[*range(20), 6]], "line 22: quantile 0.25 .* from line 8"),
        (changed(8, value=1), "line 10: quantiles cross .* on line 9"),
        (changed(8, value=""), "line 10, column 'value': the number is missing"),
        (changed(8, value="many"), "line 10, column 'value': 'many' is not"),
        (changed(8, output_type_id=75), "line 10.* between 0 and 1"),
        (changed(8, output_type="quantil"), "line 10.* Did you mean 'quantile'"),
        (changed(8, reference_date="soon"), "line 10.* not a date"),
        (changed(8, target_end_date="2031-04-18"), "line 10.* limit of 104 weeks"),
        (changed(range(5), target_end_date="2021-04-10"), "line 2: the week ends on a Saturday"),
        (lambda frame: frame.drop(columns="value"), "line 1: no column named value"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(tmp_path, damage, message):
    save(tmp_path, team=damage(hub(rounds=2)))
    with pytest.raises(InputError, match=f"2021-04-04-team.csv, {message}"):
        comparemodels.score(tmp_path, data=DATA)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (hub(rounds=1, location="Chile"), "forecasts are for 'Chile', and the data for 'Peru'"),
        (hub(rounds=1, first="2023-01-01"), "no week that was forecast"),
        (hub(rounds=1, output_type="sample"), "no row has the output_type 'quantile'"),
    ],
)
def test_forecasts_that_the_data_cannot_score_are_refused(frame, message):
    with pytest.raises(InputError, match=message):
        comparemodels.score(frame, data=DATA)


def test_an_empty_folder_gets_one_message(cli, tmp_path):
    outcome = cli("score", tmp_path, "--out", tmp_path / "out")
    assert outcome.status == 2
    assert "no model-output/MODEL/*.csv files" in outcome.stderr


def test_summaries_by_horizon_and_by_wave_add_up_to_the_whole(tmp_path):
    comparemodels.score(hub(1.3), data=DATA, out=tmp_path)
    own = "model == 'model' and scale == 'natural'"
    # The sine has troughs on days 94, 220 and 346, and the origins run from day 90 to 363.
    for name, rows in (("horizon", 2), ("wave", 4)):
        table = pd.read_csv(tmp_path / f"scores_by_{name}.csv").query(own)
        assert len(table) == rows
        mean = np.average(table["wis"], weights=table["forecasts"])
        assert mean == pytest.approx(expected_wis(hub(1.3)))
    assert table["first_origin"].iloc[0] == "2021-04-04"
    assert table["last_origin"].iloc[-1] == "2022-01-02"
