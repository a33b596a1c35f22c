"""Calibrate epidemic models to one surveillance series, and score them side by side.

The names here, and the `plot` module, are the public API. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._common.version import __version__
from ._options import COMMANDS as _COMMANDS

if TYPE_CHECKING:  # for editors, which cannot follow `__getattr__`
    from . import plot as plot
    from ._commands.backtest import backtest as backtest
    from ._commands.compare import compare as compare
    from ._commands.data import data as data
    from ._commands.forecast import forecast as forecast
    from ._commands.models import models as models
    from ._commands.report import report as report
    from ._commands.reproduce import reproduce as reproduce
    from ._commands.rerun import rerun as rerun
    from ._commands.scenarios import scenarios as scenarios
    from ._commands.score import score as score
    from ._commands.sensitivity import sensitivity as sensitivity
    from ._commands.simulate import simulate as simulate
    from ._commands.waves import waves as waves
    from ._common.errors import InputError
    from ._forecast import Forecaster, History
    from ._models import Model

__all__ = ["Forecaster", "History", "InputError", "Model", "__version__", "plot"]
__all__ += sorted(_COMMANDS)

_NOT_COMMANDS = {
    "Forecaster": "._forecast",
    "History": "._forecast",
    "InputError": "._common.errors",
    "Model": "._models",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` does not wait for Numba, pandas and Matplotlib.
    if name not in __all__:
        raise AttributeError(f"module 'comparemodels' has no attribute '{name}'")
    if name == "plot":
        return import_module(".plot", __name__)
    return getattr(import_module(_NOT_COMMANDS.get(name, f"._commands.{name}"), __name__), name)


def __dir__() -> list[str]:
    return __all__
