import numpy as np
import pytest

from comparemodels._models import (
    INFECTIONS,
    TRANSMISSION,
    Chain,
    Glide,
    Hold,
    Jump,
    Model,
    Ramp,
    Scale,
    Set,
    counting_infections,
)
from comparemodels._solver import LANES, solve
from comparemodels._solver.adjoint import Adjoint
from comparemodels._solver.programme import Steering

KNOTS = np.array([7.0, 21, 34, 48, 63, 77])
TIMES = np.arange(0, 85.0, 7)
GAINS = np.array([[1, 0, 0, 0, 0], [0.9, -0.02, 0, 0.2, 0]] + [[0.8, -0.1, 0.1, 0.2, -0.1]] * 4)
EVERY_FUNCTION = """
population = 1000
compartments = ["S", "I", "R"]
[parameters]
a = 0.4
b = 1.1
wait = 2.6
[derived]
season = "1 + 0.1 * sin(a * t) + 0.1 * cos(b * t / 9)"
odd = "tanh(I / 90) + sqrt(1 + I) / 30 + log(1 + R) / 20 + exp(-I / 50) + abs(-S / 900)"
chosen = "if(I > 1e6, 5 * I, atan(I / 50)) * (R >= 0)"
[initial]
S = "population - I"
I = "10 * b"
[[flows]]
from = "S"
to = "I"
rate = "a * season * S * I^b / (S + I + R + in_transit)"
infection = true
[[flows]]
from = "I"
to = "R"
rate = "0.05 * (odd + chosen) * min(I, 5000) + max(I, -1) * mod(0.05 + R / 1e6, b)"
delay = "wait"
[outputs]
share = { value = "I^2 / (S + R)" }
"""


def every_event(size):
    return [
        Ramp(5, "beta", 0.3 * size, 10),
        Glide(12, "gamma", 0.08 * size, 20),
        Scale(20, {"beta": 1.5 * size, "gamma": size, "delta": 2 * size}),
        Jump(40, 15, {"beta": 0.3 * size}),
        Hold(55, {"S": 0.5 * size}),
        Set(60, {"gamma": 0.1 * size}),
        Jump(70, 30),
    ]


class Case:
    """x holds a factor on each named parameter, one on the events' sizes, and the knots' aims."""

    def __init__(self, model, names, record, events=None, steered=True, step=0.25):
        self.model, self.names, self.record = model.with_events([]), names, record
        self.events = events or (lambda size: [])
        self.x = np.random.default_rng(0).normal(0, 0.1, (len(names) + 1 + len(KNOTS), LANES))
        steering = Steering(KNOTS, GAINS) if steered else None
        self.adjoint = Adjoint(self.model, *self.given(self.x), record, TIMES, step, steering)
        self.aims = slice(len(names) + 1, None if steered else 0)

    def given(self, x):
        values = {name: self.model.values[name] * np.exp(x[i]) for i, name in enumerate(self.names)}
        return values, self.events(np.exp(x[len(self.names)]))

    def run(self, x):
        return self.adjoint.forward(self.adjoint.inputs(*self.given(x)), x[self.aims])


@pytest.fixture(scope="module", params=["events", "reinfection", "delays", "functions"])
def case(request, tmp_path_factory):
    if request.param == "events":
        return Case(Model.load("sird"), ["beta"], ["cases", "I"], every_event, steered=False)
    if request.param == "reinfection":
        return Case(
            counting_infections(Model.load("reinfection")),
            ["beta", "sigma"],
            ["detected", "positivity", INFECTIONS],
        )
    if request.param == "delays":
        return Case(Model.load("slihrd"), ["beta2", "gamma", "tau"], ["admitted", "deaths"])
    path = tmp_path_factory.mktemp("models") / "functions.toml"
    path.write_text(EVERY_FUNCTION)
    return Case(Model.load(path), ["a", "b", "wait"], ["share", "R"], step=0.05)


def test_the_fixed_grid_agrees_with_the_adaptive_solver(case):
    records, knots = case.run(case.x)
    parameters, events = case.given(case.x)
    events += [Chain(TRANSMISSION, KNOTS, knots.T)] if len(knots) else []
    exact = solve(case.model, TIMES[-1], parameters, events=events, times=TIMES, rtol=1e-9)
    for name, rows in zip(case.record, records, strict=True):
        np.testing.assert_allclose(rows.T, exact.values[name], rtol=1e-3, atol=1e-6 * rows.max())


def test_the_adjoint_agrees_with_finite_differences(case):
    records, knots = case.run(case.x)
    random = np.random.default_rng(1)
    weights = random.normal(size=records.shape) / records.max(axis=1, keepdims=True)
    of_knots = random.normal(size=knots.shape)
    by_inputs, by_aims = case.adjoint.backward(weights, of_knots)

    def result(x):
        records, knots = case.run(x)
        return (weights * records).sum(axis=(0, 1)) + (of_knots * knots).sum(axis=0)

    def inputs(x):
        return case.adjoint.inputs(*case.given(x))

    found, expected = np.zeros((2, *case.x.shape))
    for row, nudge in enumerate(1e-6 * np.eye(len(case.x))[:, :, None]):
        up, down = case.x + nudge, case.x - nudge
        expected[row] = (result(up) - result(down)) / 2e-6
        found[row] = (by_inputs * (inputs(up) - inputs(down))).sum(axis=0) / 2e-6
    found[case.aims] += by_aims
    assert np.abs(expected).max() > 0.1
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-6)


def test_a_lane_does_not_depend_on_its_neighbours(case):
    alone = case.run(case.x)[0][..., 0]
    wild = case.x.copy()
    wild[:, 1:] = 1.5
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(case.run(wild)[0][..., 0], alone)
