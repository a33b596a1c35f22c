"""`compare --method mcmc`, on Poisson counts whose posterior and evidence have closed forms."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, stats

import comparemodels as cm
from comparemodels._posterior import rounds, sampling

GAMMA = {"rate": "gamma(3, 0.5)"}


def exact(counts, prior):
    """The evidence, by quadrature over the rate."""

    def joint(rate):
        return prior(rate) * np.exp(stats.poisson.logpmf(counts, rate).sum() + 25)

    return np.log(integrate.quad(joint, 0.1, 20, points=[5])[0]) - 25


def test_a_conjugate_posterior_its_evidence_and_its_files(steady, tmp_path):
    result = cm.compare(**steady, priors=GAMMA, out=tmp_path / "run")
    counts = steady["data"]["cases"].to_numpy()
    truth = stats.gamma(3 + counts.sum(), scale=1 / (0.5 + len(counts)))
    row = pd.read_csv(tmp_path / "run/parameters.csv").iloc[0]
    expected = [truth.median(), *truth.interval(0.95), truth.mean(), truth.std()]
    assert list(row[["value", "low", "high", "mean", "sd"]]) == pytest.approx(
        expected, abs=0.15 * truth.std()
    )
    assert row["r_hat"] <= 1.01 and row["ess"] >= 400 and row["identified"]

    scores = pd.read_csv(tmp_path / "run/scores.csv").iloc[0]
    assert scores["log_evidence"] == pytest.approx(
        exact(counts, stats.gamma(3, scale=2).pdf), abs=0.03
    )
    assert 0 < scores["log_evidence_se"] < 0.02
    shape, rate = 3 + counts.sum() - counts, 0.5 + len(counts) - 1
    left_out = stats.nbinom.logpmf(counts, shape, rate / (1 + rate)).sum()
    assert scores["elpd_loo"] == pytest.approx(left_out, abs=0.1)
    band = stats.nbinom.interval(0.95, 3 + counts.sum(), (rate + 1) / (rate + 2))
    found = [result[f"predictive_{end}"].median().item() for end in ("low", "high")]
    assert found == pytest.approx(band, abs=1)

    with xr.open_datatree(tmp_path / "run/posterior/steady.nc") as tree:
        assert tree["posterior"]["rate"].sizes == {"chain": 4, "draw": 1000}
        pointwise = stats.poisson.logpmf(counts, tree["posterior"]["rate"].values[..., None])
        np.testing.assert_allclose(tree["log_likelihood"]["cases"], pointwise, atol=1e-4)
        assert tree["posterior_predictive"]["cases"].shape == pointwise.shape
        np.testing.assert_array_equal(tree["observed_data"]["cases"], counts)
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Log evidence", "Traces of steady", "predictive bands"))


def test_weights_follow_the_evidence_and_a_parameter_that_does_nothing_is_named(steady, model_file):
    text = steady["models"][0].read_text()
    idle = "[parameters]\nidle = { value = 1, range = [0.1, 10], free = true }\n"
    steady["models"].append(model_file(text.replace("[parameters]\n", idle), "idle"))
    result = cm.compare(**steady, priors=GAMMA | {"idle.rate": "gamma(20, 2)"}).isel(location=0)
    priors = stats.gamma(3, scale=2).pdf, stats.gamma(20, scale=0.5).pdf
    odds = np.exp([exact(steady["data"]["cases"], prior) for prior in priors])
    np.testing.assert_allclose(result["model_weight"], odds / odds.sum(), rtol=0.06)
    assert result["model_weight_wider"][1] > result["model_weight"][1]
    assert "about the prior" in result["note"].sel(model="idle", parameter="idle").item()


def test_a_prior_on_a_quantity_leaves_the_evidence_normalised(steady, sir):
    """The same prior on beta, by way of R0 = beta / gamma, gives the same evidence."""
    data = pd.DataFrame({"day": [1, 2, 3, 4, 5], "in_bed": [3, 8, 26, 76, 190]})
    given = steady | {
        "data": data,
        "models": sir,
        "population": 763,
        "fixed": "gamma",
        "reading": None,
    }
    direct = cm.compare(**given, priors={"beta": "normal(1.7, 0.2)"})
    through = cm.compare(**given, priors={"beta": "uniform(0.1, 10)", "R0": "normal(3.4, 0.4)"})
    assert through["log_evidence"].item() == pytest.approx(direct["log_evidence"].item(), abs=0.15)


def test_evidence_is_refused_under_an_improper_prior(steady):
    result = cm.compare(**steady | {"loss": "least-squares"}, priors={"sd of cases": "none"})
    assert result["converged"].item() and result["log_evidence"].isnull().all()
    assert "sd of cases is improper" in result["evidence_note"].item()
    assert result["model_weight"].isnull().all()


def test_chains_that_did_not_converge_are_labelled_everywhere(steady, cli, tmp_path):
    steady["data"].to_csv(tmp_path / "counts.csv", index=False)
    arguments = ["--data", tmp_path / "counts.csv", "--models", *steady["models"], "--draws", 64]
    done = cli(
        "compare",
        *arguments,
        "--protocol",
        "as-written",
        "--method",
        "mcmc",
        "--out",
        tmp_path / "run",
    )
    assert "not converge" in done.stdout and "--draws 4000" in " ".join(done.stdout.split())
    for name in ("parameters", "scores"):
        assert not pd.read_csv(tmp_path / f"run/{name}.csv")["converged"].any()
    with xr.open_datatree(tmp_path / "run/posterior/steady.nc") as tree:
        assert tree["posterior"].attrs["converged"] == 0


@pytest.mark.parametrize(
    "change, message",
    [({"draws": 10**11}, "--draws"), ({"protocol": "published"}, "there is no posterior")],
)
def test_what_cannot_be_sampled_is_refused_before_any_work(steady, change, message, monkeypatch):
    monkeypatch.delattr(sampling, "optimise")
    with pytest.raises(cm.InputError, match=message):
        cm.compare(**steady | change | {"population": 1e6})


def test_a_killed_run_resumes_to_the_same_draws(steady, tmp_path, monkeypatch, capsys):
    whole = cm.compare(**steady)
    monkeypatch.setattr(rounds, "SECONDS_A_ROUND", 0.0)
    step, steps = sampling.Sampling.step, []

    def interrupted(run):
        steps.append(None)
        if len(steps) == 3:
            raise KeyboardInterrupt
        step(run)

    monkeypatch.setattr(sampling.Sampling, "step", interrupted)
    with pytest.raises(KeyboardInterrupt):
        cm.compare(**steady, out=tmp_path / "run")
    monkeypatch.delattr(sampling, "optimise")
    resumed = cm.compare(**steady, out=tmp_path / "run")
    np.testing.assert_array_equal(resumed["posterior_draws"], whole["posterior_draws"])
    messages = capsys.readouterr().err
    assert "resuming" in messages and "warming up" in messages


def test_the_draws_are_the_same_on_one_worker_on_two_and_on_dask(steady, tmp_path):
    distributed = pytest.importorskip("distributed")
    table = steady["data"]
    steady["data"] = pd.concat([table.assign(location="A"), table.assign(location="B", cases=3)])
    steady |= {"location": "all", "draws": 1600}
    one = cm.compare(**steady)["posterior_draws"]
    two = cm.compare(**steady | {"workers": 2}, out=tmp_path / "run")["posterior_draws"]
    local = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=local
        ) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        cluster = cm.compare(**steady, scheduler=client)["posterior_draws"]
    np.testing.assert_array_equal(two, one)
    np.testing.assert_array_equal(cluster, one)
    assert (tmp_path / "run/posterior/B/steady.nc").exists()
