import errno
import subprocess
import sys

import pandas as pd
import pytest

import comparemodels
from comparemodels._cli import COMMANDS
from comparemodels._cli.terminal import print_table
from comparemodels._options.kinds import as_table


def test_the_overview_lists_every_public_command(cli):
    others = {"Forecaster", "History", "InputError", "Model", "__version__", "plot"}
    assert set(COMMANDS) == set(comparemodels.__all__) - others
    overview = cli()
    assert overview.status == 0
    assert all(f"\n  {name} " in overview.stdout for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example_on_a_line_of_its_own(cli, name):
    lines = cli(name, "--help").stdout.splitlines()
    assert any(line.strip().startswith(f"comparemodels {name}") for line in lines)


@pytest.mark.parametrize("name", sorted(set(COMMANDS) - {"data", "models", "report", "rerun"}))
def test_every_command_that_computes_takes_the_shared_flags(cli, name):
    text = cli(name, "--help").stdout
    assert all(f"\n  {flag} " in text for flag in ("--out", "--seed", "--workers"))


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "comparemodels", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "numba", "pydantic", "matplotlib", "rich"}


def test_showing_data_loads_no_solver():
    command = [sys.executable, "-X", "importtime", "-m", "comparemodels", "data"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not {line.rpartition("|")[2].strip() for line in log.splitlines()} & {"numba", "lmfit"}


def test_the_version_is_shown(cli):
    assert cli("--version").stdout == f"comparemodels {comparemodels.__version__}\n"


@pytest.mark.parametrize("arguments", [["comapre"], ["rerun"], ["rerun", "x", "--workers", "many"]])
def test_a_mistyped_command_line_ends_with_status_2(cli, arguments):
    outcome = cli(*arguments)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert "Error" in outcome.stderr


@pytest.mark.parametrize(
    ("stop", "status", "message"),
    [
        (comparemodels.InputError("[b]a.csv: wrong."), 2, "Error: [b]a.csv: wrong.\n"),
        (OSError(errno.ENOSPC, "No space left", "run"), 2, "Error: run: No space left.\n"),
        (MemoryError(), 2, "Error: out of memory. Ask for fewer samples or days.\n"),
        (KeyboardInterrupt(), 130, "\nInterrupted. Run the same command to resume.\n"),
    ],
)
def test_what_stops_a_command_gets_one_message(cli, monkeypatch, stop, status, message):
    def stopping(*_, **__):
        raise stop

    monkeypatch.setattr("comparemodels._commands.rerun.rerun", stopping)
    outcome = cli("rerun", "x")
    assert (outcome.status, outcome.stderr) == (status, message)


def test_a_table_is_aligned_and_shows_names_as_text(capsys):
    print_table(pd.DataFrame({"Place": ["[b]\x1b[2J", "北京", "x"], "N": [1, 1000, 2]}), 2)
    assert capsys.readouterr().out.splitlines() == [
        "Place        N",
        "-------  -----",
        "[b] [2J      1",
        "北京     1,000",
        "... and 1 more in the report",
    ]


def test_pairs_need_a_name_and_may_not_repeat_it():
    assert as_table(["a=1", " b =x=y"], "--set") == {"a": "1", "b": "x=y"}
    for given in (["a"], ["=1"], ["a=1", "a=2"]):
        with pytest.raises(comparemodels.InputError, match="--set"):
            as_table(given, "--set")


def test_a_command_says_that_its_data_are_synthetic_or_how_it_read_them(cli, tmp_path):
    flags = "--models", "seir", "--protocol", "published", "--workers", 1, "--out", tmp_path / "run"
    assert cli("compare", "--end", "2020-05-31", *flags).stdout.startswith(
        "These data are synthetic"
    )
    days = pd.date_range("2020-04-06", periods=35)
    pd.DataFrame({"day": days, "new_cases": [3, 9, 4, 8, 5] * 7}).to_csv(
        tmp_path / "a.csv", index=False
    )
    printed = cli("compare", "--data", tmp_path / "a.csv", "--population", 1e6, *flags).stdout
    assert "'new_cases'" in printed and "synthetic" not in printed
