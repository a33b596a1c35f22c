"""A model's equations as three small compiled functions over rows of lanes."""

import hashlib
import sys
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from .._common.files import replacing
from .._models import Model
from . import interpreter, lanes
from .cache import compile_cached, compiled_folder
from .instructions import CODE, NUMBER, ROW, STATE, SUM, Equations, Function

# Names in a model's expressions. Past this, compiling takes longer than it will save.
_MOST_COMPILED = 300


@dataclass(frozen=True)
class Kernels:
    """Compiled functions, and the rows of the workspace that they read.

    The workspace holds the time, the parameters, the arrivals of delayed flows, the values of
    outputs, prepared constants, scratch rows and then the state. That is the compartments, the
    running totals, those in transit, and a row for each delayed flow's departures.
    """

    addresses: tuple[int, int, int]  # prepare, derive, observe
    parameter_rows: Mapping[str, int]
    value_rows: Mapping[str, int]
    first_arrival: int
    first_state: int
    states: tuple[str, ...]
    delayed: tuple[int, ...]  # indices of the delayed flows
    prepared_from: frozenset[str]
    program: NDArray[np.float64] | None  # of an interpreted model


_BY_EQUATIONS: dict[bytes, Kernels] = {}
_MOST_REMEMBERED = 256


def kernels_for(model: Model) -> Kernels:
    if (kernels := _BY_EQUATIONS.get(model.equations_key)) is None:
        if len(_BY_EQUATIONS) >= _MOST_REMEMBERED:
            _BY_EQUATIONS.clear()
        kernels = _BY_EQUATIONS[model.equations_key] = _kernels(model)
    return kernels


def _kernels(model: Model) -> Kernels:
    formulas = [*model.derived.values(), *(flow.rate for flow in model.flows)]
    formulas += [output.expression for output in model.outputs.values()]
    equations = Equations(model, sum(len(each.names) for each in formulas) > _MOST_COMPILED)
    program, first_state = None, equations.first_free
    if equations.interpreted:
        source, (program, first_state) = interpreter.SOURCE, interpreter.assembled(equations)
    else:
        source = "\n".join(
            [
                f"STATE, PARTS = {first_state}, {lanes.PARTS}",
                _source("prepare", equations.preparation),
                _source("derive", equations.derivation),
                _source("observe", equations.observation),
            ]
        )
    prepare_at, derive_at, observe_at = (kernel.address for kernel in compile_kernels(source))
    return Kernels(
        (prepare_at, derive_at, observe_at),
        equations.parameter_rows,
        equations.value_rows,
        equations.first_arrival,
        first_state,
        equations.states,
        equations.delayed,
        frozenset(equations.prepared_from),
        program,
    )


def _source(name: str, function: Function) -> str:
    lines = ["w, out = parts_from(rows, index), parts_from(results, index)"]
    for (op, operands, numbers), index in function.instructions.items():
        values = [f"v{each}" for each in operands]
        if op == SUM:
            terms = "".join(f" {'+-'[w < 0]} {v}" for w, v in zip(numbers, values, strict=True))
            code = terms[3:] if terms.startswith(" +") else f"spread_part(0.0){terms}"
        elif op == NUMBER:
            code = f"spread_part({numbers[0]!r})"
        elif op in (ROW, STATE):
            code = f"w[PARTS * ({'STATE + ' * (op == STATE)}{numbers[0]:.0f})]"
        else:
            code = CODE[op].format(*values)
        lines.append(f"v{index} = {code}")
    lines += [f"out[PARTS * {row}] = v{index}" for row, index in function.stores]
    opening = [f"def {name}(rows, results):", "    for index in range(PARTS):"]
    return "\n".join([*opening, *(f"        {line}" for line in lines), ""])


@cache
def compile_kernels(
    source: str, functions: tuple[str, ...] = ("prepare", "derive", "observe")
) -> list[Any]:
    digest = hashlib.sha256(source.encode()).hexdigest()[:16]
    name = f"comparemodels_kernels_{digest}"
    # Numba caches only functions that have a file. What runs is `source`, never the file's content.
    path = compiled_folder() / f"{digest}.py"
    if not path.exists():
        with replacing(path) as temporary:
            temporary.write_text(source)
    module = sys.modules[name] = types.ModuleType(name)
    vars(module).update({key: value for key, value in vars(lanes).items() if key[0] != "_"})
    exec(compile(source, path, "exec"), vars(module))

    def compile_with(cached: bool) -> list[Any]:
        kernel: Callable[[Any], Any] = numba.cfunc(lanes.KERNEL, cache=cached)
        return [kernel(getattr(module, each)) for each in functions]

    return compile_cached(compile_with, digest)
