"""OAUTHBEARER, and the settings that are passed on to the Kafka library."""

import base64
import json
import threading
import time
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import kafka
import pytest
from stream_lf.consumers.broker import BrokerError, Connection, connect, internals
from stream_lf.consumers.broker.tokens import Tokens

from stream_lf.errors import SettingError
from tests.consumers.rig import Rig, make_feed, until
from tests.services import QUICK_BROKER, Kafka

CLIENTS = ("kafka-python", "confluent")
OAUTH = {
    "listener.name.sasl.sasl.enabled.mechanisms": "OAUTHBEARER",
    "listener.name.sasl.oauthbearer.sasl.jaas.config": (
        "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required "
        'unsecuredLoginStringClaim_sub="broker";'
    ),
}


def token(seconds):
    parts = (
        {"alg": "none"},
        {"sub": "forecaster", "iat": time.time() - 1, "exp": time.time() + seconds},
    )
    return "".join(
        base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") + "."
        for part in parts
    )


class Issuer(BaseHTTPRequestHandler):
    def do_POST(self):
        form = self.rfile.read(int(self.headers["Content-Length"]))
        login = base64.b64decode(self.headers["Authorization"].split()[1])
        known = (form, login) == (b"grant_type=client_credentials&scope=kafka", b"me:s%3Acret")
        self.server.issued += known
        self.send_response(200 if known else 401)
        self.end_headers()
        self.wfile.write(json.dumps({"access_token": token(6), "expires_in": 6}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def issuer():
    with HTTPServer(("127.0.0.1", 0), Issuer) as server:
        server.issued, server.url = 0, f"http://127.0.0.1:{server.server_port}/token"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def oauth_broker(tmp_path_factory):
    """It ends each connection when its token expires."""
    tuning = QUICK_BROKER | OAUTH | {"connections.max.reauth.ms": 60_000}
    with Kafka(tmp_path_factory.mktemp("oauth"), tuning=tuning) as server:
        yield server


@pytest.mark.services
@pytest.mark.parametrize("client", CLIENTS)
def test_tokens_are_renewed_under_a_worker(oauth_broker, redis_server, issuer, tmp_path, client):
    with closing(Rig(oauth_broker, redis_server.url, client, tmp_path)) as rig:
        rig.create(1)
        rig.unsent = make_feed(hours=20)
        login = ["--brokers", oauth_broker.sasl_address, "--sasl-mechanism", "OAUTHBEARER"]
        client_login = ["--sasl-user", "me", "--sasl-password", "s:cret", "--oauth-scope", "kafka"]
        worker = rig.worker(*login, *client_login, "--oauth-token", issuer.url)
        rig.send_next(80)
        rig.drain()
        issued = issuer.issued
        until(lambda: issuer.issued >= issued + 3, "new tokens")
        rig.assert_exact()
        assert "s:cret" not in worker.log
        (file := tmp_path / "token").write_text(token(60) + "\n")
        assert rig.check(*login, "--oauth-token", file)[0] == 0


def test_a_token_that_cannot_be_had_is_explained(issuer, tmp_path):
    (tmp_path / "old").write_text(token(-5))
    (tmp_path / "words").write_text("no token")
    for source, cause in (
        (issuer.url, "HTTP status 401; check the client's id"),
        (tmp_path / "none", "No such file"),
        (tmp_path / "old", "has expired"),
        (tmp_path / "words", "does not hold one token"),
    ):
        with pytest.raises(BrokerError, match=cause):
            Tokens(str(source), "me", "wrong", "kafka").current()


@pytest.mark.parametrize(
    "option",
    [
        "acks=1",
        "topic.request.required.acks=0",
        "ISOLATION_LEVEL=read_uncommitted",
        "enable.auto.commit=true",
        "enable_idempotence=false",
        "transactional.id=x",
        "group.id=x",
        "auto.offset.reset=latest",
        "hunter2",
    ],
)
def test_options_that_would_break_the_guarantee_are_refused(option):
    with pytest.raises(SettingError, match="--kafka-option") as caught:
        Connection("localhost:9092", kafka_option=["acks=all", option])
    assert "hunter2" not in str(caught.value)


@pytest.mark.services
def test_options_and_the_replication_factor_reach_kafka(rig):
    rig.create(1)
    rig.unsent = make_feed(hours=10)
    worker = rig.worker(
        "--kafka-option", "compression.type=gzip", "--kafka-option", "client.id=site-7"
    )
    [member] = (
        rig.admin.describe_groups([rig.group])[rig.group]["members"] if worker.ready() else []
    )
    assert member["client_id"] == "site-7"
    rig.assert_exact()
    unknown = rig.worker("--kafka-option", "no.such.password=hunter2")
    assert (
        unknown.wait() == 2 and "no.such.password" in unknown.log and "hunter2" not in unknown.log
    )
    with pytest.raises(BrokerError, match=r"(?i)replication ?factor"):
        connect(Connection(rig.broker.address, rig.client, replication_factor=3)).ensure_topic(
            rig.group
        )


@pytest.mark.services
def test_the_private_parts_of_kafka_python_that_are_used(broker):
    place = {"bootstrap_servers": broker.address}
    with closing(
        kafka.KafkaConsumer(group_id="private", allow_auto_create_topics=False, **place)
    ) as consumer:
        assert callable(consumer._client.close) and callable(consumer._coordinator.request_rejoin)
        internals.forbid_creating_topics(consumer)
        assert consumer._cluster.metadata_request().allow_auto_topic_creation is False
    with closing(kafka.KafkaProducer(**place)) as producer:
        assert callable(producer._sender.force_close)
    assert callable(kafka.KafkaAdminClient._abort_transaction_request)
