"""Fields of force for Hamiltonian paths: by the adjoint, or else by finite differences."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from .._calibration.free import resized
from .._calibration.quantities import Runs
from .._models import Event
from .._solver import LANES
from .._solver.adjoint import Adjoint
from .._solver.reverse import NoAdjoint
from .beliefs import PriorForce, QuantityForce, pull_of_totals
from .modes import slopes
from .posterior import Posterior
from .sampler import Array, Density, Field
from .scores import StreamForce
from .steering import aims_of, steering_for
from .unknowns import Transform, unknowns_of

_NUDGE = 1e-6
_LESSON = 1200  # points on which an emulator learns
_MOST_STEPS = 20_000
_WORK_OF_A_UNIT = 15_000  # steps times rows


def field_for(posterior: Posterior, point: Array, random: np.random.Generator) -> Field:
    try:
        return AdjointField(posterior, point, random)
    except NoAdjoint:
        return Differences(posterior, len(point), len(posterior.problem.dynamic))


class Differences(Field):
    def __init__(self, density: Density, size: int, drivers: int = 0) -> None:
        self._density, self.cost, self.drivers = density, 1.0 + size / 4, drivers

    def force(self, positions: Array) -> Array:
        return slopes(self._density.log_density, positions)[1]


class AdjointField(Field):
    """With knots, a position differs from a point in two ways. The knots are steered, and a
    reporting fraction's place is taken by the reports that it leads to, which the data fix."""

    def __init__(self, posterior: Posterior, point: Array, random: np.random.Generator) -> None:
        self._posterior, problem = posterior, posterior.problem
        self._steering = None
        if len(problem.knot_days):
            self._steering = steering_for(problem, point[: problem.size])
            self.has_funnel = problem.spreads[-1][2].bounds is None
            self.log_jacobian = float(np.log(self._steering.gains[:, 0]).sum())
        span = max(problem.observer.times[-1], 1e-3)
        self._step = min(span / 50, 3.5 * max(span / 1500, 1))
        needs = {name: problem.quantities[name].needs for name in problem.quantity_priors}
        self._of_totals = [name for name in needs if needs[name]]
        self._needs = list(dict.fromkeys(sum(needs.values(), ())))
        read = [name for s in problem.streams for name in s.variables or [s.variable]]
        self._record = list(dict.fromkeys([*read, *self._needs]))
        unknowns = unknowns_of(problem)
        self._single, self._transform = np.array(list(unknowns)), Transform(list(unknowns.values()))
        self._dynamic = Transform(problem.dynamic)
        self.cost, self.drivers = self._cost(), len(problem.dynamic)
        nearby = point + random.normal(0, 0.5, (_LESSON, len(point)))
        nearby[:, problem.knots] -= problem.log_r0(problem.inputs(point[: problem.size])[0])
        self._quantities = QuantityForce(problem, nearby, random)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_parts"}

    @cached_property
    def _parts(self) -> tuple[Adjoint, list[StreamForce], PriorForce]:
        problem, steering = self._posterior.problem, self._steering
        times, size = problem.observer.times, len(problem.dynamic)
        if times[-1] / self._step > _MOST_STEPS:
            raise NoAdjoint("it would need too many steps")
        # The corners of the ranges show how long a delay can be.
        corners = np.random.default_rng(0).choice([-4.0, 4.0], (64, size))
        corners += [0 if each.bounds else each.centre for each in problem.dynamic]
        parameters, events = self._given(self._dynamic(corners)[0])
        model, events = problem.observer.model, events or list(problem.model.events)
        adjoint = Adjoint(model, parameters, events, self._record, times, self._step, steering)
        streams = [
            StreamForce(problem, index, errors, self._record, steering is not None)
            for index, errors in enumerate(self._posterior.errors)
        ]
        return adjoint, streams, PriorForce(problem)

    def _cost(self) -> float:
        """Raises NoAdjoint now, rather than during a run."""
        return max(self._parts[0].work / _WORK_OF_A_UNIT, 1.0)

    def finer(self) -> Iterator[Field]:
        twin = copy.copy(self)
        twin._step = self._parts[0].step / 2
        with suppress(NoAdjoint):
            twin.cost = twin._cost()
            yield twin
        if self._steering is None:
            yield Differences(self._posterior, self._single[-1] + 1, self.drivers)

    def positions(self, points: Array) -> Array:
        if self._steering is None:
            return points
        problem, positions = self._posterior.problem, points.copy()
        positions[:, problem.knots] = aims_of(problem, self._steering, points[:, : problem.size])
        levels = slice(problem.knots.stop, None)
        positions[:, levels] += (points - self._with_multipliers(positions))[:, levels]
        return positions

    def points(self, positions: Array) -> Array:
        if self._steering is None:
            return positions
        problem, points = self._posterior.problem, self._with_multipliers(positions)
        values = self._dynamic(points[:, : len(problem.dynamic)])[0]
        points[:, problem.knots] += problem.log_r0(self._given(values)[0])[:, None]
        return points

    def roughness(self, positions: Array) -> Array:
        problem = self._posterior.problem
        residuals = self._with_multipliers(positions)[:, problem.knots] @ problem.autoregression.T
        return residuals * problem.settings.chain_sd / np.exp(positions[:, -1:])

    def learn(self, positions: Array, random: np.random.Generator) -> None:
        if self._quantities:
            met = self._with_multipliers(positions[random.choice(len(positions), 40 * LANES)])
            first, second, third = met[random.choice(len(met), (3, _LESSON))]
            self._quantities.learn(self._posterior.problem, first + 0.2 * (second - third))

    @np.errstate(all="ignore")
    def force(self, positions: Array) -> Array:
        problem, (adjoint, streams, prior_force) = self._posterior.problem, self._parts
        size = len(problem.dynamic)
        # The solver's inputs are cheap functions of a few numbers, so differences serve there.
        nudged = positions[:, :size] + _NUDGE * np.eye(size + 1, size, k=-1)[:, None]
        nudged = self._dynamic(nudged.reshape((size + 1) * LANES, size))[0]
        inputs = adjoint.inputs(*self._given(nudged))
        if inputs.shape[1] == 1:
            inputs = np.repeat(inputs, len(nudged), axis=1)
        inputs = inputs.reshape(len(inputs), size + 1, LANES)
        points, records = self._solved(positions, inputs[:, 0], nudged[:LANES])

        values, slopes = np.empty((2, *points.shape))
        values[:, self._single], slopes[:, self._single] = self._transform(points[:, self._single])
        force, by_records = prior_force(points, values, slopes), np.zeros(records.shape)
        if self._quantities:
            self._quantities.add_to(force, points, values, slopes)
        for each, by_scale in zip(streams, self._add_totals(records, by_records), strict=True):
            each.pull(values, slopes, by_scale, force, by_records.reshape(-1, LANES))
        by_inputs, by_aims = adjoint.backward(by_records, force[:, problem.knots].T)
        force[:, problem.knots] = by_aims.T
        changes = inputs[:, 1:] - inputs[:, :1]
        force[:, :size] += np.einsum("ijl,il->lj", changes, by_inputs / _NUDGE)
        return force

    def _add_totals(self, records: Array, by_records: Array) -> Sequence[Array | None]:
        problem, streams = self._posterior.problem, self._parts[1]
        if not self._of_totals:
            return [None] * len(streams)
        end = np.searchsorted(problem.observer.times, problem.closes[-1])
        rows = {name: self._record.index(name) for name in self._needs}
        first, last = ({name: records[row, at] for name, row in rows.items()} for at in (0, end))
        runs = Runs(
            {}, [], {}, [s.output for s in streams], [s.scale for s in streams], first, last
        )
        by_first, by_last, by_scales = pull_of_totals(problem, self._of_totals, runs)
        for name, row in rows.items():
            by_records[row, 0] += by_first[name]
            by_records[row, end] += by_last[name]
        return by_scales

    def _solved(self, positions: Array, inputs: Array, values: Array) -> tuple[Array, Array]:
        """The points, with log multipliers in place of their knots, and their records."""
        (adjoint, streams, _), columns = self._parts, self._posterior.problem.knots
        records, knots = adjoint.forward(inputs, positions[:, columns].T)
        points = positions.copy()
        points[:, columns] = knots.T
        for each in streams:
            each.observe(records.reshape(-1, LANES), values, points)
        return points, records

    @np.errstate(all="ignore")
    def _with_multipliers(self, positions: Array) -> Array:
        blocks, size = [], len(self._posterior.problem.dynamic)
        for block in np.resize(positions, (-(-len(positions) // LANES), LANES, positions.shape[1])):
            values = self._dynamic(block[:, :size])[0]
            blocks.append(
                self._solved(block, self._parts[0].inputs(*self._given(values)), values)[0]
            )
        return np.vstack(blocks)[: len(positions)]

    def _given(self, columns: Array) -> tuple[dict[str, Array], list[Event] | None]:
        """The parameters, and the events if their sizes are unknown."""
        problem = self._posterior.problem
        values = dict(zip((each.name for each in problem.dynamic), columns.T.copy(), strict=True))
        parameters = {name: values[name] for name in values if name in problem.model.parameters}
        places = problem.event_places
        return parameters, resized(problem.model.events, places, values) if places else None
