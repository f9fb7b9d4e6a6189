"""Every use of kafka-python's private parts. Its version has an upper bound for their sake."""

from contextlib import suppress
from typing import Any

import kafka


def close_half_made(client: Any) -> None:
    """A client that failed to connect would leave its thread running."""
    with suppress(AttributeError):
        client._client.close()


def forbid_creating_topics(consumer: Any) -> None:
    """The library takes `allow_auto_create_topics`, but does not pass it on to its metadata."""
    consumer._cluster.config["allow_auto_create_topics"] = False


def join_again(consumer: Any) -> None:
    consumer._coordinator.request_rejoin()


def stop_sending(producer: Any) -> None:
    producer._sender.force_close()


class MarkingAdmin(kafka.KafkaAdminClient):  # type: ignore[misc]
    """The library only writes markers that abort. One that commits differs in a single field."""

    committing = False

    def _abort_transaction_request(self, spec: Any) -> Any:
        request = super()._abort_transaction_request(spec)
        request.markers[0].transaction_result = self.committing
        return request
