"""A round's parts go out while it is learnt, and only a whole round is ever committed."""

from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from stream_lf.consumers.worker.publishing.ids import TransactionIds
from stream_lf.consumers.worker.publishing.sizes import Sizes
from stream_lf.consumers.worker.publishing.transactions import Transactions

SMALL, LARGE = [(b"a", b"x")], [(b"a", bytes(1 << 20))] * 20


@pytest.fixture
def producers():
    return []


@pytest.fixture
def transactions(producers):
    def producer(name, timeout, _):
        producers.append(Mock(id=name, timeout=timeout))
        return producers[-1]

    options = SimpleNamespace(session_timeout=3, input_topic="in", output_topic="out")
    return Transactions(Mock(producer=producer), options, TransactionIds("group"), Sizes())


def calls(producer):
    return " ".join(name for name, *_ in producer.method_calls)


def test_a_part_is_sent_before_the_next_is_made(transactions, producers):
    def parts():
        assert calls(producers[0]) == ""
        yield "out", SMALL
        assert calls(producers[0]) == "begin send"
        yield "out", SMALL
        yield "rejected", []

    assert transactions.commit(parts(), {}, None) == {"out": SMALL * 2, "rejected": []}
    assert calls(producers[0]) == "begin send send send_offsets commit"


def test_a_round_that_fails_halfway_is_aborted_and_its_id_given_up(transactions, producers):
    def parts():
        yield "out", SMALL
        raise ArithmeticError

    with pytest.raises(ArithmeticError):
        transactions.commit(parts(), {}, None)
    transactions.commit([("out", SMALL)], {}, None)
    assert [calls(one) for one in producers] == [
        "begin send abort close",
        "begin send send_offsets commit",
    ]
    assert producers[0].id != producers[1].id


def test_a_round_that_outgrows_its_timeout_is_sent_whole_under_a_longer_one(
    transactions, producers
):
    transactions.commit([("out", SMALL), ("out", LARGE), ("out", SMALL)], {}, None)
    short, long = producers
    assert calls(short) == "begin send abort close"
    assert long.timeout == pytest.approx(10, abs=0.01)
    long.send.assert_called_once_with("out", SMALL + LARGE + SMALL)
    long.commit.assert_called_once()


def test_no_transaction_stays_open_while_a_slow_model_learns(transactions, producers, monkeypatch):
    clock = Mock(return_value=0.0)
    monkeypatch.setattr("time.monotonic", clock)

    def parts():
        for _ in range(3):
            clock.return_value += 0.7
            yield "out", SMALL

    for _ in range(2):
        transactions.commit(parts(), {}, None)
    assert [calls(one) for one in producers] == [
        "begin send abort close",
        "begin send send_offsets commit begin send send_offsets commit",
    ]
    producers[1].send.assert_called_with("out", SMALL * 3)
