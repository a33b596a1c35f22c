import pickle

import numpy as np
import pytest
from scipy import stats

import comparemodels as cm

SIR = """\
compartments = ["S", "I", "R"]

[parameters]
beta = { value = 0.3, range = [0.01, 3], free = true }
gamma = 0.1

[initial]
S = "population - I"
I = 10

[[flows]]
from = "S"
to = "I"
rate = "beta * S * I / N"
infection = true

[[flows]]
name = "recovery"
from = "I"
to = "R"
rate = "gamma * I"
"""


@pytest.fixture
def write(tmp_path):
    def save(text, name="mine.toml", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ('"gamma * I"', '"gama * I"', 21, "Did you mean 'gamma'"),
        ('to = "R"', 'to = "Q"', 20, "unknown compartment 'Q'"),
        ("infection = true", "infektion = true", 15, "Did you mean 'infection'"),
        ("free = true", "fre = true", 4, "Did you mean 'free'"),
        ("[0.01, 3]", "[3, 0.01]", 4, "reversed range"),
        ("gamma = 0.1", "gamma = 0,1", 5, "not valid TOML"),
        ("gamma = 0.1", 'gamma = "fast"', 5, "valid number"),
        ("gamma = 0.1", "S = 0.1", 5, "already the name of a compartment"),
        ("gamma = 0.1", "t = 0.1", 5, "built in"),
        ('"gamma * I"', "\"__import__('os').getpid()\"", 21, "unknown function"),
        ("I = 10", 'I = "S"', 8, "defined by each other"),
        ("I = 10", "I = -1", 9, "0 or more"),
        ("I = 10", 'I = "t"', 9, "cannot be used here"),
        ('"gamma * I"\n', '"gamma * I"\n[[events]]\nday = 5\njump = 9', 24, "before"),
        (
            '"gamma * I"\n',
            '"gamma * I"\n[[events]]\nday = 5\nramp.beta = 1\ndays = 3',
            24,
            "below 1",
        ),
        ('"gamma * I"\n', '"gamma * I"\n[stages]\nI = 5000', 22, "limit"),
    ],
)
def test_a_mistake_is_shown_with_its_line(cli, write, old, new, line, words):
    text = SIR.replace(old, new)
    outcome = cli("models", write(text))
    assert outcome.status == 2
    assert f"mine.toml, line {line}:" in outcome.stderr
    assert text.splitlines()[line - 1] in outcome.stderr
    assert words in outcome.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(write, encoding):
    path = write(SIR.replace("\n", "\r\n").replace(" = ", "\xa0= "), encoding=encoding)
    assert cm.Model.load(path).r0() == pytest.approx(3)


def test_an_unknown_model_or_parameter_gets_the_nearest_name(cli, tmp_path):
    assert "Did you mean 'reinfection'" in cli("simulate", "reinfecton").stderr
    assert "Did you mean 'beta'" in cli("simulate", "seir", "--set", "bta=1").stderr
    outcome = cli("simulate", "reinfection", "--set", "omega=1.5", "--out", tmp_path)
    assert outcome.status == 2
    assert "omega = 1.5 is outside its domain, 0 to 1" in outcome.stderr


def test_a_file_extends_another_and_survives_without_either(write):
    parent = write(SIR, "parent.toml")
    child = write(
        'extends = "parent.toml"\ncompartments = ["D"]\n[parameters]\nbeta = 0.6\nmu = 0.2\n'
        '[[flows]]\nname = "recovery"\nfrom = "I"\nto = "R"\nrate = "2 * gamma * I"\n'
        '[[flows]]\nfrom = "I"\nto = "D"\nrate = "mu * I"\n'
    )
    saved = pickle.dumps(cm.Model.load(child))
    parent.unlink(), child.unlink()
    model = pickle.loads(saved)
    assert model.compartments == ("S", "I", "R", "D")
    assert model.parameters["beta"].free
    assert model.r0() == pytest.approx(0.6 / (0.2 + 0.2))


def test_files_that_extend_each_other_are_refused(write):
    write('extends = "mine.toml"', "other.toml")
    with pytest.raises(cm.InputError, match="circle"):
        cm.Model.load(write('extends = "other.toml"'))


def test_stages_give_an_erlang_stay_and_keep_r0(write):
    path = write(SIR + "[stages]\nI = 4\n")
    assert cm.Model.load(path).r0() == pytest.approx(3)
    run = cm.simulate(path, days=40, parameters={"beta": 0})
    np.testing.assert_allclose(run["I"], 10 * stats.gamma(4, scale=2.5).sf(range(41)), atol=1e-5)


def test_two_flows_with_the_same_ends_each_count_once(write):
    path = write(SIR + '[[flows]]\nfrom = "I"\nto = "R"\nrate = "0.05 * I"\n')
    assert cm.Model.load(path).r0() == pytest.approx(0.3 / 0.15)


def test_check_finds_what_is_legal_but_doubtful(write, tmp_path):
    text = (
        SIR.replace("gamma = 0.1", "gamma = 0.1\nspare = 1") + '[[flows]]\nfrom = "R"\nrate = 5\n'
    )
    result = cm.models("check", write(text), out=tmp_path)
    problems = " ".join(result["problem"].values)
    assert not result["conserved"]
    assert "'spare' is defined but never used" in problems
    assert "R can fall below 0" in problems
    assert "trial run" in problems
    assert (tmp_path / "mine-diagram.png").read_bytes().startswith(b"\x89PNG")


def test_the_starting_file_is_clean_and_never_overwrites(cli, tmp_path):
    path = tmp_path / "new.toml"
    assert cli("models", "new", path).status == 0
    checked = cm.models("check", path)
    assert checked["conserved"]
    assert checked["problem"].size == 0
    assert cli("models", "new", path).status == 2
