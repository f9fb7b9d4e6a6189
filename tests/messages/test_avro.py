"""Bytes from Confluent's own serialiser."""

import json
from datetime import UTC, datetime
from decimal import Decimal
from uuid import UUID

import pytest
from confluent_kafka.schema_registry import Schema, SchemaReference
from confluent_kafka.schema_registry.avro import AvroDeserializer
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from stream_lf.consumers.messages.avro import FramedReader
from stream_lf.consumers.messages.limits import MAX_MESSAGE_BYTES
from stream_lf.consumers.messages.registry import Registry, RegistryDown

from stream_lf.errors import SettingError
from stream_lf.series.samples import NAIVE
from tests.consumers.processes import until
from tests.consumers.test_messages import EIGHT, GOOD, decode
from tests.messages.registry import CONTEXT, SAMPLE
from tests.services import free_ports

MOMENT = datetime(2026, 1, 5, 8, tzinfo=UTC)
ITEM = {"series": "a", "timestamp": MOMENT, "value": 412.7}
ROW = ("a", 0, EIGHT, 0, 412.7, None, None)


def reader(url):
    return FramedReader(Registry(url))


def record(name="R", **fields):
    listed = [{"name": key, "type": kind} for key, kind in fields.items()]
    return {"type": "record", "name": name, "fields": listed}


def test_a_schema_is_fetched_once_and_other_formats_go_on_beside_it(registry):
    data = registry.serialiser(SAMPLE)(ITEM)
    registry.asked.clear()
    rows, rejects = decode(data, GOOD, data, unframe=reader(registry.url))
    assert ([row[2:] for row in rows], rejects) == ([ROW[2:]] * 3, [])
    assert registry.asked == ["/schemas/ids/1"]
    assert "give --schema-registry" in decode(data)[1][0].reason


def test_logical_types_arrays_and_keys(registry):
    schema = record(
        id={"type": "string", "logicalType": "uuid"},
        at={"type": "long", "logicalType": "local-timestamp-micros"},
        kw={"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2},
    )
    item = {"id": UUID(int=7), "at": MOMENT.replace(tzinfo=None), "kw": Decimal("-412.70")}
    data = registry.serialiser({"type": "array", "items": schema})([item, item])
    paths = {"timestamp": "at", "value": "kw", "unframe": reader(registry.url)}
    row = (str(UUID(int=7)), 0, EIGHT, NAIVE, -412.7, None, None)
    assert decode(data, series="id", **paths) == ([row, row], [])
    key = registry.serialiser({"type": "string"})("feeder-7")
    assert decode(data, key=key, **paths)[0][0][0] == "feeder-7"


def test_references_are_fetched_as_confluent_s_own_reader_does(registry):
    power = record("Power", kw="double") | {"namespace": "grid"}
    registry.client.register_schema("grid/power", Schema(json.dumps(power), "AVRO"))
    schema = record(series="string", timestamp="long", power="grid.Power")
    serialise = registry.serialiser(schema, [SchemaReference("grid.Power", "grid/power", 1)])
    data = serialise({"series": "a", "timestamp": EIGHT, "power": {"kw": 412.7}})

    registry.asked.clear()
    assert decode(data, value="power.kw", unframe=reader(registry.url)) == ([ROW], [])
    ours, registry.asked = registry.asked, []
    theirs = type(registry.client)({"url": registry.url})
    AvroDeserializer(theirs, conf={"subject.name.strategy.type": "TOPIC"})(data, CONTEXT)
    assert len(ours) == 2
    assert {path.partition("?")[0] for path in ours} <= {
        p.partition("?")[0] for p in registry.asked
    }


def test_json_in_the_same_framing(registry):
    frame = registry.add({"schema": "{}", "schemaType": "JSON"})
    assert decode(frame + json.dumps(GOOD).encode(), unframe=reader(registry.url)) == ([ROW], [])


def doubling(depth):
    return record(f"R{depth}", a=doubling(depth - 1), b=f"R{depth - 1}") if depth else record("R0")


@pytest.mark.parametrize(
    ("schema", "body", "kind", "reason"),
    [
        (None, b"", "format", "has no schema 9"),
        (SAMPLE, b"\x02a", "format", "does not fit its Avro schema"),
        (SAMPLE, b"\xfe" * 8 + b"\x7f", "format", "does not fit its Avro schema"),
        (SAMPLE, b"\x02a\x00\x00\x00", "format", "it is longer"),
        (SAMPLE, b"\x00" * MAX_MESSAGE_BYTES, "limit", "bytes; the limit"),
        ({"type": "nonsense"}, b"", "format", "not valid Avro"),
        ({"type": "array", "items": "int"}, b"\xa2\x8d\x06" + bytes(50_002), "limit", "50001"),
        ({"type": "array", "items": "null"}, b"\xfe" * 8 + b"\x7f", "limit", "take no bytes"),
        (record(next=["null", "R"]), b"\x02" * 100_000, "limit", "holds itself"),
        (doubling(40), b"", "limit", "more than 10000 parts"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_set_aside(registry, schema, body, kind, reason):
    frame = registry.add({"schema": json.dumps(schema)}) if schema else (9).to_bytes(5)
    rows, rejects = decode(frame + body, GOOD, frame + body, unframe=reader(registry.url))
    assert [(reject.kind, reason in reject.reason) for reject in rejects] == [(kind, True)] * 2
    assert len(rows) == 1 and len(registry.asked) <= 1


def test_protobuf_is_named(registry):
    frame = registry.add({"schema": "", "schemaType": "PROTOBUF"})
    assert "PROTOBUF, and not Avro" in decode(frame, unframe=reader(registry.url))[1][0].reason


@pytest.mark.parametrize(
    ("trouble", "said"),
    [
        ((500, {"error_code": 50001}), "HTTP status 500"),
        ((403, {}), "check the user and the password"),
        ((404, {"error_code": 404}), "HTTP status 404"),
        ((404, "a page"), "check the URL"),
        ((200, "a page"), "check the URL"),
    ],
)
def test_a_registry_in_trouble_rejects_nothing(registry, trouble, said):
    data, unframe = registry.serialiser(SAMPLE)(ITEM), reader(registry.url)
    registry.trouble = trouble
    with pytest.raises(RegistryDown, match=said):
        decode(data, unframe=unframe)
    registry.trouble = None

    def decoded():
        try:
            return decode(data, unframe=unframe)
        except RegistryDown:
            return None

    assert until(decoded, "the registry to be asked again") == ([ROW], [])


def test_a_password_is_sent_and_never_shown(registry):
    data = registry.serialiser(SAMPLE)(ITEM)
    registry.login = "me:se/cret"
    assert decode(data, unframe=reader(registry.url.replace("//", "//me:se%2Fcret@")))[0] == [ROW]
    for url in (registry.url, f"http://127.0.0.1:{free_ports(1)[0]}"):
        with pytest.raises(RegistryDown, match=f"^the schema registry at {url}: ") as caught:
            decode(data, unframe=reader(url.replace("//", "//me:secret@")))
        assert "secret" not in str(caught.value)
    for url in ("http://me:se/cret@127.0.0.1", "http://me:1/cret@127.0.0.1", "127.0.0.1:8081"):
        with pytest.raises(SettingError, match="must be a URL") as caught:
            Registry(url)
        assert "cret" not in str(caught.value)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(st.binary(max_size=12), st.integers(0, 20))
def test_damage_gives_a_row_or_a_reject(registry, dirt, at):
    frame = registry.add({"schema": json.dumps(SAMPLE)})
    body = b"\x02a\x80\xc0\xc4\xd1\xf1\x66\x02" + bytes(8)
    rows, rejects = decode(
        frame + body[:at] + dirt + body[at + len(dirt) :], unframe=reader(registry.url)
    )
    assert len(rows) + len(rejects) == 1
