"""A Numba type that holds one number for each of LANES runs, in vector registers.

Arithmetic on it becomes LLVM vector instructions directly. Whether a loop is vectorised is then
never left to the optimiser, and the solver reads like scalar code.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import extending, types
from numba.extending import models, overload, register_model

LANES = 16
ALIGNMENT = 8 * LANES
# A model's equations hold dozens of values at once. They take the lanes a register's width at a
# time, or most of their time would go to spilling registers.
try:
    PARTS = 2 if binding.get_host_cpu_features().get("avx512f") else 4
except RuntimeError:  # LLVM does not know this processor
    PARTS = 4

# Pieces of the solver are never called from Python, and wrappers for that are slow to compile.
# They allocate nothing, so they need not count references either.
_PIECE = {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "_nrt": False,
}
# Unlike `njit`, this does not compile a piece again for each literal number that it is called with.
piece: Callable[[Any], Any] = extending.register_jitable(**_PIECE)
inlined: Callable[[Any], Any] = extending.register_jitable(forceinline=True, **_PIECE)
intrinsic: Callable[[Any], Any] = extending.intrinsic


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"lanes{width}")


lanes, part = LanesType(LANES), LanesType(LANES // PARTS)
Rows = types.CPointer(lanes)
KERNEL = types.void(Rows, Rows)


def _vector(kind: LanesType) -> ir.VectorType:
    return ir.VectorType(ir.DoubleType(), kind.width)


_VECTOR = _vector(lanes)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _vector(numba_type))


def _as_vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each plain number copied into every lane."""
    vector = _vector(signature.return_type)
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), vector.count), None)
    vectors = []
    for kind, value in zip(signature.args, arguments, strict=True):
        if not isinstance(kind, LanesType):
            number = context.cast(builder, value, kind, types.float64)
            value = builder.insert_element(ir.Constant(vector, None), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(value, value, everywhere)
        vectors.append(value)
    return vectors


def _lanewise(emit: Callable[..., Any], arity: int, of_numbers: LanesType = lanes) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *_as_vectors(context, builder, signature, arguments))

    def typed(*kinds: Any) -> Any:
        result = next((kind for kind in kinds if isinstance(kind, LanesType)), of_numbers)
        return result(*kinds), generate

    def unary(typing: Any, a: Any) -> Any:
        return typed(a)

    def binary(typing: Any, a: Any, b: Any) -> Any:
        return typed(a, b)

    return intrinsic(unary if arity == 1 else binary)


def _declared(builder: Any, signature: Any, name: str) -> Any:
    return builder.module.globals.get(name) or ir.Function(builder.module, signature, name)


def _llvm(name: str, arity: int = 1) -> Any:
    def emit(builder: Any, *vectors: Any) -> Any:
        vector = vectors[0].type
        signature = ir.FunctionType(vector, [vector] * arity)
        full_name = f"llvm.{name}.v{vector.count}f64"
        return builder.call(_declared(builder, signature, full_name), vectors)

    return _lanewise(emit, arity)


def _libm(name: str) -> Any:
    """A function that LLVM has no instruction for, lane by lane."""

    def emit(builder: Any, vector: Any) -> Any:
        signature = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()])
        function = _declared(builder, signature, name)
        for lane in map(ir.IntType(32), range(vector.type.count)):
            value = builder.call(function, [builder.extract_element(vector, lane)])
            vector = builder.insert_element(vector, value, lane)
        return vector

    return _lanewise(emit, 1)


def _comparison(op: str) -> Any:
    return _lanewise(lambda b, x, y: b.uitofp(b.fcmp_ordered(op, x, y), x.type), 2)


def _define_operator(operations: list[Any], instruction: str) -> None:
    # "contract" allows fused multiply-adds and nothing else: NaN and infinity keep their meaning.
    apply = _lanewise(lambda b, x, y: getattr(b, instruction)(x, y, flags=["contract"]), 2)

    def implementation(a: Any, b: Any) -> Any:
        return apply(a, b)

    def for_lanes(a: Any, b: Any) -> Any:
        return implementation if {lanes, part} & {a, b} else None

    for operation in operations:
        overload(operation)(for_lanes)


_define_operator([operator.add, operator.iadd], "fadd")
_define_operator([operator.sub], "fsub")
_define_operator([operator.mul], "fmul")
_define_operator([operator.truediv], "fdiv")

spread = _lanewise(lambda builder, x: x, 1)
spread_part = _lanewise(lambda builder, x: x, 1, part)
larger = _lanewise(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), y, x), 2)
smaller = _lanewise(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), y, x), 2)
step = _lanewise(lambda b, x: b.uitofp(b.fcmp_ordered(">=", x, x.type(None)), x.type), 1)
exp, log, sqrt, sin, cos, floor, magnitude = map(
    _llvm, ["exp", "log", "sqrt", "sin", "cos", "floor", "fabs"]
)
power = _llvm("pow", 2)
atan, gamma = _libm("atan"), _libm("tgamma")
below, at_most, equal = map(_comparison, ["<", "<=", "=="])
# y where x is not 0, and otherwise 0, even if y is NaN.
only_if = _lanewise(lambda b, x, y: b.select(b.fcmp_ordered("==", x, x.type(None)), x, y), 2)


@intrinsic
def rows_at(typing: Any, address: Any) -> Any:
    """The rows that start at an address, which must be a multiple of ALIGNMENT."""
    return Rows(address), lambda c, builder, s, args: builder.inttoptr(
        args[0], _VECTOR.as_pointer()
    )


@intrinsic
def rows_from(typing: Any, rows: Any, first: Any) -> Any:
    """Like rows[first:]."""
    return Rows(rows, types.intp), lambda c, builder, s, args: builder.gep(args[0], [args[1]])


@intrinsic
def parts_from(typing: Any, rows: Any, first: Any) -> Any:
    """The same memory as parts of rows: part `first` of row i is at i * PARTS."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(builder.bitcast(arguments[0], _vector(part).as_pointer()), arguments[1:])

    return types.CPointer(part)(rows, types.intp), generate


@intrinsic
def numbers(typing: Any, rows: Any) -> Any:
    """The same memory as plain numbers: lane j of row i is at i * LANES + j."""
    pointer = ir.DoubleType().as_pointer()
    return types.CPointer(types.float64)(rows), lambda c, b, s, args: b.bitcast(args[0], pointer)


@intrinsic
def call_kernel(typing: Any, address: Any, inputs: Any, results: Any) -> Any:
    """Call a model's kernel by its address, so that one compiled solver serves every model."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kernel = ir.FunctionType(ir.VoidType(), [_VECTOR.as_pointer()] * 2)
        builder.call(builder.inttoptr(arguments[0], kernel.as_pointer()), arguments[1:])
        return context.get_dummy_value()

    return types.void(address, inputs, results), generate
