import numpy as np
import pandas as pd
import pytest
import xarray as xr

import comparemodels


@pytest.fixture
def cases(tmp_path, table, two_waves):
    table(cases=two_waves).to_csv(tmp_path / "cases.csv", index=False)
    return tmp_path / "cases.csv"


@pytest.fixture(scope="module")
def schedule(table, two_waves):
    return comparemodels.waves(table(cases=two_waves), population=1e6, workers=1).schedule.item()


def test_simulate_runs_the_schedule_to_the_fitted_curve(cli, cases, two_waves, tmp_path):
    run, again = tmp_path / "run", tmp_path / "again"
    outcome = cli("waves", "--data", cases, "--population", 1e6, "--out", run, "--workers", 1)
    assert outcome.status == 0
    assert "2 waves" in outcome.stdout
    fitted = pd.read_csv(run / "fitted.csv", index_col="date")
    assert fitted["observed"].iloc[50] == pytest.approx(two_waves[47:54].mean())
    assert len(pd.read_csv(run / "events.csv")) == 3

    errors = fitted["predicted"] - fitted["observed"]
    scores = pd.read_csv(run / "scores.csv").iloc[0]
    assert scores["r2"] == pytest.approx(1 - (errors**2).mean() / fitted["observed"].var(ddof=0))
    assert scores["band"] == "very good"

    assert cli("simulate", run / "schedule.toml", "--out", again).status == 0
    trajectory = pd.read_csv(again / "trajectory.csv", index_col="date")
    pd.testing.assert_series_equal(trajectory["predicted"], fitted["predicted"], rtol=1e-6)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("date = 2021-12-01\nramp = { beta = 1 }\ndays = 5", "must be below 1"),
        ("date = 2021-12-01\nramp = { betta = 0.2 }\ndays = 5", "Did you mean 'beta'"),
        ("date = 2020-12-01\nramp = { beta = 0.2 }\ndays = 5", "outside the run"),
        ("date = 2021-06-01\njump = 2021-07-01", "must go to a day before"),
    ],
)
def test_a_mistaken_edit_to_a_schedule_names_its_line(cli, schedule, tmp_path, event, message):
    (tmp_path / "edited.toml").write_text(f"{schedule}\n[[events]]\n{event}\n")
    outcome = cli("simulate", tmp_path / "edited.toml", "--out", tmp_path / "run")
    assert outcome.status == 2
    assert message in outcome.stderr
    assert "edited.toml, line" in outcome.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--target", "positivity"], "positivity"),
        (["--set", "gama=0.2"], "Did you mean 'gamma'"),
        (["--set", "beta=0.2"], "cannot be set"),
        (["--set", "gamma=quick"], "not a number"),
        (["--model", "slihrd"], "has a delay"),
        (["--model", "seasonal"], "changes with time"),
        (["--max-events", "-1"], "at least 0"),
        (["--end", "2021-03-10"], "needs 4"),
        (["--population", "50"], "population"),
    ],
)
def test_bad_input_gets_one_message(cli, cases, tmp_path, flags, message):
    outcome = cli("waves", "--data", cases, "--out", tmp_path / "run", "--workers", 1, *flags)
    assert outcome.status == 2
    assert message in outcome.stderr
    assert not (tmp_path / "run" / "results.nc").exists()


def test_a_flat_series_gets_a_report_and_a_schedule_without_events(cli, table, tmp_path):
    table(cases=np.full(90, 50)).to_csv(tmp_path / "flat.csv", index=False)
    outcome = cli("waves", "--data", tmp_path / "flat.csv", "--out", tmp_path / "run")
    assert outcome.status == 0
    assert "No wave" in outcome.stdout
    assert "No population was given" in outcome.stdout
    assert pd.read_csv(tmp_path / "run" / "events.csv").empty
    assert comparemodels.Model.load(tmp_path / "run" / "schedule.toml").events == ()
    assert cli("report", tmp_path / "run", "--out", tmp_path / "again").status == 0


def test_locations_are_aligned_and_a_failure_stops_no_other(table, two_waves, tmp_path):
    late = table(cases=two_waves[:90], location="Late, <b>")
    late["date"] += pd.Timedelta(days=200)
    places = [
        table(cases=two_waves, location="Early"),
        late,
        table(cases=np.full(60, 20), location="Flat"),
        table(cases=two_waves[:10], location="Brief"),
    ]
    result = comparemodels.waves(pd.concat(places), location="all", workers=1, out=tmp_path)

    assert result.sizes["time"] == 290
    assert result.waves.sel(location=["Early", "Late, <b>", "Flat"]).values.tolist() == [2, 1, 0]
    assert result.predicted.sel(location="Late, <b>")[:200].isnull().all()
    assert "needs 4" in result.failure.sel(location="Brief").item()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Brief: cases is known in 2 weeks" in page
    assert "Late, <b>" not in page
    assert len(list((tmp_path / "schedules").iterdir())) == 3
    assert (pd.read_csv(tmp_path / "events.csv")["location"] == "Early").sum() == 3
    with xr.open_dataset(tmp_path / "results.nc") as saved:
        xr.testing.assert_equal(saved.event_date, result.event_date)
    for draw in (comparemodels.plot.wave_fit, comparemodels.plot.wave_transmission):
        with pytest.raises(comparemodels.InputError, match="Choose one with location="):
            draw(result)
        with pytest.raises(comparemodels.InputError, match=r"Brief has no result: .*needs 4"):
            draw(result, location="Brief")
    again = comparemodels.rerun(tmp_path / "results.nc", workers=2)
    xr.testing.assert_equal(again.predicted, result.predicted)


OWN_MODEL = """
compartments = ["S", "E", "I", "R"]
stages = { I = 2 }
parameters = { chance = { value = 0.1, domain = [0, 1] }, "β" = 2.0, sigma = 0.5, gamma = 0.2 }
initial = { S = "population - I", I = 10 }
flows = [
    { from = "S", to = "E", rate = "chance * β * S * I / N", infection = true },
    { from = "E", to = "I", rate = "sigma * E" },
    { from = "I", to = "R", rate = "gamma * I", name = "report" },
]
targets = { cases = "R" }
events = [{ day = 5, scale = { gamma = 9.0 } }]
"""


def test_a_users_model_gets_a_schedule_that_runs_without_its_file(cli, cases, tmp_path):
    own, run = tmp_path / "own.toml", tmp_path / "run"
    own.write_text(OWN_MODEL, encoding="utf-8")
    flags = ["--data", cases, "--population", 1e6, "--model", own, "--set", "gamma=0.3"]
    assert cli("waves", *flags, "--out", run, "--workers", 1).status == 0
    own.unlink()

    fitted = pd.read_csv(run / "fitted.csv")
    assert np.corrcoef(fitted["observed"], fitted["predicted"])[0, 1] > 0.99
    again = comparemodels.simulate(run / "schedule.toml")
    assert again["predicted"].values == pytest.approx(fitted["predicted"], rel=1e-5)
    # Each of the two stages of I is left at twice the rate that was set.
    assert again["predicted"].values == pytest.approx(0.6 * again["I_2"].values)
    assert comparemodels.rerun(run, workers=1)["predicted"].values[0] == pytest.approx(
        fitted["predicted"]
    )
