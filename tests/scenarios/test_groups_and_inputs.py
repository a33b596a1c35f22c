"""Scenarios and sensitivity on one group of a stratified model, and on an input, against SciPy."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import comparemodels as cm
from comparemodels._report import page_of

MODEL = """
compartments = ["S", "I", "R", "D"]
population = 1000
start = 2021-01-01
initial = { S = 990, I = 10 }
targets = { deaths = "D" }
inputs = { doses = { between = "step" } }
flows = [
  { from = "S", to = "I", rate = "beta * S * I / N", infection = true },
  { from = "I", to = "R", rate = "0.1 * (1 - fatality) * I" },
  { from = "I", to = "D", rate = "0.1 * fatality * I" },
  { from = "S", to = "R", rate = "doses * S" },
]
[parameters]
beta = { value = 0.15, range = [0.1, 0.2] }
fatality = { value = 0.01, domain = [0, 1] }
[strata.age]
groups = ["young", "60+"]
population = [0.7, 0.3]
contacts = [[1.4, 0.3], [0.9, 0.6]]
parameters = { fatality = [0.01, 0.1] }
"""
SIZES, CONTACTS = np.array([700, 300]), np.array([[1.4, 0.3], [0.9, 0.6]])
DATES = pd.to_datetime([0, 100, 200, 299], unit="D", origin="2021-01-01")
DOSES = pd.DataFrame({"date": DATES, "doses": [0, 0.02, 0.01, 0.01]})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ages")
    (folder / "ages.toml").write_text(MODEL)
    DOSES.to_csv(folder / "doses.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def old(folder):
    return cm.Model.load(folder / "ages.toml").strata[0].suffixes[1]


def doses(t):
    return DOSES["doses"][int(t // 100)]


def deaths(days, doses=doses, factor=lambda t: 1, fatality=(0.01, 0.1)):
    """By group."""

    def rates(t, y):
        s, i, _ = y.reshape(3, 2)
        new = factor(t) * 0.15 * s * (CONTACTS @ (i / SIZES))
        return [*(-new - doses(t) * s), *(new - 0.1 * i), *(0.1 * np.array(fatality) * i)]

    start = [*(0.99 * SIZES), *(0.01 * SIZES), 0, 0]
    return solve_ivp(rates, (0, days), start, rtol=1e-9, atol=1e-9, max_step=1).y[4:, -1]


def run(folder, *arguments, **options):
    return cm.scenarios(folder / "ages.toml", *arguments, inputs=DOSES, workers=1, **options)


def test_a_cut_in_one_group_averts_what_scipy_says_in_it_and_in_all(folder, old):
    result = run(folder, cut=0.5, date=20, only="60+", days=250, output=f"deaths_{old}")
    averted = deaths(250) - deaths(250, factor=lambda t: np.array([1, 0.5 if t >= 20 else 1]))
    cut = result.isel(model=0, scenario=1)
    assert cut["deaths_averted"] == pytest.approx(averted.sum(), rel=1e-4)
    assert cut["output_averted"] == pytest.approx(averted[1], rel=1e-4)
    assert page_of(result).answer[0].startswith("Transmission to 60+ down 50% from day 20 averts")
    study = cm.sensitivity(
        folder / "ages.toml",
        inputs=DOSES,
        method="elasticity",
        cut=0.5,
        date=20,
        only="60+",
        days=250,
    )
    assert study["elasticity_outputs"][0, 0, 1] == pytest.approx(averted.sum(), rel=1e-4)
    xr.testing.assert_identical(cm.rerun(study), study)


def test_a_parameter_changes_in_one_group_or_in_each(folder, old):
    sweep = {"name": "halved", "parameter": "fatality", "change": "scale", "values": [0.5]}
    scenarios = [
        {"name": "care", "set": {f"fatality_{old}": 0.02}},
        {"name": "all", "set": {"fatality": 0.2}},
    ]
    result = run(folder, {"scenarios": scenarios, "sweeps": [sweep]}, days=250)
    values = (0.01, 0.1), (0.01, 0.02), (0.2, 0.2), (0.005, 0.05)
    expected = [deaths(250, fatality=each).sum() for each in values]
    assert result["deaths"][0].values == pytest.approx(expected, rel=1e-4)


def test_an_input_is_shifted_scaled_stopped_and_replaced(folder, tmp_path):
    (tmp_path / "plan.csv").write_text("date;doses\n2021-01-01;0,01\n2021-07-20;0\n2021-12-31;0\n")
    (tmp_path / "plans.toml").write_text(
        """
        scenarios = [
          { name = "sooner", events = [{ shift = { doses = -90 } }] },
          { name = "double", events = [{ date = 2021-01-01, scale = { doses = 2 } }] },
          { name = "none", set = { doses = 0 } },
          { name = "other", events = [{ replace = { doses = "plan.csv" } }] },
        ]
        sweeps = [{ name = "Sooner", parameter = "doses", change = "shift", values = [-30] }]
        """
    )
    result = run(folder, tmp_path / "plans.toml", out=tmp_path / "out")
    days = int(result["day"][-1])
    assert days == 300 - 90 - 1
    series = [
        doses,
        lambda t: doses(t + 90),
        lambda t: 2 * doses(t),
        lambda t: 0,
        lambda t: 0.01 * (t < 200),
        lambda t: doses(t + 30),
    ]
    expected = [deaths(days, each).sum() for each in series]
    assert result["deaths"][0].values == pytest.approx(expected, rel=1e-4)
    page = page_of(result)
    assert "doses moved 90 days sooner" in page.methods
    assert "ends where an input does" in " ".join(page.caveats)
    (tmp_path / "plan.csv").unlink()
    xr.testing.assert_identical(cm.rerun(tmp_path / "out"), result)


def test_sensitivity_varies_each_groups_own_parameter(folder, old):
    design = {"model": folder / "ages.toml", "parameters": {"fatality": {"spread": 0.5}}}
    wanted = "final:deaths,peak:deaths,peak:I"
    result = cm.sensitivity(design, inputs=DOSES, method="elasticity", output=wanted).squeeze()
    by_group = deaths(result.attrs["days"])
    found = result["value"].sel(
        output="final:deaths", parameter=["fatality_young", f"fatality_{old}"]
    )
    assert found.values == pytest.approx(by_group / by_group.sum(), rel=1e-3)
    assert list(result["output_unit"]) == ["people", "people a day", "people"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": "old"}, "unknown group 'old'"),
        ({"days": 400, "date": 9}, "does not cover the run"),
        (
            {"file": {"scenarios": [{"name": "a", "set": {"beta_young": 1}}]}},
            "all groups share beta",
        ),
        (
            {"file": {"scenarios": [{"name": "a", "events": [{"replace": {"doses": "no.csv"}}]}]}},
            "no.csv",
        ),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(folder, options, message):
    with pytest.raises(cm.InputError, match=message):
        run(folder, **options)
