"""A real PostgreSQL and a real Mosquitto on free loopback ports, for root and for other users."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import uuid
from pathlib import Path

import psycopg
import pytest

from tests.consumers.processes import until
from tests.services import PASSWORD, USER, Server, free_ports, require


def program(name, package):
    """Debian keeps both servers off an ordinary user's path."""
    folders = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin", *map(str, folders)])
    if not (found := shutil.which(name, path=path)):
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"needs real servers; on Debian: apt-get install {package}")
    return Path(found).resolve()


class Postgres:
    """Keeps its port and its data over a restart. Its zone is not UTC, on purpose."""

    def __init__(self, durable=False):
        initdb = program("initdb", "postgresql")
        (self.port,) = free_ports(1)
        # It refuses to run as root, and nobody else may enter root's test folders.
        self.folder = Path(tempfile.mkdtemp(prefix="stream-lf-postgres-"))
        self.runner = {"cwd": self.folder}
        if os.geteuid() == 0:
            shutil.chown(self.folder, "nobody")
            self.runner["user"] = "nobody"
        (self.folder / "password").write_text(PASSWORD)
        (self.folder / "password").chmod(0o644)
        flags = f"-D data -U {USER} --pwfile password -A scram-sha-256 -E UTF8 --locale C --no-sync"
        subprocess.run([initdb, *flags.split()], check=True, capture_output=True, **self.runner)
        settings = {
            "port": self.port,
            "listen_addresses": "127.0.0.1",
            "unix_socket_directories": "",
            "timezone": "Asia/Kolkata",
            "fsync": "on" if durable else "off",
        }
        self.command = [initdb.with_name("postgres"), "-D", "data"]
        self.command += [f"--{key}={value}" for key, value in settings.items()]

    def url(self, database="postgres", user=USER):
        return f"postgresql://{user}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_database(self, how=""):
        name = f"db_{uuid.uuid4().hex}"
        query(self.url(), f"CREATE DATABASE {name} {how}")
        return self.url(name)

    def start(self):
        with (log := self.folder / "server.log").open("ab") as file:
            self.process = subprocess.Popen(self.command, stdout=file, stderr=file, **self.runner)

        def answers():
            assert self.process.poll() is None, log.read_text()[-3000:]
            try:
                return query(self.url(), "SELECT 1")
            except psycopg.OperationalError:
                return False

        until(answers, "PostgreSQL to start")

    def crash(self):
        """With no checkpoint, so the next start recovers from the write-ahead log."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder)


def query(url, text, *values):
    with psycopg.connect(url, autocommit=True, options="-c timezone=UTC") as connection:
        cursor = connection.execute(text, values or None)
        return cursor.fetchall() if cursor.description else None


class Mosquitto(Server):
    """`port` is open, `tls_port` wants TLS and a password, `mutual_port` a client certificate."""

    def __init__(self, folder):
        server, passwd = (program(name, "mosquitto") for name in ("mosquitto", "mosquitto_passwd"))
        require("openssl")
        super().__init__(folder)
        self.port, self.tls_port, self.mutual_port = free_ports(3)
        self.url = f"mqtt://127.0.0.1:{self.port}"
        passwords = self.folder / "passwords"
        subprocess.run([passwd, "-c", "-b", passwords, USER, PASSWORD], check=True)
        tls = [f"certfile {self.certificate}", f"keyfile {self.key}"]
        settings = [
            "per_listener_settings true",
            "user root",  # only root heeds it; it would otherwise become one who cannot read here
            "persistence true",
            f"persistence_location {self.folder}/",
            *(f"listener {self.port} 127.0.0.1", "allow_anonymous true"),
            *(f"listener {self.tls_port} 127.0.0.1", *tls, f"password_file {passwords}"),
            *(f"listener {self.mutual_port} 127.0.0.1", *tls, f"cafile {self.certificate}"),
            *("require_certificate true", "allow_anonymous true"),
        ]
        (self.folder / "mosquitto.conf").write_text("\n".join(settings) + "\n")
        self.command = [server, "-c", "mosquitto.conf"]

    def answers(self):
        try:
            socket.create_connection(("127.0.0.1", self.mutual_port), timeout=2).close()
        except OSError:
            return False
        return True
