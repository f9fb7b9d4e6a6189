"""The state file of `forecast --state` and `state export`: many series' states, by name.

"SLFF", format version (uint16), then for each series: name size and state size (uint32),
the name's CRC-32C (uint32), the name (UTF-8), the state. Three zeros end the file.
"""

import os
import struct
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from crc32c import crc32c

from stream_lf.errors import StateError

_MAGIC, _VERSION = b"SLFF", struct.pack("<H", 1)
_ENTRY = struct.Struct("<III")


def read_states(path: str | Path) -> Iterator[tuple[str, bytes]]:
    with open(path, "rb") as file:
        if file.read(len(_MAGIC)) != _MAGIC:
            raise StateError(f"{path} is not a stream-lf state file")
        if _take(file, len(_VERSION), path, "its header") != _VERSION:
            raise StateError(f"{path} has a format that needs a later release of stream-lf")
        place = "its first series"
        while any(entry := _ENTRY.unpack(_take(file, _ENTRY.size, path, place))):
            name_size, state_size, checksum = entry
            written = _take(file, name_size, path, place)
            if crc32c(written) != checksum:
                raise StateError(f"{path} is damaged in {place}")
            name = written.decode(errors="surrogatepass")
            yield name, _take(file, state_size, path, f"the state of series {name!r}")
            place = f"what follows series {name!r}"


def _take(file: BinaryIO, size: int, path: str | Path, place: str) -> bytes:
    if size > os.fstat(file.fileno()).st_size - file.tell():
        raise StateError(f"{path} is truncated in {place}")
    return file.read(size)


def write_states(path: str | Path, states: Iterable[tuple[str, bytes]]) -> None:
    """All or nothing: the old file stays until the new one is safely on disk."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise StateError(f"{path} is not a regular file")
    if not target.parent.is_dir():
        raise StateError(f"cannot write {path}: there is no folder {target.parent}")
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".stream-lf-") as folder:
        draft = Path(folder, "states")
        with draft.open("wb") as file:
            file.write(_MAGIC + _VERSION)
            for name, state in states:
                written = name.encode(errors="surrogatepass")
                file.write(_ENTRY.pack(len(written), len(state), crc32c(written)) + written)
                file.write(state)
            file.write(_ENTRY.pack(0, 0, 0))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
