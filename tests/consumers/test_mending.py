"""A marker that commits is written only once its producer can begin no other transaction."""

from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from stream_lf.consumers.broker.markers import Marker, OpenTransaction
from stream_lf.consumers.worker.publishing import ids, mending

PLACE = OpenTransaction("out", 0, 5, 1, 0)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    for module in (ids, mending):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def look(mender, name, began=0, committed=True):
    """Whether it writes the marker."""
    markers = Mock(skipped=lambda: [Marker(PLACE, 0, committed, name, began)])
    mender.look(markers)
    return markers.write.called


def two_workers():
    own, other = ids.TransactionIds("g"), ids.TransactionIds("g")
    return own, *(mending.Mender(Mock(), Mock(), one) for one in (own, other))


def test_its_own_worker_retires_the_id_first(clock):
    own, mender, _ = two_workers()
    name = own.new()
    assert not look(mender, name) and not own.usable(name)
    assert look(mender, name)


def test_another_worker_waits_until_the_id_has_retired_by_itself(clock):
    own, _, other = two_workers()
    name = own.new()
    for began in range(100):
        clock.now += 2
        own.note_use()
        assert own.usable(name) and not look(other, name, began)
    for _ in range(100):
        clock.now += 2
        if look(other, name, began):
            break
    assert clock.now < 240 and not own.usable(name)


def test_an_abort_is_mended_at_once(clock):
    own, _, other = two_workers()
    assert look(other, own.new(), committed=False)
