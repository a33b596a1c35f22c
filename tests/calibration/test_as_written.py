"""A modeller's own model, fitted to published outbreaks and to series that SciPy makes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import comparemodels as cm
from comparemodels._results import saved_fits

CASES = Path(__file__).with_name("cases")
SIR, PEOPLE, START = CASES / "dated-start.toml", 100_000, pd.Timestamp("2030-01-01")
EBOLA = "Ebola_outbreak_West_Africa_data.csv"
SCHOOL = "influenza_england_1978_school.csv"


def sir(days, beta=0.3, gamma=0.1):
    """Those infectious, and the running total of infections, so many days after the start."""

    def slopes(_, y):
        infections = beta * y[0] * y[1] / PEOPLE
        return [-infections, infections - gamma * y[1], infections]

    run = solve_ivp(slopes, (0, 400), [PEOPLE - 1, 1, 0], dense_output=True, rtol=1e-10, atol=1e-9)
    return run.sol(np.asarray(days, dtype=float))[1:]


def daily(first, last, **values):
    days = np.arange(first, last + 1)
    counts = np.diff(sir(days, **values)[1]).round()
    return pd.DataFrame({"date": START + pd.to_timedelta(days[:-1], "D"), "new_cases": counts})


def fitted(data, **options):
    usual = {"models": SIR, "protocol": "as-written", "loss": "poisson", "population": PEOPLE}
    return cm.compare(data=data, workers=1, **usual | options).isel(location=0, model=0)


def value(fit, name, end="value"):
    if name in fit["parameter"]:
        return float(fit[end].sel(parameter=name))
    return float(fit[f"quantity_{end}"].sel(quantity=name))


@pytest.mark.parametrize(
    ("study", "file", "options", "published"),
    [
        ("school-1978", SCHOOL, {}, {"beta": (1.727, 6e-4), "gamma": (0.541, 6e-4)}),
        (
            "school-1978",
            SCHOOL,
            {"loss": "least-squares"},
            {"beta": (1.669, 6e-4), "gamma": (0.443, 6e-4)},
        ),
        ("ebola-2014-guinea", EBOLA, {}, {"R0": (1.51, 0.005)}),
        ("ebola-2014-sierra-leone", EBOLA, {}, {"R0": (2.53, 0.01)}),
        ("ebola-2014-liberia", EBOLA, {}, {"R0": (1.59, 0.01)}),
        ("san-francisco-1918", "curve-flu1918SF.txt", {}, {"R0": (3.16, 0.005)}),
        ("eyam-1666", "Eyam.csv", {}, {"R0": (1.63, 0.006)}),
    ],
)
def test_the_classic_studies_come_out(shared, study, file, options, published):
    fit = cm.compare(study, data=shared / "data/outbreaks" / file, workers=1, **options).squeeze()
    assert fit["converged"]
    for name, (expected, within) in published.items():
        assert value(fit, name) == pytest.approx(expected, abs=within)
    if study.startswith("san"):
        assert [value(fit, "R0", end) for end in ("low", "high")] == pytest.approx(
            [3.08, 3.24], abs=0.01
        )


def test_the_terminal_gives_the_fitted_values_and_r0(cli, shared, root, tmp_path):
    outcome = cli(
        "compare", "--data", shared / "data/outbreaks" / SCHOOL, "--population", 763,
        "--models", root / "calibration/outbreaks/school-sir.toml", "--protocol", "as-written",
        "--workers", 1, "--out", tmp_path,
    )  # fmt: skip
    assert all(text in outcome.stdout for text in ("1.727", "0.541", "R0 of 3.19"))
    quantities = pd.read_csv(tmp_path / "quantities.csv")
    assert " ".join(quantities.columns[:6]) == "location model quantity value low high"
    found = quantities.set_index("quantity")["value"]
    assert found["generation_time"] == pytest.approx(1 / 0.541, rel=1e-3)
    assert found["doubling_time"] == pytest.approx(np.log(2) / (1.727 - 0.541), rel=1e-3)


def test_monthly_counts_give_back_their_rates():
    edges = pd.date_range(START, periods=8, freq="MS")
    counts = np.diff(sir((edges - START).days, beta=0.22)[1]).round()
    fit = fitted(
        pd.DataFrame({"month": edges[:-1].strftime("%Y-%m"), "cases": counts}), free="gamma"
    )
    assert [value(fit, "beta"), value(fit, "gamma")] == pytest.approx([0.22, 0.1], rel=2e-3)
    assert fit["target_unit"].item() == "per month"


@pytest.mark.parametrize("fit_totals", [False, True])
def test_running_totals_at_uneven_dates_give_back_their_rate(fit_totals):
    days = np.array([12, 15, 23, 24, 31, 44, 47, 60, 81])
    table = pd.DataFrame({"date": START + pd.to_timedelta(days, "D")})
    table["total_cases"] = sir(days + 1)[1].round()
    assert value(fitted(table, fit_totals=fit_totals), "beta") == pytest.approx(0.3, abs=2e-4)


def test_a_window_that_opens_after_the_peak_still_runs_from_the_start():
    fit = fitted(daily(70, 100), free="gamma")
    assert [value(fit, "beta"), value(fit, "gamma")] == pytest.approx([0.3, 0.1], rel=0.01)
    assert value(fit, "ever_infected") == pytest.approx((sir([100])[1, 0] + 1) / PEOPLE, rel=5e-3)


def test_the_date_of_introduction_is_found_and_the_saved_fit_keeps_it():
    late = daily(30, 90).assign(date=lambda table: table["date"] + pd.Timedelta(days=17))
    result = cm.compare(
        data=late, models=SIR, protocol="as-written", population=PEOPLE, free="start", workers=1
    )
    fit = result.squeeze()
    assert [value(fit, "start"), value(fit, "R0")] == pytest.approx([17, 3], abs=0.05)
    (saved,), _ = saved_fits(result)
    infections = cm.simulate(saved.model, days=saved.days)["cases"].values[-1]
    assert infections == pytest.approx(sir([90])[1, 0], rel=2e-3)


OWN = {"protocol": "own", "step": "day", "scales": {"cases": 1}, "fixed": ["seed_factor"]}


@pytest.mark.parametrize("protocol", [OWN, {}], ids=["own", "as-written"])
@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("late-window.csv", {}),
        ("opening-total.csv", {"fit_totals": True}),
        (
            "late-window.csv",
            {"models": CASES / "known-event.toml", "fixed": ["seed_factor", "gamma"]},
        ),
    ],
)
def test_starts_opening_totals_and_known_events_hold(file, options, protocol):
    fit = fitted(CASES / file, **protocol | options)
    assert value(fit, "beta") == pytest.approx(0.3, abs=5e-4)
    assert fit["parameter"].values[fit["fitted"].values].tolist() == ["beta"]


def test_two_weeks_of_days_are_fitted_by_day_with_no_flags():
    result = cm.compare(data=daily(20, 34), population=PEOPLE, models="seir", workers=1)
    assert result.sizes["time"] == 14
    assert result["converged"].all()


def test_plain_time_and_a_model_with_no_infection_agree_with_scipy(tmp_path):
    (tmp_path / "decay.toml").write_text(
        'compartments = ["C"]\n[initial]\nC = "dose"\n[[flows]]\nfrom = "C"\nrate = "k * C"\n'
        "[parameters]\nk = { value = 1, range = [0.01, 5], free = true }\n"
        "dose = { value = 1, range = [0.01, 50], free = true }\n"
    )
    times = np.array([0.25, 0.5, 1.5, 2, 3.75, 6])
    levels = 8 * np.exp(-0.4 * times + np.random.default_rng(0).normal(0, 0.1, 6))
    options = {"models": tmp_path / "decay.toml", "population": None, "loss": "lognormal"}
    table = pd.DataFrame({"time": times, "C": levels})
    fit = fitted(table, **options, time_unit="day", levels="C", out=tmp_path / "run")
    line = stats.linregress(times, np.log(levels))
    assert [value(fit, "k"), np.log(value(fit, "dose"))] == pytest.approx(
        [-line.slope, line.intercept], rel=1e-4
    )
    assert value(fit, "k", "high") - value(fit, "k", "low") == pytest.approx(
        3.92 * line.stderr, rel=0.02
    )
    np.testing.assert_array_equal(fit["time"], times)


def test_each_target_has_its_own_likelihood_and_a_share_its_number_tested(tmp_path):
    (tmp_path / "tested.toml").write_text(
        f"extends = '{SIR.as_posix()}'\n[outputs]\npositivity = {{ value = 'I / N' }}\n"
    )
    table, random = daily(30, 80), np.random.default_rng(0)
    tests = random.integers(200, 900, len(table))
    positives = random.binomial(tests, sir(np.arange(30, 80))[0] / PEOPLE)
    table = table.assign(new_tests=tests, positivity=positives / tests)
    fit = fitted(
        table,
        models=tmp_path / "tested.toml",
        targets="cases,positivity",
        loss=["poisson", "positivity=binomial"],
    )
    cases, share = fit["predicted"].values
    expected = (
        stats.poisson(cases).logpmf(table["new_cases"]),
        stats.binom(tests, share).logpmf(positives),
    )
    np.testing.assert_allclose(fit["loglik"], np.sum(expected, axis=1), atol=1e-3)


@pytest.mark.parametrize(
    ("name", "prior", "factor"),
    [("beta", "normal(0.29, 0.001)", 1), ("R0", "normal(2.9, 0.01)", 10)],
)
def test_a_prior_moves_the_optimum_to_the_posterior_mode(name, prior, factor):
    table = daily(10, 25)

    def cost(beta):
        counts = np.diff(sir(np.arange(10, 26), beta=beta)[1])
        return (
            0.5 * ((beta - 0.29) / 0.001) ** 2
            - stats.poisson(counts).logpmf(table["new_cases"]).sum()
        )

    mode = optimize.minimize_scalar(cost, bounds=(0.25, 0.35), options={"xatol": 1e-7}).x
    fit = fitted(table, priors={name: prior})
    assert value(fit, name) == pytest.approx(factor * mode, rel=1e-4)
    assert f"{name}\t{prior}" in fit["priors"].item()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"priors": {"beta": "normel(1, 1)"}}, "Did you mean 'normal'"),
        ({"priors": {"beta": "uniform(5, 6)"}}, "no mass between 0.05 and 2"),
        ({"priors": {"gamma": "normal(1, 1)"}}, "Add --free gamma"),
        ({"priors": {"r0": "normal(1, 1)"}}, "Did you mean 'R0'"),
        ({"data": daily(0, 30), "loss": "lognormal", "start": "2030-01-01"}, "is 0 at 2030-01-01"),
        (
            {"data": daily(20, 30).assign(date=pd.date_range("2029-12-28", periods=10))},
            "before dated-start starts",
        ),
        (
            {"data": daily(20, 23), "free": "gamma,seed_factor", "loss": "negative-binomial"},
            "3 observed points cannot fix the 4",
        ),
        (
            {"data": CASES / "two-weeks-only.csv", "protocol": "shared"},
            "needs 3 intervals with data",
        ),
        ({"loss": {"deaths": "poisson"}}, "unknown target 'deaths'"),
    ],
)
def test_bad_input_gets_one_clear_message(options, words):
    with pytest.raises(cm.InputError, match=words):
        fitted(**{"data": daily(20, 30)} | options)


def test_a_user_with_their_own_model_is_told_of_this_protocol(cli, tmp_path):
    flags = "--population", PEOPLE, "--models", SIR, "--workers", 1, "--out", tmp_path
    outcome = cli("compare", "--data", CASES / "late-window.csv", *flags)
    assert "--protocol as-written" in " ".join(outcome.stdout.split())


def test_a_range_that_holds_the_fit_back_is_said_to(tmp_path):
    (tmp_path / "narrow.toml").write_text(
        f"extends = '{SIR.as_posix()}'\n[parameters]\nbeta = {{ range = [0.05, 0.28] }}\n"
    )
    fit = fitted(daily(20, 40), models=tmp_path / "narrow.toml")
    assert not fit["identified"].any()
    assert "The range of beta holds the fit back" in fit["conflicts"].item()


def test_a_model_may_switch_on_at_a_fitted_time_of_its_own(tmp_path):
    (tmp_path / "switch.toml").write_text(
        SIR.read_text()
        .replace("beta * S", "step(t - t0) * beta * S")
        .replace("gamma * I", "step(t - t0) * gamma * I")
        .replace("gamma = 0.1", "gamma = 0.1\nt0 = { value = 3, range = [0, 30], free = true }")
    )
    late = daily(30, 90).assign(date=lambda table: table["date"] + pd.Timedelta(days=11))
    fit = fitted(late, models=tmp_path / "switch.toml")
    assert [value(fit, "t0"), value(fit, "beta")] == pytest.approx([11, 0.3], rel=3e-3)
