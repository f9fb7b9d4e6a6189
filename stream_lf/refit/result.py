"""A fit as it travels between processes: a header, then the bytes of the fitted blocks."""

import struct
import zlib

import numpy as np

from stream_lf.models.base import Blocks
from stream_lf.refit.terms import check_terms
from stream_lf.series.frame import Shape

FITTED = ("terms", "bands", "columns", "units", "memory")

_HEADER = struct.Struct("<4sH8sI")  # magic, version, the model's name, the checksum of the rest
_MAGIC = b"SLFF"
_VERSION = 1


def encode(model: str, fitted: Blocks) -> bytes:
    body = b"".join(fitted[name].tobytes() for name in FITTED)
    return _HEADER.pack(_MAGIC, _VERSION, model.encode(), zlib.crc32(body)) + body


def decode(model: str, shape: Shape, blocks: Blocks, result: bytes) -> Blocks:
    """The fitted blocks, shaped like those in `blocks`, or a ValueError that says what is wrong."""
    size = _HEADER.size + sum(blocks[name].nbytes for name in FITTED)
    if len(result) != size:
        raise ValueError(f"the fit has {len(result)} bytes, but this {model} needs {size}")
    magic, version, owner, checksum = _HEADER.unpack_from(result)
    if (magic, version, owner.rstrip(b"\0")) != (_MAGIC, _VERSION, model.encode()):
        raise ValueError(f"the result is not a fit of {model} in version {_VERSION}")
    if zlib.crc32(result[_HEADER.size :]) != checksum:
        raise ValueError("the fit is damaged: its checksum does not match")

    fitted, start = {}, _HEADER.size
    for name in FITTED:
        like = blocks[name]
        array = np.frombuffer(result, like.dtype, like.size, start).reshape(like.shape)
        fields = [array[field] for field in array.dtype.names or ()] or [array]
        if not all(np.isfinite(field).all() for field in fields):
            raise ValueError(f"the fit's {name} are not all finite")
        fitted[name], start = array, start + like.nbytes
    check_terms(fitted["terms"], shape)
    counts = fitted["bands"]["units"]
    if counts.min() < 0 or counts.max() > blocks["units"].shape[1]:
        raise ValueError(f"the fit has more units than this {model} has room for")
    return fitted
