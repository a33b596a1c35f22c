"""Plots of results.

Each function takes a result, or the path of a saved one, and optional Matplotlib axes, and returns
the axes. It draws in the current style and changes no global setting. Synthetic data and fits that
did not converge are named above the axes.
"""

from typing import TYPE_CHECKING

from . import _report
from ._common.files import PathLike as _PathLike
from ._models import Model as _Model
from ._report.plots import backtest as _backtest
from ._report.plots import compare as _compare
from ._report.plots import compare_summary as _compare_summary
from ._report.plots import forecast as _forecast
from ._report.plots import reproduce as _reproduce
from ._report.plots import scenarios as _scenarios
from ._report.plots import sensitivity as _sensitivity
from ._report.plots import sensitivity_runs as _sensitivity_runs
from ._report.plots import simulate as _simulate
from ._report.plots import waves as _waves
from ._report.public import public as _public

if TYPE_CHECKING:
    from matplotlib.axes import Axes

fit = _public(_compare.fit, "compare")
residuals = _public(_compare.residuals, "compare")
transmission = _public(_compare.transmission, "compare")
ever_infected = _public(_compare.ever_infected, "compare")
rt = _public(_compare.rt, "compare")
parameters = _public(_compare_summary.parameters, "compare")
scores = _public(_compare_summary.scores, "compare")
ranks = _public(_compare_summary.ranks, "compare")

trajectory = _public(_simulate.trajectory, "simulate")

scenarios = _public(_scenarios.scenarios, "scenarios")
scenario_grid = _public(_scenarios.scenario_grid, "scenarios")
across_models = _public(_scenarios.across_models, "scenarios")

wave_fit = _public(_waves.wave_fit, "waves")
wave_transmission = _public(_waves.wave_transmission, "waves")

tornado = _public(_sensitivity.tornado, "sensitivity")
sobol_bars = _public(_sensitivity.sobol_bars, "sensitivity")
morris_plane = _public(_sensitivity.morris_plane, "sensitivity")
roles = _public(_sensitivity.roles, "sensitivity")
indices_over_time = _public(_sensitivity_runs.indices_over_time, "sensitivity")

skill = _public(_backtest.skill, "backtest", "score")
skill_by_horizon = _public(_backtest.skill_by_horizon, "backtest", "score")
fan = _public(_forecast.fan, "forecast", "backtest", "score")

claims = _public(_reproduce.claims, "reproduce")


def diagram(model: "_PathLike | _Model", ax: "Axes | None" = None) -> "Axes":
    """A model's compartments and flows, given its name, its file or a `Model`.

    Compartments that hold infection are shaded, infections are bold, and delays are dashed.
    """
    return _report.model_diagram(_Model.load(model), ax)


__all__ = [
    "across_models",
    "claims",
    "diagram",
    "ever_infected",
    "fan",
    "fit",
    "indices_over_time",
    "morris_plane",
    "parameters",
    "ranks",
    "residuals",
    "roles",
    "rt",
    "scenario_grid",
    "scenarios",
    "scores",
    "skill",
    "skill_by_horizon",
    "sobol_bars",
    "tornado",
    "trajectory",
    "transmission",
    "wave_fit",
    "wave_transmission",
]
