"""Users' own forecasters. With no models, nothing is fitted."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm

import comparemodels
from comparemodels import Forecaster, InputError

WEEKS = pd.date_range("2021-01-09", periods=20, freq="7D")
COUNTS = 100 + 10 * np.arange(20) * (np.arange(20) % 3)
DATA = pd.DataFrame({"date": WEEKS, "cases": COUNTS, "deaths": COUNTS // 10})
SOURCE = """
import pathlib
import numpy as np

class Flat:
    fingerprint = {fingerprint!r}

    def forecast(self, history):
        with open("calls", "a") as calls:
            calls.write(f"{{history.origin}}\\n")
        if pathlib.Path("stop").exists() and str(history.origin) == "2021-04-24":
            raise KeyboardInterrupt
        return np.full((4, 23), {value})
"""


class Flat(Forecaster):
    def forecast(self, history):
        return history.values[-1] * np.exp(np.outer(history.horizons, norm.ppf(history.levels)) / 9)


def backtest(*forecasters, **arguments):
    arguments = {"data": DATA, "models": "none", "workers": 1} | arguments
    return comparemodels.backtest(forecasters=forecasters, **arguments)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("comparemodels._report.write_report", lambda *_: None)
    DATA.to_csv("counts.csv", index=False)
    return tmp_path


def run(cli, source="mine:Flat"):
    flags = ["--data", "counts.csv", "--models", "none", "--workers", 1, "--targets", "cases"]
    return cli("backtest", *flags, "--forecasters", source)


def test_it_is_scored_on_what_it_returns():
    result = backtest(Flat, lambda history: np.full((4, 23), 150))
    assert list(result["model"].values) == ["Flat", "lambda", "baseline", "trend"]
    medians = result["predicted"].sel(model="Flat", target="cases", level=0.5, horizon=2)
    assert medians.values.ravel() == pytest.approx(COUNTS[11:-1])
    # The WIS of a forecast with no spread is its absolute error.
    wis = result["wis"].sel(model="lambda", target="cases", horizon=1, scale="natural")
    assert wis.values.ravel() == pytest.approx(np.abs(COUNTS[12:] - 150))


def test_it_is_ranked_beside_the_models_and_stays_out_of_their_ensemble():
    result = backtest(Flat(), data=DATA[:16], models="seir", population=1e6)
    assert list(result["model"].values) == ["seir", "Flat", "ensemble", "baseline", "trend"]
    assert (
        result["share_first"]
        .sel(model="Flat")
        .notnull()
        .equals(result["share_first"].sel(model="seir").notnull().assign_coords(model="Flat"))
    )
    assert np.allclose(*result["predicted"].sel(model=["seir", "ensemble"]).squeeze())


def test_it_is_shown_nothing_later_even_if_it_remembers_and_can_spoil_nothing():
    shown = []

    def spy(history):
        shown.append((history.origin, history.data.index[-1], history.others.index[-1]))
        assert list(history.others) == [{"A": "B", "B": "A"}[history.location]]
        assert list(history.values) == list(history.others.iloc[:, 0])
        history.values[:], history.levels[:] = 0, 0
        history.data.iloc[:], history.others.iloc[:] = 0, 0
        return np.ones((4, 23))

    data = pd.concat([DATA.assign(location=name) for name in "AB"])
    result = backtest(spy, Flat, data=data, location="all")
    assert (result["fit_failure"] == "").all()
    assert all(origin == own.date() == others.date() for origin, own, others in shown)
    assert shown == sorted(shown)
    alone = backtest(Flat, data=data, location="all")["predicted"]
    assert result["predicted"].drop_sel(model="spy").equals(alone)


def changed(quantiles, value):
    quantiles[1, 3] = value
    return quantiles


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (
            lambda q: 1 / 0,
            r"raised ZeroDivisionError: division by zero \(test_forecasters.py, line",
        ),
        (lambda q: sys.exit(3), "raised SystemExit: 3"),
        (lambda q: q[:, ::-1], "quantile 0.025 at horizon 1 .* the quantiles cross"),
        (lambda q: changed(q, np.nan), "quantile 0.1 at horizon 2 is missing"),
        (lambda q: changed(q, np.inf), "quantile 0.1 at horizon 2 is infinite"),
        (lambda q: q - q[0, 1], "quantile 0.01 at horizon 1 is negative"),
        (lambda q: q.T, r"shape \(23, 4\), not 4 horizons by 23 levels"),
        (lambda q: None, "returned a NoneType"),
        (lambda q: "many", "returned a str"),
    ],
)
def test_a_fault_is_named_and_charged_the_worst_score(fault, reason):
    def faulty(history):
        quantiles = Flat().forecast(history)
        return fault(quantiles) if history.origin == WEEKS[13].date() else quantiles

    result = backtest(faulty, targets="cases").isel(location=0)
    failures = result["fit_failure"].sel(model="faulty").to_series()
    assert list(failures[failures != ""].index) == [WEEKS[13]]
    assert failures.str.contains(reason).any()
    charged = result["wis"].sel(reference_date=WEEKS[13])
    assert (charged.sel(model="faulty") == charged.max("model")).all()


def test_the_terminal_names_a_faulty_one_with_its_first_origin(cli, folder):
    (folder / "mine.py").write_text(
        "def Flat(history):\n    return [[1 / (history.origin.month != 4)] * 23] * 4\n"
    )
    outcome = run(cli)
    assert outcome.status == 0
    said = " ".join(outcome.stdout.split())
    assert "Flat gave no forecast at 4 origins, first 2021-04-03" in said
    assert "ZeroDivisionError: division by zero (mine.py, line 2)" in said


@pytest.mark.parametrize(("fingerprint", "calls"), [(None, 8), ("1", 4)])
def test_a_stopped_run_resumes_only_with_a_fingerprint(cli, folder, fingerprint, calls):
    (folder / "mine.py").write_text(SOURCE.format(fingerprint=fingerprint, value=1))
    (folder / "stop").touch()
    assert run(cli).status != 0
    (folder / "stop").unlink()
    (folder / "calls").unlink()
    assert run(cli).status == 0
    assert len((folder / "calls").read_text().split()) == calls


@pytest.mark.parametrize("fingerprint", [None, "1"])
def test_an_edited_one_never_resumes(cli, folder, fingerprint):
    (folder / "mine.py").write_text(SOURCE.format(fingerprint=fingerprint, value=1))
    (folder / "stop").touch()
    assert run(cli).status != 0
    (folder / "stop").unlink()
    (folder / "mine.py").write_text(SOURCE.format(fingerprint=fingerprint, value=2))
    assert run(cli, "./mine.py:Flat").status == 0
    assert (xr.load_dataset("run/results.nc")["predicted"].sel(model="Flat") == 2).all()


def test_no_file_imports_code(cli, folder):
    (folder / "mine.py").write_text(SOURCE.format(fingerprint=None, value=1))
    assert run(cli).status == 0
    (folder / "mine.py").write_text("open('imported', 'w').close()")

    saved = xr.load_dataset("run/results.nc")
    assert comparemodels.rerun("run", workers=1)["relative_wis"].equals(saved["relative_wis"])
    settings = json.loads(saved.attrs["settings"]) | {"forecasters": ["mine:Flat"]}
    with pytest.raises(InputError, match="no forecasts by 'mine:Flat'"):
        comparemodels.rerun(saved.assign_attrs(settings=json.dumps(settings)))
    for key in ("forecasters", "models"):
        (folder / "study.toml").write_text(f'{key} = ["mine:Flat"]')
        assert cli("backtest", "study.toml").status == 2
    assert not (folder / "imported").exists()


@pytest.mark.parametrize(
    ("source", "code", "message"),
    [
        ("mine", "", "write it as MODULE:NAME"),
        ("absent:Flat", "", "No module named 'absent'"),
        ("absent.py:Flat", "", "there is no file absent.py"),
        ("mine:Flat", "def flat(history): ...", "Did you mean 'flat'?"),
        ("mine:Flat", "\n1 / 0", "division by zero (mine.py, line 2)"),
        ("mine:Flat", "def Flat(:", "SyntaxError"),
        ("mine:Flat", "Flat = 3", "not a forecaster"),
        ("mine:Flat", "class Flat:\n def __init__(self, weeks): ...", "could not be made"),
        ("mine:trend", "def trend(history): ...", "the name 'trend' is taken"),
        ("mine:Flat", "def Flat(history): ...", "Flat failed at the origin 2021-03-27"),
    ],
)
def test_a_bad_one_is_refused_with_its_cause(cli, folder, source, code, message):
    (folder / "mine.py").write_text(code)
    outcome = run(cli, source)
    assert outcome.status == 2
    assert message in outcome.stderr
