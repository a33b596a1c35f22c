"""One model and one series, as a penalised least-squares problem in a vector x.

x holds the model's unknowns, the knots of the chain, and then each target's log scale and the
knots of its drift. Only the first two need the solver; the scales' derivatives are exact.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from .._common.errors import InputError
from .._data import Observations
from .._models import TRANSMISSION, Chain, Event, Model
from .._solver import finite_differences
from .chain import Generations, evenly_spaced, smoothing
from .noise import Residuals
from .observer import Observer
from .protocol import model_unknowns, placed
from .settings import FitSettings
from .unknowns import Unknown, event_unknowns, resized

Array = NDArray[np.float64]

# The search tolerates errors far below the noise of any count. The final run is exact.
SEARCH_RTOL = 1e-5
_FINEST_RTOL = 1e-9
_SCALE_SD = {"first": 1.5, "other": 3.0}
# The chain and each drift are pinned to a mean of 0. That leaves the level to a parameter, which is
# then the geometric mean over the window.
_PIN_SD = 0.02
_LAG_DAYS = (0.1, 42.0)


@dataclass(frozen=True)
class Target:
    name: str
    observed: Array  # only the intervals that are not missing; running totals if those are fitted
    seen: NDArray[np.bool_]
    rows: slice  # among the residuals
    columns: slice  # of x
    basis: Array  # log scale = basis @ x[columns] + offset
    offset: float


class Problem:
    def __init__(
        self, model: Model, observations: Observations, population: float, settings: FitSettings
    ) -> None:
        self.given_model, self.observations, self.settings = model, observations, settings
        self.rtol = SEARCH_RTOL
        first, last = observations.start[0].item(), observations.end[-1].item()
        self.model = placed(model, population, first, last, settings)
        self.observer = Observer(
            self.model, observations.kinds, observations.start, observations.end
        )
        self.event_places = event_unknowns(self.model) if settings.protocol == "own" else {}
        self.dynamic = model_unknowns(self.model, settings)
        self.dynamic += [place[0] for place in self.event_places.values()]
        self.lag_names = {
            name: f"reporting lag of {name}"
            for name, kind in list(observations.kinds.items())[1:]
            if kind == "count" and settings.reporting_lag and settings.protocol != "published"
        }
        self.dynamic += [Unknown(name, 3.0, bounds=_LAG_DAYS) for name in self.lag_names.values()]

        days = self.observer.times
        self.knot_days = np.empty(0)
        if settings.protocol == "shared":
            self.knot_days = evenly_spaced(days[0], days[-1], settings.knot_days)
        self.knots = slice(len(self.dynamic), len(self.dynamic) + len(self.knot_days))
        self.generations = Generations(self.model, settings.chain_on_growth)
        self.unknowns = dict(enumerate(self.dynamic))
        penalties = [
            np.zeros((0, len(self.dynamic))),
            smoothing(self.knot_days, 7.0, settings.chain_sd, settings.chain_autocorrelation),
        ]
        self.targets: list[Target] = []
        for name in observations.values:
            penalties.append(self._add_target(name))
        if not self.targets[-1].rows.stop:
            raise InputError(f"There are no data to fit between {first} and {last}.")

        smoothness = block_diag(*penalties)
        self.size = smoothness.shape[1]
        self.centre, weights = np.zeros((2, self.size))
        for index, unknown in self.unknowns.items():
            self.centre[index], weights[index] = unknown.centre, 1 / unknown.prior_sd
        self.penalty = np.vstack([smoothness, np.diag(weights)[list(self.unknowns)]])

    def _add_target(self, name: str) -> Array:
        """Returns the penalty on the target's part of x."""
        settings, days = self.settings, self.observer.middle_days
        values = self.observations.values[name]
        seen = np.isfinite(values)
        observed = self.accumulated(name, values[seen])
        row = self.targets[-1].rows.stop if self.targets else 0
        column = self.targets[-1].columns.stop if self.targets else self.knots.stop
        basis, penalty = np.zeros((len(days), 0)), np.zeros((0, 0))
        if settings.protocol != "published" and name not in settings.scales:
            # The first target anchors the epidemic: a drift there would only mimic transmission.
            anchors = not self.targets
            prior_sd = _SCALE_SD["first" if anchors else "other"]
            self.unknowns[column] = Unknown(f"scale of {name}", 1.0, prior_sd)
            drifts = not anchors and 0 < settings.drift_days < days[-1] - days[0]
            knots = evenly_spaced(days[0], days[-1], settings.drift_days) if drifts else np.empty(0)
            hats = [np.interp(days, knots, unit) for unit in np.eye(len(knots))]
            basis = np.column_stack([np.ones(len(days)), *hats])
            walk = smoothing(knots, settings.drift_days, settings.drift_sd, 1.0)
            if drifts:
                walk = np.vstack([walk, np.full(len(knots), 1 / (len(knots) * _PIN_SD))])
            penalty = np.pad(walk, ((0, 0), (1, 0)))
        rows, columns = slice(row, row + len(observed)), slice(column, column + basis.shape[1])
        offset = math.log(settings.scales.get(name, 1.0))
        self.targets.append(Target(name, observed, seen, rows, columns, basis, offset))
        return penalty

    @property
    def bytes_needed(self) -> int:
        """Roughly: a dozen arrays the size of the Jacobian, and Rt's batch of every compartment."""
        rows = len(self.observer.times) * (
            12 * len(self.targets) + 8 * len(self.model.compartments)
        )
        return 8 * rows * self.size

    def sharper(self) -> "Problem":
        """The same, solved more exactly. The solver's error can hide the slope of a fit."""
        twin = copy.copy(self)
        twin.rtol = max(self.rtol / 100, _FINEST_RTOL)
        return twin

    def is_cumulative(self, name: str) -> bool:
        return self.settings.fit_totals and self.observations.kinds[name] == "count"

    def accumulated(self, name: str, values: Array) -> Array:
        return np.cumsum(values, axis=0) if self.is_cumulative(name) else values

    def inputs(self, x: Array) -> tuple[dict[str, Any], list[Event], dict[str, Any]]:
        """The observer's parameters, events and lags, for one x or for a batch (sample, x)."""
        values = {each.name: each.value(x[..., i]) for i, each in enumerate(self.dynamic)}
        events = resized(self.model.events, self.event_places, values)
        parameters = {name: values[name] for name in values if name in self.model.parameters}
        if len(self.knot_days):
            logs = self.generations.log_multiplier(parameters, x[..., self.knots])
            events.append(Chain(TRANSMISSION, self.knot_days, logs))
        return parameters, events, {target: values[name] for target, name in self.lag_names.items()}

    def run(self, batch: Array, rtol: float | None = None) -> tuple[Array, Array]:
        """The model's own outputs (sample, target, interval), and the residual of the pin."""
        parameters, events, lags = self.inputs(batch)
        outputs = self.observer.run(parameters, events, lags, rtol or self.rtol)[0]
        pin = np.zeros(len(batch))
        if len(self.knot_days) and isinstance(chain := events[-1], Chain):
            pin = chain.log_values.mean(axis=1) / _PIN_SD
        return np.broadcast_to(outputs, (len(batch), *outputs.shape[1:])), pin

    def scales(self, x: Array) -> Array:
        logs = [target.basis @ x[target.columns] + target.offset for target in self.targets]
        return np.exp(np.clip(logs, -200, 200))

    def predicted(self, x: Array, rtol: float | None = None) -> Array:
        return self.run(x[None], rtol)[0][0] * self.scales(x)

    def compared(self, predicted: Array) -> list[Array]:
        """For each target, the part of the predictions (or gradients) that meets its data."""
        return [
            self.accumulated(target.name, values[target.seen])
            for target, values in zip(self.targets, predicted, strict=True)
        ]

    def residuals(self, x: Array, noises: Sequence[Residuals]) -> Array:
        outputs, pin = self.run(x[None])
        parts = zip(noises, self.targets, self.compared(outputs[0] * self.scales(x)), strict=True)
        of_data = [noise.residuals(target.observed, mean)[0] for noise, target, mean in parts]
        return np.concatenate([*of_data, pin, self.penalty @ (x - self.centre)])

    def linearised(self, x: Array) -> "Linearised":
        def flattened(batch: Array) -> Array:
            outputs, pin = self.run(batch)
            return np.column_stack([outputs.reshape(len(batch), -1), pin])

        dynamic = slice(self.knots.stop)
        values, slopes = finite_differences(flattened, x[dynamic])
        slopes[~np.isfinite(slopes)] = 0.0
        scales = self.scales(x)
        predicted = values[:-1].reshape(scales.shape) * scales
        gradients, pin = np.zeros((*scales.shape, self.size)), np.zeros(self.size)
        gradients[..., dynamic] = (
            slopes[:-1].reshape(*scales.shape, dynamic.stop) * scales[..., None]
        )
        pin[dynamic] = slopes[-1]
        for index, target in enumerate(self.targets):
            gradients[index, :, target.columns] = predicted[index, :, None] * target.basis
        return Linearised(self, predicted, gradients, np.vstack([pin, self.penalty]))


@dataclass(frozen=True, eq=False)
class Linearised:
    """The problem near one x."""

    problem: Problem
    predicted: Array  # (target, interval)
    gradients: Array  # (target, interval, x)
    penalty: Array  # the Jacobian of the pin, the smoothing and the priors, in that order

    def data_jacobian(self, noises: Sequence[Residuals]) -> Array:
        means, gradients = map(self.problem.compared, (self.predicted, self.gradients))
        parts = zip(noises, self.problem.targets, means, gradients, strict=True)
        rows = [
            noise.residuals(target.observed, mean)[1][:, None] * gradient
            for noise, target, mean, gradient in parts
        ]
        jacobian = np.vstack(rows)
        jacobian[~np.isfinite(jacobian)] = 0.0
        return jacobian

    def jacobian(self, noises: Sequence[Residuals]) -> Array:
        return np.vstack([self.data_jacobian(noises), self.penalty])
