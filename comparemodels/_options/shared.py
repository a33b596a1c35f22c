"""Options that several commands share."""

from dataclasses import KW_ONLY
from typing import Any

from .declaring import Options, option
from .kinds import File, Names, Numbers, Sources
from .reading import SeriesOptions, data_option

NOT_A_SETTING = {"saved": False, "in_study": False}


def out_option(text: str, terminal_default: str | None = "run") -> Any:
    nothing = "Without it, nothing is written." if terminal_default else ""
    return option("DIR", text, terminal_default=terminal_default, python=nothing, **NOT_A_SETTING)


def inputs_option(default: str = "") -> Any:
    """It is not saved, since the model or the series holds the values."""
    text = f"A table of dates, with a column for each of a model's [inputs]. {default}".strip()
    return option("FILE", text, python="Or a DataFrame.", saved=False)


class WorkersOptions(Options):
    heading = "Running"

    _: KW_ONLY
    out: File = out_option("A folder for results.nc, the report and the tables.")
    workers: int | None = option("N", "Cores to use. Default: all.", least=1, **NOT_A_SETTING)


class RunOptions(WorkersOptions):
    heading = "Running"

    _: KW_ONLY
    seed: int = option("N", "The same seed gives the same numbers, on any workers.", 0, least=0)


class SchedulerOptions(Options):
    heading = "Running"

    _: KW_ONLY
    scheduler: Any = option(
        "ADDRESS",
        "Run on this Dask scheduler's workers.",
        python="Or a client, or a cluster.",
        **NOT_A_SETTING,
    )


class SourceOptions(SeriesOptions):
    heading = "Data"

    _: KW_ONLY
    data: Any = data_option()


class StudyOptions(SchedulerOptions, RunOptions, SourceOptions):
    """Every option of a subclass is also a key of study files."""

    heading = "Models"
    overrides_a_file = True

    study: File = option(
        "STUDY",
        "A study file, or a shipped study's name. An option that is given overrides it.",
        argument=True,
        **NOT_A_SETTING,
    )
    _: KW_ONLY
    models: Sources = option(
        "A,B,MY.TOML",
        "Shipped models, or your own files. Default: the three published models.",
        python="Or `Model`s.",
    )
    targets: Names = option(
        "A,B", "The columns to fit; 'deaths by age' is each group's. Default: cases and deaths."
    )
    inputs: Any = inputs_option("Default: the data's columns.")
    set: Numbers = option(
        "NAME=VALUE", "A parameter's value: beta is every model's, and sird.beta one model's."
    )
    free: Names = option("A,MODEL.B", "Parameters to fit, besides those that are free in the file.")
    fixed: Names = option("A,MODEL.B", "Parameters to keep at their values.")
    scales: Numbers = option(
        "TARGET=RATIO", "A known reporting fraction. The others are fitted.", above=0
    )
    budget: int = option("N", "Evaluations for a fit's final descent.", 300, least=1, most=10**6)
