"""Dense single-precision arithmetic. Matrices are stored by row, and widths are whole vectors."""

import numpy as np

from stream_lf.kernels.jit import inner
from stream_lf.kernels.simd import LANES, ROOMY, Pointer, fma, greater, load, spread, store, total


@inner
def draw(key: int, count: int) -> int:
    """A number below `count` that looks random, and depends on the key alone."""
    bits = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return int(np.int64((bits >> np.uint64(32)) * np.uint64(count) >> np.uint64(32)))


@inner
def dot(a: Pointer, b: Pointer, width: int) -> float:
    sums = spread(0.0)
    for c in range(0, width, LANES):
        sums = fma(load(a + c), load(b + c), sums)
    return float(total(sums))


@inner
def add_scaled(target: Pointer, factor: float, source: Pointer, width: int) -> None:
    for c in range(0, width, LANES):
        store(target + c, fma(factor, load(source + c), load(target + c)))


@inner
def row_times(out: Pointer, row: Pointer, matrix: Pointer, height: int, width: int) -> None:
    """out = row @ matrix, for a height that is a multiple of 4."""
    for c in range(0, width, LANES):
        s0 = s1 = s2 = s3 = spread(0.0)
        for i in range(0, height, 4):
            at = matrix + (i * width + c)
            s0 = fma(row[i], load(at), s0)
            s1 = fma(row[i + 1], load(at + width), s1)
            s2 = fma(row[i + 2], load(at + 2 * width), s2)
            s3 = fma(row[i + 3], load(at + 3 * width), s3)
        store(out + c, (s0 + s1) + (s2 + s3))


@inner
def multiply(
    out: Pointer, a: Pointer, strides: tuple[int, int], b: Pointer, sizes: tuple[int, int, int]
) -> None:
    """out = a @ b, where a[r, k] lies at r * strides[0] + k * strides[1].

    `sizes` are the rows of a (a multiple of 4), the rows of b, and its width (a multiple of 32).
    A block of sums stays in registers.
    """
    down, across = strides
    height, inner, width = sizes
    for c in range(0, width, (1 + ROOMY) * LANES):
        for r in range(0, height, 4):
            l0 = l1 = l2 = l3 = r0 = r1 = r2 = r3 = spread(0.0)
            for k in range(inner):
                left, column = load(b + (k * width + c)), a + (r * down + k * across)
                a0, a1, a2, a3 = column[0], column[down], column[2 * down], column[3 * down]
                l0, l1 = fma(a0, left, l0), fma(a1, left, l1)
                l2, l3 = fma(a2, left, l2), fma(a3, left, l3)
                if ROOMY:
                    right = load(b + (k * width + c + LANES))
                    r0, r1 = fma(a0, right, r0), fma(a1, right, r1)
                    r2, r3 = fma(a2, right, r2), fma(a3, right, r3)
            at = out + (r * width + c)
            store(at, l0)
            store(at + width, l1)
            store(at + 2 * width, l2)
            store(at + 3 * width, l3)
            if ROOMY:
                store(at + LANES, r0)
                store(at + (width + LANES), r1)
                store(at + (2 * width + LANES), r2)
                store(at + (3 * width + LANES), r3)


@inner
def rows_times(out: Pointer, rows: Pointer, matrix: Pointer, sizes: tuple[int, int, int]) -> None:
    """As `multiply`, for any number of rows that lie end to end."""
    count, height, width = sizes
    whole = count // 4 * 4
    multiply(out, rows, (height, 1), matrix, (whole, height, width))
    for r in range(whole, count):
        row_times(out + r * width, rows + r * height, matrix, height, width)


@inner
def rectify(values: Pointer, count: int) -> None:
    for c in range(0, count, LANES):
        store(values + c, greater(load(values + c), 0.0))
