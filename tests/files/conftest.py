import math
import re

import pytest

from stream_lf.files import ReadOptions, read
from stream_lf.series.stamps import format_stamps


class Result:
    """A history in terms that a test can write down."""

    def __init__(self, history):
        self.history = history
        self.names = list(history.series)
        self.summary = "\n".join(history.summary())

    def samples(self, name=None):
        if name is None:
            [name] = self.names
        return self.history.series[name]

    def times(self, name=None):
        samples = self.samples(name)
        stamps = format_stamps(samples.times, samples.offsets)
        return [re.sub(r"(T..:..):00(?!\.)", r"\1", stamp) for stamp in stamps]

    def values(self, name=None):
        return [None if math.isnan(value) else value for value in self.samples(name).values]

    def rows(self, name=None):
        return list(zip(self.times(name), self.values(name), strict=True))


@pytest.fixture
def write(tmp_path):
    def write(content, name="export.dat"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def load(write):
    """Reads text or bytes as a file, and anything else as it is."""

    def load(source, **options):
        if isinstance(source, str | bytes):
            source = write(source)
        return Result(read(source, ReadOptions(**options)))

    return load
