"""`stream-lf dashboard` on a real Kafka, as a browser shows it."""

import re
import uuid
from contextlib import closing

import pytest
from playwright.sync_api import expect
from stream_lf.consumers.broker import Connection, connect

from tests.pages.messages import (
    MARKUP,
    explained,
    fits_its_window,
    message,
    reject,
    stamp,
    summarised,
)

pytestmark = [pytest.mark.services, pytest.mark.browser]


class Topic:
    def __init__(self, broker, serve):
        self.name, self.client = uuid.uuid4().hex, connect(Connection(broker.address))
        flags = ("--brokers", broker.address, "--output-topic", self.name)
        self.dashboard = lambda *more, **port: serve("dashboard", *flags, *more, **port)

    def send(self, series, messages, suffix=""):
        self.client.ensure_topic(self.name + suffix, 2)
        with closing(self.client.producer()) as producer:
            producer.send(self.name + suffix, [(series.encode(), one) for one in messages])
            producer.flush()


@pytest.fixture
def topic(broker, serve):
    return Topic(broker, serve)


def last_value(page):
    return page.locator("#series-tiles b").first


def test_history_is_filled_in_points_arrive_and_a_link_shows_the_same_view(page, topic):
    topic.send(MARKUP, [explained(MARKUP, hour) for hour in range(400)])
    topic.send("plain", [message("plain", hour, flags=["stuck"]) for hour in range(400)])
    page.goto(topic.dashboard().url)
    names = page.locator("#fleet-rows a")
    expect(names).to_have_text(["plain", MARKUP])
    page.get_by_role("button", name="Series", exact=True).click()
    expect(names).to_have_text([MARKUP, "plain"])
    page.get_by_label("Search series").fill("ALERT")
    expect(names).to_have_text([MARKUP])

    names.click()
    expect(page.locator("#series-name")).to_have_text(MARKUP)
    expect(page.locator("#model-table td:first-child")).to_have_text(["Mixed", "near", "far"])
    expect(page.locator("#weight-chart g.stack")).to_have_count(2)
    expect(page.locator("#zone-note")).to_contain_text("meter time (UTC)")
    actual = page.locator('#forecast-chart [data-layer="Actual"] path')
    before = actual.get_attribute("d")
    topic.send(MARKUP, [explained(MARKUP, hour) for hour in range(400, 415)])
    expect(last_value(page)).to_have_text("130")
    expect(actual).not_to_have_attribute("d", before)
    whole = actual.get_attribute("d")

    box = page.locator("#forecast-chart .frame").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 100)
    expect(page.locator("#forecast-chart .tooltip")).to_contain_text("Jan 2026")
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 100)
    page.mouse.up()
    expect(page).to_have_url(re.compile("from=2026-01"))
    expect(actual).not_to_have_attribute("d", whole)
    zoomed, link = actual.get_attribute("d"), page.url
    assert 20 < zoomed.count("L") < 40
    page.goto("about:blank")
    page.goto(link)
    expect(actual).to_have_attribute("d", zoomed)

    page.set_viewport_size({"width": 360, "height": 700})
    assert fits_its_window(page)
    page.locator("#back").click()
    expect(names).to_have_text([MARKUP])
    assert fits_its_window(page)


def test_an_operator_sees_what_is_rejected_and_what_is_at_risk(page, topic):
    page.goto(topic.dashboard().url)
    expect(page.locator("#rejects")).to_contain_text(f"{topic.name}.rejected")
    reason = f"series {MARKUP!r} has no value, only kw"
    topic.send("k", [reject("value", reason, MARKUP), reject("format", "no JSON")], ".rejected")
    expect(page.locator("#unserved")).to_contain_text(f"1 series gets no forecastsS{reason[1:]}")
    expect(page.locator("#rejects .pill")).to_have_text(["value: 1", "format: 1"])
    expect(page.locator("#rejects tr").last).to_contain_text("samples, partition 3, offset 1041")

    topic.send("a", [summarised("a", 0, flags=["merged"], unit=MARKUP)])
    halves = {"value_time": stamp(0), "timestamp": stamp(0.5), "ahead": []}
    topic.send("half", [summarised("half", 0, **halves)])
    topic.send("z", [summarised("z", hour, chance=0.8) for hour in range(72)])
    expect(page.locator("#fleet-rows .status")).to_have_text(["At risk", "Check feedmerged", "OK"])
    expect(page.locator("#fleet-advice")).to_contain_text("Give each its own name")
    # Kilowatts add up to kilowatt-hours only by the hour.
    expect(page.locator("#fleet-rows .total").last).to_contain_text("1,205 kWh")
    page.set_viewport_size({"width": 360, "height": 700})
    assert fits_its_window(page)

    page.get_by_role("link", name="z", exact=True).click()
    expect(page.locator("#series-notices")).to_have_text(
        "Likely to pass its limit of 140 kW, from Thu 05:00"
    )
    expect(page.locator("#series-tiles b")).to_have_text(["92.24 kW", "80%", "133 kW", "2,410 kWh"])
    expect(page.locator("#forecast-chart g.rule.colour-bad")).to_have_count(1)
    expect(page.locator("#earlier")).to_contain_text("a day ago")
    expect(page.locator("#earlier-note")).to_contain_text("off by 2.4 kW")
    expect(page.locator("#period-table tbody tr").first).to_contain_text("2,300 to 2,5002,400")
    assert fits_its_window(page)


def test_the_page_says_when_the_feed_drops_and_carries_on_when_it_returns(page, topic, broker):
    served = topic.dashboard()
    page.goto(served.url + "#series=a")
    expect(page.locator("#banner")).to_contain_text("Waiting for the topic")
    topic.send("a", [message("a", 0, value=11)])
    expect(last_value(page)).to_have_text("11")
    expect(page.locator("#feed")).to_have_text("Live")

    broker.stop()
    try:
        expect(page.locator("#banner")).to_contain_text(f"down. Kafka at {broker.address}")
    finally:
        broker.start()
    topic.send("a", [message("a", 1, value=12)])
    expect(last_value(page)).to_have_text("12")
    expect(page.locator("#banner")).to_be_hidden()
    assert page.complaints == []

    served.stop()
    expect(page.locator("#feed")).to_have_text("Disconnected")
    topic.send("a", [message("a", 2, value=13)])
    topic.dashboard(port=served.port)
    expect(last_value(page)).to_have_text("13")
    expect(page.locator("#feed")).to_have_text("Live")
    # The browser itself logs each connection that is refused.
    page.complaints[:] = [text for text in page.complaints if "net::ERR_" not in text]


def test_a_shared_link_survives_the_token_form(page, topic):
    topic.send("a", [message("a", 0, value=11)])
    url = topic.dashboard("--token", "a long secret").url
    page.goto(url + "#series=a")
    page.get_by_label("Token").fill("a long secret")
    page.keyboard.press("Enter")
    expect(last_value(page)).to_have_text("11")
    assert page.url == url + "#series=a"
    page.complaints[:] = [text for text in page.complaints if "401" not in text]


def test_ten_thousand_series_come_a_page_at_a_time(page, topic):
    topic.send("all", [message(f"meter {n:05}", 0) for n in range(10_000)])
    page.goto(topic.dashboard().url)
    expect(page.locator("#pager")).to_contain_text("1 to 50 of 10,000")
    page.get_by_label("Next page").click()
    expect(page.locator("#fleet-rows a").first).to_have_text("meter 00050")
    expect(page.locator("#fleet-rows tr")).to_have_count(50)


@pytest.mark.parametrize("client", ["kafka-python", "confluent"])
def test_only_recent_committed_forecasts_are_read(page, topic, client):
    topic.send("a", [message(f"old {n}", 0) for n in range(30)])
    with closing(topic.client.producer(topic.name)) as undecided:
        undecided.begin()
        undecided.send(topic.name, [(b"a", message("never committed", 0))])
        undecided.flush()
        topic.client.producer(topic.name).close()  # which aborts it
    topic.send("a", [b"not JSON", message("new", 0)])
    page.goto(topic.dashboard("--backfill", 10, "--client", client).url)
    expect(page.locator("#fleet-rows a")).to_have_text(["new", "old 29"])
    expect(page.locator("#fleet-note")).to_contain_text("could not be read as forecasts: 1")
