"""The matrix work that the fits share."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import ThreadpoolController

from stream_lf.series.samples import Floats

_lock = threading.Lock()
_limit = ExitStack()
_running = 0


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS to one thread, so that a fit rounds alike on any number of cores.

    The limit belongs to the process, so it is lifted only when the last fit has ended.
    """
    global _running
    with _lock:
        if _running == 0:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if _running == 0:
                _limit.close()


def cholesky(matrix: Floats, diagonal: Floats | float) -> Floats:
    """The lower factor of a symmetric, positive semi-definite matrix plus a positive diagonal."""
    for jitter in (0.0, 1e-12, 1e-9, 1e-6):
        shifted = np.array(matrix, order="C")
        entries = np.einsum("ii->i", shifted)
        entries += diagonal + jitter * entries.max()
        factor, failed = lapack.dpotrf(shifted.T, lower=1, overwrite_a=1)
        if not failed:
            return np.asarray(factor)
    raise np.linalg.LinAlgError("the matrix is not positive definite")


def solve(factor: Floats, right: Floats) -> Floats:
    return np.asarray(lapack.dpotrs(factor, right, lower=1)[0])


def inverse_factor(factor: Floats) -> Floats:
    """R such that R'R is the inverse of the factored matrix."""
    return np.asarray(lapack.dtrtri(factor, lower=1)[0])


def inverse(factor: Floats) -> Floats:
    root = inverse_factor(factor)
    return root.T @ root


def log_determinant(factor: Floats) -> float:
    return 2 * float(np.log(factor.diagonal()).sum())


def gaussian(x: Floats, centres: Floats, scales: Floats) -> Floats:
    """exp(-sum_k (scales_k (x_k - centre_k))^2) for each row and centre."""
    a, b = x * scales, centres * scales
    exponent = a @ (2 * b).T
    exponent -= np.einsum("ik,ik->i", a, a)[:, None]
    exponent -= np.einsum("jk,jk->j", b, b)
    # The lower limit keeps later products clear of denormal numbers, which are very slow.
    np.clip(exponent, -60.0, 0.0, out=exponent)
    return np.exp(exponent, out=exponent)


def scale_gradient(weighted: Floats, x: Floats, centres: Floats, scales: Floats) -> Floats:
    """The gradient of sum(W * K) in the log scales, given `weighted` = W * K.

    The squared distances are expanded, which avoids an array of rows by centres by inputs.
    """
    spread = weighted.sum(axis=1) @ x**2 + weighted.sum(axis=0) @ centres**2
    spread -= 2 * np.einsum("ik,ik->k", x, weighted @ centres)
    return np.asarray(-2 * scales**2 * spread)
