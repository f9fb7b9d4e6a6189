"""Vectors of 16 single-precision numbers, and the pointers that they are loaded through.

Left to itself, the compiler neither keeps a block of sums in registers nor drops its checks for
overlapping arrays. Written with these types a loop does both, adds in one fixed order, and
compiles quickly. LLVM splits a vector to suit the processor. All of this exists only inside
kernels, and checks no bounds.

`pointer + n` moves on by n elements. `+ - * /` work on vectors, and on a vector and a number.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from stream_lf.kernels.memory import intrinsic

LANES = 16

ROOMY = bool(binding.get_host_cpu_features().get("avx512f"))
"""Whether the registers hold eight sums and their operands. Others hold four. The results are the
same either way."""

Pointer = Any
Vector = Any

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)
_WHOLE = ir.VectorType(_INDEX, LANES)
_NUMBER = (types.Integer, types.Float)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("stream_lf.Vector")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


register_model(_VectorType)(_VectorModel)
_VECTOR = _VectorType()


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _VECTOR:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _on_vectors(operation: Callable[..., Any]) -> Callable[..., Any]:
    """Code that spreads each number over a vector, and then applies `operation(builder, ...)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return operation(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    return generate


def _llvm(name: str) -> Callable[..., Any]:
    def call(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, vectors)

    return call


def _add_operator(symbol: Any, instruction: Callable[..., Any]) -> None:
    def result(left: Any, right: Any) -> Any:
        fits = all(kind == _VECTOR or isinstance(kind, _NUMBER) for kind in (left, right))
        return _VECTOR if fits and _VECTOR in (left, right) else None

    type_callable(symbol)(lambda _: result)
    for other in (_VectorType, *_NUMBER):
        for pair in {(_VectorType, other), (other, _VectorType)}:
            lower_builtin(symbol, *pair)(_on_vectors(instruction))


def _moved(start: Any, count: Any) -> Any:
    return start if isinstance(start, types.CPointer) and isinstance(count, types.Integer) else None


def _move(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(values[0], [context.cast(builder, values[1], signature.args[1], types.intp)])


_add_operator(operator.add, ir.IRBuilder.fadd)
_add_operator(operator.sub, ir.IRBuilder.fsub)
_add_operator(operator.mul, ir.IRBuilder.fmul)
_add_operator(operator.truediv, ir.IRBuilder.fdiv)
type_callable(operator.add)(lambda _: _moved)
lower_builtin(operator.add, types.CPointer, types.Integer)(_move)


def _pointer(typing: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), generate


def _floats_at(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], ir.FloatType().as_pointer())

    return types.CPointer(types.float32)(types.int64), generate


def _address_of(typing: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(values[0], ir.IntType(64))

    return types.int64(start), generate


def _scratch(typing: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        memory = builder.alloca(ir.FloatType(), size=values[0])
        memory.align = 4 * LANES
        return memory

    return types.CPointer(types.float32)(types.intp), generate


def _load(typing: Any, source: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = ir.VectorType(context.get_data_type(source.dtype), LANES)
        vector = builder.load(builder.bitcast(values[0], stored.as_pointer()), align=1)
        return vector if stored == _FLOATS else builder.sitofp(vector, _FLOATS)

    return _VECTOR(source), generate


def _store(typing: Any, target: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = ir.VectorType(context.get_data_type(target.dtype), LANES)
        vector = _as_vector(context, builder, value, values[1])
        if stored != _FLOATS:
            vector = builder.fptosi(_llvm("rint")(builder, vector), stored)
        else:  # or a choice becomes a masked store, which takes AMD's processors ten times as long
            vector = _llvm("arithmetic.fence")(builder, vector)
        builder.store(vector, builder.bitcast(values[0], stored.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.void(target, value), generate


def _put(typing: Any, target: Any, numbers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for i, kind in enumerate(numbers):
            number = context.cast(builder, builder.extract_value(values[1], i), kind, target.dtype)
            builder.store(number, builder.gep(values[0], [_INDEX(i)]))
        return builder.gep(values[0], [_INDEX(len(numbers))])

    return target(target, numbers), generate


def _add_lanes(builder: Any, vector: Any) -> Any:
    width = LANES
    while width := width // 2:
        lanes = ir.VectorType(_INDEX, width)
        low, high = (lanes(list(range(start, start + width))) for start in (0, width))
        vector = builder.fadd(*(builder.shuffle_vector(vector, vector, h) for h in (low, high)))
    return builder.extract_element(vector, _INDEX(0))


def _choose(builder: Any, test: Any, above: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", test, _FLOATS(None)), above, otherwise)


def _vectors(typing: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], _FLOATS.as_pointer())

    return types.CPointer(_VECTOR)(start), generate


def _add_each(typing: Any, rows: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        level = [builder.load(builder.gep(values[0], [_INDEX(i)])) for i in range(LANES)]
        even, odd = (_WHOLE(list(range(first, 2 * LANES, 2))) for first in (0, 1))
        while len(level) > 1:
            level = [
                builder.fadd(builder.shuffle_vector(a, b, even), builder.shuffle_vector(a, b, odd))
                for a, b in zip(level[::2], level[1::2], strict=True)
            ]
        return level[0]

    return _VECTOR(rows), generate


def picker(lanes: Sequence[int]) -> Any:
    """Makes `pick(a, b)`: the vector of these lanes of a and b, laid end to end."""
    code = _on_vectors(lambda builder, a, b: builder.shuffle_vector(a, b, _WHOLE(list(lanes))))
    return intrinsic(lambda _, a, b: (_VECTOR(a, b), code))


def _extreme(comparison: str) -> Any:
    def choose(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)

    return intrinsic(lambda _, a, b: (_VECTOR(a, b), _on_vectors(choose)))


def _rough_log2(builder: Any, vector: Any) -> Any:
    bits = builder.sub(builder.bitcast(vector, _WHOLE), _WHOLE([127 << 23] * LANES))
    return builder.fmul(builder.sitofp(bits, _FLOATS), _FLOATS([2.0**-23] * LANES))


def _exp2(builder: Any, vector: Any) -> Any:
    whole = _llvm("rint")(builder, vector)
    rest, value = builder.fsub(vector, whole), _FLOATS([0.0] * LANES)
    for power in range(5, -1, -1):
        term = _FLOATS([math.log(2) ** power / math.factorial(power)] * LANES)
        value = _llvm("fmuladd")(builder, value, rest, term)
    shift = builder.shl(builder.fptosi(whole, _WHOLE), _WHOLE([23] * LANES))
    return builder.bitcast(builder.add(builder.bitcast(value, _WHOLE), shift), _FLOATS)


pointer = intrinsic(_pointer)
"""`pointer(array)`: its first element. A pointer is indexed like an array, but only upwards."""

address_of = intrinsic(_address_of)
floats_at = intrinsic(_floats_at)
"""`floats_at(address)`: a pointer to the float32 numbers there."""

scratch = intrinsic(_scratch)
"""`scratch(count)`: floats on the stack, not cleared, until the kernel returns. Never in a loop."""

load = intrinsic(_load)
"""`load(pointer)`: the vector that starts there, from float32, int16 or int8."""

store = intrinsic(_store)
"""`store(pointer, vector)`: the reverse. For integers it rounds, and the values must fit."""

put = intrinsic(_put)
"""`put(pointer, numbers)`: writes a tuple of any numbers, and returns the pointer past them."""

spread = intrinsic(lambda _, number: (_VECTOR(number), _on_vectors(lambda _, vector: vector)))
"""`spread(number)`: that number in every lane."""

fma = intrinsic(lambda _, a, b, c: (_VECTOR(a, b, c), _on_vectors(_llvm("fmuladd"))))
"""`fma(a, b, c)`: a * b + c."""

where_positive = intrinsic(lambda _, test, a, b: (_VECTOR(test, a, b), _on_vectors(_choose)))
"""`where_positive(test, a, b)`: a in the lanes where test > 0, else b."""

vectors = intrinsic(_vectors)
"""`vectors(pointer)`: the same memory, indexed by whole vectors. It must be aligned to one."""

totals = intrinsic(_add_each)
"""`totals(vectors)`: the sum of each of the 16 vectors there, as the lanes of one."""

greater, lesser = _extreme(">"), _extreme("<")
"""`greater(a, b)`: a where it is greater, else b, which thus also stands in for a NaN."""

rough_log2 = intrinsic(lambda _, vector: (_VECTOR(vector), _on_vectors(_rough_log2)))
"""Of positive numbers: exact at the powers of two, and a straight line between them."""

exp2 = intrinsic(lambda _, vector: (_VECTOR(vector), _on_vectors(_exp2)))
"""Two to the power of numbers within 120 of zero, to six digits."""

with_sign = intrinsic(lambda _, a, b: (_VECTOR(a, b), _on_vectors(_llvm("copysign"))))
floor = intrinsic(lambda _, vector: (_VECTOR(vector), _on_vectors(_llvm("floor"))))
root = intrinsic(lambda _, vector: (_VECTOR(vector), _on_vectors(_llvm("sqrt"))))
magnitude = intrinsic(lambda _, vector: (_VECTOR(vector), _on_vectors(_llvm("fabs"))))
total = intrinsic(lambda _, vector: (types.float32(vector), _on_vectors(_add_lanes)))
