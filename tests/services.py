"""A real Kafka broker and a real Redis on free loopback ports, as a pytest plugin.

Kafka comes from Maven Central, once, into the user's cache folder. `python -m tests.services`
runs both servers until it is interrupted, for the benchmarks and for trying things by hand.
"""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

# This release can skip transaction markers, which the worker must mend. The other cannot.
KAFKA_VERSION, SOUND_KAFKA_VERSION = "4.3.1", "4.2.1"
OLD_KAFKA_VERSION = "3.9.1"
USER, PASSWORD = "forecaster", "correct-horse-battery"
PROGRAMS = {
    "java": "default-jre-headless",
    "mvn": "maven",
    "redis-server": "redis-server",
    "openssl": "openssl",
}
POM = """<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>stream-lf</groupId>
  <artifactId>test-broker</artifactId>
  <version>0</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>kafka_2.13</artifactId>
      <version>{version}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""
# The quick compiler alone and one collector thread: the tests share their cores with the broker.
LIGHT_JVM = ("-Xmx768m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1")
QUICK_BROKER = {
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": 500,
}


def kafka_jars(version):
    return Path(
        os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache",
        f"stream-lf-tests/kafka-{version}",
    )


def fetch_kafka(version):
    jars = kafka_jars(version)
    if not jars.is_dir():
        require("mvn")
        jars.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=jars.parent) as folder:
            Path(folder, "pom.xml").write_text(POM.format(version=version))
            goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
            command = ["mvn", "--quiet", "--batch-mode", goal, "-DoutputDirectory=jars"]
            subprocess.run(command, cwd=folder, check=True)
            # The rename makes the folder appear whole. It fails if another run was quicker.
            with suppress(OSError):
                Path(folder, "jars").rename(jars)
    return jars


def require(*programs):
    """Skips the test where a program is missing; in CI that is a failure."""
    missing = [PROGRAMS[program] for program in programs if not shutil.which(program)]
    if missing:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"needs real servers; on Debian: apt-get install {' '.join(missing)}")


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket()) for _ in range(count)]
        for one in sockets:
            one.bind(("127.0.0.1", 0))
        return [one.getsockname()[1] for one in sockets]


def make_certificate(folder):
    """A self-signed certificate for 127.0.0.1, and its key."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost"
    names = "subjectAltName=IP:127.0.0.1,DNS:localhost"
    subprocess.run(
        [*request.split(), "-addext", names, "-keyout", key, "-out", certificate],
        check=True,
        capture_output=True,
    )
    return certificate, key


class Server:
    """A child process that keeps its ports and its data over a restart."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.log = self.folder / "server.log"
        self.certificate, self.key = make_certificate(self.folder)
        self.process = None

    def start(self):
        self.launch()
        self.await_start()

    def launch(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, cwd=self.folder)

    def await_start(self):
        deadline = time.monotonic() + 120
        while not self.answers():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.stop(signal.SIGKILL)
                raise RuntimeError(f"the server did not start:\n{self.log.read_text()[-3000:]}")
            time.sleep(0.1)

    def stop(self, how=signal.SIGTERM):
        self.resume()
        self.process.send_signal(how)
        try:
            self.process.wait(60)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def pause(self):
        self.process.send_signal(signal.SIGSTOP)

    def resume(self):
        self.process.send_signal(signal.SIGCONT)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)


class Kafka(Server):
    """One node. `address` is open, `sasl_address` wants a password, `tls_address` TLS too.

    It is a cluster of its own, or the second broker in the cluster of the node that it `joins`,
    or has a `seat`: its place among the controllers of a cluster, and all their addresses.
    """

    def __init__(
        self,
        folder,
        jvm=LIGHT_JVM,
        tuning=QUICK_BROKER,
        version=KAFKA_VERSION,
        joins=None,
        seat=None,
    ):
        require("java", "openssl")
        super().__init__(folder)
        self.address, self.sasl_address, self.tls_address, controller = (
            f"127.0.0.1:{port}" for port in free_ports(4)
        )
        place, voters = seat or (0, [joins.controller if joins else controller])
        self.controller = controller = voters[place]
        keystore = self.folder / "keystore.pem"
        keystore.write_text(self.key.read_text() + self.certificate.read_text())
        listeners = f"OPEN://{self.address},SASL://{self.sasl_address},TLS://{self.tls_address}"
        login = (
            "org.apache.kafka.common.security.plain.PlainLoginModule required "
            f'user_{USER}="{PASSWORD}";'
        )
        settings = {
            "node.id": 2 if joins else 1 + place,
            "process.roles": "broker" if joins else "broker,controller",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": ",".join(f"{n}@{at}" for n, at in enumerate(voters, 1)),
            "listeners": listeners if joins else f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "inter.broker.listener.name": "OPEN",
            "listener.security.protocol.map": (
                "OPEN:PLAINTEXT,SASL:SASL_PLAINTEXT,TLS:SASL_SSL,CONTROLLER:PLAINTEXT"
            ),
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl.plain.sasl.jaas.config": login,
            "listener.name.tls.plain.sasl.jaas.config": login,
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": keystore,
            "log.dirs": self.folder / "data",
            "log.cleaner.enable": "false",
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": 1,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "share.coordinator.state.topic.replication.factor": 1,
            "share.coordinator.state.topic.min.isr": 1,
            **tuning,
        }
        properties = self.folder / "kafka.properties"
        properties.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        java = ["java", *jvm, "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
        java += ["-cp", f"{fetch_kafka(version)}/*"]
        cluster = "c3RyZWFtLWxmLWJyb2tlcg"
        subprocess.run(
            [*java, "kafka.tools.StorageTool", "format", "-t", cluster, "-c", properties],
            check=True,
            capture_output=True,
        )
        self.command = [*java, "kafka.Kafka", properties]

    def answers(self):
        """The port opens before the broker serves, so ask it for its API versions."""
        host, port = self.address.split(":")
        request = bytes.fromhex("0000000a 0012 0000 00000001 ffff")
        try:
            with socket.create_connection((host, int(port)), timeout=2) as connection:
                connection.sendall(request)
                return bool(connection.recv(4))
        except OSError:
            return False


class Redis(Server):
    """Keeps nothing over a restart, unless `persistent`. `tls_url` is the same server over TLS."""

    def __init__(self, folder, password=None, persistent=False, more=None):
        super().__init__(folder)
        self.port, tls_port = free_ports(2)
        login = f":{password}@" if password else ""
        self.url = f"redis://{login}127.0.0.1:{self.port}"
        self.tls_url = f"rediss://{login}127.0.0.1:{tls_port}?ssl_ca_certs={self.certificate}"
        settings = {
            "bind": "127.0.0.1",
            "port": self.port,
            "tls-port": tls_port,
            "tls-cert-file": self.certificate,
            "tls-key-file": self.key,
            "tls-auth-clients": "no",
            "save": "",
            "appendonly": "yes" if persistent else "no",
            "requirepass": password or "",
            "repl-diskless-sync-delay": 0,
            **(more or {}),
        }
        self.command = ["redis-server"]
        for key, value in settings.items():
            self.command += [
                f"--{key}",
                *(str(value).split(" ") if key == "replicaof" else [str(value)]),
            ]

    def answers(self):
        try:
            with socket.create_connection(("127.0.0.1", self.port), timeout=2) as connection:
                connection.sendall(b"PING\r\n")
                return connection.recv(64).startswith((b"+PONG", b"-NOAUTH"))
        except OSError:
            return False


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """One Kafka for the whole run. A test that stops it must start it again."""
    with Kafka(tmp_path_factory.mktemp("kafka")) as server:
        yield server
    shutil.rmtree(server.folder / "data")


@pytest.fixture(scope="session")
def redis_server(tmp_path_factory):
    """One Redis for the whole run. A test that harms Redis should start a `Redis` of its own."""
    require("redis-server", "openssl")
    with Redis(tmp_path_factory.mktemp("redis")) as server:
        yield server


def main():
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        kafka, redis = (
            stack.enter_context(kind(stack.enter_context(tempfile.TemporaryDirectory())))
            for kind in (Kafka, Redis)
        )
        print(f"--brokers {kafka.address} --redis {redis.url}", flush=True)
        signal.pause()


if __name__ == "__main__":
    main()
