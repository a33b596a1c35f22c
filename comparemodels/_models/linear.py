"""A model's flows, linearised where nobody is infected: F and V of the next-generation matrix."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .infection import populations, slopes
from .system import IN_TRANSIT, SEED, TRANSMISSION, System

Array = NDArray[np.float64]
Values = Mapping[str, Any]


@dataclass(frozen=True)
class Linear:
    """F (new infections) and V (other moves), over (sample, to, from), and their delayed terms."""

    at: Values
    new: Array
    moves: Array
    delayed: list[tuple[bool, int, Array, Any]]  # whether new, row, slopes, delay
    # New infections enter few compartments, and only their block has eigenvalues other than 0.
    entries: list[int]

    def matrices(self, growth: Any = 0.0) -> tuple[Array, Array]:
        """With each person discounted at the rate `growth` a day."""
        growth = np.reshape(growth, (-1, 1))
        new, moves = self.new.copy(), self.moves + growth[:, :, None] * np.eye(self.new.shape[1])
        for is_new, row, slope, delay in self.delayed:
            arriving = slope * np.exp(-growth * np.reshape(delay, (-1, 1)))
            (new if is_new else moves)[:, row] += arriving if is_new else -arriving
        return new, moves

    def radius(self, growth: Any = 0.0) -> Array:
        new, moves = self.matrices(growth)
        generation = new[:, self.entries] @ self.stays(moves)
        return generation[:, 0, 0] if len(self.entries) == 1 else _greatest(generation, np.abs)

    def abscissa(self, growth: Any = 0.0) -> Array:
        """By how much the infected outgrow `growth`."""
        return _greatest(np.subtract(*self.matrices(growth)), np.real)

    def stays(self, moves: Array) -> Array:
        """The mean time in each compartment, for one who enters at each entry."""
        return solved(moves, np.eye(moves.shape[1])[None, :, self.entries])


def disease_free_state(model: System, values: Values) -> dict[str, Any]:
    """The file's [disease_free], or else everyone susceptible, in the starting proportions."""
    if model.disease_free:
        scope = model.scope(values)
        given = {name: each.evaluate(scope) for name, each in model.disease_free.items()}
        return dict.fromkeys(model.compartments, 0.0) | given | nobody_in_transit(model)
    state = model.initial_state({**values, SEED: 0.0})
    at_risk = set(model.susceptible)
    for population in populations(model):
        if population & at_risk:
            names = sorted(population)
            size = sum(state[name] for name in names)
            susceptible = sum(state[name] for name in names if name in at_risk)
            with np.errstate(all="ignore"):
                factor = np.divide(size, susceptible)
                state |= {name: state[name] * factor if name in at_risk else 0.0 for name in names}
    return state | nobody_in_transit(model)


def nobody_in_transit(model: System) -> dict[str, Any]:
    return {IN_TRANSIT: 0.0}


def linearised(
    model: System,
    at: Values,
    size: int,
    *,
    names: Sequence[str] = (),
    days: int = 1,
    host_to_host: bool = False,
    now: Values | None = None,
) -> Linear:
    """In the compartments `names` (by default the infected), at the state `at`.

    `at` holds `size` samples for each of `days`, over which the rates are averaged. With `now`,
    each flow is rescaled to its size at that state.
    """
    row = {name: index for index, name in enumerate(names or model.infected)}
    hosts = set(model.people if host_to_host else row)
    flows = [flow for flow in model.flows if flow.source in row or flow.target in row]
    scope = model.scope(at)
    if now is not None:
        scope_now, infected = model.scope(now), np.array([now[name] for name in row])
    new, moves = np.zeros((2, size, len(row), len(row)))
    delayed, entries = [], set()
    rates = [flow.rate for flow in flows]
    for flow, slope in zip(flows, slopes(model, rates, at, list(row)), strict=True):
        if now is not None:
            linear = np.sum(slope * infected, axis=0)
            actual = flow.rate.evaluate(scope_now) - flow.rate.evaluate(scope)
            slope = slope * np.divide(actual, linear, out=np.ones(size), where=linear > 1e-200)
        if flow.infection:
            slope = slope * scope[TRANSMISSION]
        if days > 1 and np.shape(slope)[1:] == (days * size,):
            slope = slope.reshape(-1, days, size).mean(axis=1)
        slope = np.transpose(slope)
        if flow.source in row:
            moves[:, row[flow.source]] += slope
        if flow.target not in row:
            continue
        if is_new := flow.infection and flow.target in hosts:
            entries.add(row[flow.target])
        if flow.delay:
            delay = np.ravel(flow.delay.evaluate(scope))[:size]
            delayed.append((is_new, row[flow.target], slope, delay))
        else:
            (new if is_new else moves)[:, row[flow.target]] += slope if is_new else -slope
    return Linear(at, new, moves, delayed, sorted(entries))


def solved(matrices: Array, columns: Array) -> Array:
    """NaN for a singular matrix."""
    with np.errstate(all="ignore"):
        solvable = np.isfinite(np.linalg.slogdet(matrices)[1])[:, None, None]
    found = np.linalg.solve(np.where(solvable, matrices, np.eye(matrices.shape[1])), columns)
    return np.where(solvable, found, np.nan)


def perron_vector(matrices: Array) -> Array:
    if matrices.shape[1] == 1:
        return np.ones(matrices.shape[:2])
    values, vectors = np.linalg.eig(np.nan_to_num(matrices, posinf=0, neginf=0))
    return np.abs(vectors[np.arange(len(matrices)), :, values.real.argmax(axis=1)])


def _greatest(matrices: Array, of: Callable[[Any], Any]) -> Array:
    values = np.linalg.eigvals(np.nan_to_num(matrices, posinf=0, neginf=0))
    finite = np.isfinite(matrices).all(axis=(1, 2)) & bool(values.size)
    return np.where(finite, of(values).max(axis=1, initial=-np.inf), np.nan)
