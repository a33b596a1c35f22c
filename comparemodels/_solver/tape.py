"""A small machine that runs a fixed programme on LANES runs, and then differentiates it backwards.

A register is two rows: its value, and the derivative of the final result with respect to it. The
steps are the classical Runge-Kutta method's, on a fixed grid, so no lane affects another.
"""

from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

import numba
from numba import njit

from .cache import compile_cached
from .lanes import call_kernel, exp, inlined, log, piece, rows_at, rows_from, spread


class Instruction(IntEnum):
    """A line of a programme is the instruction, a target register and three more numbers."""

    STEP = 0  # the target is the step's number
    OBSERVE = 1
    MULTIPLY_ADD = 2
    LOG = 3
    EXP = 4


class Machine(NamedTuple):
    """Addresses, first registers and sizes.

    A stage's frame on the tape holds the state that the equations read, and then three rows for
    each delayed flow: arrivals from earlier steps, departures, and the departures' derivative.
    """

    derive: int
    derive_back: int
    observe: int
    observe_back: int
    registers: int
    frames: int
    notes: int  # what the other instructions keep for the way back
    state: int
    slopes: int  # on the way back, their values are the derivatives with respect to a frame
    kept: int
    observed: int
    states: int
    read: int
    delays: int
    observations: int


_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
_REACHES = (0.5, 0.5, 1.0, 0.0)  # of the next stage


@inlined
def _frame(machine: Any, step: int, stage: int) -> Any:
    size = machine.read + 3 * machine.delays
    return rows_from(rows_at(machine.frames), (4 * step + stage) * size)


@inlined
def _register(machine: Any, first: int) -> Any:
    return rows_from(rows_at(machine.registers), 2 * first)


@piece
def _step(machine: Any, taps: Any, step: int, h: float) -> None:
    """A delay is a weighted sum of the same stage of earlier steps, which keeps the order at 4.

    Step 0 has no length. It stands for all the time before day 0.
    """
    registers, read = _register(machine, 0), machine.read
    state, slopes = _register(machine, machine.state), _register(machine, machine.slopes)
    start = _frame(machine, step, 0)
    for row in range(read):
        start[row] = state[2 * row]
    for stage in range(4):
        frame, following = _frame(machine, step, stage), _frame(machine, step, stage + 1)
        for row in range(read, read + 3 * machine.delays):
            frame[row] = spread(0.0)
        for tap in range(len(taps) if step else 0):
            row, earlier = read + 3 * taps[tap, 0], max(step - taps[tap, 1], 0)
            frame[row] += registers[2 * taps[tap, 2]] * _frame(machine, earlier, stage)[row + 1]
        call_kernel(machine.derive, registers, frame)
        weight, reach = spread(h * _WEIGHTS[stage]), spread(h * _REACHES[stage])
        for row in range(machine.states):
            state[2 * row] += weight * slopes[2 * row]
        for row in range(read if stage < 3 else 0):
            following[row] = start[row] + reach * slopes[2 * row]


@piece
def _step_back(machine: Any, taps: Any, step: int, h: float) -> None:
    registers, read = _register(machine, 0), machine.read
    state, slopes = _register(machine, machine.state), _register(machine, machine.slopes)
    kept = _register(machine, machine.kept)
    for row in range(machine.states):
        kept[2 * row], slopes[2 * row] = state[2 * row + 1], spread(0.0)
    for stage in range(3, -1, -1):
        frame = _frame(machine, step, stage)
        weight, reach = spread(h * _WEIGHTS[stage]), spread(h * _REACHES[stage])
        for row in range(machine.states):
            slopes[2 * row + 1] = weight * kept[2 * row] + reach * slopes[2 * row]
        call_kernel(machine.derive_back, registers, frame)
        for row in range(read):
            state[2 * row + 1] += slopes[2 * row]
        for tap in range(len(taps) if step else 0):
            row, share = read + 3 * taps[tap, 0], 2 * taps[tap, 2]
            earlier = _frame(machine, max(step - taps[tap, 1], 0), stage)
            arriving = slopes[2 * (machine.states + taps[tap, 0])]
            earlier[row + 2] += arriving * registers[share]
            registers[share + 1] += arriving * earlier[row + 1]


@piece
def _forward(machine: Any, programme: Any, lengths: Any, taps: Any) -> None:
    registers, state = _register(machine, 0), _register(machine, machine.state)
    for line in range(len(programme)):
        kind, target = programme[line, 0], programme[line, 1]
        note = rows_from(rows_at(machine.notes), programme[line, 5])
        if kind == Instruction.STEP:
            _step(machine, taps, target, lengths[target])
        elif kind == Instruction.OBSERVE:
            for row in range(machine.read):
                note[row] = state[2 * row]
            call_kernel(machine.observe, registers, note)
        else:
            a, b = registers[2 * programme[line, 2]], registers[2 * programme[line, 3]]
            if kind == Instruction.MULTIPLY_ADD:
                value = a * b + registers[2 * programme[line, 4]]
            elif kind == Instruction.LOG:
                value, b = log(a), 1.0 / a
            else:
                value = b = exp(a)
            note[0], note[1], note[2] = registers[2 * target], b, a
            registers[2 * target] = value


@piece
def _backward(machine: Any, programme: Any, lengths: Any, taps: Any) -> None:
    registers, state = _register(machine, 0), _register(machine, machine.state)
    slopes, observed = _register(machine, machine.slopes), _register(machine, machine.observed)
    for line in range(len(programme) - 1, -1, -1):
        kind, target = programme[line, 0], programme[line, 1]
        note = rows_from(rows_at(machine.notes), programme[line, 5])
        if kind == Instruction.STEP:
            _step_back(machine, taps, target, lengths[target])
        elif kind == Instruction.OBSERVE:
            call_kernel(machine.observe_back, registers, note)
            for row in range(machine.read):
                state[2 * row + 1] += slopes[2 * row]
            for row in range(machine.observations):
                observed[2 * row + 1] = spread(0.0)
        else:
            effect = registers[2 * target + 1]
            registers[2 * target], registers[2 * target + 1] = note[0], spread(0.0)
            registers[2 * programme[line, 2] + 1] += effect * note[1]
            if kind == Instruction.MULTIPLY_ADD:
                registers[2 * programme[line, 3] + 1] += effect * note[2]
                registers[2 * programme[line, 4] + 1] += effect


def _run(sizes: Any, programme: Any, lengths: Any, taps: Any, backwards: bool) -> None:
    s = sizes
    machine = Machine(
        s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7], s[8], s[9], s[10], s[11], s[12], s[13],
        s[14],
    )  # fmt: skip
    if backwards:
        _backward(machine, programme, lengths, taps)
    else:
        _forward(machine, programme, lengths, taps)


@cache
def compiled_machine() -> Any:
    """run(a Machine as an array, programme, step lengths, taps, backwards).

    A programme's last column is the line's first row among the notes. A tap is a delayed flow,
    a number of steps back, and the register of its weight.
    """
    whole = numba.int64
    signature = numba.void(
        whole[::1], whole[:, ::1], numba.float64[::1], whole[:, ::1], numba.boolean
    )
    return compile_cached(
        lambda cached: njit(signature, nogil=True, cache=cached, error_model="numpy")(_run), "tape"
    )
