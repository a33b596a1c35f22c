"""A run as a programme for the machine of `tape.py`: its steps, events, records and knots."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .adjoint_kernels import KNOT_SLOPE, KNOTS, AdjointKernels
from .layout import Operation
from .reverse import NoAdjoint
from .schedule import Schedule
from .tape import Instruction

Array = NDArray[np.float64]
_FEWEST_INFECTIONS = 1e-200


@dataclass(frozen=True)
class Steering:
    """Knots of a multiplier on transmission, whose log u is straight between them.

    With v the log of the infection flow before that multiplier, knot k is set on reaching knot
    k - 1, as gains[k] · (aim[k], v[k-1], v[k-2], u[k-1], u[k-2]). The Jacobian from aims to knots
    is triangular, with the first column of `gains` as its diagonal.
    """

    days: Array
    gains: Array


class Programme:
    """`rows` names the rows on which the schedule operates. Blocks of registers are slices."""

    def __init__(
        self,
        kernels: AdjointKernels,
        schedule: Schedule,
        rows: Sequence[str],
        variables: int,
        times: Array,
        step: float,
        steering: Steering | None,
    ) -> None:
        self._kernels, self._schedule, self._rows = kernels, schedule, rows
        self._variables, self._steering = variables, steering
        knot_days = steering.days if steering else np.empty(0)
        days = [times, schedule.days, knot_days]
        self.step = step
        if kernels.delayed:
            # Delays need steps of one length, so a time between two steps moves to the nearer.
            unit = max(math.gcd(*np.round(np.concatenate(days)).astype(int).tolist()), 1)
            self.step = unit / math.ceil(unit / step - 1e-9)
            days = [np.round(each / self.step).astype(float) * self.step for each in days]
        self.index = {name: register for register, name in enumerate(kernels.names)}
        self.size = kernels.first_observed + variables + 1
        self.kept = self._block(len(kernels.states))
        self.aims, self.knots = self._block(len(knot_days)), self._block(len(knot_days))
        self.records = self._block(variables * len(times))
        self.amounts = self._block(len(schedule.days))
        self.numbers: dict[int, float] = {}
        self.lines: list[tuple[int, ...]] = []
        self.lengths: list[float] = []
        self.notes = 0
        self._write(*days)

    def _block(self, count: int) -> slice:
        self.size += count
        return slice(self.size - count, self.size)

    def register(self, name: str) -> int:
        if name not in self.index:
            self.index[name] = self._block(1).start
        return self.index[name]

    def _number(self, value: float) -> int:
        register = self.register(f"number {float(value)!r}")
        self.numbers[register] = value
        return register

    def _write(self, times: Array, event_days: Array, knot_days: Array) -> None:
        stops = np.unique(np.concatenate([[0.0], times, event_days, knot_days]))
        stops = stops[stops <= max(times[-1], knot_days.max(initial=0))]
        schedule, observed = self._schedule, self._kernels.first_observed
        if self._kernels.delayed:
            self._take_steps(1, 0.0)
        if self._steering:
            self._set_knot(0)
            self._line(Instruction.EXP, self.register(KNOTS), self.knots.start)
        for day, following in itertools.pairwise([*stops, math.inf]):
            for position in _equal(event_days, day):
                self._apply(schedule, position)
            moments, knots = _equal(times, day), _equal(knot_days, day)
            if moments or knots:
                self._line(Instruction.OBSERVE, 0)
            for moment, variable in itertools.product(moments, range(self._variables)):
                self._copy(self.records.start + variable * len(times) + moment, observed + variable)
            for knot in knots:
                self._steer(knot, knot_days, observed + self._variables)
            if following < math.inf:
                count = math.ceil((following - day) / self.step - 1e-6) or 1
                self._take_steps(count, (following - day) / count)

    def _take_steps(self, count: int, length: float) -> None:
        for _ in range(count):
            self._line(Instruction.STEP, len(self.lengths))
            self.lengths.append(length)

    def _steer(self, knot: int, days: Array, infecting: int) -> None:
        slope, one = self.register(KNOT_SLOPE), self._number(1.0)
        if knot + 1 == len(days):
            self._copy(slope, self._number(0.0))
            return
        level, now = self.register(f"level {knot}"), self.knots.start + knot
        self._multiply_add(level, infecting, one, self._number(_FEWEST_INFECTIONS))
        self._line(Instruction.LOG, level, level)
        self._multiply_add(level, now, self._number(-1.0), level)
        self._set_knot(knot + 1)
        rate = 1 / (days[knot + 1] - days[knot])
        self._sum(slope, [(rate, now + 1), (-rate, now)])

    def _set_knot(self, knot: int) -> None:
        assert self._steering is not None
        levels = [self.register(f"level {knot - back}") for back in (1, 2)]
        target = self.knots.start + knot
        sources = [self.aims.start + knot, *levels, target - 1, target - 2]
        self._sum(target, list(zip(self._steering.gains[knot], sources, strict=True)))

    def _apply(self, schedule: Schedule, position: int) -> None:
        operation, row = schedule.operations[position], schedule.rows[position]
        amount, zero = self.amounts.start + position, self._number(0.0)
        if operation in (Operation.SAVE, Operation.RESTORE):
            for name in self._rows:
                value, saved = self.register(name), self.register(f"saved {row} {name}")
                self._copy(*((saved, value) if operation == Operation.SAVE else (value, saved)))
                for control, reset in (("ramp", 0.0), ("glide", 0.0), ("released", 1.0)):
                    if operation == Operation.RESTORE and f"{control} {name}" in self.index:
                        self._copy(self.index[f"{control} {name}"], self._number(reset))
            return
        name = self._rows[row]
        value = self.register(name)
        ramp, glide = self.register(f"ramp {name}"), self.register(f"glide {name}")
        if operation == Operation.SET:
            self._copy(value, amount)
        elif operation == Operation.SCALE:
            self._multiply_add(value, value, amount, zero)
            self._multiply_add(glide, glide, amount, zero)
        elif operation == Operation.GROW:
            self._copy(ramp, amount)
            self._copy(glide, zero)
        elif operation == Operation.DRIFT:
            self._copy(self.register(f"drift {name}"), amount)
        elif operation == Operation.AIM:
            self._copy(ramp, zero)
            self._multiply_add(glide, value, self._number(-1.0), amount)
        elif operation == Operation.PACE:
            self._multiply_add(glide, glide, amount, zero)
        elif operation == Operation.HOLD:
            self._copy(value, amount)
            self._copy(self.register(f"released {name}"), zero)
        else:
            raise NoAdjoint(f"it has the operation {Operation(operation).name}")

    def _sum(self, target: int, terms: list[tuple[float, int]]) -> None:
        so_far = self._number(0.0)
        for weight, source in terms:
            if weight:
                self._multiply_add(target, source, self._number(weight), so_far)
                so_far = target

    def _copy(self, target: int, source: int) -> None:
        self._multiply_add(target, source, self._number(1.0), self._number(0.0))

    def _multiply_add(self, target: int, a: int, b: int, c: int) -> None:
        self._line(Instruction.MULTIPLY_ADD, target, a, b, c)

    def _line(self, kind: Instruction, target: int, a: int = 0, b: int = 0, c: int = 0) -> None:
        self.lines.append((kind, target, a, b, c, self.notes))
        self.notes += {Instruction.STEP: 0, Instruction.OBSERVE: self._kernels.read}.get(kind, 3)


def _equal(days: Array, day: float) -> range:
    return range(np.searchsorted(days, day), np.searchsorted(days, day, side="right"))
