"""From meters on MQTT to rows in PostgreSQL, with kills on the way."""

import csv
import signal
from datetime import datetime

import pytest

from tests.bridges.forecasts import forecast
from tests.bridges.servers import query
from tests.bridges.site import Meters, count, reach, stop
from tests.consumers.processes import until
from tests.consumers.rig import MODEL, make_feed


def backtest(site, feed, *flags):
    history, rows = site.folder / "history.csv", site.folder / "rows.csv"
    with history.open("w") as file:
        writer = csv.DictWriter(file, feed[0])
        writer.writeheader()
        writer.writerows(feed)
    assert site.command("backtest", history, "--output", rows, "--model", MODEL, *flags).wait() == 0
    with rows.open() as file:
        return sorted(
            (
                row["series"],
                *(datetime.fromisoformat(row[key]) for key in ("issued", "timestamp")),
                *(float(row[key]) for key in ("horizon", "forecast", "lower", "upper")),
            )
            for row in csv.DictReader(file)
        )


@pytest.mark.services
def test_the_table_holds_exactly_the_backtest_s_rows(site, mosquitto, postgres, database):
    feed = [one | {"series": f"meters/{one['series']}"} for one in make_feed(series=4, hours=240)]
    settings = "--horizon", "1..3", "--step", "1h"
    expected = backtest(site, feed, *settings)
    assert len(expected) == 3 * len(feed)
    unsent = [(one["series"], {"at": one["timestamp"], "kw": one["value"]}) for one in feed]
    mapping = "--field", "timestamp=at", "--field", "value=kw"
    site.create(3)
    site.worker(*settings).ready()

    with Meters(mosquitto) as meters:

        def send(number):
            meters.send(*unsent[:number])
            del unsent[:number]

        def killed_in_the_flow(process):
            until(lambda: send(4 if len(unsent) > 300 else 0) or not process.alive, "the kill")
            assert process.wait() == -9

        # With Kafka holding samples that are not acknowledged, and rows that are not committed.
        fault = "mqtt.link:Link.acknowledge", "before", 3, "kill"
        killed_in_the_flow(site.subscribed(mosquitto.url, *mapping, fault=fault))
        send(50)
        bridge = site.subscribed(mosquitto.url, *mapping)
        killed_in_the_flow(site.sink(database, fault=("sink.database:_copy", "after", 1, "kill")))
        sink = site.sink(database)
        reach(database, 1)

        # And wherever they happen to be.
        send(100)
        bridge.kill()
        sink.kill()
        send(50)
        bridge, sink = site.subscribed(mosquitto.url, *mapping), site.sink(database)
        sink.says("storing")
        send(50)
        until(lambda: count(database) >= 3 * (len(feed) - len(unsent)), "the sink to catch up")
        postgres.crash()
        postgres.start()
        send(len(unsent))

    reach(database, len(expected))
    site.drain()
    stop(bridge)
    stop(sink)
    assert len(site.samples(len(feed))) > len(feed)
    columns = "series, issued, timestamp, horizon, forecast, lower, upper"
    assert sorted(query(database, f"SELECT {columns} FROM forecasts")) == expected
    assert sorted(query(database, "SELECT series, timestamp, value FROM actuals")) == sorted(
        (one["series"], datetime.fromisoformat(one["timestamp"]), one["value"]) for one in feed
    )
    assert site.rejects() == []


@pytest.mark.services
def test_the_bridge_and_the_sink_wait_for_kafka(site, mosquitto, database):
    bridge, sink = site.subscribed(mosquitto.url), site.sink(database)
    site.publish([forecast(hour=0)])
    reach(database, 1)
    site.broker.stop(signal.SIGKILL)
    try:
        with Meters(mosquitto) as meters:
            meters.send(*[("meters/7", str(number)) for number in range(50)])
        bridge.says("nothing is acknowledged until it is back")
        sink.says("Kafka at .*trying again")
    finally:
        site.broker.start()
    bridge.says("is back")
    readings = {(one["timestamp"], one["value"]) for one in site.samples(50)}
    assert [value for _, value in sorted(readings)] == list(range(50))
    site.publish([forecast(hour=1)])
    sink.says("storing again")
    assert count(database) == 2
