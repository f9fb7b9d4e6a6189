"""Replicated servers: three Kafka nodes, Redis under Sentinel, and a Redis Cluster."""

import signal
import socket
import socketserver
import subprocess
import threading
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import redis

from tests.consumers.processes import until
from tests.services import QUICK_BROKER, Kafka, Redis, free_ports, require

REPLICATED = QUICK_BROKER | {
    "default.replication.factor": 3,
    "min.insync.replicas": 2,
    "offsets.topic.num.partitions": 3,
    "offsets.topic.replication.factor": 3,
    "transaction.state.log.num.partitions": 3,
    "transaction.state.log.replication.factor": 3,
    "transaction.state.log.min.isr": 2,
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": 4000,
    "replica.lag.time.max.ms": 5000,
}


def _folder(parent, name):
    (folder := Path(parent, name)).mkdir()
    return folder


@contextmanager
def kafka_cluster(folder, **more):
    voters = [f"127.0.0.1:{port}" for port in free_ports(3)]
    nodes = [
        Kafka(_folder(folder, f"kafka-{n}"), tuning=REPLICATED, seat=(n, voters), **more)
        for n in range(3)
    ]
    with ExitStack() as stack:
        for node in nodes:
            node.launch()
            stack.callback(node.stop, signal.SIGKILL)
        for node in nodes:
            node.await_start()
        yield SimpleNamespace(nodes=nodes, address=",".join(node.address for node in nodes))


def ask(server, *command):
    """None if it does not answer."""
    with (
        suppress(redis.RedisError),
        redis.Redis(port=server.port, socket_timeout=1, retry=None) as client,
    ):
        return client.execute_command(*command)
    return None


def replication(server):
    return ask(server, "INFO", "replication") or {}


def in_sync(servers):
    roles = [replication(server) for server in servers]
    followers = sum(one.get("master_link_status") == "up" for one in roles)
    return followers == len(servers) - 1 and any(one.get("role") == "master" for one in roles)


@contextmanager
def redis_pair(folder):
    require("redis-server", "openssl")
    with Redis(_folder(folder, "redis-0"), persistent=True) as first:
        more = {"replicaof": f"127.0.0.1 {first.port}"}
        with Redis(_folder(folder, "redis-1"), persistent=True, more=more) as second:
            until(lambda: in_sync([first, second]), "the replica")
            # From now on Sentinel, or the test, says who follows whom.
            at = second.command.index("--replicaof")
            del second.command[at : at + 3]
            yield first, second


class Sentinel(Redis):
    def __init__(self, folder, primary):
        super().__init__(folder)
        (config := self.folder / "sentinel.conf").write_text(
            f"bind 127.0.0.1\nport {self.port}\n"
            f"sentinel monitor states 127.0.0.1 {primary.port} 2\n"
            "sentinel down-after-milliseconds states 1500\n"
            "sentinel failover-timeout states 4000\n"
        )
        self.command = ["redis-server", config, "--sentinel"]


@contextmanager
def redis_under_sentinel(folder):
    with redis_pair(folder) as servers, ExitStack() as stack:
        sentinels = [
            stack.enter_context(Sentinel(_folder(folder, f"sentinel-{n}"), servers[0]))
            for n in range(3)
        ]

        def acquainted(sentinel):
            found = (ask(sentinel, "INFO", "sentinel") or {}).get("master0", {})
            return (found.get("slaves"), found.get("sentinels")) == (1, 3)

        def primary():
            port = int(ask(sentinels[0], "SENTINEL", "GET-MASTER-ADDR-BY-NAME", "states")[1])
            return next(server for server in servers if server.port == port)

        until(lambda: all(map(acquainted, sentinels)), "the sentinels to meet")
        hosts = ",".join(f"127.0.0.1:{sentinel.port}" for sentinel in sentinels)
        url = f"redis+sentinel://{hosts}/states"
        yield SimpleNamespace(url=url, servers=servers, sentinels=sentinels, primary=primary)


@contextmanager
def redis_cluster(folder):
    """Three primaries, each with a replica."""
    require("redis-server", "openssl")
    with ExitStack() as stack:
        servers = []
        for n in range(6):
            [bus] = free_ports(1)
            more = {"cluster-enabled": "yes", "cluster-port": bus, "cluster-node-timeout": 1500}
            more["cluster-replica-validity-factor"] = 0
            servers.append(stack.enter_context(Redis(_folder(folder, f"node-{n}"), more=more)))
        nodes = [f"127.0.0.1:{server.port}" for server in servers]
        create = ["redis-cli", "--cluster", "create", *nodes, "--cluster-replicas", "1"]
        subprocess.run([*create, "--cluster-yes"], check=True, capture_output=True)

        def whole():
            linked = [replication(server).get("master_link_status") for server in servers]
            states = [ask(server, "CLUSTER", "INFO") or b"" for server in servers]
            return linked.count("up") == 3 and all(b"cluster_state:ok" in one for one in states)

        until(whole, "the cluster")
        yield SimpleNamespace(url=f"redis://{nodes[0]}", servers=servers)


class OneAddress(socketserver.ThreadingTCPServer):
    """As a hosted service's name: new connections go to `target`, and old ones stay."""

    daemon_threads = True

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), None)
        self.target, self.url = target, f"redis://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def finish_request(self, request, _):
        with socket.create_connection(("127.0.0.1", self.target.port)) as server:
            threading.Thread(target=_pump, args=(server, request), daemon=True).start()
            _pump(request, server)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


def _pump(source, sink):
    with suppress(OSError):
        while data := source.recv(1 << 16):
            sink.sendall(data)
        sink.shutdown(socket.SHUT_RDWR)
