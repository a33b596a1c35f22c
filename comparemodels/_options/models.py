from dataclasses import KW_ONLY
from typing import Any

from .declaring import REQUIRED, Options, option
from .kinds import Date, File, Names, Numbers
from .shared import RunOptions, out_option


class ModelsOptions(Options):
    """List the models, show one, start a new one, or check one and draw its diagram.

    `new` writes a commented starting file. `check` looks for mistakes and makes a trial run.

    Examples:
        comparemodels models reinfection
        comparemodels models new my-model.toml
        comparemodels models check my-model.toml
    """

    model: Any = option(
        "MODEL",
        "A shipped model or a model file; or 'new', or 'check'.",
        python="Or a `Model`.",
        argument=True,
    )
    file: Any = option("FILE", "What 'new' writes, or what 'check' checks.", argument=True)
    _: KW_ONLY
    out: File = out_option("With 'check', a folder for the diagram.")


class SimulateOptions(RunOptions):
    """Run a model at its published values, or at yours.

    Example:
        comparemodels simulate reinfection --days 730 --set kappa=0 --out run
    """

    model: Any = option(
        "MODEL", "A shipped model, or a file.", REQUIRED, python="Or a `Model`.", argument=True
    )
    _: KW_ONLY
    days: int | None = option(
        "N", "The length of the run. Default: the file's, a year, or 90 days past the last event."
    )
    parameters: Numbers = option(
        "NAME=VALUE",
        "A value that replaces the file's.",
        python="Arrays of one length make a batch.",
        flag="--set",
    )
    outputs: Names = option(
        "A,B", "Compartments and outputs to keep. Default: all, and parameters that events change."
    )
    start: Date = option(
        "YYYY-MM-DD", "The date of day 0; events move with it. Default: the model's, or 2020-01-01."
    )
    tolerance: float | None = option("X", "The relative error allowed in each step.")
