"""Solve a batch of plans that share their kinds of event and differ in their numbers.

A real jump needs the whole run before it, and one whole day to go back to. The search needs
neither, so it solves each stretch between jumps by itself, from the state that the jump gives.
With whole days the result is that of the schedule's own events.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._models import SEED, Chain, Event, Hold, Model
from .._solver import RTOL, solve
from .curve import WEEK
from .plan import DAY, EXTENT, LEVEL, Kind
from .schedule import PREDICTED
from .subject import transmission_rate

MOST_SEEDED = 0.9  # share of the population


class Run(NamedTuple):
    curve: np.ndarray  # (sample, day), from the window's first day
    states: np.ndarray  # (sample, compartment, day)
    mismatches: np.ndarray  # (sample, row): the log of the change in the infected at a jump


class Runner:
    """`model` has the output PREDICTED."""

    def __init__(self, model: Model, rtol: float = RTOL) -> None:
        self.model, self.rtol = model, rtol
        self.rate = transmission_rate(model)
        self.own_level = float(np.log(model.values[self.rate]))
        self.own_state = np.array(list(model.initial_state({}).values()), dtype=float)
        self._susceptible = model.compartments.index(model.susceptible[0])
        self._infected = [model.compartments.index(name) for name in model.infected]

    @property
    def held(self) -> dict[str, float]:
        """An exponential phase fixes only the product of rate and susceptibles, so the choice of
        the second is free. With everyone susceptible, the rate reads like any other."""
        return {self.model.susceptible[0]: float(f"{self.own_state.sum():.12g}")}

    def susceptible(self, states: np.ndarray) -> np.ndarray:
        return states[..., self._susceptible, :]

    def infected(self, states: np.ndarray) -> np.ndarray:
        return states[..., self._infected, :].sum(axis=-2)

    def blank_past(self) -> np.ndarray:
        return self.own_state[:, None]

    def seed_for(self, value: float) -> float:
        """The log of the factor on the starting infected that gives about this first week."""
        own = solve(self.model, WEEK - 1, record=[PREDICTED], events=()).values[PREDICTED].mean()
        most = MOST_SEEDED * self.own_state.sum() / self.own_state[self._infected].sum()
        return float(np.log(min(value / own, most)))

    def run(
        self, kinds: tuple[Kind, ...], batch: np.ndarray, first: int, past: np.ndarray, horizon: int
    ) -> Run:
        """From the day of row `first`, the last day of `past[compartment, day]`, to the horizon."""
        opens, names = past.shape[1] - 1, self.model.compartments
        states = np.empty((len(batch), len(names), horizon - opens + 1))
        run = Run(np.empty_like(states[:, 0]), states, np.zeros((len(batch), len(kinds) - first)))
        states[:, :, 0] = past[:, -1]
        if first == 0:
            seeded = self.model.initial_state({SEED: np.exp(batch[:, 0, EXTENT])})
            states[:, :, 0] = np.column_stack(np.broadcast_arrays(*seeded.values()))

        breaks = [row for row in range(first + 1, len(kinds)) if kinds[row] is not Kind.RAMP]
        sudden = batch[0, [kind in (Kind.JUMP, Kind.EXPONENTIAL) for kind in kinds], DAY]
        for row, following in pairwise([first, *breaks, len(kinds)]):
            begin = int(batch[0, row, DAY])
            end = int(batch[0, following, DAY]) if following < len(kinds) else horizon
            state = states[:, :, begin - opens]
            if kinds[row] is Kind.JUMP and row > first:
                earlier = _state_on(batch[:, row, EXTENT], past, states, sudden)
                infected = self.infected(np.stack([state, earlier], axis=-1)) + np.finfo(float).tiny
                run.mismatches[:, row - first] = np.diff(np.log(infected))[:, 0]
                state = earlier
            # A window can open on a ramp, which sets out from the level of the row before.
            base = row - (kinds[row] is Kind.RAMP)
            events: list[Event] = []
            if kinds[row] is Kind.EXPONENTIAL:
                events = [Hold(0, self.held)]
            elif base + 1 < following:
                events = [self._ramps(batch[:, base:following], begin)]
            values = solve(
                self.model,
                end - begin,
                {self.rate: np.exp(batch[:, base, LEVEL])},
                record=[PREDICTED, *names],
                events=events,
                initial=dict(zip(names, state.T, strict=True)),
                rtol=self.rtol,
            ).values
            stretch = slice(begin - opens, end - opens + 1)
            run.curve[:, stretch] = values[PREDICTED]
            for index, name in enumerate(names):
                states[:, index, stretch] = values[name]
        return run

    def _ramps(self, rows: np.ndarray, begin: int) -> Chain:
        """Every row but the first, as one chain. Samples share its knots, so a fractional day
        becomes the two whole days around it."""
        starts, lengths = rows[:, 1:, DAY, None] - begin, rows[:, 1:, EXTENT, None]
        corners = np.concatenate([starts, starts + lengths]).ravel()
        knots = np.unique([np.floor(corners), np.ceil(corners)])
        logs = np.zeros((len(rows), len(knots)))
        for ramp, change in enumerate(np.diff(rows[:, :, LEVEL]).T):
            logs += change[:, None] * ((knots - starts[:, ramp]) / lengths[:, ramp]).clip(0, 1)
        return Chain(self.rate, knots, logs)


def _state_on(
    days: np.ndarray, past: np.ndarray, states: np.ndarray, sudden: np.ndarray
) -> np.ndarray:
    """Each sample's state on its own fractional day, which may lie before the window.

    Just before a `sudden` change it is that of the nearest day: a blend would be no day's state.
    """
    opens, samples = past.shape[1] - 1, np.arange(len(days))

    def on(whole: np.ndarray) -> np.ndarray:
        inside = states[samples, :, np.maximum(whole - opens, 0)]
        return np.where((whole < opens)[:, None], past[:, np.minimum(whole, opens)].T, inside)

    below = days.astype(int)
    share = (days - below)[:, None]
    share = np.where((below[:, None] + 1 == sudden).any(axis=1)[:, None], share >= 0.5, share)
    return (1 - share) * on(below) + share * on(below + 1)
