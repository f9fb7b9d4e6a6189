"""gzip, bzip2, xz and zstd, unpacked piece by piece so that the limits can stop a bomb."""

import io
import re
from collections.abc import Iterator
from typing import Any

from stream_lf.files.common import limits

PACKED = re.compile(rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd")
_CHUNK = 2**20


def chunks(stream: Any) -> Iterator[bytes]:
    while chunk := stream.read(_CHUNK):
        yield chunk


def unpacking(name: str, data: bytes) -> Iterator[bytes]:
    if data.startswith(b"\x1f\x8b"):
        return _inflating(name, data)
    if data.startswith(b"BZh"):
        import bz2

        return chunks(bz2.open(io.BytesIO(data)))
    if data.startswith(b"\xfd"):
        import lzma

        return chunks(lzma.open(io.BytesIO(data)))
    return _unpacking_zstd(data)


def _inflating(name: str, data: bytes) -> Iterator[bytes]:
    """With ISA-L, which takes a third of zlib's time."""
    from isal import isal_zlib

    inflater = isal_zlib.decompressobj(wbits=31)
    size = 0
    for start in range(0, len(data), 2**15):
        piece = data[start : start + 2**15]
        while piece := piece.lstrip(b"\0") if inflater.eof else piece:
            if inflater.eof:
                inflater = isal_zlib.decompressobj(wbits=31)
            yield (chunk := inflater.decompress(piece))
            size += len(chunk)
            limits.check_size(name, size, packed=start + 2**15)  # Catches a bomb at its start.
            piece = inflater.unused_data
    if not inflater.eof:
        raise EOFError("it ends early, as after a broken download")


def _unpacking_zstd(data: bytes) -> Iterator[bytes]:
    import zstandard

    unpacker = zstandard.ZstdDecompressor().decompressobj()
    for start in range(0, len(data), 2**10):
        piece = data[start : start + 2**10]
        while piece:
            if unpacker.eof:
                unpacker = zstandard.ZstdDecompressor().decompressobj()
            yield unpacker.decompress(piece)
            piece = unpacker.unused_data
    if not unpacker.eof:
        raise EOFError("it ends early, as after a broken download")
