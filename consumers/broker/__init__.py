"""Kafka behind one thin interface, with kafka-python or confluent-kafka underneath."""

from importlib.util import find_spec

from stream_lf.errors import SettingError

from .connection import Connection
from .interface import (
    Admin,
    BrokerError,
    Client,
    Committed,
    Member,
    Message,
    Reader,
    Records,
    TooLarge,
    Topic,
)

__all__ = [
    "Admin",
    "BrokerError",
    "Client",
    "Committed",
    "Connection",
    "Member",
    "Message",
    "Reader",
    "Records",
    "TooLarge",
    "Topic",
    "connect",
]


def connect(connection: Connection) -> Client:
    """A client that has reached the cluster, or a BrokerError that names the address."""
    if connection.client == "confluent":
        if not find_spec("confluent_kafka"):
            raise SettingError("--client confluent needs: pip install 'stream-lf[confluent]'")
        from .confluent import ConfluentClient

        return ConfluentClient(connection)
    from .kafka_python import KafkaPythonClient

    return KafkaPythonClient(connection)
