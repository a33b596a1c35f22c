"""Whole studies through the solver, against closed forms, SciPy and SALib."""

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from SALib.analyze import sobol as analyser
from SALib.sample import sobol as sampler
from scipy.integrate import solve_ivp

from comparemodels import InputError, compare, rerun, sensitivity
from comparemodels._report import page_of
from comparemodels._results import saved_fits
from comparemodels._results.sensitivity import tables
from comparemodels._sensitivity import runs
from comparemodels._solver import solve

# From an independent solution at 200,000 samples.
PRCC_OF_RC = {
    **{"beta": 0.854, "kappa": -0.705, "omega": -0.705, "gamma3": -0.531, "eta2": -0.476},
    **{"f": -0.391, "theta_h": 0.379, "gamma2": -0.319, "nu": 0.292, "theta_a": 0.177},
    **{"gamma1": -0.171, "theta_m": 0.170, "eta1": -0.152, "alpha": -0.142, "xi": 0.076},
    **{"d_h": -0.027, "d_s": -0.025, "d_m": -0.010, "d_a": -0.002},
}
EVERY_METHOD = "prcc,sobol,morris,elasticity"


def indices(result):
    return tables(result)["indices.csv"]


def caveats(result):
    return " ".join(page_of(result).caveats)


def closed_form_rc(p):
    """The time spent in each infectious compartment, weighted by its infectiousness."""
    silent = p["f"] / (p["alpha"] + p["xi"] + p["gamma1"] + p["d_a"])
    mild = (1 - p["f"] + p["xi"] * silent) / (p["nu"] + p["eta1"] + p["gamma2"] + p["d_m"])
    severe = p["nu"] * mild / (p["eta2"] + p["d_s"])
    admitted = (p["eta1"] * mild + p["eta2"] * severe) / (p["gamma3"] + p["d_h"])
    contact = p["beta"] * (1 - p["omega"]) * (1 - p["kappa"])
    return contact * (
        p["theta_a"] * silent + p["theta_m"] * mild + severe + p["theta_h"] * admitted
    )


def test_prcc_of_reinfections_r0_matches_the_independent_table():
    result = sensitivity("reinfection", method="prcc", output="R0", samples=20_000, workers=1)
    found = indices(result).set_index("parameter")
    assert found["value"][list(PRCC_OF_RC)].to_dict() == pytest.approx(PRCC_OF_RC, abs=0.02)
    assert (found["p_adjusted"][["sigma", "rho", "dummy"]] > 0.05).all()
    rc = closed_form_rc(result["prcc_samples"][0].to_pandas())
    assert result["no_epidemic"].item() == pytest.approx((rc <= 1).mean())


def test_sobol_indices_of_r0_match_salib_on_the_closed_form():
    result = sensitivity("reinfection", method="sobol", output="R0", samples=4096, workers=1)
    ours, names = result.squeeze(), list(PRCC_OF_RC)
    stored = closed_form_rc(ours["sobol_samples"].to_pandas()).to_numpy()
    everything = {"num_vars": 26, "names": list(ours["parameter"].values)}
    same_runs = analyser.analyze(everything, stored, False, num_resamples=2, seed=1)
    bounds = ours[["range_low", "range_high"]].sel(parameter=names).to_array().T.values
    problem = {"num_vars": 19, "names": names, "bounds": bounds}
    sample = sampler.sample(problem, 4096, calc_second_order=False, seed=5)
    fresh = closed_form_rc(dict(zip(names, sample.T, strict=True)))
    own_runs = analyser.analyze(problem, fresh, False, num_resamples=2, seed=1)
    for index in ("S1", "ST"):
        values = ours["value"].sel(index=index)
        assert values.values == pytest.approx(same_runs[index], abs=1e-6)
        assert values.sel(parameter=names).values == pytest.approx(own_runs[index], abs=0.05)


def test_stored_outputs_are_what_scipy_gives_for_the_stored_samples(sir):
    wanted = "peak:I,peak_day:I,final:R,peak:cases,series:I"
    result = sensitivity(sir(), output=wanted, samples=20, days=60, every=7).squeeze()
    assert list(result["day"][-2:]) == [56, 60]
    assert list(result["output_unit"]) == ["people", "days", "people", "people a day"]
    for run in (0, 19):
        beta, gamma = result["prcc_samples"][run, :2].values

        def slopes(t, y, beta=beta, gamma=gamma):
            new = beta * y[0] * y[1] / 10_000
            return [-new, new - gamma * y[1], gamma * y[1]]

        curve = solve_ivp(
            slopes, (0, 60), [9990, 10, 0], rtol=1e-10, atol=1e-10, dense_output=True
        ).sol
        (s, i, r), fine = curve(np.arange(61)), np.linspace(0, 60, 6001)
        peak, day, final, cases = result["prcc_outputs"][run].values
        assert (peak, final, cases) == pytest.approx((i.max(), r[-1], -np.diff(s).min()), rel=1e-5)
        assert day == pytest.approx(fine[curve(fine)[1].argmax()], abs=0.05)
        assert result["prcc_series"][run].values == pytest.approx(i[result["day"]], rel=1e-4)


def test_elasticities_of_the_final_size_match_its_closed_form(sir):
    result = sensitivity(sir(), method="elasticity", output="final:S", days=600).squeeze()
    left, r0 = result["elasticity_outputs"][0].item() / 10_000, 0.5 / 0.15
    assert left == pytest.approx(0.999 * np.exp(-r0 * (1 - left)))
    slope = -r0 * (1 - left) / (1 - r0 * left)
    assert result["value"].values == pytest.approx([slope, -slope, 0, 0], abs=1e-4)


def test_a_parameter_with_no_effect_is_indistinguishable_from_zero(sir):
    wanted = "R0,peak:I,peak_day:I,final:R"
    found = indices(sensitivity(sir(), method=EVERY_METHOD, output=wanted, samples=256, days=200))
    idle = found[found["parameter"].isin(["idle", "dummy"]) & (found["index"] != "sigma")]
    ranked, others = idle[idle["index"] == "prcc"], idle[idle["index"] != "prcc"]
    assert (ranked["p_adjusted"] > 0.01).all()
    assert ((others["low"] <= 0) & (others["high"] >= 0)).all()
    assert (found.query("parameter == 'beta' and index in ['ST', 'mu_star']")["low"] > 0).all()


def test_constant_outputs_are_reported_as_constant(sir):
    wanted = "final:everyone,peak_day:everyone,peak:S,final:I,series:I"
    result = sensitivity(sir(), method="prcc,sobol,morris", output=wanted, samples=16, days=900)
    found = indices(result)
    flat = found[found["day"].fillna(0) == 0]
    assert set(flat["note"]) == {"constant"}
    assert (flat["value"] == 0).all()
    assert "constant" not in set(found.loc[found["day"] == 14, "note"])
    assert "final:everyone is constant" in caveats(result)


def test_failed_runs_are_counted_kept_and_traced_to_their_parameter(sir):
    fragile = sir(('"gamma * I"', '"gamma * I * sqrt(1.5 - idle)"'))
    result = sensitivity(fragile, method="prcc,sobol,morris", output="peak:I", samples=64, days=50)
    for method in ("prcc", "sobol", "morris"):
        past = result[f"{method}_samples"].sel(parameter="idle") > 1.5
        assert result["failed"].sel(analysis=method).item() == past.sum() > 0
        assert (result[f"{method}_outputs"].sel(output="peak:I").isnull() == past).all()
    found = indices(result)
    assert found.loc[found["index"] == "prcc", "value"].notna().all()
    withheld = found[found["index"] != "prcc"]
    assert withheld["value"].isna().all()
    assert set(withheld["note"]) == {"withheld: failed runs"}
    assert "of 64 LHS-PRCC runs failed" in caveats(result)
    assert "All of them have idle between 1.5" in caveats(result)


def test_a_reviewers_warnings_are_raised_only_when_they_apply(sir):
    sound = caveats(sensitivity(sir(), output="peak:I", days=150))
    assert "(R0 at most 1): 0% of" in sound
    cut_short = caveats(sensitivity(sir(), output="peak:I", samples=30, days=5))
    turning = sir(('"beta * S', '"beta * (1 + (idle - 1)**2) * S'))
    for warning, text in [
        ("lies at the end", cut_short),
        ("has not converged", cut_short),
        ("not monotone in idle", caveats(sensitivity(turning, output="R0"))),
    ]:
        assert warning in text
        assert warning not in sound


def test_with_events_an_epidemic_is_judged_by_growth_and_not_by_r0(sir):
    stopped = sir(("[outputs]", "[[events]]\nday = 0.5\nset = { beta = 0 }\n[outputs]"))
    result = sensitivity(stopped, output="peak:I", samples=20, days=20)
    assert result["no_epidemic"].item() == 1


def test_roles_are_compared_across_models():
    result = sensitivity("across-models", samples=64, days=100, workers=1)
    roles = tables(result)["roles.csv"].query("index == 'ST' and output == 'peak:cases'")
    by_model = roles.groupby("model")["role"].agg(set)
    assert by_model["sird"] == {"transmission", "recovery", "severity"}
    assert len(by_model["reinfection"]) == 7
    assert "Across models" in [section.title for section in page_of(result).sections]


def test_results_are_the_same_on_any_workers_on_a_cluster_and_when_run_again(monkeypatch):
    def study(**where):
        wanted = "peak:Is,series:H"
        return sensitivity(
            "slihrd", method="prcc,sobol", output=wanted, samples=256, days=40, **where
        )

    alone = study(workers=1)
    xr.testing.assert_identical(rerun(alone, workers=2), alone)
    assert not study(seed=1)["value"].equals(alone["value"])
    monkeypatch.setattr(runs, "CHUNKS_A_TASK", 1)
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": quiet}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        xr.testing.assert_identical(study(scheduler=client), alone)


def test_an_interrupted_study_does_only_what_is_left(tmp_path, monkeypatch):
    options = {"output": "peak:I", "samples": 20_000, "days": 30, "workers": 1}
    whole = sensitivity("seir", **options)
    run_chunk, solved = runs._run_chunk, []

    def counted(design, experiment, samples, rtol):
        if stop_after and sum(solved) >= stop_after:
            raise KeyboardInterrupt
        solved.append(len(samples))
        return run_chunk(design, experiment, samples, rtol)

    monkeypatch.setattr(runs, "_run_chunk", counted)
    stop_after = 8192
    with pytest.raises(KeyboardInterrupt):
        sensitivity("seir", **options, out=tmp_path)
    stop_after = 0
    xr.testing.assert_identical(sensitivity("seir", **options, out=tmp_path), whole)
    assert sum(solved) == 20_000


def test_a_study_that_cannot_fit_in_memory_is_refused_before_it_starts():
    with pytest.raises(InputError, match="GB of memory"):
        sensitivity("reinfection", method="sobol", output="series:Is", samples=2**26)


def test_a_design_can_be_centred_on_a_saved_fit_and_keeps_its_warnings():
    fit = compare(models="sird,seir", end="2020-08-30", workers=1)
    saved = saved_fits(fit)[0][0]
    result = sensitivity(
        "sird", fit=fit, method="prcc,elasticity", output="final:cases", samples=50
    )
    beta = saved.model.values["beta"]
    ends = result[["range_low", "centre", "range_high"]].sel(parameter="beta").to_array()
    assert ends.values.ravel() == pytest.approx([0.8 * beta, beta, 1.2 * beta])
    own = solve(saved.model, result.attrs["days"], record=["cases"]).values["cases"]
    assert result["elasticity_outputs"][0, 0].item() == pytest.approx(own[0, -1], rel=1e-5)

    again = rerun(result)
    xr.testing.assert_identical(again, result)
    assert again.attrs["synthetic"] == 1
    assert "Synthetic data" in page_of(again).labels
    doubted = fit.assign(converged=fit["converged"] & False, identified=fit["identified"] & False)
    warned = page_of(sensitivity({"fit": doubted}, output="R0", samples=50))
    assert "The fit did not converge" in warned.caveats[0]
    assert warned.labels[1:3] == ["Fit not converged", "Some parameters not identified"]
    assert "sird: The data did not fix beta" in warned.sections[1].caveats[-1]
    with pytest.raises(InputError, match="fitted model 'slihrd'"):
        sensitivity("slihrd", fit=fit)
    with pytest.raises(InputError, match="location 'Peru'"):
        sensitivity("sird", fit=fit, location="Peru")
