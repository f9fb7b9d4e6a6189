import copy
import struct

import pytest
from crc32c import crc32c
from hypothesis import given
from hypothesis import strategies as st

from stream_lf import StateError
from stream_lf.engine.batch import learn
from stream_lf.engine.state import SeriesState
from stream_lf.errors import NewerStateError
from stream_lf.files.states import read_states, write_states
from tests.generate import load, run, samples


@pytest.fixture(scope="module")
def stored():
    return run(samples(load(100)), model="seasonal", timezone="Asia/Seoul")[0].to_bytes()


def resealed(data):
    return data[:-4] + struct.pack("<I", crc32c(data[:-4]))


def test_a_state_reads_back(stored):
    assert SeriesState.from_bytes(stored).to_bytes() == stored


@given(st.data())
def test_any_truncation_or_changed_byte_is_an_error_that_names_the_series(stored, data):
    at = data.draw(st.integers(0, len(stored) - 1))
    flipped = bytes([stored[at] ^ data.draw(st.integers(1, 255))])
    for damaged in (stored[:at], stored[:at] + flipped + stored[at + 1 :]):
        with pytest.raises(StateError, match="series 'feeder-7'"):
            SeriesState.from_bytes(damaged, "feeder-7")


def test_a_later_format_is_refused(stored):
    with pytest.raises(NewerStateError, match="format 99, which needs a later release"):
        SeriesState.from_bytes(resealed(stored[:4] + b"c\0" + stored[6:]))


def test_a_deep_copy_shares_no_memory(stored):
    state = SeriesState.from_bytes(stored)
    learn(copy.deepcopy(state), samples(load(200))[100:])
    assert state.to_bytes() == stored


@given(st.dictionaries(st.text(), st.binary(min_size=1), max_size=4), st.data())
def test_a_state_file_reads_back_whole_or_not_at_all(tmp_path_factory, states, data):
    path = tmp_path_factory.mktemp("states") / "file"
    write_states(path, states.items())
    assert dict(read_states(path)) == states
    whole = path.read_bytes()
    path.write_bytes(whole[: data.draw(st.integers(0, len(whole) - 1))])
    with pytest.raises(StateError):
        dict(read_states(path))


def test_a_failed_write_leaves_the_old_state_file(tmp_path):
    def failing():
        yield "a", b"new"
        raise OSError("disk full")

    write_states(tmp_path / "file", [("a", b"old")])
    with pytest.raises(OSError, match="disk full"):
        write_states(tmp_path / "file", failing())
    assert list(read_states(tmp_path / "file")) == [("a", b"old")]
    assert len(list(tmp_path.iterdir())) == 1
