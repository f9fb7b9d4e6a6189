"""What the bridge makes of each kind of payload."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from stream_lf.consumers.messages.fields import OWN, Fields
from stream_lf.consumers.messages.limits import MAX_MESSAGE_BYTES, MAX_PUBLISHED_BYTES
from stream_lf.consumers.mqtt.address import check_filters
from stream_lf.consumers.mqtt.link import Arrival
from stream_lf.consumers.mqtt.sparkplug import Sparkplug
from stream_lf.consumers.mqtt.translation import Translator

from stream_lf.errors import SettingError
from tests.bridges import sparkplug as sp
from tests.bridges.sparkplug import metric, payload
from tests.consumers.schemas import check
from tests.consumers.test_messages import EIGHT, INPUTS, decode

THEN, NOW = "2026-01-05T08:00:00Z", "2026-01-05T08:00:01Z"
NODE, DEVICE = "spBv1.0/plant/{}/edge", "spBv1.0/plant/{}/edge/meter"


class Bridge:
    def __init__(self, where=(), **paths):
        self.sparkplug = Sparkplug({})
        fields = Fields(paths, INPUTS, where)
        self.translator = Translator(fields, INPUTS, self.sparkplug, lambda arrival: arrival.time)

    def __call__(self, data, topic="meters/7", **marks):
        """The samples' series, times and values, then the reject's kind and reason."""
        data = data if type(data) is bytes else json.dumps(data).encode()
        samples, rejects = self.translator.translate(Arrival(topic, data, EIGHT + 10**6, **marks))
        assert all(len(value) < MAX_PUBLISHED_BYTES for _, value in samples + rejects)
        self.messages = [json.loads(value) for _, value in samples]
        assert [key.decode() for key, _ in samples] == [one["series"] for one in self.messages]
        check("sample", self.messages)
        found = [(one["series"], one["timestamp"], one.get("value")) for one in self.messages]
        for _, value in rejects:
            check("rejected", reject := json.loads(value))
            found.append(f"{reject['kind']}: {reject['reason']}")
        return found


@pytest.mark.parametrize(
    ("data", "found"),
    [
        (b" 412.7\n", [("meters/7", NOW, 412.7)]),
        (b'"-1e3"', [("meters/7", NOW, -1000)]),
        (b"null", [("meters/7", NOW, None)]),
        (b"", []),
        ({"value": 1}, [("meters/7", NOW, 1)]),
        ({"series": "a", "timestamp": EIGHT, "value": 1}, [("a", THEN, 1)]),
        (
            [{"series": n, "timestamp": THEN, "value": n} for n in (1, 2)],
            [("1", THEN, 1), ("2", THEN, 2)],
        ),
        (
            b"load,series=a value=2i 1767600000000000000\nload value=3",
            [("a", THEN, 2), ("meters/7", NOW, 3)],
        ),
    ],
)
def test_payloads(data, found):
    assert Bridge()(data) == found
    assert Bridge()(data, retained=True) == []


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"unavailable", "format: the message is not valid JSON"),
        (b"412,7", "format: the message is not valid JSON"),
        (b"1e99", "value: the value '1e99' is not a usable number"),
        ({"kw": 1}, "--field value=kw"),
        ([{"value": 1}, {"value": 2}], "timestamp: sample 1: there is no time"),
        (b"1" * (MAX_MESSAGE_BYTES + 1), "limit: the message has 4194305 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_set_aside(data, reason):
    (found,) = Bridge()(data)
    assert reason in found


def test_a_topic_too_long_for_a_name_is_set_aside():
    assert Bridge()(b"1", "t" * 60_000)[0].startswith("limit: the series' name has 60000")


def test_a_mapped_message_is_not_mapped_again_by_a_worker_with_the_same_settings():
    paths = {"timestamp": "Time", "value": "ENERGY.*", "temperature": "Air.C"}
    bridge = Bridge(["kind=meter"], **paths)
    message = {"kind": "meter", "Time": THEN, "ENERGY": {"P": 5, "Q": 6}, "Air": {"C": 3.5}}
    assert bridge(message) == [("meters/7/P", THEN, 5), ("meters/7/Q", THEN, 6)]
    rows, rejects = decode(*bridge.messages, where=["kind=meter"], **paths)
    assert (rows[1], rejects) == (("meters/7/Q", 1, EIGHT, 0, 6, 3.5, None), [])
    assert decode(bridge.messages[0], temperature="outside")[0][0][5] == 3.5
    assert bridge(message | {"kind": "switch"}) == []
    assert bridge.translator.counts["passed over"] == 1
    assert bridge({"kind": "meter", "ENERGY": {"P": 5}})[0].startswith("timestamp: ")


def test_other_fields_go_along_as_possible_inputs():
    bridge = Bridge(value="kw")
    bridge({"timestamp": THEN, "kw": 1, "value": "raw", "wind": 4.5, "note": "x" * 10**6})
    sample = {"series": "meters/7", "timestamp": THEN, "value": 1, "wind": 4.5}
    assert bridge.messages == [sample | {OWN: "mqtt meters/7"}]


def born(bridge, **marks):
    control = metric("Node Control/Scan Rate", kind=sp.INT64, long=1000)
    bridge(
        payload(metric("bdSeq", kind=sp.UINT64, long=3), control), NODE.format("NBIRTH"), **marks
    )
    metrics = [
        metric("Power", 0, sp.FLOAT, float=1.5),
        metric("Reactive", 2, sp.INT16, int=2**16 - 5),
        metric("Serial", 3, sp.TEXT, text="X1"),
        metric("Closed", 4, sp.BOOLEAN, boolean=True),
        metric("L1", 5, sp.TEMPLATE, members=[metric("Amps", kind=sp.INT32, int=7)]),
    ]
    return bridge(payload(*metrics), DEVICE.format("DBIRTH"), **marks)


def test_sparkplug_metrics_are_known_by_the_aliases_of_their_birth():
    bridge, name = Bridge(), "plant/edge/meter/"
    assert born(bridge) == [
        (name + "Power", THEN, 1.5),
        (name + "Reactive", THEN, -5),
        (name + "L1/Amps", THEN, 7),
    ]
    data = payload(
        metric(alias=0, float=2.5, time=sp.EIGHT + 1000, quality=192),
        metric(alias=2, null=True),
        metric(alias=3, text="X2"),
        metric(alias=5, members=[metric("Amps", int=2**32 - 1)]),
        metric(alias=0, float=0.0, quality=0),
    )
    *found, bad = bridge(data, DEVICE.format("DDATA"))
    assert found == [
        (name + "Power", NOW, 2.5),
        (name + "Reactive", THEN, None),
        (name + "L1/Amps", THEN, -1),
    ]
    assert bad.startswith("quality: sample 4: the reading's quality is 0")
    assert bridge.sparkplug.take_requests() == []
    for topic in (NODE.format("NCMD"), NODE.format("NDEATH"), "spBv1.0/STATE/host"):
        assert bridge(data, topic) == []
    assert born(Bridge(["metric=P*"])) == [(name + "Power", THEN, 1.5)]


@pytest.mark.parametrize(
    ("marks", "since", "trusted"),
    [
        ({}, lambda bridge: bridge(payload(), NODE.format("NBIRTH")), False),
        ({}, lambda bridge: bridge(payload(), NODE.format("NBIRTH"), retained=True), True),
        ({"qos": 0}, lambda bridge: bridge.sparkplug.reconnected(True), False),
        ({"qos": 1}, lambda bridge: bridge.sparkplug.reconnected(True), True),
        ({"qos": 1}, lambda bridge: bridge.sparkplug.reconnected(False), False),
        ({"retained": True}, lambda bridge: None, True),
    ],
)
def test_an_alias_that_may_have_changed_is_not_guessed(marks, since, trusted):
    bridge = Bridge()
    assert bool(born(bridge, **marks)) != ("retained" in marks)
    since(bridge)
    for _ in range(2):
        (found,) = bridge(payload(metric(alias=0, float=2.5)), DEVICE.format("DDATA"))
    asked = [topic for topic, _ in bridge.sparkplug.take_requests()]
    if trusted:
        assert (found, asked) == (("plant/edge/meter/Power", THEN, 2.5), [])
    else:
        assert found.startswith("series: no birth of 'plant/edge/meter' has told alias 0")
        assert asked == [NODE.format("NCMD")]


def test_data_delivered_again_is_not_read_by_a_later_birth():
    bridge = Bridge()
    born(bridge)
    earlier = payload(metric(alias=0, float=2.5), time=sp.EIGHT - 1)
    assert bridge(earlier, DEVICE.format("DDATA"), again=True)[0].startswith("series: no birth")


def test_without_a_birth_only_what_is_certain_is_read():
    data = payload(metric("a", double=1.0), metric("b", int=65535), time=None)
    certain, unsure = Bridge()(data, NODE.format("NDATA"))
    assert certain == ("plant/edge/a", NOW, 1.0)
    assert "the type of 'b'" in unsure
    bridge, twins = Bridge(), [metric(name, 1, sp.DOUBLE, double=1.0) for name in "ab"]
    bridge(payload(*twins), NODE.format("NBIRTH"))
    assert "alias 1" in bridge(payload(metric(alias=1, double=2.0)), NODE.format("NDATA"))[0]


def test_sparkplug_keeps_the_limits():
    nested = metric("x", double=1.0)
    for _ in range(200):
        nested = metric("x", members=[nested])
    many = payload(*[metric("x", double=1.0)] * 50_001)
    assert "not a Sparkplug B payload" in Bridge()(payload(nested), NODE.format("NDATA"))[0]
    assert Bridge()(many, NODE.format("NDATA"))[0].startswith("limit: ")


@given(st.data(), st.sampled_from([sp.INT8, sp.INT16, sp.INT32, sp.INT64]), st.booleans())
def test_signed_numbers_in_either_way_of_writing_them(data, kind, widened):
    bits = 4 << kind
    number = data.draw(st.integers(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1))
    written = number % 2 ** (max(bits, 32) if widened else bits)
    one = metric("x", kind=kind, **{"long" if bits == 64 else "int": written})
    assert Bridge()(payload(one), NODE.format("NDATA")) == [("plant/edge/x", THEN, float(number))]


VALID = payload(metric("Power", 0, sp.FLOAT, sp.EIGHT, 192, float=1.5), metric("t", members=[]))


@given(st.binary(max_size=6), st.integers(0, len(VALID)), st.sampled_from(["NBIRTH", "NDATA"]))
def test_damage_gives_samples_or_a_reject_and_never_an_error(dirt, at, verb):
    bridge = Bridge()
    for data, topic in ((VALID[:at] + dirt + VALID[at + len(dirt) :], NODE), (dirt, "meters/7")):
        bridge(data, topic.format(verb))
        assert decode(*bridge.messages or [[]])[1] == []


@pytest.mark.parametrize(
    "filters", [[], [""], ["a/#/b"], ["a+"], ["a/b#"], ["a/+", "+/b"], ["a", "a/#"], ["a", "a"]]
)
def test_filters_that_are_wrong_or_overlap_are_refused(filters):
    with pytest.raises(SettingError, match="subscribe"):
        check_filters(filters)
    check_filters(["a/+", "a/+/b", "b/#"])
