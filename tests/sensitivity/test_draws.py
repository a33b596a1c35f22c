"""Which unknown would narrow an answer most, on draws that the tests make."""

import numpy as np
import pytest
import xarray as xr
from SALib.analyze import rbd_fast
from scipy.optimize import brentq

from comparemodels import InputError, Model, rerun, sensitivity
from comparemodels._calibration.fit_records import fit_to_record
from comparemodels._calibration.fitted import Draws, Fit
from comparemodels._models import TRANSMISSION, Chain
from comparemodels._report import page_of
from comparemodels._sensitivity import runs

SD_BETA, SD_GAMMA, CORRELATION = 0.1, 0.05, 0.8


@pytest.fixture
def design(sir):
    def make(count=2000, knots=0.0, exact=True):
        random = np.random.default_rng(0)
        z = random.multivariate_normal([0, 0], [[1, CORRELATION], [CORRELATION, 1]], count).T
        values = {"beta": 0.5 * np.exp(SD_BETA * z[0]), "gamma": 0.15 * np.exp(SD_GAMMA * z[1])}
        events = [Chain(TRANSMISSION, np.array([0.0, 9]), knots * np.ones((count, 2)))]
        draws = Draws(
            values, events, {}, {}, exact, values | {"scale of cases": random.random(count)}
        )
        return {"fit": fit_to_record(Fit(Model.load(sir()), "Somewhere", 400, draws=draws))}

    return make


def test_correlated_unknowns_get_the_shares_of_a_bivariate_normal(design):
    result = sensitivity(design(), method="draws", output="R0").squeeze()
    both = CORRELATION * SD_BETA * SD_GAMMA
    variance = SD_BETA**2 + SD_GAMMA**2 - 2 * both
    # Gamma fixes R0 as much as beta does, and yet to measure it would teach little.
    expected = [(sd**2 - both) ** 2 / sd**2 / variance for sd in (SD_BETA, SD_GAMMA)] + [0, 0]
    assert result["value"].values == pytest.approx(expected, abs=0.03)
    assert ((result["low"] - 0.01 <= expected) & (expected <= result["high"] + 0.01)).all()
    problem = {"num_vars": 4, "names": list("abcd")}
    salib = rbd_fast.analyze(
        problem, result["draws_samples"].values, result["draws_outputs"].values, 10, 2
    )
    assert result["value"].values == pytest.approx(np.clip(salib["S1"], 0, 1), abs=1e-3)


def test_what_a_cut_averts_in_each_draw_is_its_closed_form(design, monkeypatch):
    monkeypatch.setattr(runs, "MOST_IN_CHUNK", 32)
    knots = np.linspace(-0.2, 0.2, 200)[:, None]
    wanted = "averted:infections,averted_percent:R,R0"
    result = sensitivity(design(200, knots), method="draws", output=wanted, cut="30%", date=0)
    beta, gamma = result["draws_samples"][0, :, :2].values.T
    r0 = beta / gamma * np.exp(knots[:, 0])

    def left(r0):
        return brentq(lambda s: s - 9990 * np.exp(-r0 * (1 - s / 10_000)), 1e-9, 9989)

    plain, cut = (np.array([left(share * each) for each in r0]) for share in (1, 0.7))
    expected = np.c_[cut - plain, 100 * (cut - plain) / (10_000 - plain), r0]
    np.testing.assert_allclose(result["draws_outputs"][0], expected, rtol=1e-3)


def test_a_study_of_draws_says_what_to_measure_and_runs_again_alone(design, tmp_path):
    out = tmp_path / "out"
    result = sensitivity(design(exact=False), method="draws", cut=0.3, samples=500, out=out)
    page = page_of(result)
    assert "averted:infections would narrow most with a measurement of beta" in page.answer[0]
    assert "Approximate draws" in page.labels
    assert "transmission cut by 30% from day" in page.methods
    assert result["runs"] == 500
    xr.testing.assert_identical(rerun(out), result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "draws,prcc"}, "two studies"),
        ({"method": "draws", "spread": 0.1}, "takes no spread"),
        ({"method": "draws", "samples": 50}, "at least 100 draws"),
        ({"output": "averted:infections"}, "needs a change"),
        ({"output": "averted:I", "cut": 0.3}, "not a running total"),
        ({"output": "R0", "cut": 0.3}, "are for an output such as"),
        ({"cut": 0.3, "date": 900}, "past the end"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(design, options, message):
    with pytest.raises(InputError, match=message):
        sensitivity(design(200), **options)


def test_draws_need_a_fit(sir):
    with pytest.raises(InputError, match="Give --fit"):
        sensitivity(sir(), method="draws")


def test_a_model_with_no_infection_flow_has_every_output_but_r0(sir):
    model = sir(("infection = true", ""))
    result = sensitivity(model, samples=100, days=50)
    assert list(result["output"]) == ["peak:cases"]
    assert "depends most on" in page_of(result).answer[0]
    with pytest.raises(InputError, match="no infection flow"):
        sensitivity(model, output="R0")
