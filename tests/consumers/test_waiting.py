"""A library call that never returns must not hold the worker."""

import threading

import pytest
from stream_lf.consumers.broker import BrokerError, Connection, confluent


class Deaf:
    """A librdkafka producer that ignores its timeouts."""

    def __init__(self):
        self.woken = threading.Event()

    def __getattr__(self, name):
        return lambda *_: self.woken.wait()


@pytest.mark.parametrize(
    "call",
    [
        lambda producer: producer.send_offsets("samples", {}, None),
        lambda producer: producer.commit(),
        lambda producer: producer.abort(0.01),
    ],
)
def test_a_transaction_s_calls_end(call, monkeypatch):
    deaf, client = Deaf(), object.__new__(confluent.ConfluentClient)
    client.connection = Connection("kafka:9092", "confluent")
    monkeypatch.setattr(confluent, "Producer", lambda _: deaf)
    monkeypatch.setattr(confluent, "_GRACE_SECONDS", 0.01)
    with pytest.raises(BrokerError, match="Kafka at kafka:9092: no answer in time"):
        call(confluent._Producer(client, {}, 0.01))
    deaf.woken.set()
