"""The stored forms, which later releases must still read, and the scripts that guard them."""

import uuid

import pytest
from hypothesis import given
from hypothesis import strategies as st
from stream_lf.consumers.store.connection import RedisConnection
from stream_lf.consumers.store.envelope import NEW, Envelope, NewerFormat, seal, unseal
from stream_lf.consumers.store.keys import REFIT_GROUPS, Keys
from stream_lf.consumers.store.store import Entry, Fenced, Forgotten, Refusal, Request, Store

from stream_lf.errors import SettingError, StateError
from stream_lf.files.states import read_states, write_states

# Frozen. If one of these fails, add a new format beside the old one; do not change the bytes.
ENVELOPE = bytes.fromhex("534c4645010000000000000000000100d2040000000000006ca6bd1c7374617465")
LATER_ENVELOPE = bytes.fromhex("534c4645020000000000000000000100d204000000000000af8b29af7374617465")
EXPORT_FILE = bytes.fromhex(
    "534c4646010007000000030000005c78230a7ac3a4686c65726f6e650100"
    "000003000000c4b080d26274776f000000000000000000000000"
)


def test_the_frozen_envelope():
    envelope = Envelope(log=2**48, offset=1234, state=b"state")
    assert unseal("zähler", ENVELOPE) == envelope
    assert seal("zähler", envelope) == ENVELOPE
    with pytest.raises(NewerFormat):
        unseal("zähler", LATER_ENVELOPE)


def test_the_frozen_export_file(tmp_path):
    states = [("zähler", b"one"), ("b", b"two")]
    write_states(tmp_path / "new", states)
    (tmp_path / "old").write_bytes(EXPORT_FILE)
    assert list(read_states(tmp_path / "old")) == states
    assert (tmp_path / "new").read_bytes() == EXPORT_FILE


def test_the_frozen_keys():
    keys = Keys("a:b c")
    names = keys.homes, keys.wanted, keys.settings, keys.refits, keys.jobs
    assert names == tuple(
        f"stream-lf:a%3Ab%20c:{name}" for name in ("homes", "wanted", "settings", "refits", "jobs")
    )
    assert keys.state("x:y") == "stream-lf:a%3Ab%20c:state:x:y"
    assert keys.partition("in:3") == "stream-lf:a%3Ab%20c:partition:in:3"
    assert keys.fits("in:3") == "stream-lf:a%3Ab%20c:fits:in:3"
    assert REFIT_GROUPS == "stream-lf:refit-groups"


@given(st.integers(0, 27), st.integers(1, 255))
def test_any_damage_to_an_envelopes_head_is_noticed(place, change):
    damaged = bytearray(ENVELOPE)
    damaged[place] ^= change
    for data in (bytes(damaged), ENVELOPE[:place]):
        with pytest.raises(StateError, match="'zähler' is damaged"):
            unseal("zähler", data)


@pytest.mark.parametrize(
    "url",
    [
        "localhost:6379",
        "redis://:hunter2/x@127.0.0.1:1",
        "redis://:12#hunter2@127.0.0.1:1",
        "redis://:hunter2@127.0.0.1:1?colour=red",
    ],
)
def test_a_bad_url_is_refused_without_its_password(url):
    with pytest.raises(SettingError, match="--redis") as caught:
        RedisConnection(url)
    assert "hunter2" not in str(caught.value)


@pytest.fixture
def store(redis_server):
    return Store(RedisConnection(redis_server.url), uuid.uuid4().hex, "in", max_series=2)


@pytest.mark.services
def test_an_older_epoch_can_neither_read_nor_write(store):
    old, before = store.claim(0, log=7, first=5)
    store.write(old, [Entry("a", b"old", old.home)], 10)
    new, before = store.claim(0, log=8, first=0)
    assert (before.epoch, new.log, new.checkpoint) == (old.epoch, 7, 10)
    for attempt in (
        lambda: store.write(old, [Entry("a", b"stale", old.home)], 20),
        lambda: store.load(old, {"a": None}),
        lambda: store.check([new, old]),
    ):
        with pytest.raises(Fenced):
            attempt()
    assert store.load(new, {"a": None, "b": None, "c": None}) == {
        "a": b"old",
        "b": NEW,
        "c": Refusal.FULL,
    }
    with store.redis.talking() as client:
        assert client.keys(store.keys.prefix + "staged*") == []
        fields = client.hgetall(store.keys.partition("in:0"))
    assert fields == {
        b"epoch": b"%d" % new.epoch,
        b"serial": b"0",
        b"log": b"7",
        b"checkpoint": b"10",
        b"reached": b"5",
    }


@pytest.mark.services
def test_a_lost_write_is_noticed(store):
    lease, _ = store.claim(0, log=7, first=0)
    place = store.keys.partition(lease.home)
    with store.redis.talking() as client:
        snapshot = client.dump(place)
        store.write(lease, [], 10)
        client.restore(place, 0, snapshot, replace=True)
    with pytest.raises(Forgotten):
        store.write(lease, [], 20)


@pytest.mark.services
def test_a_series_is_written_only_by_its_home(store):
    (home, _), (other, _) = (store.claim(number, log=7, first=0) for number in (0, 1))
    store.load(home, {"a": None})
    request = Request(other.home, other.log, offset=3, sent=0)
    assert store.load(other, {"a": request}) == {"a": Refusal.AWAY}
    assert store.write(other, [Entry("a", b"fork", other.home)], 0) == ["a"]
    assert store.requests() == [("a", home.home, request)]
    store.write(home, [Entry("a", b"moved", other.home)], 0)
    assert (store.requests(), store.load(other, {"a": None})) == ([], {"a": b"moved"})
