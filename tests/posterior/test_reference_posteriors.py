"""Against quadrature and posteriordb: means within 0.1 sd, and sds within 10%."""

import json

import pandas as pd
import pytest

import comparemodels as cm

HARE_AND_LYNX = """
compartments = ["hare", "lynx"]
[parameters]
a = { value = 1, range = [0, 10], free = true }
b = { value = 0.05, range = [0, 1], free = true }
c = { value = 1, range = [0, 10], free = true }
d = { value = 0.05, range = [0, 1], free = true }
hare_0 = { value = 30, range = [0.01, 10000], free = true }
lynx_0 = { value = 4, range = [0.01, 10000], free = true }
[initial]
hare = "hare_0"
lynx = "lynx_0"
[[flows]]
to = "hare"
rate = "a * hare"
[[flows]]
from = "hare"
rate = "b * lynx * hare"
[[flows]]
to = "lynx"
rate = "d * hare * lynx"
[[flows]]
from = "lynx"
rate = "c * lynx"
[priors]
a = "normal(1, 0.5)"
c = "normal(1, 0.5)"
b = "normal(0.05, 0.05)"
d = "normal(0.05, 0.05)"
hare_0 = "lognormal(2.302585, 1)"
lynx_0 = "lognormal(2.302585, 1)"
"sd of hare" = "lognormal(-1, 1)"
"sd of lynx" = "lognormal(-1, 1)"
"""

ONE_COMPARTMENT = """
compartments = ["C"]
[parameters]
k_a = { value = 1, range = [1e-5, 1e5], free = true }
K_m = { value = 1, range = [1e-5, 1e5], free = true }
V_m = { value = 1, range = [1e-5, 1e5], free = true }
[initial]
C = 0
[[flows]]
to = "C"
rate = "exp(-k_a * t) * 30 * k_a / 2"
[[flows]]
from = "C"
rate = "V_m / 2 * C / (K_m + C)"
[priors]
k_a = "cauchy(0, 1)"
K_m = "cauchy(0, 1)"
V_m = "cauchy(0, 1)"
"sd of C" = "cauchy(0, 1)"
"""
SAMPLED = {"protocol": "as-written", "method": "mcmc", "workers": 1}


def draws_of(result):
    assert result["converged"].item(), result["message"].item()
    return result["posterior_draws"].squeeze(["location", "model"]).to_pandas().T.astype(float)


def assert_moments(draws, mean, sd):
    assert draws.mean() == pytest.approx(mean, abs=0.1 * sd)
    assert draws.std() == pytest.approx(sd, rel=0.1)


def test_the_boarding_school(shared, sir):
    priors = {"beta": "normal(2, 1)", "gamma": "normal(0.4, 0.5)"}
    result = cm.compare(
        data=shared / "data/outbreaks/influenza_england_1978_school.csv",
        population=763,
        models=sir,
        priors=priors | {"overdispersion of in_bed": "exponential(5)"},
        **SAMPLED,
    )
    draws = draws_of(result)
    assert_moments(draws["beta"], 1.7349, 0.0529)
    assert_moments(draws["gamma"], 0.5420, 0.0454)
    assert_moments(draws["R0"], 3.2224, 0.2759)
    assert_moments(draws["overdispersion of in_bed"], 0.1375, 0.0748)
    assert result["log_evidence"].item() == pytest.approx(-67.240, abs=0.15)


def reference(shared, file, posterior):
    folder = shared / "reference/posteriors"
    table = pd.read_csv(folder / "reference-summaries.csv")
    return json.loads((folder / file).read_text()), table[
        table["posterior"].str.contains(posterior)
    ]


def test_hare_and_lynx(shared, model_file):
    given, expected = reference(shared, "hudson_lynx_hare.json", "lotka")
    data = pd.DataFrame([given["y_init"], *given["y"]], columns=["hare", "lynx"])
    result = cm.compare(
        data=data.assign(day=[0, *given["ts"]]),
        models=model_file(HARE_AND_LYNX),
        targets=["hare", "lynx"],
        reading={"levels": ["hare", "lynx"]},
        loss="lognormal",
        **SAMPLED,
    )
    draws = draws_of(result)
    names = ["a", "b", "c", "d", "hare_0", "lynx_0", "sd of hare", "sd of lynx"]
    for name, row in zip(names, expected.itertuples(), strict=True):
        assert_moments(draws[name], row.mean, row.sd)


def test_one_compartment_with_its_heavy_tails(shared, model_file):
    given, expected = reference(shared, "one_comp_mm_elim_abs.json", "one_comp")
    result = cm.compare(
        data=pd.DataFrame({"day": given["times"], "C": given["C_hat"]}),
        models=model_file(ONE_COMPARTMENT),
        targets=["C"],
        reading={"levels": ["C"]},
        loss="lognormal",
        **SAMPLED,
    )
    draws = draws_of(result)
    for name, (_, row) in zip(["k_a", "K_m", "V_m", "sd of C"], expected.iterrows(), strict=True):
        below = [(draws[name] < row[column]).mean() for column in ("q2.5", "q50", "q97.5")]
        assert below[::2] == pytest.approx([0.025, 0.975], abs=0.011)
        assert below[1] == pytest.approx(0.5, abs=0.035)
