import numpy as np
import pytest

from stream_lf.kernels import simd
from stream_lf.kernels.jit import kernel
from stream_lf.kernels.simd import LANES, load, pointer, put, store

A, B = np.random.default_rng(0).normal(size=(2, LANES + 3)).astype(np.float32)


@kernel
def _calculate(a, b, out):
    x, y, to = load(pointer(a) + 3), load(pointer(b)), pointer(out)
    store(to, (x + y) * (x - 2) / (1.5 + simd.magnitude(y)))
    store(to + LANES, simd.fma(x, 3, simd.root(y * y)))
    store(to + 2 * LANES, simd.where_positive(x, y, -1.0))
    return simd.total(x * simd.spread(2))


def test_arithmetic_is_numpys():
    out, x, y = np.zeros((3, LANES), np.float32), A[3:], B[:LANES]
    assert _calculate(A, B, out) == pytest.approx(2 * x.sum(), abs=1e-5)
    expected = [(x + y) * (x - 2) / (1.5 + abs(y)), 3 * x + abs(y), np.where(x > 0, y, -1)]
    np.testing.assert_allclose(out, expected, rtol=1e-5)


@kernel
def _there_and_back(values, integers, out):
    store(pointer(integers), load(pointer(values)))
    store(pointer(out), load(pointer(integers)))


@pytest.mark.parametrize(("dtype", "size"), [(np.int8, 50), (np.int16, 10_000)])
def test_integers_are_rounded(dtype, size):
    values, out = A[:LANES] * size, np.zeros(LANES, np.float32)
    _there_and_back(values, np.zeros(LANES, dtype), out)
    np.testing.assert_array_equal(out, np.rint(values))


def test_put_writes_any_numbers_in_turn():
    @kernel
    def fill(out):
        room = simd.scratch(4)
        put(put(room, (True, 2)), (0.5,))
        put(pointer(out), (room[2], room[1], room[0]))

    out = np.full(4, 9, np.float32)
    fill(out)
    assert out.tolist() == [0.5, 2, 1, 9]
