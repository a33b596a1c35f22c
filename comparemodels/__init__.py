"""Calibrate epidemic models to one surveillance series, and score them side by side.

The names here, and the `plot` module, are the public API. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._common.version import __version__

if TYPE_CHECKING:
    from . import plot as plot
    from ._commands.backtest import backtest
    from ._commands.compare import compare
    from ._commands.data import data
    from ._commands.forecast import forecast
    from ._commands.models import models
    from ._commands.report import report
    from ._commands.reproduce import reproduce
    from ._commands.rerun import rerun
    from ._commands.scenarios import scenarios
    from ._commands.score import score
    from ._commands.sensitivity import sensitivity
    from ._commands.simulate import simulate
    from ._commands.waves import waves
    from ._common.errors import InputError
    from ._models import Model

__all__ = [
    "InputError",
    "Model",
    "__version__",
    "backtest",
    "compare",
    "data",
    "forecast",
    "models",
    "plot",
    "report",
    "reproduce",
    "rerun",
    "scenarios",
    "score",
    "sensitivity",
    "simulate",
    "waves",
]

_NOT_COMMANDS = {"InputError": "._common.errors", "Model": "._models"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` does not wait for Numba, pandas and Matplotlib.
    if name not in __all__:
        raise AttributeError(f"module 'comparemodels' has no attribute '{name}'")
    if name == "plot":
        return import_module(".plot", __name__)
    return getattr(import_module(_NOT_COMMANDS.get(name, f"._commands.{name}"), __name__), name)


def __dir__() -> list[str]:
    return __all__
