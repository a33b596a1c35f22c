"""An imported model as an epidemic: its infection flows, its size, and the commands."""

import numpy as np
import pandas as pd
import pytest

import comparemodels as cm

PEOPLE = {"S": 990, "E": 0, "I": 10, "R": 0}


def infections(path):
    return [(f.source, f.target) for f in cm.Model.load(path).flows if f.infection]


def test_import_says_what_infects_and_the_user_can_correct_it(sir, cli, tmp_path):
    out = tmp_path / "sir.toml"
    said = cli("models", "import", sir, "--out", out).stdout
    assert "Taken for infection: catching (S → I)" in said
    assert cm.Model.load(out).r0() == pytest.approx(0.0005 * 1000 / 0.2)
    assert cli("models", "import", sir, "--out", out, "--infection", "none").status == 0
    assert infections(out) == []
    wrong = cli("models", "import", sir, "--out", out, "--infection", "catchin")
    assert wrong.status == 2
    assert "Did you mean 'catching'" in wrong.stderr


def test_equations_given_as_rate_rules_become_flows(sbml):
    rules = [
        "S' = -b * S * I",
        "E' = p * I * b * S - E",
        "I' = (1 - p) * b * S * I + E - (g + m) * I",
    ]
    values = {"b": 0.001, "p": 0.6, "g": 0.2, "m": 0.05}
    path = sbml(PEOPLE, values, rules=[*rules, "R' = g * I"])
    model = cm.Model.load(path)
    assert infections(path) == [("S", "E"), ("S", "I")]
    assert {(f.source, f.target) for f in model.flows} >= {("E", "I"), ("I", "R"), ("I", None)}
    assert model.r0() == pytest.approx(1 / 0.25)


def test_contact_tracing_is_not_infection(sbml):
    reactions = [
        "a: S > E: S * I / 2000",
        "b: E > I: E",
        "c: I > R: I / 5",
        "d: S > Q: S * I / 1e4",
    ]
    reactions += ["e: Q > S: Q / 14", "f: E > H: E * (I + H) / 1e4", "g: H > R: H / 9"]
    assert infections(sbml(PEOPLE | {"Q": 0, "H": 0}, reactions=reactions)) == [("S", "E")]


def test_both_halves_of_a_vector_cycle_infect(sbml):
    reactions = ["a: S > I: S * W / 1e4", "b: M > W: M * I / 1e4", "c: I > R: I", "d: W > : W"]
    path = sbml({"S": 990, "I": 10, "R": 0, "M": 5000, "W": 0}, reactions=reactions)
    assert infections(path) == [("S", "I"), ("M", "W")]


def test_a_counter_follows_the_multiplier_on_transmission(sbml):
    path = sbml(
        {"S": 990, "I": 10, "C": 1}, reactions=["a: S > I + C: S * I / 2000", "b: I > : I / 5"]
    )
    run = cm.simulate(path, days=30, parameters={"transmission_factor": 0.5})
    assert (run["C"] - 1).values == pytest.approx(990 - run["S"].values)


def test_another_population_has_the_same_epidemic_in_shares(sbml):
    reactions = ["a: S > I: S * I / (300 + I) / 5", "b: I > R: I^1.1 / 9", "c: > S: 2"]
    path = sbml(
        {"S": 990, "I": 10, "R": 0},
        {"N": 1000, "share": 0},
        reactions,
        ["share = I / N"],
        [("T >= 9", {"I": "I + 5"})],
    )
    small, large = (cm.simulate(path, days=60, parameters={"population": n}) for n in (1000, 7e6))
    for name, factor in {"S": 7000, "I": 7000, "cases": 7000, "share": 1}.items():
        assert large[name].values == pytest.approx(factor * small[name].values, rel=1e-4)


def test_seeds_are_taken_from_the_susceptible(sir):
    start = cm.Model.load(sir).initial_state({"seed_factor": 5.0})
    assert start == pytest.approx({"S": 950, "I": 50, "R": 0})


def test_a_fit_recovers_a_parameter_and_reruns_without_the_file(sir, tmp_path):
    from scipy.integrate import odeint

    def slopes(y, _):
        return [-0.0007 * y[0] * y[1], 0.0007 * y[0] * y[1] - 0.2 * y[1]]

    cases = -np.diff(odeint(slopes, [990, 10], np.arange(31.0))[:, 0]).round()
    data = tmp_path / "data.csv"
    pd.DataFrame({"date": pd.date_range("2021-01-01", periods=30), "cases": cases}).to_csv(data)
    options = {"population": 1000, "protocol": "as-written", "loss": "poisson", "workers": 1}
    cm.compare(data=data, models=[sir], free=["beta"], out=tmp_path / "fit", **options)
    sir.unlink()
    cm.rerun(tmp_path / "fit", out=tmp_path / "again")
    fitted = pd.read_csv(tmp_path / "again" / "parameters.csv").set_index("parameter")["value"]
    assert fitted["beta"] == pytest.approx(0.0007, rel=0.01)


def test_scenarios_and_sensitivity_take_the_file(sir, cli, tmp_path):
    assert cli("scenarios", sir, "--out", tmp_path / "a", "--workers", 1).status == 0
    assert (pd.read_csv(tmp_path / "a" / "scenarios.csv")["infections_averted"][1:] > 0).all()
    asked = ("--method", "elasticity", "--output", "R0", "--workers", 1)
    assert cli("sensitivity", sir, *asked, "--out", tmp_path / "b").status == 0
    indices = pd.read_csv(tmp_path / "b" / "indices.csv").groupby("parameter")["value"].first()
    assert indices[["beta", "gamma"]].tolist() == pytest.approx([1, -1], abs=1e-3)


def test_a_model_file_can_extend_it(sir, tmp_path):
    (tmp_path / "mine.toml").write_text(f'extends = "{sir.name}"\n[parameters]\ngamma = 0.1\n')
    assert cm.Model.load(tmp_path / "mine.toml").r0() == pytest.approx(5)
