from contextlib import closing

import pytest

from tests.bridges.servers import Mosquitto, Postgres

pytest.register_assert_rewrite("tests.bridges.site")


@pytest.fixture(scope="session")
def postgres():
    """One for the whole run. A test that crashes it must start it again."""
    with Postgres() as server:
        yield server


@pytest.fixture
def mosquitto(tmp_path):
    (tmp_path / "mosquitto").mkdir()
    with Mosquitto(tmp_path / "mosquitto") as server:
        yield server


@pytest.fixture
def site(request, broker, redis_server, tmp_path):
    """Topics of its own. A test may name the Kafka client as this fixture's parameter."""
    from tests.bridges.site import Site

    client = getattr(request, "param", "kafka-python")
    with closing(Site(broker, redis_server.url, client, tmp_path)) as made:
        yield made


@pytest.fixture
def database(postgres):
    return postgres.new_database()
