"""The bridge between a real Mosquitto and a real Kafka."""

import signal
from contextlib import closing

import pytest

from tests.bridges import sparkplug as sp
from tests.bridges.site import Meters, OldBroker, each_client, refusal, stop
from tests.bridges.sparkplug import metric, payload
from tests.consumers.processes import until
from tests.consumers.schemas import check
from tests.services import PASSWORD, USER, free_ports

pytestmark = pytest.mark.services

BEFORE_ACKNOWLEDGING = "mqtt.link:Link.acknowledge", "before", 1, "kill"


def values(samples):
    return [sample["value"] for sample in samples]


def test_retained_messages_are_no_readings_and_bad_ones_are_kept(site, mosquitto):
    with Meters(mosquitto) as meters:
        meters.send(("meters/7", "1"), retain=True)
        bridge = site.subscribed(mosquitto.url)
        meters.send(("meters/7", "2"), retain=True)
        meters.send(("meters/7", "offline"), ("other/7", "9"), ("meters/7", "3"))
        assert values(site.samples(2)) == [2, 3]
        stop(bridge)
        assert "after 2 readings, 1 passed over, 1 set aside" in bridge.log
        site.subscribed(mosquitto.url)
        meters.send(("meters/7", "4"), qos=0)
    assert values(site.samples(3)) == [2, 3, 4]
    (reject,) = site.read(site.input + ".rejected", 1)
    check("rejected", reject)
    assert (reject["topic"], reject["text"]) == ("meters/7", "offline")


@each_client
def test_a_bare_number_delivered_again_is_a_repeat_and_no_second_reading(site, mosquitto):
    first = site.subscribed(mosquitto.url, fault=BEFORE_ACKNOWLEDGING)
    with Meters(mosquitto) as meters:
        meters.send(("meters/7", "5"))
        assert first.wait() == -9
        meters.send(("meters/7", "5"))
        second = site.subscribed(mosquitto.url)
    original, again, later = site.samples(3)
    assert original == again
    assert later["value"] == 5 and later["timestamp"] != original["timestamp"]
    second.says("waited at the MQTT broker while the bridge was away")


def test_a_broker_of_version_3_keeps_the_session_too(site, mosquitto):
    with closing(OldBroker(mosquitto)) as old, Meters(mosquitto) as meters:
        first = site.subscribed(old.url, fault=BEFORE_ACKNOWLEDGING)
        meters.send(("meters/7", "0"))
        assert first.wait() == -9
        meters.send(*[("meters/7", str(n)) for n in range(1, 100)])
        site.subscribed(old.url)
        samples = site.samples(101)
    assert old.refused == 2
    assert samples[0] == samples[1] and values(samples[1:]) == list(range(100))


def test_nothing_is_acknowledged_that_kafka_has_not_taken(site, mosquitto):
    refusing = site.fault("PRODUCER.send", "before", 2, "kafka-error")
    with Meters(mosquitto) as meters:
        # The first write is the session's, and the second the samples'.
        first = site.subscribed(mosquitto.url, fault=(*refusing[:3], "kill"))
        meters.send(("meters/7", {"timestamp": 1, "value": 1}))
        assert first.wait() == -9
        second = site.subscribed(mosquitto.url, fault=refusing)
        second.says(r"(?s)nothing is acknowledged until it is back.*Kafka at \S+ is back")
        assert values(site.samples(1)) == [1]

        # More than Mosquitto would queue by default, while the bridge cannot pass anything on.
        site.broker.pause()
        try:
            meters.send(*[(f"meters/{n}", str(n)) for n in range(2, 3000)])
        finally:
            site.broker.resume()
    assert {*values(site.samples(2999))} == {*range(1, 3000)}


def test_it_connects_again_and_says_if_the_session_is_gone(site, mosquitto):
    bridge = site.subscribed(mosquitto.url)
    for starts, forgetting in ((2, False), (3, True)):
        assert "has not kept the session" not in bridge.log
        mosquitto.stop()
        if forgetting:
            (mosquitto.folder / "mosquitto.db").unlink()
        mosquitto.start()
        until(lambda starts=starts: bridge.log.count("subscribed to") == starts, "a new link")
        with Meters(mosquitto) as meters:
            meters.send(("meters/7", str(starts)))
        assert values(site.samples(starts - 1))[-1] == starts
    assert "has not kept the session" in bridge.log


def test_a_named_session_drops_the_filters_that_it_had_before(site, mosquitto):
    stop(site.subscribed(mosquitto.url, "--mqtt-client-id", "mine"))
    with Meters(mosquitto) as meters:
        meters.send(("meters/7", "1"))
        site.subscribed(mosquitto.url, "--mqtt-client-id", "mine", subscribe="meters/8")
        meters.send(("meters/7", "2"), ("meters/8", "3"))
    assert values(site.samples(2)) == [1, 3]


def test_sparkplug_aliases_outlive_a_kill_or_are_asked_for(site, mosquitto):
    birth = payload(metric("Power", 1, sp.DOUBLE, double=1.0))
    data = payload(metric(alias=1, double=2.0), time=sp.EIGHT + 1000)
    bridge = site.subscribed(mosquitto.url, subscribe="spBv1.0/#")
    with Meters(mosquitto, listen="spBv1.0/+/NCMD/+") as nodes:
        nodes.send(("spBv1.0/plant/NBIRTH/sure", birth))
        nodes.send(("spBv1.0/plant/NBIRTH/plain", birth), qos=0)
        site.samples(2)
        bridge.signal(signal.SIGKILL)
        bridge.wait()
        nodes.send(("spBv1.0/plant/NDATA/sure", data), ("spBv1.0/plant/NDATA/plain", data))
        site.subscribed(mosquitto.url, subscribe="spBv1.0/#")
        request = nodes.heard.get(timeout=120)
    assert request.topic == "spBv1.0/plant/NCMD/plain"
    assert sp.field(1, "Node Control/Rebirth") in request.payload
    assert request.payload.endswith(sp.field(4, sp.BOOLEAN) + sp.field(14, True))
    assert [one["series"] for one in site.samples(3) if one["value"] == 2] == ["plant/sure/Power"]


def test_tls_with_a_password_or_a_certificate(site, mosquitto):
    trust = "--mqtt-ca", mosquitto.certificate
    own = "--mqtt-certificate", mosquitto.certificate, "--mqtt-key", mosquitto.key
    guarded = f"127.0.0.1:{mosquitto.tls_port}"
    bridges = [
        site.subscribed(f"mqtts://{USER}:{PASSWORD}@{guarded}", *trust, subscribe="a"),
        site.subscribed(
            f"mqtts://{USER}@{guarded}", *trust, "--mqtt-password", PASSWORD, subscribe="b"
        ),
        site.subscribed(f"mqtts://127.0.0.1:{mosquitto.mutual_port}", *trust, *own, subscribe="c"),
    ]
    with Meters(mosquitto) as meters:
        meters.send(("a", "1"), ("b", "2"), ("c", "3"))
    assert sorted(values(site.samples(3))) == [1, 2, 3]
    assert not any(PASSWORD in bridge.log for bridge in bridges)


def test_a_wrong_broker_gives_one_line_without_the_password(site, mosquitto):
    trust = "--mqtt-ca", mosquitto.certificate
    guarded, closed = f"127.0.0.1:{mosquitto.tls_port}", f"127.0.0.1:{free_ports(1)[0]}"
    login = f"{USER}:{PASSWORD}@"
    cases = [
        (f"mqtts://{USER}:not-{PASSWORD}@{guarded}", trust, "check the user and the password"),
        (f"mqtts://{login}{guarded}", (), "certificate verify failed"),
        (f"mqtt://{login}{guarded}", (), "hangs up; check the port, mqtts://"),
        (f"mqtts://127.0.0.1:{mosquitto.mutual_port}", trust, "certificate"),
        (f"mqtt://{login}{closed}", (), f"MQTT at {closed}: cannot connect"),
        (f"mqtt://{USER}:a/{PASSWORD}@{closed}", (), "percent-encoded"),
        (f"http://{login}{closed}", (), "must be a URL"),
        (f"mqtt://{closed}", ("--mqtt-ca", "missing.pem"), "missing.pem"),
    ]
    for url, flags, reason in cases:
        line = refusal(site.bridge(url, *flags))
        assert reason in line and PASSWORD not in line
