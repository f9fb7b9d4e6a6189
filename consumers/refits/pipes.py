"""Frames on a pipe: a length, then that many bytes."""

from typing import IO


def write_frame(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(len(data).to_bytes(8, "little") + data)
    pipe.flush()


def read_frame(pipe: IO[bytes]) -> bytes:
    """Empty if the other end has closed."""
    size = int.from_bytes(pipe.read(8), "little")
    data = pipe.read(size)
    return data if len(data) == size else b""
