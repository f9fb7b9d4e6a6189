"""Typed views of raw memory, for kernels.

A series keeps its whole state in one buffer. Kernels find its parts by address, so that one
compiled loop serves any mix of models and any number of series. The functions here exist only
inside kernels, and check no bounds.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic

Record = Any
"""One element of a structured array, with its fields as attributes."""

Array = Any
"""An array inside a kernel."""

intrinsic: Any = _intrinsic
_INT = ir.IntType(64)


def record(**fields: Any) -> np.dtype[Any]:
    """A structured type. A field is a type such as "f8", another record, or `(type, shape)`."""
    return np.dtype(list(fields.items()), align=True)


def _as_array(context: Any, builder: Any, array_type: Any, address: Any, count: Any) -> Any:
    array = context.make_array(array_type)(context, builder)
    size = _INT(context.get_abi_sizeof(context.get_data_type(array_type.dtype)))
    data = builder.inttoptr(address, array.data.type)
    context.populate_array(
        array, data=data, shape=[count], strides=[size], itemsize=size, meminfo=None
    )
    return array._getvalue()


def _array_at(typing: Any, address: Any, count: Any, dtype: Any) -> Any:
    array_type = types.Array(dtype.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_array(context, builder, array_type, values[0], values[1])

    return array_type(types.int64, types.int64, dtype), generate


def _block(typing: Any, frame: Any, index: Any, dtype: Any) -> Any:
    array_type = types.Array(dtype.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        base, table = (
            builder.load(cgutils.get_record_member(builder, values[0], frame.offset(name), _INT))
            for name in ("base", "blocks")
        )
        row = builder.gep(
            builder.inttoptr(table, _INT.as_pointer()), [builder.shl(values[1], _INT(1))]
        )
        offset, count = builder.load(row), builder.load(builder.gep(row, [_INT(1)]))
        return _as_array(context, builder, array_type, builder.add(base, offset), count)

    return array_type(frame, types.int64, dtype), generate


def _call_at(typing: Any, address: Any, frame: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = ir.FunctionType(cgutils.voidptr_t, [values[1].type])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), [values[1]])
        return context.get_dummy_value()

    return types.void(types.int64, frame), generate


array_at = intrinsic(_array_at)
"""`array_at(address, count, dtype)`: the flat array that starts there."""

block = intrinsic(_block)
"""`block(frame, index, dtype)`: the running stage's array of that position in `blocks()`, flat."""

call_at = intrinsic(_call_at)
"""`call_at(address, frame)`: runs the `Stage` at that address."""
