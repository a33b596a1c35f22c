"""The probability model of a fit: its runs, its residuals and their Jacobian, and its density."""

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._models import Chain, Model, counting_infections
from .._solver import RTOL, finite_differences
from .evidence import Evidence
from .knots import PIN_SD
from .likelihoods import Likelihood, Residuals
from .quantities import Runs
from .settings import FitSettings
from .stream import Observer
from .unknowns import Unknowns

Array = NDArray[np.float64]

# The search tolerates errors far below the noise of any count. The final run is exact.
SEARCH_RTOL = 1e-5
_FINEST_RTOL = 1e-9


class Problem(Unknowns):
    def __init__(self, model: Model, evidence: Evidence, settings: FitSettings) -> None:
        super().__init__(model, evidence, settings)
        self.rtol = RTOL / 10 if settings.as_written else SEARCH_RTOL
        self.observer = self._counting if not settings.format_1 else self._observer(self.model)

    def _observer(self, model: Model) -> Observer:
        return Observer(model, self.streams, np.array([0.0, self.closes[-1]]))

    @cached_property
    def _counting(self) -> Observer:
        return self._observer(counting_infections(self.model))

    @property
    def bytes_needed(self) -> int:
        """Roughly: a dozen arrays the size of the Jacobian, and Rt's batch of every compartment."""
        each_time = 12 * len(self.streams) + 16 * len(self.model.compartments)
        return 8 * len(self.observer.times) * each_time * self.size

    def sharper(self) -> "Problem":
        """The same, solved more exactly. The solver's error can hide the slope of a fit."""
        twin = copy.copy(self)
        twin.rtol = max(self.rtol / 100, _FINEST_RTOL)
        return twin

    def with_observed(self, observed: Sequence[Array]) -> "Problem":
        """The same, with other values meeting each stream's likelihood."""
        twin = copy.copy(self)
        twin.streams = [s.with_observed(o) for s, o in zip(self.streams, observed, strict=True)]
        twin.targets = twin.streams[: len(self.targets)]
        return twin

    def run(
        self, batch: Array, rtol: float | None = None, quantities: Iterable[str] | None = None
    ) -> Runs:
        """It records what `quantities` need: by default, those that have a prior."""
        parameters, events, lags = self.inputs(batch)
        wanted = self.quantity_priors if quantities is None else quantities
        record = [variable for name in wanted for variable in self.quantities[name].needs]
        observer = self._counting if record else self.observer
        rows, solution = observer.run(parameters, events, lags, rtol or self.rtol, record)
        end = np.searchsorted(self.observer.times, self.closes[-1])
        return Runs(
            parameters,
            events,
            lags,
            [np.broadcast_to(each, (len(batch), each.shape[1])) for each in rows],
            self.scales(batch),
            {name: solution.values[name][:, 0] for name in record},
            {name: solution.values[name][:, end] for name in record},
            solution.first_failure,
        )

    def unsolved(self, batch: Array) -> Runs:
        """Runs in which all that needs the solver is NaN."""
        blank: dict[str, Array] = defaultdict(lambda: np.full(len(batch), np.nan))
        outputs = [np.full((len(batch), len(each.values)), np.nan) for each in self.streams]
        return Runs(*self.inputs(batch), outputs, self.scales(batch), blank, blank)

    def look_ahead(self, x: Array) -> None:
        """Remember R0 and the like for the Jacobian at x. A batch costs no more than one."""

        def remembered(part: Array) -> Array:
            batch = np.hstack([part, np.tile(x[self.knots.start :], (len(part), 1))])
            return self.beliefs(batch, self.unsolved(batch))

        if len(self.knot_days):
            finite_differences(remembered, x[: self.knots.start], self._step)

    def rescaled(self, runs: Runs, batch: Array) -> Runs:
        """The same epidemics, reported as in this batch."""
        return replace(runs, scales=self.scales(batch))

    def means(self, runs: Runs) -> list[Array]:
        """For each stream, what meets its data: (sample, observation)."""
        return [s.compared(rows) for s, rows in zip(self.streams, runs.predicted, strict=True)]

    def beliefs(self, batch: Array, runs: Runs) -> Array:
        """As residuals, the priors that are not normal in x: the knots' pin, then those given."""
        residuals = [self._log_transmission(runs).mean(axis=-1) / PIN_SD]
        with np.errstate(all="ignore"):
            for index, each in self.free.items():
                if each.prior and each.is_informed:
                    residuals.append(each.prior.residual(each.value(batch[:, index])))
            for name, prior in self.quantity_priors.items():
                residuals.append(prior.residual(self.quantities[name].of(runs)))
            residuals += [row for pool in self.pools for row in pool.residuals(batch).T]
        return np.column_stack(np.broadcast_arrays(np.zeros(len(batch)), *residuals)[1:])

    def _log_transmission(self, runs: Runs) -> Array:
        chain = runs.events[-1] if len(self.knot_days) else None
        return chain.log_values if isinstance(chain, Chain) else np.zeros(1)

    def residuals(self, batch: Array, errors: Sequence[Residuals]) -> Array:
        """(sample, residual), whose squares sum to the deviance of the data and the priors."""
        runs = self.run(batch)
        parts = zip(errors, self.streams, self.means(runs), strict=True)
        of_data = [each.residuals(stream.observed, mean)[0] for each, stream, mean in parts]
        penalties = (batch - self.centre) @ self.penalty.T
        return np.concatenate([*of_data, self.beliefs(batch, runs), penalties], axis=1)

    def with_spreads(self, points: Array, errors: Sequence[Likelihood]) -> list[Likelihood]:
        """The likelihoods of a batch of points: x, and then the `spreads`."""
        found = list(errors)
        for column, (index, name, free) in enumerate(self.spreads, self.size):
            if index is not None:
                found[index] = replace(found[index], **{name: free.value(points[:, column, None])})
        return [
            found[self.with_one_sd[0]] if i in self.with_one_sd else each
            for i, each in enumerate(found)
        ]

    def log_likelihoods(self, runs: Runs, errors: Sequence[Likelihood]) -> list[Array]:
        """For each stream, of each observation: (sample, observation)."""
        parts = zip(errors, self.streams, self.means(runs), strict=True)
        return [each.log_density(stream.observed, mean) for each, stream, mean in parts]

    def log_prior(self, points: Array, runs: Runs) -> Array:
        """The density of the points. It is normalised unless a quantity has a prior too."""
        unknowns = self.free | {at: each[2] for at, each in enumerate(self.spreads, self.size)}
        total = np.zeros(len(points))
        for index, each in unknowns.items():
            total += each.log_prior(points[:, index])
        for name, prior in self.quantity_priors.items():
            total += prior.log_density(self.quantities[name].of(runs))
        for pool in self.pools:
            total += pool.log_factor(points)
        for reporting, columns in zip(self.reporting, self.columns, strict=True):
            total += _log_normal(points[:, columns][:, 1:], reporting.penalty[:, 1:])
        if count := len(self.knot_days):
            looser = self.spreads[-1][2].value(points[:, -1:]) / self.settings.chain_sd
            logs = self._log_transmission(runs)
            mean = logs.mean(axis=1, keepdims=True)
            rows = np.vstack([self.autoregression, np.full(count, 1 / (count * PIN_SD))])
            total += _log_normal(mean + (logs - mean) / looser, rows)
            total -= (count - 1) * np.log(looser[:, 0])
        return total

    def log_density(self, points: Array, errors: Sequence[Likelihood]) -> Array:
        """Of the posterior, but for its constant. It is -inf where a run fails."""
        with np.errstate(all="ignore"):
            runs = self.run(points[:, : self.size])
            pointwise = self.log_likelihoods(runs, self.with_spreads(points, errors))
            total = self.log_prior(points, runs) + sum(each.sum(axis=1) for each in pointwise)
        return np.where(np.isnan(total), -np.inf, total)

    def slopes(
        self,
        function: Callable[[Array, Runs], Array],
        x: Array,
        quantities: Iterable[str] | None = None,
    ) -> tuple[Array, Array]:
        """The value and the Jacobian at x, of a function from a batch and its runs."""
        solved, first = self.knots.stop, []

        def of_solved(part: Array) -> Array:
            batch = np.hstack([part, np.tile(x[solved:], (len(part), 1))])
            first.append(self.run(batch, quantities=quantities))
            return function(batch, first[0])

        def of_reporting(part: Array) -> Array:
            batch = np.hstack([np.tile(x[:solved], (len(part), 1)), part])
            return function(batch, self.rescaled(first[0].only_first(), batch))

        value, slopes = finite_differences(of_solved, x[:solved], self._step)
        slopes = np.hstack([slopes, finite_differences(of_reporting, x[solved:])[1]])
        return value, np.where(np.isfinite(slopes), slopes, 0.0)

    @cached_property
    def _step(self) -> float:
        """A rate that jumps at a fitted time needs a step that the solver's search can resolve."""
        rates = [flow.rate for flow in self.model.flows]
        texts = " ".join(each.text for each in (*rates, *self.model.derived.values()))
        return 1e-4 if any(f"{name}(" in texts for name in ("step", "floor", "mod")) else 1e-6

    def linearised(self, x: Array) -> "Linearised":
        def flattened(batch: Array, runs: Runs) -> Array:
            means = [np.broadcast_to(m, (len(batch), m.shape[1])) for m in self.means(runs)]
            return np.concatenate([*means, self.beliefs(batch, runs)], axis=1)

        values, slopes = self.slopes(flattened, x)
        points = self.rows[-1].stop
        return Linearised(
            self, [values[rows] for rows in self.rows], slopes[:points], slopes[points:]
        )


@dataclass(frozen=True, eq=False)
class Linearised:
    """The problem near one x."""

    problem: Problem
    means: list[Array]  # by stream
    gradients: Array  # of those: (observation, x)
    beliefs: Array  # the Jacobian of the pin, and of the priors that were given

    def data_jacobian(self, errors: Sequence[Residuals]) -> Array:
        parts = zip(errors, self.problem.streams, self.means, strict=True)
        weights = [each.residuals(stream.observed, mean)[1] for each, stream, mean in parts]
        jacobian = np.concatenate(weights)[:, None] * self.gradients
        return np.where(np.isfinite(jacobian), jacobian, 0.0)

    def jacobian(self, errors: Sequence[Residuals]) -> Array:
        return np.vstack([self.data_jacobian(errors), self.beliefs, self.problem.penalty])


def _log_normal(values: Array, root: Array) -> Array:
    """The log density of (sample, value), where `root` turns them into standard normals."""
    squares = np.sum((values @ root.T) ** 2, axis=1)
    return np.linalg.slogdet(root)[1] - 0.5 * (squares + len(root) * math.log(2 * math.pi))
