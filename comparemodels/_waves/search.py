"""Find a plan from left to right, as the papers' authors did by eye.

A run is sensitive to all that went before it, so the whole series cannot be fitted from a cold
start. Instead the horizon moves on a fortnight at a time. The latest few events are fitted again
each time, and one is added, dropped or replaced wherever that lowers the criterion.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from . import moves
from .curve import WEEK, Curve
from .plan import DAY, Kind, Plan
from .runs import Runner
from .window import Trial, Window

STRIDE = 14
LATELY = 8  # weeks of misfit that can call for a new event
# In prices of a parameter: the least misfit that is worth trying an event for, and the loss that
# its date or the removal of another will not make good.
WORTH_TRYING, HOPELESS = 1.5, 2.5
OPEN_EVENTS = 5
MOST_ADDED_PER_STRIDE = 3

# Evaluations: a few for every rival, and more for the best of them.
HEAT, FINAL, FINALISTS = 4, 16, 2
POLISH = 100
SEARCH_RTOL = 1e-5


@dataclass(frozen=True)
class Found:
    """A plan with whole days. `criterion` is its misfit plus `price` for each parameter."""

    plan: Plan
    standard_errors: np.ndarray
    criterion: float
    price: float
    capped: bool
    converged: bool


def find_plan(runner: Runner, curve: Curve, max_events: int | None = None) -> Found:
    """The plan with the least BIC that the search meets.

    While it has more than `max_events`, the search runs again at a higher price.
    """
    price = fair_price = float(np.log(curve.weeks))
    plan = _sweep(runner, curve, price)
    while max_events is not None and plan.events > max_events:
        price *= min(max(plan.events / max(max_events, 1), 1.2) ** 2, 10)
        plan = _sweep(runner, curve, price)
    whole = Window(runner, curve, runner.blank_past(), 0, len(curve.values))
    best = whole.fit(plan, POLISH, levels_only=True)
    criterion = best.misfit + price * plan.parameters
    errors = whole.standard_errors(best.plan)
    return Found(best.plan, errors, criterion, price, price > fair_price, best.converged)


def _sweep(runner: Runner, curve: Curve, price: float) -> Plan:
    days = len(curve.values)
    search = _Search(Runner(runner.model, SEARCH_RTOL), curve, price)
    for horizon in [*range(2 * STRIDE, days - STRIDE // 2, STRIDE), days]:
        search.advance(horizon)
        while search.open_events > OPEN_EVENTS:
            search.settle_oldest()
    while search.open_events:
        search.settle_oldest()
    return search.plan


class _Search:
    def __init__(self, runner: Runner, curve: Curve, price: float) -> None:
        self.price = price
        self.window = Window(runner, curve, runner.blank_past(), 0, 1)
        seed = runner.seed_for(float(np.nanmean(curve.values[:WEEK])) + curve.offset)
        start = (0, runner.own_level, seed)
        self.best = Trial(Plan((Kind.START,), np.array([start])), np.inf)

    @property
    def plan(self) -> Plan:
        return self.best.plan

    @property
    def open_rows(self) -> range:
        return range(max(self.window.settled, 1), len(self.plan.kinds))

    @property
    def open_events(self) -> int:
        return len(self.open_rows)

    def advance(self, horizon: int) -> None:
        self._reopen(self.window.past, self.window.settled, horizon)
        for _ in range(MOST_ADDED_PER_STRIDE):
            unexplained = self.window.unexplained(self.plan, LATELY)
            if unexplained < WORTH_TRYING * self.price or not self._add():
                break

    def settle_oldest(self) -> None:
        """Drop the oldest open event, or else give it its final kind and whole days."""
        row, window = self.open_rows[0], self.window
        if self._take(moves.removals(window, self.plan, self.open_rows[:2])):
            return
        self._take(moves.replacements(window, self.plan, row))
        self._take(moves.shifts(window, self.plan, row))
        plan = self.plan.rounded(row)
        self.best = Trial(plan, np.inf)
        past = window.states(plan)[:, : int(plan.rows[row, DAY]) + 1]
        self._reopen(past, row + 1, window.horizon)

    def _reopen(self, past: np.ndarray, settled: int, horizon: int) -> None:
        self.window = Window(self.window.runner, self.window.curve, past, settled, horizon)
        self.best = self.window.fit(self.plan, FINAL)

    def _add(self) -> bool:
        """An event that does not pay for itself may still do so by making another needless."""
        before, window = self.best, self.window
        longer = self._race(moves.additions(window, self.plan))
        if (
            longer is None
            or self._criterion(longer) - self._criterion(before) > HOPELESS * self.price
        ):
            return False
        self.best = longer
        for row in self.open_rows[-2:]:
            self._take(moves.shifts(window, self.plan, row))
        self._take(moves.removals(window, self.plan, self.open_rows[-3:]))
        gain = self._criterion(before) - self._criterion(self.best)
        if gain <= 0:
            self.best = before
        return gain > 1

    def _take(self, rivals: Iterable[Plan]) -> bool:
        winner = self._race(rivals)
        if winner is None or self._criterion(winner) >= self._criterion(self.best):
            return False
        self.best = winner
        return True

    def _race(self, rivals: Iterable[Plan]) -> Trial | None:
        heats = sorted((self.window.fit(plan, HEAT) for plan in rivals), key=self._criterion)
        finals = [self.window.fit(trial.plan, FINAL) for trial in heats[:FINALISTS]]
        return min(finals, key=self._criterion, default=None)

    def _criterion(self, trial: Trial) -> float:
        return trial.misfit + self.price * trial.plan.parameters
