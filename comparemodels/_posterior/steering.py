"""Knots steered by feedback: a sampler's unknown is about the log of infections at each knot.

Knots of log transmission are integrated twice on their way to the data, so their posterior is a
thin, curved sheet. Steering flattens it. The change of variables has a constant Jacobian, so the
model is the same.
"""

import numpy as np

from .._calibration.problem import Problem
from .._models import INFECTIONS, Chain, generation_time
from .._solver import solve
from .._solver.programme import Steering
from .sampler import Array

_MOMENT = 0.01  # days


def steering_for(problem: Problem, x: Array) -> Steering:
    """Growth is taken to be log Rt over a fixed generation time: that of the fit at x."""
    model, days = problem.place.unshifted, problem.knot_days
    values = {n: v for n, v in problem.inputs(x)[0].items() if n in model.parameters}
    generation = float(np.clip(np.nan_to_num(generation_time(model, values)[0], nan=5), 0.5, 100))
    gaps, gains = np.diff(days), np.zeros((len(days), 5))
    half, ratio = gaps / generation / 2, gaps[1:] / gaps[:-1]
    gains[:, 0] = 1.0
    gains[1, 1:] = -1, 0, -half[0], 0
    gains[2:, 1], gains[2:, 2], gains[2:, 4] = -1 - ratio, ratio, half[1:]
    gains[1:] /= 1 + half[:, None]
    return Steering(days, gains)


def aims_of(problem: Problem, steering: Steering, batch: Array) -> Array:
    """The aims (sample, knot) that lead to the knots of a batch of x, very nearly."""
    parameters, events, _ = problem.inputs(batch)
    chain, gains = events[-1], steering.gains
    assert isinstance(chain, Chain)
    times = np.ravel(steering.days[:, None] + [0, _MOMENT])
    model = problem.observer.model
    totals = solve(
        model, times[-1], parameters, events=events, times=times, record=[INFECTIONS], rtol=1e-9
    ).values[INFECTIONS]
    knots = chain.log_values
    rates = np.maximum(np.diff(totals)[:, ::2], 1e-100) / _MOMENT
    levels = (
        np.log(rates)
        - knots
        - np.diff(knots, append=0) / np.diff(steering.days, append=np.inf) * _MOMENT / 2
    )
    earlier = [
        np.pad(each, ((0, 0), (back, 0)))[:, :-back] for each in (levels, knots) for back in (1, 2)
    ]
    return (knots - np.einsum("jsk,kj->sk", earlier, gains[:, 1:])) / gains[:, 0]
