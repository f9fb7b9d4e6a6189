import pytest

from stream_lf.errors import InputError
from stream_lf.files.common import limits

START = 1705276800


def entry(body, own="", related=(), title=""):
    links = f'<link rel="self" href="{own}"/><link rel="up" href="{own.rpartition("/")[0]}"/>'
    links += "".join(f'<link rel="related" href="{href}"/>' for href in related)
    return f"<entry>{links * bool(own)}<title>{title}</title><content>{body}</content></entry>\n"


def tags(**fields):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items())


def reading_type(**fields):
    return tags(ReadingType=tags(**{"uom": 72, "flowDirection": 1} | fields))


def interval_block(values, start=START, length=3600, extra=""):
    readings = (
        tags(timePeriod=tags(duration=length, start=start + i * length), value=value)
        + extra * (i == 1)
        for i, value in enumerate(values)
    )
    return tags(IntervalBlock="".join(tags(IntervalReading=r) + "\n" for r in readings))


def feed(*entries):
    return f'<?xml version="1.0"?>\n<feed xmlns="http://www.w3.org/2005/Atom">\n{"".join(entries)}</feed>'


def channel(point, number, kind, *blocks):
    own = f"https://example.org/espi/1_1/resource/UsagePoint/{point}/MeterReading/{number}"
    entries = [entry("<MeterReading/>", own, [f"{own}/IntervalBlock", f"ReadingType/{kind}"])]
    return "".join(entries + [entry(b, f"{own}/IntervalBlock/{i}") for i, b in enumerate(blocks)])


@pytest.mark.parametrize(
    ("power", "values"), [(0, [123, 7]), (-3, [0.123, 0.007]), (3, [123_000, 7000])]
)
def test_green_button_applies_the_multiplier(load, power, values):
    result = load(
        feed(entry(interval_block([123, 7])), entry(reading_type(powerOfTenMultiplier=power)))
    )
    assert result.rows("delivered (Wh)") == [
        ("2024-01-15T00:00Z", values[0]),
        ("2024-01-15T01:00Z", values[1]),
    ]


def test_green_button_follows_its_links(load):
    text = feed(
        entry(reading_type(flowDirection=19, powerOfTenMultiplier=1), "ReadingType/1"),
        entry(reading_type(commodity=7, uom=169), "ReadingType/10"),
        entry(reading_type(), "ReadingType/2"),
        *(
            entry("<UsagePoint/>", f"UsagePoint/{n}", title=name)
            for n, name in ((1, "Home"), (10, "Barn"))
        ),
        channel(1, 1, 2, interval_block([1, 2]), interval_block([3], START + 7200)),
        channel(1, 2, 1, interval_block([4, 5])),
        channel(1, 3, 2, interval_block([60, 70], length=86400)),
        channel(10, 1, 10, interval_block([8, 9])),
    )
    for spelling in (
        text,
        text.replace("<value", "<espi:value").replace("</value", "</espi:value"),
    ):
        result = load(spelling)
        assert {name: result.values(name) for name in result.names} == {
            "Home delivered (Wh)": [1, 2, 3],
            "Home received (Wh)": [40, 50],
            "Home daily delivered (Wh)": [60, 70],
            "Barn gas delivered (therms)": [8, 9],
        }
        assert "warning" not in result.summary


def test_green_button_with_a_multiplier_for_each_month(load):
    types = (entry(reading_type(powerOfTenMultiplier=n), f"ReadingType/{n}") for n in (0, 1))
    months = (channel(1, n, n, interval_block([1, 2], START + 7200 * n)) for n in (1, 0))
    assert load(feed(*months, *types)).values() == [1, 2, 10, 20]


def test_green_button_without_links_goes_by_order(load):
    entries = [
        reading_type(),
        interval_block([1, 2]),
        reading_type(flowDirection=19),
        interval_block([3, 4]),
    ]
    result = load(feed(*map(entry, entries)))
    assert (result.values("delivered (Wh)"), result.values("received (Wh)")) == ([1, 2], [3, 4])
    assert "taken in their order" in result.summary


@pytest.mark.parametrize(
    ("rules", "winter", "start", "times"),
    [
        (("360E2000", "B40E2000"), -18000, 1710050400, ["03-10T01:00-05:00", "03-10T03:00-04:00"]),
        (("360E2000", "B40E2000"), -18000, 1730610000, ["11-03T01:00-04:00", "11-03T01:00-05:00"]),
        (("3E0E2000", "AE0E3000"), 3600, 1729987200, ["10-27T02:00+02:00", "10-27T02:00+01:00"]),
        (("A40E2000", "440E3000"), 36000, START, ["01-15T11:00+11:00", "01-15T12:00+11:00"]),
        (("FFFFFFFF", "FFFFFFFF"), -25200, 1721001600, ["07-14T17:00-07:00", "07-14T18:00-07:00"]),
    ],
)
def test_green_button_s_local_time(load, rules, winter, start, times):
    clock = tags(dstStartRule=rules[0], dstEndRule=rules[1], dstOffset=3600, tzOffset=winter)
    entries = tags(LocalTimeParameters=clock), reading_type(), interval_block([1, 2], start)
    assert load(feed(*map(entry, entries))).times() == [f"2024-{time}" for time in times]


def test_green_button_readings_with_no_time_follow_each_other(load):
    readings = "".join(tags(IntervalReading=tags(value=value)) for value in (1, 2))
    block = tags(IntervalBlock=tags(interval=tags(start=START)) + readings)
    result = load(feed(entry(reading_type(intervalLength=900)), entry(block)))
    assert result.times() == ["2024-01-15T00:00Z", "2024-01-15T00:15Z"]


def test_green_button_s_bad_readings(load):
    block = interval_block([1, 0, "abc", 4], extra=tags(ReadingQuality=tags(quality=10)))
    result = load(feed(entry(reading_type()), entry(block)))
    assert result.values() == [1, None, None, 4]
    assert "failed their checks" in result.summary
    assert "line 6: 'abc' is not a number" in result.summary


def period(
    points, start="2024-01-15T00:00Z", end="2024-01-15T04:00Z", step="PT60M", tag="quantity"
):
    found = "".join(tags(Point=tags(position=at, **{tag: value})) for at, value in points.items())
    return tags(Period=tags(timeInterval=tags(start=start, end=end), resolution=step) + found)


def time_series(*periods, curve="A01", side="out", source=""):
    about = tags(
        curveType=curve,
        **{f"{side}BiddingZone_Domain.mRID": "10YXX", "quantity_Measure_Unit.name": "MAW"},
    )
    return tags(
        TimeSeries=about + tags(MktPSRType=tags(psrType=source)) * bool(source) + "".join(periods)
    )


def document(*series, kind="A65", process="A16"):
    about = tags(type=kind, **{"process.processType": process})
    return f'<GL_MarketDocument xmlns="urn:example">{about}{"".join(series)}</GL_MarketDocument>'


FOUR = {1: 10, 2: 30, 3: 20, 4: 40}


def test_positions_left_out(load):
    points = period({3: 30, 1: 10})
    assert load(document(time_series(points, curve="A03"))).values() == [10, 10, 30, 30]
    assert load(document(time_series(points))).rows("10YXX load (MW)") == [
        ("2024-01-15T00:00Z", 10),
        ("2024-01-15T02:00Z", 30),
    ]


def test_a_value_is_not_held_between_periods(load):
    later = period({1: 7}, "2024-01-15T06:00Z", "2024-01-15T06:30Z", "PT15M")
    for text in (
        document(time_series(period({1: 5}), later, curve="A03")),
        document(time_series(later, curve="A03"), time_series(period({1: 5}), curve="A03")),
    ):
        assert load(text).rows()[3:] == [
            ("2024-01-15T03:00Z", 5),
            ("2024-01-15T06:00Z", 7),
            ("2024-01-15T06:15Z", 7),
        ]


def test_generation_has_a_series_for_each_source_and_direction(load):
    kinds = (("in", "B16"), ("in", "B10"), ("out", "B10"))
    series = (
        time_series(period({1: i, 2: 9}), side=side, source=s) for i, (side, s) in enumerate(kinds)
    )
    result = load(text := document(*series, kind="A75"))
    assert [(name, result.values(name)[0]) for name in result.names] == [
        ("10YXX solar (MW)", 0),
        ("10YXX pumped storage (MW)", 1),
        ("10YXX pumped storage consumption (MW)", 2),
    ]
    assert load(text, values=("*solar*",)).values() == [0, 9]


def test_two_resolutions_of_the_same_hours_are_two_series(load):
    quarters = period({i + 1: i for i in range(16)}, step="PT15M")
    result = load(document(time_series(period(FOUR)), time_series(quarters)))
    assert result.values("10YXX load (MW) PT60M") == [10, 30, 20, 40]


@pytest.mark.parametrize(
    ("step", "start", "end", "times"),
    [
        ("P1D", "10-25T22", "10-28T23", ["10-25T22", "10-26T22", "10-27T23"]),
        ("P1M", "01-31T23", "04-30T22", ["01-31T23", "02-29T23", "03-31T22"]),
        ("P1M", "01-31T22", "04-30T21", ["01-31T22", "02-29T22", "03-31T21"]),
        ("P7D", "03-25T00", "04-15T00", ["03-25T00", "04-01T00", "04-08T00"]),
    ],
)
def test_days_and_months_follow_the_calendar(load, step, start, end, times):
    points = period({1: 5}, f"2024-{start}:00Z", f"2024-{end}:00Z", step)
    assert load(document(time_series(points, curve="A03"))).times() == [
        f"2024-{t}:00Z" for t in times
    ]


def test_forecasts_and_prices_do_not_pass_for_load(load):
    assert (
        "holds a day-ahead forecast"
        in load(document(time_series(period(FOUR)), process="A01")).summary
    )
    prices = document(time_series(period(FOUR, tag="price.amount")), kind="A44")
    with pytest.raises(InputError, match="looks like a price"):
        load(prices)
    assert load(prices, values=("price.amount",)).values() == [10, 30, 20, 40]


def test_the_older_form_with_values_in_attributes(load):
    points = "".join(
        f'<Interval><Pos v="{at}"/><Qty v="{value}"/></Interval>' for at, value in FOUR.items()
    )
    body = f'<TimeInterval v="2024-01-15T00:00Z/2024-01-15T01:00Z"/><Resolution v="PT15M"/>{points}'
    text = '<?xml version="1.0"?>' + tags(
        ScheduleMessage=tags(ScheduleTimeSeries=tags(Period=body))
    )
    assert load(text).rows()[-1] == ("2024-01-15T00:45Z", 40)


def test_a_position_beyond_its_period_is_reported(load):
    result = load(document(time_series(period(FOUR | {5: 1}))))
    assert len(result.values()) == 4
    assert "position '5' is not one of its Period's 4" in result.summary


@pytest.mark.parametrize("encoding", ["utf-16", "iso-8859-2"])
def test_the_declared_encoding(load, encoding):
    text = document(time_series(period(FOUR))).replace("10YXX", "Łódź")
    data = f'<?xml version="1.0" encoding="{encoding}"?>{text}'.encode(encoding)
    assert load(data).names == ["Łódź load (MW)"]


LOAD = document(time_series(period(FOUR)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY x "10">]>' + LOAD.replace(">10<", ">&x;<"), "never expanded"),
        ('<!DOCTYPE a [<!ENTITY x SYSTEM "other.txt">]>' + LOAD, "never expanded"),
        ('<!DOCTYPE a SYSTEM "other.dtd">' + LOAD.replace(">10<", ">1&x;<"), "never expanded"),
        ("\n\n" + LOAD[:-9], "line 3: the XML is damaged"),
        ("<feed>" * (limits.MAX_XML_DEPTH + 1), "nested past the limit"),
        ('<?xml version="1.0"?><rows><row>1</row></rows>', "neither Green Button"),
        (document(tags(Reason=tags(text="No matching data found"))), "No matching data found"),
        (LOAD.replace("PT60M", "hourly"), "'hourly' is no duration"),
        (LOAD.replace("2024-01-15T04:00Z", "later"), "not two ISO 8601 times"),
        (
            LOAD.replace("PT60M", "PT1S").replace("2024-01-15T04", "2124-01-15T04"),
            "more positions than",
        ),
        (
            feed(entry(reading_type(powerOfTenMultiplier="k")), entry(interval_block([1]))),
            "'k' is no power",
        ),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_refusals_name_the_cause(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)
