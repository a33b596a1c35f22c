"""One declaration gives the flag, the argument, the study key and the help."""

import inspect
import json
import typing
from pathlib import Path

import pytest
import typer

import comparemodels
from comparemodels._calibration import Study, load_study
from comparemodels._cli import _application
from comparemodels._options import COMMANDS
from comparemodels._options.kinds import NameOrTable

# Recorded from the release at 248a000. Never edit it.
RELEASED = json.loads((Path(__file__).parents[1] / "fixtures/released-options.json").read_text())


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_every_released_flag_takes_what_it_took(name):
    released = dict(RELEASED["commands"][name])
    del released["python"]
    flags = typer.main.get_command(_application(False)).commands[name].params
    declared = COMMANDS[name].declared()
    by_position = [each.name for each in flags if each.param_type_name == "argument"]
    assert by_position == released.pop("by position", "").split()
    types = {
        spelling: declared[each.name].kind.typed
        for each in flags
        for spelling in each.opts + each.secondary_opts
    }
    accepted = {"repeated": [list[str]], "str": [str, list[str]], "int": [int, float]}
    for kind, spellings in released.items():
        for flag in spellings.split():
            assert types[flag] in accepted.get(kind, [bool if kind == "bool" else float]), flag


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_every_released_argument_keeps_its_place_and_default(name):
    released = inspect.signature(eval(f"lambda {RELEASED['commands'][name]['python'][1:-1]}: 0"))
    now = inspect.signature(getattr(comparemodels, name)).parameters
    for position, each in enumerate(released.parameters.values()):
        assert (now[each.name].kind, now[each.name].default) == (each.kind, each.default)
        assert each.kind == each.KEYWORD_ONLY or list(now)[position] == each.name


def test_every_released_study_key_is_read():
    study = Study.model_validate(RELEASED["study"]).model_dump(mode="json")
    for key, value in RELEASED["study"].items():
        assert value.items() <= study[key].items() if key == "reading" else value == study[key]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_argument_is_documented(name):
    function = getattr(comparemodels, name)
    assert all(
        f"\n    {key}: " in function.__doc__ for key in inspect.signature(function).parameters
    )
    assert f"import {name} as {name}\n" in inspect.getsource(comparemodels)


def test_a_flag_overrides_one_entry_of_a_studys_table(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(
        "date_order = 'dmy'\nset = { sird.beta = 1, gamma = 2 }\n"
        "[reading]\nsheet = 'a'\n[backtest]\nevery = 3\n"
    )
    study = load_study(path, set={"sird.beta": "4"}, reading={"sheet": "b"})
    assert study.set == {"sird.beta": 4, "gamma": 2}
    assert (study.reading.date_order, study.reading.sheet, study.every) == ("dmy", "b", 3)


def test_a_reading_option_is_an_argument_or_a_key_of_reading(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("day,n\n" + "".join(f"0{day}/02/2021,{day}\n" for day in range(1, 9)))
    one = comparemodels.data(path, reading={"date_order": "dmy", "columns": {"cases": "n"}})
    assert one.identical(comparemodels.data(path, date_order="dmy", column="cases=n"))
    assert one["cases"].values.tolist() == [list(range(1, 9))]
    with pytest.raises(TypeError, match="dateorder"):
        comparemodels.data(path, dateorder="dmy")


def test_a_name_may_hold_for_all_targets_or_for_one():
    convert = typing.get_args(NameOrTable)[1].convert
    assert convert(["poisson"], "--loss") == "poisson"
    assert convert("poisson, deaths=lognormal", "--loss") == {"*": "poisson", "deaths": "lognormal"}
