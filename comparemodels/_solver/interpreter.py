"""The equations of a large model as data, which one compiled loop reads.

The time to compile straight-line code grows faster than its length. Here there is none to compile,
and reading an instruction costs little beside doing it for every lane.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .instructions import CODE, NUMBER, ROW, STATE, SUM, Equations, Function

_STORE, _END = "store", "end"
_OPS = [*dict.fromkeys(["*", SUM, _STORE, "/", NUMBER, _END, *CODE])]  # the commonest first


def _branch(op: str) -> str:
    arity = sum(f"{{{index}}}" in CODE[op] for index in range(3))
    value = CODE[op].format(*(f"rows[int(code[at + {2 + index}])]" for index in range(arity)))
    return f"""
        elif op == {_OPS.index(op)}:
            rows[row] = {value}
            at += {2 + arity}"""


# An instruction is its kind, the row of its result, and its operands' rows. The program opens with
# the positions of its three functions, and its address is in row 1 of the workspace.
SOURCE = f"""
@piece
def run(rows, results, function):
    code = numbers(rows_at(int(numbers(rows)[LANES])))
    at = int(code[function])
    while True:
        op, row = int(code[at]), int(code[at + 1])
        if op == {_OPS.index(SUM)}:
            value, stop = spread(0.0), at + 3 + 2 * int(code[at + 2])
            for term in range(at + 3, stop, 2):
                value += code[term] * rows[int(code[term + 1])]
            rows[row], at = value, stop
        elif op == {_OPS.index(_STORE)}:
            results[row] = rows[int(code[at + 2])]
            at += 3
        elif op == {_OPS.index(NUMBER)}:
            rows[row] = spread(code[at + 2])
            at += 3{"".join(_branch(op) for op in _OPS if op in CODE)}
        else:
            return

def prepare(rows, results):
    run(rows, results, 0)

def derive(rows, results):
    run(rows, results, 1)

def observe(rows, results):
    run(rows, results, 2)
"""


def assembled(equations: Equations) -> tuple[NDArray[np.float64], int]:
    """The program, and the row of the workspace at which the state starts."""
    functions = [equations.preparation, equations.derivation, equations.observation]
    orders = [_in_order(function) for function in functions]
    registers = [_registers(*each) for each in zip(functions, orders, strict=True)]
    first_state = (
        equations.first_free + max(max(each.values(), default=0) for each in registers) + 1
    )
    code: list[float] = [0, 0, 0]
    for position, function in enumerate(functions):
        code[position] = len(code)
        instructions = list(function.instructions)
        rows = {index: equations.first_free + slot for index, slot in registers[position].items()}
        for index, (op, _, numbers) in enumerate(instructions):
            if op in (ROW, STATE):
                rows[index] = int(numbers[0]) + first_state * (op == STATE)
        for index, stored_in in orders[position]:
            op, operands, numbers = instructions[index]
            if stored_in is not None:
                code += [_OPS.index(_STORE), stored_in, rows[index]]
            elif op == SUM:
                code += [_OPS.index(op), rows[index], len(operands)]
                code += [n for w, at in zip(numbers, operands, strict=True) for n in (w, rows[at])]
            else:
                code += [_OPS.index(op), rows[index], *map(rows.__getitem__, operands), *numbers]
        code += [_OPS.index(_END), 0]
    return np.array(code, dtype=float), first_state


def _in_order(function: Function) -> list[tuple[int, int | None]]:
    """Each instruction just before it is first needed, so that few rows are in use at once.

    An entry with a row stores that instruction's value there.
    """
    instructions = list(function.instructions)
    done = {index for index, each in enumerate(instructions) if each.op in (ROW, STATE)}
    order: list[tuple[int, int | None]] = []
    for row, last in function.stores:
        needed, waiting = [], [last]
        while waiting:
            if (index := waiting.pop()) not in done:
                done.add(index)
                needed.append(index)
                waiting += instructions[index].operands
        order += [*((index, None) for index in sorted(needed)), (last, row)]
    return order


def _registers(function: Function, order: Sequence[tuple[int, int | None]]) -> dict[int, int]:
    """A scratch row for each value, which another takes over after its last use."""
    instructions = list(function.instructions)
    reads = [instructions[index].operands if row is None else (index,) for index, row in order]
    last_use = {index: step for step, operands in enumerate(reads) for index in operands}
    registers: dict[int, int] = {}
    free: list[int] = []
    count = 0
    for step, (index, row) in enumerate(order):
        free += [registers[n] for n in set(reads[step]) if n in registers and last_use[n] == step]
        if row is None:
            registers[index], count = (free.pop(), count) if free else (count, count + 1)
    return registers
