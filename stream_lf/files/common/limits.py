"""What the reader refuses to take on."""

from stream_lf.errors import InputError

MAX_LINE = 2**20
MAX_COLUMNS = 20_000
MAX_BYTES = 2**30
MAX_CELLS = 200_000_000
MAX_MEMBERS = 10_000
MAX_XML_BYTES = 2**28
MAX_XML_DEPTH = 100
MAX_POSITIONS = 10_000_000

# Tables pack about tenfold. Far more than that, at size, is a decompression bomb.
MAX_PACKING = 200
PACKING_IS_FREE_BELOW = 2**26


def check_size(name: str, size: int, packed: int | None = None) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} is past the limit of 1 GiB, unpacked; split it into several")
    if packed is not None and size > max(PACKING_IS_FREE_BELOW, MAX_PACKING * packed):
        raise InputError(
            f"{name} unpacks to more than {MAX_PACKING} times its size, which is past the limit; "
            "if you trust it, unpack it first"
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{name} has {columns:,} columns, past the limit of {MAX_COLUMNS:,}")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{name} has {rows:,} rows of {columns:,} columns, past the limit of "
            f"{MAX_CELLS:,} cells; split it into several"
        )


def check_lines(name: str, data: bytes) -> None:
    start = 0
    while len(data) - start > MAX_LINE:
        end = data.rfind(b"\n", start, start + MAX_LINE + 1)
        if end < 0:
            line = data.count(b"\n", 0, start) + 1
            raise InputError(f"{name}, line {line:,}: the line is longer than the limit of 1 MiB")
        start = end + 1
