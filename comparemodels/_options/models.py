from dataclasses import KW_ONLY
from typing import Any

from .declaring import REQUIRED, Options, option
from .kinds import Date, File, Names, Numbers
from .shared import RunOptions, inputs_option, out_option

_SBML_UNITS = ("second", "minute", "hour", "day", "week", "fortnight", "month", "year")


class ModelsOptions(Options):
    """List the models, show one, start or check one, or convert one from or to SBML.

    `new` writes a commented starting file. `check` looks for mistakes and makes a trial run.
    `import` turns an SBML file into a model file, and `export` does the reverse.

    Examples:
        comparemodels models reinfection
        comparemodels models new my-model.toml
        comparemodels models check my-model.toml
        comparemodels models export seir --out seir.xml
        comparemodels models import seir.xml --out again.toml
    """

    model: Any = option(
        "MODEL",
        "A shipped model or a model file; or 'new', 'check', 'import' or 'export'.",
        python="Or a `Model`.",
        argument=True,
    )
    file: Any = option("FILE", "What 'new' writes, or what the others read.", argument=True)
    _: KW_ONLY
    infection: Names = option(
        "A,B", "With 'import', the reactions that infect, or 'none'. Default: found from the rates."
    )
    time_unit: str | None = option(
        "UNIT",
        f"With 'import', the file's unit of time: {', '.join(_SBML_UNITS)}. Default: day.",
        choices=_SBML_UNITS,
    )
    inputs: Any = inputs_option("With 'export'.")
    out: File = out_option(
        "With 'check', a folder for the diagram. With 'import' or 'export', the file or its folder."
    )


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
    inputs: Any = inputs_option()
    tolerance: float | None = option("X", "The relative error allowed in each step.")
