import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stream_lf.consumers.broker import Records
from stream_lf.consumers.messages import limits
from stream_lf.consumers.messages.fields import Fields
from stream_lf.consumers.messages.rejects import Reject, encode_reject
from stream_lf.consumers.messages.samples import SampleDecoder, encode_samples

from stream_lf.errors import SettingError
from stream_lf.series.samples import NAIVE, Samples
from tests.consumers.schemas import check

INPUTS = ("temperature", "holiday")
GOOD = {"series": "a", "timestamp": "2026-01-05T08:00:00Z", "value": 412.7}
EIGHT = 1_767_600_000_000_000


def records_of(payloads, key=None, first=0):
    values = [
        one if one is None or type(one) is bytes else json.dumps(one).encode() for one in payloads
    ]
    count = len(values)
    return Records(list(range(first, first + count)), [key] * count, values, [0] * count)


def decoder_of(where=(), unframe=None, **paths):
    return SampleDecoder(Fields(paths, INPUTS, where, unframe), INPUTS)


def decode(*payloads, key=None, first=0, **settings):
    """Rows as plain tuples, with None for absent, and the rejects."""
    rows, rejects = decoder_of(**settings).decode(records_of(payloads, key, first))
    samples = rows.samples
    numbers = [samples.values, *samples.inputs.values()]
    numbers = [[None if math.isnan(x) else x for x in column.tolist()] for column in numbers]
    places = rows.names, rows.offsets.tolist(), samples.times.tolist(), samples.offsets.tolist()
    return list(zip(*places, *numbers, strict=True)), rejects


@pytest.mark.parametrize(
    ("change", "row"),
    [
        ({}, ("a", 0, EIGHT, 0, 412.7, None, None)),
        ({"timestamp": EIGHT // 1000}, ("a", 0, EIGHT, 0, 412.7, None, None)),
        ({"timestamp": "2026-01-05T09:00+01:00"}, ("a", 0, EIGHT, 3600, 412.7, None, None)),
        ({"timestamp": "2026-01-05 08:00"}, ("a", 0, EIGHT, NAIVE, 412.7, None, None)),
        ({"series": 7, "value": "412.7"}, ("7", 0, EIGHT, 0, 412.7, None, None)),
        ({"series": None, "value": None}, ("key", 0, EIGHT, 0, None, None, None)),
        ({"temperature": 3, "holiday": True}, ("a", 0, EIGHT, 0, 412.7, 3.0, 1.0)),
        ({"temperature": "unavailable"}, ("a", 0, EIGHT, 0, 412.7, math.inf, None)),
        ({"temperature": math.nan}, ("a", 0, EIGHT, 0, 412.7, math.inf, None)),
    ],
)
def test_what_a_sample_may_look_like(change, row):
    assert decode(GOOD | change, key=b"key") == ([row], [])
    check("sample", GOOD | change)


@pytest.mark.parametrize(
    ("payload", "kind", "reason"),
    [
        (b"", "format", "no payload"),
        (b"42", "format", "must be a JSON object"),
        (GOOD | {"series": ""}, "series", "named by text"),
        (GOOD | {"series": "\ud800"}, "series", "not valid Unicode"),
        (GOOD | {"series": None}, "series", "no field 'series', and no key"),
        (GOOD | {"series": "x" * 257}, "limit", "257 characters"),
        (GOOD | {"timestamp": "yesterday"}, "timestamp", "neither ISO 8601"),
        (GOOD | {"timestamp": True}, "timestamp", "no time"),
        (GOOD | {"timestamp": math.nan}, "timestamp", "neither ISO 8601"),
        (GOOD | {"value": 10**400}, "value", "not a usable number"),
        ({"series": "a", "timestamp": 0, "kw": 1}, "value", "no field 'value'"),
        (GOOD | {"x": json.loads("[" * 64 + "]" * 64)}, "limit", "nested more than 64"),
        (GOOD | {"x": " " * limits.MAX_MESSAGE_BYTES}, "limit", "bytes; the limit"),
        ([0] * (limits.MAX_SAMPLES + 1), "limit", "50001 samples"),
        ([GOOD | {"series": n} for n in range(10_001)], "limit", "10001 series"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_message_is_refused_and_its_neighbours_are_not(payload, kind, reason):
    rows, (reject,) = decode(GOOD, payload, GOOD)
    assert [row[1] for row in rows] == [0, 2]
    assert (reject.offset, reject.kind) == (1, kind)
    assert reason in reject.reason


def test_brackets_in_text_are_not_nesting():
    assert decode(GOOD | {"note": '\\"' + "[" * 200, "x": json.loads("[" * 63 + "]" * 63)})[1] == []


def test_the_good_samples_of_an_array_are_used():
    rows, rejects = decode([GOOD, GOOD | {"value": math.inf}, GOOD | {"series": "b"}, None])
    assert [row[0] for row in rows] == ["a", "b"]
    message = json.loads(encode_reject("in", 0, rejects, None, b"[]"))
    assert message["reason"].startswith("sample 2: ")
    assert message["reason"].endswith("(and 1 more in this message)")


def test_the_largest_reject_fits_a_default_broker():
    dirt = b"\0" * limits.MAX_MESSAGE_BYTES
    encoded = encode_reject("t" * 249, 0, [Reject(0, "format", "r" * 500)], dirt, dirt)
    assert len(encoded) < limits.MAX_PUBLISHED_BYTES
    assert json.loads(encoded)["size"] == len(dirt)


def test_fields_are_found_by_their_paths():
    row = ("p/7", 0, EIGHT, 0, 2.0, None, None)
    nested = {"name": "p", "tags": {"id": 7}, "at": EIGHT, "fields": {"power.kw": 2}}
    paths = {"series": ["name", "tags.id"], "timestamp": "at", "value": "fields.power.kw"}
    assert decode(nested, **paths) == ([row], [])
    assert decode({"id": "p/7", "timestamp": EIGHT, "kw": 2}, series="id", value="kw") == (
        [row],
        [],
    )
    with pytest.raises(SettingError, match="'valeu'"):
        Fields({"valeu": "kw"}, INPUTS)


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8)
anything = st.recursive(scalars, lambda inner: st.lists(inner, max_size=2), max_leaves=3)
items = st.fixed_dictionaries(
    {},
    optional={
        key: st.just(good) | st.just(good) | anything
        for key, good in (GOOD | {"temperature": 3.5, "holiday": 0}).items()
    },
) | st.builds(lambda value: GOOD | {"value": value}, scalars)


@given(
    st.lists(items | st.lists(items, max_size=3) | st.binary(max_size=20) | st.none(), min_size=1)
)
def test_a_record_gives_the_same_in_any_company(payloads):
    alone = [decode(payload, first=offset) for offset, payload in enumerate(payloads)]
    rows, rejects = decode(*payloads)
    assert rows == [row for some, _ in alone for row in some]
    assert rejects == [reject for _, some in alone for reject in some]
    for reject in rejects:
        check("rejected", json.loads(encode_reject("in", 0, [reject], b"\xff", b"\xff")))


@given(items)
def test_the_quick_way_and_the_long_way_agree(item):
    assert decode(item) == decode([item])
    # Once its time is known, a lone item takes a short cut that one of two does not.
    assert decode([item], [item])[0] == [
        (row[0], offset, *row[2:]) for offset, row in enumerate(decode([item, item])[0])
    ]


@given(
    st.lists(
        st.tuples(
            st.text(min_size=1, max_size=5),
            st.integers(-(10**15), 10**16),
            st.sampled_from([NAIVE, 0, 19_800, -3600]),
            st.none() | st.floats(-1e30, 1e30),
            st.none() | st.floats(allow_nan=False, allow_infinity=False) | st.just(math.inf),
        ),
        min_size=1,
    )
)
def test_a_published_sample_decodes_to_the_same_row(rows):
    names, times, offsets, values, warmth = zip(*rows, strict=True)
    inputs = {"temperature": np.array(warmth, float)}
    samples = Samples(np.array(times), np.array(offsets, np.int32), np.array(values, float), inputs)
    decoded, rejects = decode(*encode_samples(names, samples))
    assert ([(row[0], *row[2:6]) for row in decoded], rejects) == (rows, [])
