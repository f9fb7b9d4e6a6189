"""InfluxDB's line protocol."""

import re

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from stream_lf.consumers.messages import limits
from stream_lf.consumers.messages.lines import parse_lines, parse_usual_line
from stream_lf.consumers.messages.parsing import Unusable

from tests.consumers.test_messages import EIGHT, GOOD, decode

AT = f" {EIGHT * 1000}"


@pytest.mark.parametrize(
    ("line", "key", "name"),
    [
        ("load,series=a value=412.7", b"key", "a"),
        ("load,meter=7 value=412.7", b"key", "key"),
        ("load,meter=7,area=north\\ 2 value=412.7", None, "load,area=north\\ 2,meter=7"),
        ("load,host=gate,meter=7 value=412.7", b"gate", "load,host=gate,meter=7"),
        ('\ufeff# a comment\r\n\n  load value=4.127e2,note="a, b=\\"c\nd"', None, "load"),
    ],
)
def test_a_line_needs_no_mapping(line, key, name):
    row = (name, 0, EIGHT, 0, 412.7, None, None)
    assert decode(f"{line}{AT}\r\n".encode(), key=key) == ([row], [])


def test_a_line_has_the_paths_of_telegraf_s_json():
    line = f"modbus,meter=7 power=412i,temperature=3.5,holiday=t{AT}".encode()
    row = ("modbus/7", 0, EIGHT, 0, 412, 3.5, 1)
    assert decode(line, series=["name", "tags.meter"], value="fields.power") == ([row], [])
    assert decode(line, series=["name", "meter"], value="power") == ([row], [])
    assert "no field 'tags.id'" in decode(line, series="tags.id")[1][0].reason


@pytest.mark.parametrize(
    ("line", "kind", "reason"),
    [
        ("value=1", "format", "expected a measurement, a space and fields, but found 'value=1'"),
        ("load,meter value=1", "format", "expected a tag"),
        ("load,meter= value=1", "format", "expected a tag"),
        ("load value=49,97" + AT, "format", "expected a field"),
        ("load value=1_0" + AT, "format", "expected a field"),
        ("load value=-1u" + AT, "format", "expected a field"),
        ('load value="open' + AT, "format", "expected a field"),
        ("load value=1 2026-01-05", "format", "a whole number for the time"),
        ("load value=1", "timestamp", "no time"),
        ("load value=NaN" + AT, "value", "not a usable number"),
        ("load value=true" + AT, "value", "not a usable number"),
        ("load kw=1" + AT, "value", "--field value=fields.kw"),
        ("x" * 257 + " value=1" + AT, "limit", "257 characters"),
    ],
)
def test_a_bad_line_is_set_aside_and_its_neighbours_are_not(line, kind, reason):
    rows, (reject,) = decode(f"a value=1{AT}\n{line}\nb value=2{AT}".encode())
    assert [row[0] for row in rows] == ["a", "b"]
    assert reject.kind == kind and reject.reason.startswith("sample 2: ")
    assert reason in reject.reason


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (b"a value=1 1\n" * (limits.MAX_SAMPLES + 1), "more lines than the limit"),
        (b"=\n" * 2_000_000, "more lines than the limit"),
        (b"".join(b"m%d value=1 1\n" % n for n in range(10_001)), "10001 series"),
        (b"a value=1" + b" " * limits.MAX_MESSAGE_BYTES, "bytes; the limit"),
        (b"a value=1,\xff=2", "not UTF-8, at byte 10"),
        # Each would take hours if the patterns tried more than one way.
        (b"a=" + b"\\" * 1_000_000, "expected a measurement"),
        (b"a b=" + b"1" * 1_000_000 + b"x", "expected a field"),
        (b'a b="' + b'\\"' * 500_000, "expected a field"),
        (b"a b=1" + b" " * 1_000_000 + b"x", "the line's end"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_limits_hold(text, reason):
    rows, (reject,) = decode(text, GOOD)
    assert len(rows) == 1 and reason in reject.reason


names = st.text('ab ,="\\#é', min_size=1, max_size=6).filter(lambda name: name[-1] != "\\")
values = (
    st.floats(allow_nan=False, allow_infinity=False)
    | st.integers(-(2**63), 2**63 - 1)
    | st.booleans()
    | st.text('a ,="\\\n', max_size=6)
)
points = st.fixed_dictionaries(
    {
        "name": names.filter(lambda name: name[0] != "#"),
        "tags": st.dictionaries(names, names, max_size=3),
        "fields": st.dictionaries(names, values, min_size=1, max_size=3),
    },
    optional={"timestamp": st.integers(-(2**63), 2**63 - 1)},
)


def written(point):
    def escaped(text, signs=" ,="):
        return re.sub(f"[{signs}]", r"\\\g<0>", text)

    def value(held):
        if type(held) is str:
            return '"' + escaped(held, '"\\\\') + '"'
        return f"{held}i" if type(held) is int else str(held)

    tags = "".join(f",{escaped(key)}={escaped(held)}" for key, held in point["tags"].items())
    fields = ",".join(f"{escaped(key)}={value(held)}" for key, held in point["fields"].items())
    return f"{escaped(point['name'], ' ,')}{tags} {fields} {point.get('timestamp', '')}"


@given(st.lists(points, min_size=1, max_size=3))
def test_what_is_written_is_read_back(given_points):
    items = parse_lines("\n".join(map(written, given_points)))
    read, wrote = (
        [[one.get(key) for key in ("name", "tags", "fields", "timestamp")] for one in some]
        for some in (items, given_points)
    )
    assert repr(read) == repr(wrote)  # in which 1, 1.0 and True differ


@given(
    st.from_regex(
        r"a(,[ab]=[1é#])* [a.-]=-?[01]{1,2}(\.1|i|u|e1)?(,[ab]=2i?)* 1\n?", fullmatch=True
    )
)
def test_the_quick_way_and_the_long_way_agree(line):
    assume(item := parse_usual_line(line.encode()))
    assert [item] == (long := parse_lines(line))
    assert repr(item["fields"]) == repr(long[0]["fields"])


@given(st.text('a1 ,="\\\n\r#it.-', max_size=30))
def test_any_text_gives_items_or_reasons(text):
    items = parse_lines(text)
    assert all(isinstance(item, Unusable) or item["fields"] for item in items)
    assert bool(items) == any(line.strip()[:1] not in ("", "#") for line in text.split("\n"))
