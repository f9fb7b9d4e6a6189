"""A stand-in for a schema registry, which Confluent's own client and serialiser talk to."""

import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

from confluent_kafka.schema_registry import Schema, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

SAMPLE = {
    "type": "record",
    "name": "Sample",
    "fields": [
        {"name": "series", "type": "string"},
        {"name": "timestamp", "type": {"type": "long", "logicalType": "timestamp-millis"}},
        {"name": "value", "type": ["null", "double"]},
    ],
}
CONTEXT = SerializationContext("samples", MessageField.VALUE)


class Registry(ThreadingHTTPServer):
    """While `trouble` holds a status and a body, that is its answer to everything."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.schemas, self.subjects, self.asked = [], {}, []
        self.trouble = self.login = None
        self.client = SchemaRegistryClient({"url": self.url})
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def serialiser(self, schema, references=()):
        whole = Schema(json.dumps(schema), "AVRO", list(references))
        serialise = AvroSerializer(self.client, whole, conf={"subject.name.strategy.type": "TOPIC"})
        return lambda item: serialise(item, CONTEXT)

    def add(self, entry):
        """Returns the five bytes that name it."""
        self.schemas.append(entry)
        return len(self.schemas).to_bytes(5)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        entry = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if entry.get("schemaType") == "AVRO":
            del entry["schemaType"]  # as a real one leaves it out
        number = int.from_bytes(self.server.add(entry))
        self.server.subjects.setdefault(self._levels()[1], []).append(entry | {"id": number})
        self._answer(200, {"id": number})

    def do_GET(self):
        server = self.server
        server.asked.append(self.path)
        login = server.login and "Basic " + base64.b64encode(server.login.encode()).decode()
        match self._levels():
            case _ if server.trouble:
                self._answer(*server.trouble)
            case _ if login and self.headers["Authorization"] != login:
                self._answer(401, {"error_code": 401, "message": "Unauthorized"})
            case ["schemas", "ids", number] if 0 < int(number) <= len(server.schemas):
                self._answer(200, server.schemas[int(number) - 1])
            case ["schemas", "ids", _]:
                self._answer(404, {"error_code": 40403, "message": "Schema not found"})
            case ["subjects", subject, "versions", version]:
                place = {"subject": subject, "version": int(version)}
                self._answer(200, server.subjects[subject][int(version) - 1] | place)
            case _:
                self._answer(404, {"error_code": 404, "message": "HTTP 404 Not Found"})

    def _levels(self):
        return [unquote(level) for level in urlsplit(self.path).path.strip("/").split("/")]

    def _answer(self, status, body):
        data = json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/vnd.schemaregistry.v1+json")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass
