"""The worker's rig, with a bridge, a sink and meters that speak MQTT."""

import json
import signal
import socket
import threading
from contextlib import suppress
from queue import SimpleQueue

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.bridges.servers import query
from tests.consumers.processes import until
from tests.consumers.rig import Rig

each_client = pytest.mark.parametrize("site", ["kafka-python", "confluent"], indirect=True)


class Site(Rig):
    def _kafka_flags(self):
        return "--brokers", self.broker.address, "--client", self.client

    def sink(self, url, *flags, **more):
        places = "--postgres", url, "--output-topic", self.output
        return self.spawn("sink", *self._kafka_flags(), *places, *flags, **more)

    def bridge(self, url, *flags, subscribe="meters/+", **more):
        places = "--mqtt", url, "--subscribe", subscribe, "--input-topic", self.input
        return self.spawn("mqtt", *self._kafka_flags(), *places, *flags, **more)

    def subscribed(self, *arguments, **more):
        bridge = self.bridge(*arguments, **more)
        bridge.says("subscribed to")
        return bridge

    def samples(self, at_least):
        return self.read(self.input, at_least)

    def publish(self, messages, topic=None):
        """To the forecast topic, all in one partition."""
        encoded = [one if type(one) is bytes else json.dumps(one).encode() for one in messages]
        self.kafka.ensure_topic(topic or self.output, 1)
        self.send_raw([(b"key", one) for one in encoded], topic or self.output)


def stop(process):
    process.signal(signal.SIGTERM)
    assert process.wait() == 0
    assert "Traceback" not in process.log


def refusal(process):
    """The one line with which a command ends."""
    assert process.wait() == 2, process.log
    (line,) = process.log.splitlines()
    return line


def count(url, table="forecasts"):
    exists = query(url, "SELECT to_regclass(%s)", table)[0][0]
    return query(url, f"SELECT count(*) FROM {table}")[0][0] if exists else 0


def reach(url, rows, table="forecasts"):
    until(lambda: count(url, table) >= rows, f"{rows} rows in {table}")


class Meters:
    """Publishes, and waits until the broker has it. `heard` has what it subscribes to."""

    def __init__(self, mosquitto, listen=None):
        self.heard, ready = SimpleQueue(), threading.Event()
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_message = lambda _, __, message: self.heard.put(message)
        self.client.on_subscribe = lambda *_: ready.set()
        self.client.connect("127.0.0.1", mosquitto.port)
        self.client.subscribe(listen or "nothing")
        self.client.loop_start()
        assert ready.wait(60)

    def send(self, *messages, qos=1, retain=False):
        sent = [
            self.client.publish(topic, json.dumps(one) if type(one) is dict else one, qos, retain)
            for topic, one in messages
        ]
        for one in sent:
            one.wait_for_publish(60)
            assert one.is_published()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()


class OldBroker:
    """In front of a Mosquitto, it refuses MQTT 5 as a broker of version 3.1.1 must."""

    def __init__(self, mosquitto):
        self._listener, self._port = socket.create_server(("127.0.0.1", 0)), mosquitto.port
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.refused = 0
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                if b"MQTT\x05" in (hello := client.recv(4096)):
                    self.refused += 1
                    with client:
                        client.sendall(b"\x20\x02\x00\x01")
                    continue
                server = socket.create_connection(("127.0.0.1", self._port))
                server.sendall(hello)
                for ends in ((client, server), (server, client)):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target):
        with source, suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
