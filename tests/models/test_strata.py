import pickle

import numpy as np
import pytest
import tomli_w
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import comparemodels as cm
from comparemodels._models import EVER_INFECTED, counting_infections
from comparemodels._solver import kernels, solve

SHARES, CONTACTS = np.array([0.7, 0.3]), np.array([[1.4, 0.3], [0.9, 0.6]])
AGE = {"groups": ["young", "old"], "population": [0.7, 0.3], "contacts": CONTACTS.tolist()}
SIR = ("new=S>I!: beta * S * I / N", "I>R: gamma * I")
VALUES = {"beta": 0.3, "gamma": 0.2}
DAYS = 200


@pytest.fixture(autouse=True)
def interpreted(monkeypatch):
    """Compiling each of these models would take seconds."""
    monkeypatch.setattr(kernels, "_MOST_COMPILED", 0)
    monkeypatch.setattr(kernels, "_BY_EQUATIONS", {})


@pytest.fixture
def sir(build):
    def sir(*flows, strata, **others):
        others = {"parameters": VALUES, "outputs": {"cases": {"rate": "new"}}} | others
        start = {"S": "population - I", "I": 10}
        return build("S I R", start, *(flows or SIR), strata=strata, **others)

    return sir


@pytest.fixture
def extend(tmp_path):
    def extend(name, **strata):
        (tmp_path / "split.toml").write_text(tomli_w.dumps({"extends": name, "strata": strata}))
        return cm.Model.load(tmp_path / "split.toml")

    return extend


def run(model, **others):
    solution = solve(model, DAYS, **others)
    assert solution.ok.all(), solution.first_failure
    return {name: values[0] for name, values in solution.values.items()}


def assert_close(found, expected, within=1e-5):
    np.testing.assert_allclose(found, expected, rtol=0, atol=within * np.abs(expected).max())


def integrated(slopes, *start):
    def flat(t, y):
        return np.concatenate(slopes(*y.reshape(len(start), -1)))

    days = np.arange(DAYS + 1)
    found = solve_ivp(flat, (0, DAYS), np.concatenate(start), t_eval=days, rtol=1e-10, atol=1e-9)
    return found.y.reshape(len(start), -1, len(days))


@pytest.mark.parametrize(
    "name", ["seir", "sird", "reinfection", "slihrd", "seasonal", "outbreak-staged"]
)
@pytest.mark.parametrize("contacts", [{}, {"contacts": [[0.8, 0.2], [0.5, 0.5]]}])
def test_identical_groups_give_the_plain_model(extend, name, contacts):
    place = {"groups": ["a", "b", "c"], "population": [0.2, 0.3, 0.5], "contacts": "within"}
    model = extend(name, age={"groups": ["y", "o"], "population": [0.7, 0.3], **contacts}, at=place)
    plain = cm.Model.load(name)
    assert model.r0() == pytest.approx(plain.r0(), rel=1e-12)
    found = run(counting_infections(model), rtol=1e-11)
    for variable, expected in run(counting_infections(plain), rtol=1e-11).items():
        if variable in (*plain.variables, EVER_INFECTED):
            assert_close(found[variable], expected, 1e-8)
    assert_close(found["S_y_b"], 0.21 * found["S"], 1e-12)
    assert_close(found[f"{EVER_INFECTED}_c"], found[EVER_INFECTED], 1e-8)


@pytest.mark.parametrize(
    "rate",
    [
        "beta * S * I / N",
        "S * (beta * I / population)",
        "(0.25 * beta * S * I + 0.75 * beta * I * S) / N",
        "0.5 * beta * S * I / N + S * max(0, 0.5 * beta * I / N)",
        "beta / 1e6 * S * I",
    ],
)
def test_uneven_groups_agree_with_scipy_and_closed_forms(sir, rate):
    beta, gamma, people = np.array([0.3, 0.4]), np.array([0.25, 0.1]), 1e6 * SHARES
    age = AGE | {"parameters": {"beta": list(beta), "gamma": list(gamma)}}
    model = sir(f"new=S>I!: {rate}", SIR[1], strata={"age": age})

    def slopes(s, i):
        new = beta * s * (CONTACTS @ (i / people))
        return -new, new - gamma * i

    s, i = integrated(slopes, people - 10 * SHARES, 10 * SHARES)
    found = run(model)
    for name, expected in {"S_young": s[0], "I_old": i[1], "I": i.sum(axis=0)}.items():
        assert_close(found[name], expected)
    assert_close(found["cases_old"], s[1, 0] - s[1])
    generation = beta[:, None] * CONTACTS / gamma
    assert model.r0() == pytest.approx(np.linalg.eigvals(generation).max())
    final = fsolve(lambda z: 1 - (1 - 1e-5) * np.exp(-generation @ z) - z, [0.9, 0.9])
    last = solve(counting_infections(model), 2000, times=[2000]).values
    assert [last[f"{EVER_INFECTED}_{g}"].item() for g in AGE["groups"]] == pytest.approx(final)


def test_compiled_and_interpreted_kernels_agree(sir, monkeypatch):
    model = sir(strata={"age": AGE})
    interpreted = run(model)
    monkeypatch.undo()
    assert kernels.kernels_for(model).program is None
    assert_close(run(model)["I_old"], interpreted["I_old"], 1e-12)


def test_births_ageing_and_a_seed_in_one_group(sir):
    ageing = [{"from": "young", "to": "old", "rate": "0.01 * gamma"}]
    age = AGE | {"births": "young", "flows": ageing, "initial": {"I": {"old": 5}}}
    model = sir(*SIR, ">S: 0.001 * N", strata={"age": age})

    def slopes(s, i, r):
        new = 0.3 * s * (CONTACTS @ (i / (s + i + r)))
        moved = [0.002 * x[0] * np.array([-1, 1]) for x in (s, i, r)]
        born = np.array([0.001 * np.sum(s + i + r), 0])
        return born - new + moved[0], new - 0.2 * i + moved[1], 0.2 * i + moved[2]

    s, i, r = integrated(slopes, 1e6 * SHARES - [0, 5], [0, 5], [0, 0])
    found = run(counting_infections(model))
    assert_close(found["I_young"], i[0])
    assert_close(found["R_old"], r[1])
    assert_close(found[f"{EVER_INFECTED}_old"], ((i + r) / (s + i + r))[1])


def test_each_group_counts_its_own_people_in_transit(sir):
    age = AGE | {"contacts": "within", "parameters": {"beta": [0.3, 0.6]}}
    flows = (SIR[0], f"{SIR[1]}: 10")
    found = run(sir(*flows, strata={"age": age}))
    alone = run(sir(*flows, strata={}).with_values({"beta": 0.6}))
    assert_close(found["I_old"], 0.3 * alone["I"])


def test_strains_share_their_hosts(sir):
    beta = np.array([0.3, 0.4])
    strain = {"groups": ["a", "b"], "splits": ["I"], "parameters": {"beta": list(beta)}}
    model = sir(strata={"strain": strain | {"initial": {"I": [100, 1]}}})
    s, i = integrated(
        lambda s, i: (-s * np.sum(beta * i) / 1e6, beta * s * i / 1e6 - 0.2 * i),
        [1e6 - 101] * 2,
        [100, 1],
    )
    found = run(model)
    assert_close(found["I_b"], i[1])
    assert_close(found["cases"], s[0, 0] - s[0])
    assert model.r0() == pytest.approx(2)


def test_a_value_or_an_event_is_for_one_group_or_all(sir):
    age = AGE | {"parameters": {"gamma": [0.25, 0.1]}}
    events = [{"day": 0, "scale": {"transmission_factor_old": 0, "gamma": 0.5}}]
    model = sir(strata={"age": age}, events=events)
    values = model.with_values({"gamma_old": 0.5, "gamma": 0.3}).values
    assert (values["gamma_young"], values["gamma_old"]) == (0.3, 0.5)
    assert_close(run(model)["I_old"], 3 * np.exp(-0.05 * np.arange(DAYS + 1)))
    with pytest.raises(cm.InputError, match="all groups share beta"):
        model.with_values({"beta_old": 1})


def test_files_are_merged_made_reciprocal_and_kept(sir, tmp_path):
    (tmp_path / "people.csv").write_text("age;people\n0-9;100\n10-19;300\n20-59;500\n60+;100\n")
    (tmp_path / "met.csv").write_text(",20+,0-9,10-19\n0-9,3,1,2\n10-19,6,4,5\n20+,9,7,8\n")
    age = {"groups": ["0-19", "20+"], "population": "people.csv", "contacts": "met.csv"}
    with pytest.raises(cm.InputError, match="merge = true"):
        sir(strata={"age": age})
    model = sir(strata={"age": age | {"merge": True}})
    np.testing.assert_allclose(model.strata[0].contacts, [[7.5, 5.25], [15, 9]])
    assert model.initial_state({})["S_20_plus"] == pytest.approx(594)
    even = sir(strata={"age": age | {"merge": True, "reciprocal": True}})
    for file in tmp_path.iterdir():
        file.unlink()
    (_, young_old), (old_young, _) = pickle.loads(pickle.dumps(even)).strata[0].contacts
    assert 400 * young_old == pytest.approx(600 * old_young) == (400 * 5.25 + 600 * 15) / 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"contacts": [[1, 2, 3], [4, 5, 6]]}, "2 rows of 3 numbers, but 2 groups need"),
        ({"contacts": [[1, 2], [4, -5]]}, "cannot be negative"),
        ({"contacts": "other.csv"}, "other.csv has no group 'old'"),
        ({"contacts": "absent.csv"}, "cannot be read"),
        ({"population": [0.7, 0.4]}, "shares sum to 1.1, not 1"),
        ({"population": "three.csv"}, "has 3 numbers, for 2 groups"),
        ({"population": [1, 0]}, "'old' has no people"),
        ({"parameters": {"beta": [1]}}, "beta has 1 values, for 2 groups"),
        ({"parameters": {"beta": [1, -1]}}, "outside its domain"),
        ({"initial": {"I": {"olde": 1}}}, "Did you mean 'old'"),
        ({"groups": ["a b", "a-b"]}, "both be called 'a_b'"),
        ({"splits": ["R"], "contacts": None}, "I carries infection"),
        ({"contact": 1}, "unknown key 'contact'. Did you mean"),
    ],
)
def test_a_mistake_in_a_stratum_gets_one_message(sir, tmp_path, change, message):
    (tmp_path / "three.csv").write_text("1\n2\n3\n")
    (tmp_path / "other.csv").write_text(",young,elderly\nyoung,1,2\nelderly,3,4\n")
    age = {key: value for key, value in (AGE | change).items() if value is not None}
    with pytest.raises(cm.InputError, match=r"model\.toml, line \d+") as caught:
        sir(strata={"age": age})
    lines = str(caught.value).split("\n")
    assert message in " ".join([lines[0], *lines[2:]])


def test_two_thousand_compartments(extend):
    place = {"groups": list(range(400)), "population": [1 / 400] * 400}
    model = extend("seir", place=place)
    assert len(model.compartments) == 2000
    assert_close(run(model, record=["I"])["I"], run(cm.Model.load("seir"))["I"])


def test_the_report_shows_the_plain_model_once_and_the_groups_side_by_side(sir, tmp_path):
    cm.simulate(sir(strata={"age": AGE}), days=50, out=tmp_path / "run")
    paper = tmp_path / "run" / "paper"
    assert (paper / "figures" / "by-age.png").exists()
    (equations,) = paper.glob("equations/*.tex")
    assert "young" not in equations.read_text(encoding="utf-8")
    assert "split by age into 2 groups" in (tmp_path / "run" / "report.html").read_text("utf-8")


def test_a_target_may_name_one_group(sir):
    assert sir(strata={"age": AGE}, targets={"beds": "I_old"}).targets == {"beds": "I_old"}
    with pytest.raises(cm.InputError, match="Did you mean 'I_old'"):
        sir(strata={"age": AGE}, targets={"beds": "I_olds"})
