from contextlib import closing

import pytest

from tests.services import Redis, require


def _rig(broker, redis_server, client, folder):
    from tests.consumers.rig import Rig

    return closing(Rig(broker, redis_server.url, client, folder))


@pytest.fixture(params=["kafka-python", "confluent"])
def rig(request, broker, redis_server, tmp_path):
    """Topics and a group of its own. The test runs once with each Kafka client."""
    with _rig(broker, redis_server, request.param, tmp_path) as made:
        yield made


@pytest.fixture
def one_rig(broker, redis_server, tmp_path):
    """For what does not touch the Kafka client."""
    with _rig(broker, redis_server, "kafka-python", tmp_path) as made:
        yield made


@pytest.fixture
def own_redis(tmp_path):
    require("redis-server", "openssl")
    with Redis(tmp_path, persistent=True) as server:
        yield server
