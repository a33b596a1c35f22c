from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import comparemodels

ONE = '[[scenarios]]\nname = "a"\n'
EVENT = f"{ONE}[[scenarios.events]]\n"
SWEEP = '[[sweeps]]\nname = "s"\nparameter = "omega"\n'
GRID = '[[grids]]\nname = "g"\nx = { parameter = "omega", range = [0, 1] }\n'


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (f"{ONE}set = {{ omeg = 0.1 }}", 3, "Did you mean 'omega'"),
        (f"{ONE}set = {{ omega = 1.5 }}", 3, "outside its domain"),
        (f"{ONE}set = {{ omega = true }}", 3, "valid number"),
        (f"{ONE}sett = 1", 3, "unknown key 'sett'"),
        (f'{ONE}base = "b"', 3, "no earlier scenario is named 'b'"),
        (f'{ONE}output = "Iz"', 3, "unknown output 'Iz'"),
        (ONE + ONE, 4, "the name 'a' is taken"),
        (f"{EVENT}date = 2019-01-01\nset = {{ beta = 1 }}", 4, "starts on 2020-03-13"),
        (f"{EVENT}date = 2030-01-01\nset = {{ beta = 1 }}", 4, "ends on 2022-03-13"),
        (f"{EVENT}day = 9\nramp = {{ beta = 1 }}\ndays = 5", 5, "must be below 1"),
        (f"{EVENT}date = 2020-05-01\njump = 2020-06-01", 5, "a jump must go to a day before"),
        (f"{SWEEP}values = [0.1, 2]", 4, "outside its domain"),
        (f"{SWEEP}values = [0.1, 0.1]", 4, "listed twice"),
        (f'{SWEEP}values = [1.0]\nchange = "ramp"\ndays = 5', 4, "must be below 1"),
        (f"{SWEEP}values = [0.1]\ndate = 2019-01-01", 5, "outside the run"),
        (f"{SWEEP}range = [0, 1]\nsteps = 100000", 5, "less than or equal to 201"),
        (SWEEP, 1, "give either `values`"),
        (f'{GRID}y = {{ parameter = "omega", range = [0, 1] }}', 4, "both sides change omega"),
        (f'{GRID}y = {{ parameter = "kapa", range = [0, 1] }}', 4, "Did you mean 'kappa'"),
    ],
)
def test_a_mistake_in_a_file_names_its_line_and_cause(cli, tmp_path, text, line, cause):
    (tmp_path / "plans.toml").write_text(text)
    outcome = cli("scenarios", "reinfection", tmp_path / "plans.toml", "--out", tmp_path / "out")
    assert outcome.status == 2
    assert f"plans.toml, line {line}:" in outcome.stderr
    assert cause in outcome.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--cut", "30"], "write 0.3 or 30%"),
        (["--cut", "much"], "a cut must be below 1"),
        (["--cut", "0.3", "--date", "2019-01-01"], "--date 2019-01-01: this is outside the run"),
        (["--cut", "0.3", "--date", "soon"], "not a date"),
        (["sird", "--cut", "0.3"], "not both"),
        (["--output", "X"], "unknown output 'X'"),
        (["--capacity", "-1"], "above 0"),
        (["--days", "0"], "at least 1"),
        (["--location", "Kenya"], "needs --fit"),
        (["--fit", "absent.nc"], "cannot be read"),
    ],
)
def test_a_mistaken_flag_gets_one_message(cli, tmp_path, flags, cause):
    outcome = cli("scenarios", "sird", *flags, "--out", tmp_path)
    assert outcome.status == 2
    assert cause in outcome.stderr


def test_a_factor_that_takes_a_share_past_one_is_refused():
    file = {"scenarios": [{"name": "a", "events": [{"day": 9, "scale": {"omega": 4}}]}]}
    with pytest.raises(comparemodels.InputError, match=r"omega = 1\.376 is outside its domain"):
        comparemodels.scenarios("reinfection", file)


NUMBERS = st.sampled_from([-1, 0, 0.5, 1, 7, 1e300])


@given(
    st.fixed_dictionaries(
        {
            "name": st.just("s"),
            "parameter": st.sampled_from(["beta", "epsilon", "tau", "population"]),
            "values": st.lists(NUMBERS, min_size=1, max_size=2),
        },
        optional={
            "change": st.sampled_from(["set", "scale", "ramp", "glide"]),
            "day": NUMBERS,
            "days": NUMBERS,
        },
    )
)
def test_any_sweep_runs_or_is_refused_as_bad_input(sweep):
    with suppress(comparemodels.InputError):
        result = comparemodels.scenarios("slihrd", {"days": 30, "sweeps": [sweep]})
        assert (result["peak"].notnull() | (result["failure"] != "")).all()


def test_the_command_writes_its_tables_and_keeps_names_as_text(cli, tmp_path):
    name = "=1+1 <b>$x$"
    (tmp_path / "plans.toml").write_text(
        f'output = "Is"\ncapacity = 5000\n[[scenarios]]\nname = "{name}"\nset = {{ omega = 0 }}\n'
        f'{GRID}y = {{ parameter = "kappa", values = [0, 0.5] }}\nshow = "R0"'
    )
    outcome = cli("scenarios", "reinfection", tmp_path / "plans.toml", "--out", tmp_path)
    assert outcome.status == 0, outcome.stderr
    row = pd.read_csv(tmp_path / "scenarios.csv").iloc[1]
    assert row["scenario"] == f"'{name}"
    assert row["peak"] == pytest.approx(163_547, abs=1)
    assert row["capacity_date"] < row["peak_date"]
    assert len(pd.read_csv(tmp_path / "grids.csv")) == 21 * 2
    assert len(pd.read_csv(tmp_path / "trajectories.csv")) == 2 * 731
    assert "<b>$x$" not in (tmp_path / "report.html").read_text(encoding="utf-8")
