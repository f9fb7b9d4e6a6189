from unittest.mock import Mock

from stream_lf.consumers.worker.states import recovery
from stream_lf.consumers.worker.states.partition import Partition


def test_offsets_that_stay_undecided_are_reported_and_never_guessed(monkeypatch, caplog):
    member, reader, clock = Mock(), Mock(), Mock()
    member.committed.return_value, reader.bounds.return_value = None, (0, 100)
    monkeypatch.setattr(recovery, "time", clock)
    taking, partition = (
        recovery.Recovery(Mock(), member, reader, Mock(), Mock(), Mock(), Mock()),
        Partition(0),
    )
    for second in range(70):
        clock.monotonic.return_value = second
        taking.take([partition])
    assert caplog.text.count("find-hanging") == 2
    assert not partition.claimed and not member.start.called
