"""Typed views of raw memory, for kernels.

A series keeps its whole state in one buffer. Kernels find its parts by address, so that one
compiled loop serves any mix of models and any number of series. The functions here exist only
inside kernels, and check no bounds.
"""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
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


def _find(
    context: Any, builder: Any, kinds: tuple[Any, Any], frame: Any, index: Any, shared: bool
) -> Any:
    """Looks a block up in the frame's table. A shared one lies outside the series' buffer."""
    frame_type, array_type = kinds
    base, table = (
        builder.load(cgutils.get_record_member(builder, frame, frame_type.offset(name), _INT))
        for name in ("base", "blocks")
    )
    row = builder.gep(builder.inttoptr(table, _INT.as_pointer()), [builder.shl(index, _INT(1))])
    offset, count = builder.load(row), builder.load(builder.gep(row, [_INT(1)]))
    address = offset if shared else builder.add(base, offset)
    return _as_array(context, builder, array_type, address, count)


def _block(typing: Any, frame: Any, index: Any, dtype: Any) -> Any:
    array_type = types.Array(dtype.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _find(context, builder, (frame, array_type), values[0], values[1], False)

    return array_type(frame, types.int64, dtype), generate


def _named_block(index: int, dtype: np.dtype[Any], shared: bool) -> Any:
    array_type = types.Array(from_dtype(dtype), 1, "C")

    def named(typing: Any, frame: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _find(context, builder, (frame, array_type), values[0], _INT(index), shared)

        return array_type(frame), generate

    return intrinsic(named)


class Shared(NamedTuple):
    """A block that no kernel changes: one copy serves all series, and none is stored."""

    dtype: Any


class Layout(ModuleType):
    """A stage's blocks, by name and type. In a kernel, `layout.name(frame)` is that one, flat.

    It is a module, whose attributes Numba reads when it compiles, so a name costs nothing.
    """

    def __init__(self, **blocks: Any) -> None:
        super().__init__("layout")
        self.declared: dict[str, Any] = blocks
        for index, (name, kind) in enumerate(blocks.items()):
            setattr(self, name, _named_block(index, self.dtype_of(name), isinstance(kind, Shared)))

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"the layout has no block {name!r}")

    def dtype_of(self, name: str) -> np.dtype[Any]:
        kind = self.declared[name]
        dtype: np.dtype[Any] = np.dtype(kind.dtype if isinstance(kind, Shared) else kind)
        return dtype

    def with_blocks(self, **blocks: Any) -> "Layout":
        return Layout(**self.declared, **blocks)


class Positions(ModuleType):
    """A table of names, from which their positions follow: `row[table.name]` in a kernel."""

    def __init__(self, *names: str) -> None:
        super().__init__("positions")
        self.names, self.length = names, len(names)
        for position, name in enumerate(names):
            if hasattr(self, name):
                raise ValueError(f"the name {name!r} is taken")
            setattr(self, name, position)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"the table has no {name!r}")


def _local(typing: Any, dtype: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with builder.goto_entry_block():
            memory = builder.alloca(context.get_data_type(dtype.dtype))
        memory.align = 64
        return memory

    return dtype.dtype(dtype), generate


def _call_at(typing: Any, address: Any, frame: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = ir.FunctionType(cgutils.voidptr_t, [values[1].type])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), [values[1]])
        return context.get_dummy_value()

    return types.void(types.int64, frame), generate


def _copy_bytes(typing: Any, target: Any, source: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = (builder.inttoptr(address, cgutils.voidptr_t) for address in values[:2])
        cgutils.raw_memcpy(builder, *places, values[2], 1)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.int64), generate


def _find_byte(typing: Any, address: Any, byte: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.VectorType(ir.IntType(8), 32)
        text = builder.load(builder.inttoptr(values[0], kind.as_pointer()), align=1)
        matches = builder.icmp_signed("==", text, kind([byte.literal_value] * 32))
        place = builder.cttz(builder.bitcast(matches, ir.IntType(32)), cgutils.false_bit)
        return builder.zext(place, _INT)

    return (types.int64(types.int64, byte), generate) if isinstance(byte, types.Literal) else None


find_byte = intrinsic(_find_byte)
"""`find_byte(address, constant)`: its first place among the 32 bytes there, or else 32."""

copy_bytes = intrinsic(_copy_bytes)
"""`copy_bytes(target, source, count)`, between addresses whose bytes do not overlap."""

array_at = intrinsic(_array_at)
"""`array_at(address, count, dtype)`: the flat array that starts there."""

block = intrinsic(_block)
"""`block(frame, index, dtype)`: the running stage's block of that position, flat."""

local = intrinsic(_local)
"""`local(dtype)`: a record on the stack, not cleared, until the kernel returns."""

call_at = intrinsic(_call_at)
"""`call_at(address, frame)`: runs the `Stage` at that address."""
