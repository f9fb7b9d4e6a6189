import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_lf.errors import InputError
from stream_lf.files.common.table import Report
from stream_lf.files.formats.records import read_json

ROWS = [("2024-01-13T00:00", 1.5), ("2024-01-13T01:00", 2.5)]
RECORDS = [{"timestamp": time, "value": value} for time, value in ROWS]


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(json.dumps, RECORDS)),
        "// export\n" + ",\n".join(map(json.dumps, RECORDS)) + ",\n\n",
        "\n".join(map(json.dumps, RECORDS)).replace("}", ",}"),
        json.dumps(RECORDS, indent=2),
        json.dumps({"count": 2, "response": {"data": RECORDS}}),
        json.dumps({"hourly": {"time": [ROWS[0][0], ROWS[1][0]], "load": [1.5, 2.5]}}),
        json.dumps({"values": ROWS}),
    ],
)
def test_json(load, text):
    assert load(text).rows() == ROWS


def test_json_lines_of_a_metrics_agent(load):
    lines = [
        {"name": "power", "tags": {"meter": meter}, "fields": {"value": 5}, "timestamp": second}
        for second in (1705104000, 1705104060)
        for meter in "ab"
    ]
    result = load("\n".join(map(json.dumps, lines)) + "\n{broken")
    assert result.rows("b") == [("2024-01-13T00:00Z", 5), ("2024-01-13T00:01Z", 5)]
    assert "line 5: '{broken'" in result.summary


TIMES = [f"2024-01-15T{hour:02}:00" for hour in range(6)]
EPOCHS = [1705276800 + 3600 * hour for hour in range(6)]
NORTH, SOUTH = [5.5, 7.5, 6.5, 4.5, 8.5, 3.5], [30, 10, 40, 20, 60, 50]


def pairs(values, times=TIMES):
    return [list(pair) for pair in zip(times, values, strict=True)]


def objects(values, times=TIMES):
    return [{"time": time, "kw": value} for time, value in pairs(values, times)]


@pytest.mark.parametrize(
    "wrapper",
    [
        "null(%s);",
        "jQuery1_2.done ( %s )\n",
        "/**/ typeof cb === 'function' && cb(%s);",
        "var data = %s;",
        ")]}',\n%s",
    ],
)
def test_jsonp(load, wrapper):
    assert load(wrapper % json.dumps({"rows": RECORDS}, indent=1)).rows() == ROWS


def test_jsonp_that_is_cut_short(load):
    with pytest.raises(InputError, match="not valid JSON inside its call"):
        load("cb(" + json.dumps(RECORDS)[:-5])


ONE_SERIES = {
    "lists of one item": {"created": "2024-02-01", "data": [{"results": [{"data": pairs(NORTH)}]}]},
    "pairs in a list of one": [pairs(NORTH)],
    "values in lists of one": [[time, [value]] for time, value in pairs(NORTH)],
    "value first": [{"target": "a", "datapoints": [p[::-1] for p in pairs(NORTH, EPOCHS)]}],
    "named beside": {
        "series": [
            {
                "columns": ["time", "volts", "kw"],
                "values": [[t, 230 + v, v] for t, v in pairs(NORTH)],
            }
        ]
    },
    "an index beside": {"columns": ["kw"], "index": TIMES, "data": [[v] for v in NORTH]},
    "named above": [["time", "kw"], *pairs(NORTH)],
    "a list a column": {"frames": [{"data": {"values": [EPOCHS, NORTH]}}]},
    "keyed by time": {"result": {"watts": dict(pairs(NORTH))}},
    "keyed by epoch": {str(1000 * time): {"kw": value} for time, value in pairs(NORTH, EPOCHS)},
    "pages": [{"page": i, "items": objects(NORTH)[3 * i : 3 * i + 3]} for i in range(2)],
    "days with totals": [
        {
            "date": "2024-01-15",
            "total": 36.0,
            "hours": [{"hour": h, "kw": v} for h, v in enumerate(NORTH)],
        }
    ],
    "keyed by day": {
        "2024-01-15": [{"hour": h, "kw": v} for h, v in enumerate(NORTH)],
        "2024-01-16": [{"hour": 0, "kw": None}],
    },
    "lists inside readings": [r | {"phases": [{"volts": 230}] * 3} for r in objects(NORTH)],
    "beside a longer legend": {"codes": [{"code": i} for i in range(50)], "data": objects(NORTH)},
}


@pytest.mark.parametrize("layout", ONE_SERIES)
def test_nested_readings(load, layout):
    result = load(json.dumps(ONE_SERIES[layout]))
    assert result.values()[:6] == NORTH
    assert [time.rstrip("Z") for time in result.times()[:6]] == TIMES
    assert "warning" not in result.summary


def prometheus(*results):
    series = [
        {
            "metric": {"__name__": "watts", "job": "meters", "instance": name},
            "values": pairs(map(str, values), times),
        }
        for name, values, times in results
    ]
    return {"status": "success", "data": {"resultType": "matrix", "result": series}}


TWO_SERIES = {
    "labels": prometheus(("north", NORTH, EPOCHS), ("south", SOUTH, EPOCHS)),
    "labels at other times": prometheus(
        ("north", NORTH, EPOCHS), ("south", SOUTH, [t + 10**6 for t in EPOCHS])
    ),
    "keys": {"north": objects(NORTH), "south": objects(SOUTH)},
    "keys further out": {"north": {"data": pairs(NORTH)}, "south": {"data": pairs(SOUTH)}},
    "keys over times": {"north": dict(pairs(NORTH)), "south": dict(pairs(SOUTH))},
    "any field": [
        {"way": "north", "data": objects(NORTH)},
        {"way": "south", "data": objects(SOUTH)},
    ],
    "lists of lists": [
        [r | {"entity_id": n} for r in objects(v)] for n, v in (("north", NORTH), ("south", SOUTH))
    ],
    "meters inside times": [
        {"time": t, "meters": [{"meter": "north", "kw": n}, {"meter": "south", "kw": s}]}
        for t, n, s in zip(TIMES, NORTH, SOUTH, strict=True)
    ],
}


@pytest.mark.parametrize("layout", TWO_SERIES)
def test_lists_side_by_side_are_series(load, layout):
    result = load(json.dumps(TWO_SERIES[layout]))
    assert {name: result.values(name) for name in result.names} == {"north": NORTH, "south": SOUTH}


def test_lists_that_nothing_names_are_numbered(load):
    result = load(json.dumps([objects(NORTH), objects(SOUTH)]))
    assert (result.values("kw #1"), result.values("kw #2")) == (NORTH, SOUTH)


def test_one_metric_has_its_name_and_its_gaps(load):
    document = prometheus(("north", ["NaN", *NORTH[1:]], EPOCHS))
    assert load(json.dumps(document)).values("watts") == [None, *NORTH[1:]]


def test_a_reply_on_each_line(load):
    replies = (
        {"meter": name, "data": objects(v)} for name, v in (("a", NORTH), ("b", ["?!", *SOUTH[1:]]))
    )
    result = load("\n".join(map(json.dumps, replies)))
    assert result.values("a") == NORTH
    assert "line 2: '?!'" in result.summary


def test_a_list_of_prices_is_not_the_load(load):
    prices = [{"time": time, "price": 0.3} for time in TIMES]
    result = load(json.dumps({"usage": objects(NORTH), "prices": prices}))
    assert result.values() == NORTH
    assert "is not read" in result.summary


KEYS = st.sampled_from(
    ["time", "value", "columns", "name", "timezone", "2024-01-15", "2024-01-16", "a_units", "a", ""]
)
LEAVES = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.sampled_from([*TIMES, *EPOCHS, "x"])
)


@given(
    st.recursive(
        LEAVES, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner, max_size=4)
    )
)
def test_any_document_is_read_or_refused(document):
    try:
        tables = read_json("any", json.dumps([document]).encode(), Report())
    except InputError:
        return
    assert all(len(table.lines) == len(table.part_indices()) == len(table) for table in tables)
