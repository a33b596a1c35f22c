"""R0, its parts and Rt, from the flows, by the next-generation matrix F V⁻¹."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .infection import slopes
from .model import IN_TRANSIT, SEED, TIME, TRANSMISSION, Model

Array = NDArray[np.float64]
_MOST_CELLS = 500_000  # matrix entries held at a time
_ONE_YEAR = np.arange(73) * 5.0


def reproduction_number(
    model: Model, parameters: Mapping[str, Any] | None = None, growth: Any = 0.0
) -> Array:
    """R0 for each sample; NaN where the infected never leave.

    With `growth` (a rate per day), each infection is discounted by how late it comes. The result
    is then 1 exactly when the model grows at that rate.
    """
    parameters = {name: np.asarray(value) for name, value in (parameters or {}).items()}
    rates = np.zeros(max(map(np.size, [growth, *parameters.values()]))) + growth
    numbers = np.empty(len(rates))
    cells = len(model.infected) ** 2 * (len(_ONE_YEAR) if model.depends_on_time else 1)
    chunk = max(_MOST_CELLS // cells, 1)
    for first in range(0, len(rates), chunk):
        part = slice(first, first + chunk)
        values = {name: v[part] if np.size(v) > 1 else v for name, v in parameters.items()}
        numbers[part] = _dominant(model, *_disease_free_matrices(model, values, rates[part]))
    return numbers


def reproduction_parts(
    model: Model, parameters: Mapping[str, Any] | None = None
) -> dict[str, Array]:
    """What each infectious compartment adds to R0. The parts sum to it."""
    new, moves = _disease_free_matrices(model, parameters or {}, np.zeros(1))
    entries = _entries(model)
    new, stays = new[:, entries], _stays(moves, entries)
    generation = np.nan_to_num(new @ stays, posinf=0, neginf=0)
    right, left = _perron_vector(generation), _perron_vector(generation.swapaxes(1, 2))
    parts = np.einsum("se,sej->sj", left, new) * np.einsum("sje,se->sj", stays, right)
    parts /= np.maximum(np.sum(left * right, axis=1, keepdims=True), np.finfo(float).tiny)
    return {name: parts[:, j] for j, name in enumerate(model.infected) if new[:, :, j].any()}


def effective_reproduction(model: Model, values: Mapping[str, Any], days: Any = 0.0) -> Array:
    """Rt: the reproduction number if every per-person rate stayed as it is at that moment.

    `values` holds every compartment, and any parameters that differ from the model's, as arrays
    that broadcast against each other and `days`.
    """
    arrays = np.broadcast_arrays(*values.values(), np.add(days, model.clock))
    now = {IN_TRANSIT: 0.0} | {n: a.ravel() for n, a in zip([*values, TIME], arrays, strict=True)}
    uninfected = now | dict.fromkeys(model.infected, 0.0)
    matrices = _matrices(model, uninfected, np.zeros(arrays[0].size), now)
    return _dominant(model, *matrices).reshape(arrays[0].shape)


def disease_free_state(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """The file's [disease_free], or else everyone susceptible, in the starting proportions."""
    state = dict.fromkeys(model.compartments, 0.0)
    if model.disease_free:
        scope = model.scope(values)
        return state | {name: each.evaluate(scope) for name, each in model.disease_free.items()}
    start = model.initial_state({**values, SEED: 0.0})
    susceptible = sum(start[name] for name in model.susceptible)
    with np.errstate(all="ignore"):
        factor = np.divide(sum(start.values()), susceptible)
        return state | {name: start[name] * factor for name in model.susceptible}


def _disease_free_matrices(
    model: Model, values: Mapping[str, Any], growth: Array
) -> tuple[Array, Array]:
    growth = growth + np.zeros(max(map(np.size, values.values()), default=1))
    days = _ONE_YEAR if model.depends_on_time else np.zeros(1)
    if len(days) > 1:
        values = {n: np.tile(v, len(days)) if np.size(v) > 1 else v for n, v in values.items()}
    at = {**values, **disease_free_state(model, values), IN_TRANSIT: 0.0}
    at[TIME] = np.repeat(days, len(growth))
    new, moves = (
        matrix.reshape(len(days), len(growth), *matrix.shape[1:]).mean(axis=0)
        for matrix in _matrices(model, at, np.tile(growth, len(days)))
    )
    return new, moves


def _matrices(
    model: Model, at: Mapping[str, Any], growth: Array, now: Mapping[str, Any] | None = None
) -> tuple[Array, Array]:
    """F and V, linearised at `at`. With `now`, each flow is rescaled to its size at that state."""
    row = {name: index for index, name in enumerate(model.infected)}
    flows = [flow for flow in model.flows if flow.source in row or flow.target in row]
    scope = model.scope(at)
    scope_now = scope if now is None else model.scope(now)
    new, moves = np.zeros((2, len(row), len(row), len(growth)))
    moves[np.diag_indices(len(row))] += growth
    for flow, slope in zip(flows, slopes(model, flows, at, model.infected), strict=True):
        if now is not None:
            linear = np.sum(slope * np.array([now[name] for name in row]), axis=0)
            actual = flow.rate.evaluate(scope_now) - flow.rate.evaluate(scope)
            slope = slope * np.divide(
                actual, linear, out=np.ones(len(growth)), where=linear > 1e-200
            )
        if flow.infection:
            slope = slope * scope[TRANSMISSION]
        if flow.source in row:
            moves[row[flow.source]] += slope
        if flow.delay:
            slope = slope * np.exp(-growth * flow.delay.evaluate(scope))
        if flow.target in row and flow.infection:
            new[row[flow.target]] += slope
        elif flow.target in row:
            moves[row[flow.target]] -= slope
    return np.moveaxis(new, 2, 0), np.moveaxis(moves, 2, 0)


def _entries(model: Model) -> list[int]:
    """New infections enter few compartments, and only their block has eigenvalues other than 0."""
    targets = {flow.target for flow in model.flows if flow.infection}
    return [index for index, name in enumerate(model.infected) if name in targets]


def _stays(moves: Array, entries: list[int]) -> Array:
    """The mean time in each compartment, for one who enters at each entry."""
    identity = np.eye(moves.shape[1])
    with np.errstate(all="ignore"):
        solvable = np.isfinite(np.linalg.slogdet(moves)[1])[:, None, None]
    stays = np.linalg.solve(np.where(solvable, moves, identity), identity[None, :, entries])
    return np.where(solvable, stays, np.nan)


def _dominant(model: Model, new: Array, moves: Array) -> Array:
    entries = _entries(model)
    generation = new[:, entries] @ _stays(moves, entries)
    if len(entries) == 1:
        return generation[:, 0, 0]
    radius = np.abs(np.linalg.eigvals(np.nan_to_num(generation, posinf=0, neginf=0))).max(axis=1)
    return np.where(np.isfinite(generation).all(axis=(1, 2)), radius, np.nan)


def _perron_vector(matrices: Array) -> Array:
    values, vectors = np.linalg.eig(matrices)
    return np.abs(vectors[np.arange(len(matrices)), :, values.real.argmax(axis=1)])
