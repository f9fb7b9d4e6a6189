"""`--where`, several values, quality, and what is said when a mapping does not fit."""

from argparse import Namespace

import pytest
from stream_lf.consumers.messages.hints import merge_cure, value_cure

from stream_lf.cli.message_options import fields_from
from stream_lf.errors import SettingError
from tests.consumers.test_messages import EIGHT, GOOD, INPUTS, decode, decoder_of, records_of

METER = {"series": "tags.meter"}


def metric(name="modbus", tags=None, **fields):
    return {
        "name": name,
        "tags": {"meter": "m"} | (tags or {}),
        "fields": fields,
        "timestamp": EIGHT,
    }


def named(*payloads, **settings):
    rows, rejects = decode(*payloads, **settings)
    return {row[0]: row[4] for row in rows}, [reject.reason for reject in rejects]


def test_where_passes_over_and_counts_but_rejects_nothing():
    where = ["name=modbus", "name=opc*", "tags.unit=1"]
    messages = [
        metric(tags={"unit": 1}, power=1),
        {"name": "cpu"},
        [metric("opcua", {"unit": "1"}, power=2), metric(power=3), metric("[x]", {"unit": 1})],
        b"not JSON",
    ]
    rows, rejects = decoder_of(where, value="fields.power", **METER).decode(records_of(messages))
    assert rows.samples.values.tolist() == [1, 2]
    assert rows[:1].passed_over == [1, 2, 2]
    assert [reject.offset for reject in rejects] == [3]
    assert decode(GOOD, GOOD | {"kind": True}, where=["kind=true"])[0][0][1] == 1


def test_several_values_each_make_a_series():
    message = metric(power=1, energy=2.5, state="on", closed=True, outside=3.5, unit=7)
    assert named(message, value=["fields.power", "fields.energy", "fields.other"], **METER) == (
        {"m/power": 1, "m/energy": 2.5},
        [],
    )
    every = {"value": "fields.*", "temperature": "fields.outside", "where": ["fields.unit=7"]}
    rows, _ = decode(message, **every, **METER)
    assert [(row[0], row[4], row[5]) for row in rows] == [
        ("m/power", 1, 3.5),
        ("m/energy", 2.5, 3.5),
    ]
    assert named(message, value="fields.p*", **METER)[0] == {"m/power": 1}
    assert named(GOOD | {"a": {"p": 1}, "b": {"p": 2}}, value=["a.p", "b.*"])[0] == {
        "a/a.p": 1,
        "a/b.p": 2,
    }
    assert named(GOOD | {"series": 7, "temperature": 3}, value="*")[0] == {"7/value": 412.7}
    assert named(b"m p=1,temperature=2 1", value="*")[0] == {"m/p": 1}


def test_one_bad_value_among_several_spoils_no_other():
    assert named(GOOD | {"a": "x", "b": None}, value=["a", "b", "value"]) == (
        {"a/b": None, "a/value": 412.7},
        ["'a': the value 'x' is not a usable number"],
    )


def test_weather_goes_to_each_named_series_and_a_star_names_none():
    weather = {"series": "a", "timestamp": EIGHT, "temperature": 3}
    assert named(weather, value=["p", "q"]) == ({"a/p": None, "a/q": None}, [])
    assert "there is no field '*'" in named(weather, value="*")[1][0]


def test_the_limits_count_the_series_that_values_make():
    wide = metric(**{f"f{n}": n for n in range(10_001)})
    assert "10001 series" in named(wide, value="fields.*", **METER)[1][0]
    assert "more samples than the limit" in named([wide] * 6, value="fields.*", **METER)[1][0]
    assert "257 characters" in named(metric(**{"f" * 255: 1}), value="fields.*", **METER)[1][0]


@pytest.mark.parametrize(
    ("good", "kept", "refused"),
    [
        (
            {},
            ["Good", "OK (0x0)", "The operation succeeded. StatusGood (0x0)", 192, True, None],
            ["Bad", "uncertain", 0, False, [], "not ok"],
        ),
        ({"good": [0, "A"]}, [0, 0.0, "0", "a"], [192, "Good", False]),
    ],
)
def test_quality(good, kept, refused):
    rows, rejects = decode(*(GOOD | {"q": mark} for mark in kept + refused), quality="q", **good)
    assert [row[1] for row in rows] == list(range(len(kept)))
    assert [reject.kind for reject in rejects] == ["quality"] * len(refused)
    assert "--field good=VALUE" in rejects[0].reason


def test_a_field_called_quality_means_nothing_until_it_is_mapped():
    assert len(decode(GOOD | {"quality": "bad"})[0]) == 1


def test_a_misnamed_value_is_no_weather():
    misnamed = {"series": "a", "timestamp": EIGHT, "kw": 1, "volts": "230", "state": "on"}
    for message in (misnamed, misnamed | {"temperature": "unavailable"}):
        rows, (reject,) = decode(message)
        assert (rows, reject.kind) == ([], "value")
        assert "its fields are 'series', 'timestamp', 'kw', 'volts', 'state'" in reject.reason
        assert reject.reason.endswith("among 'kw', 'volts', name it, as in --field value=kw")
    assert named(misnamed | {"value": None}) == ({"a": None}, [])

    weather = {"series": "b", "timestamp": EIGHT, "temperature": 3, "issued": EIGHT}
    messages = [misnamed | {"temperature": 3}, weather, GOOD | {"series": "c", "kw": 1}]
    rows, rejects = decoder_of().decode(records_of(messages))
    assert (len(rows), rejects, rows.unknown) == (3, [], {"a": ("kw", "volts")})
    assert value_cure(["Power, kW"]).endswith("--field 'value=Power, kW'")


def test_the_labels_that_part_two_signals_under_one_name():
    decoder = decoder_of(value="fields.power", **METER)

    def differences(*messages):
        records = records_of([metric(tags={"meter": "other", "phase": "X"}, power=1), *messages])
        return decoder.differences("m", decoder.decode(records)[0], records)

    phases = [metric(tags={"phase": phase}, power=n, volts=n) for n, phase in enumerate("AB")]
    assert differences(*phases) == differences(phases) == {"tags.phase": ["A", "B"]}
    assert differences(b"heat,meter=m power=1 1\nload,meter=m power=2 1") == {
        "name": ["heat", "load"]
    }
    assert differences(*(metric(power=n, unit=n) for n in (1, 2))) == {"fields.unit": [1, 2]}
    assert differences(metric(power=1), metric(power=2)) == {}
    assert merge_cure(differences(*phases), decoder.fields) == (
        "its messages differ in 'tags.phase' ('A', 'B'): --field series=tags.meter,tags.phase "
        "makes a series of each, and --where tags.phase=A keeps one"
    )


def flagged(*flags, where=(), **table):
    return fields_from(Namespace(field=flags, where=where, config={"fields": table}), INPUTS)


def test_flags_add_up_and_win_over_the_table():
    fields = flagged("value=a", "value=b", "series=x,y", value="c", timestamp="t")
    assert fields.paths == {"value": ["a", "b"], "series": ["x", "y"], "timestamp": ["t"]}


@pytest.mark.parametrize(
    ("flags", "where", "said"),
    [
        (["timestamp=a", "timestamp=b"], [], "--field timestamp= is given twice"),
        (["series=a", "series=b"], [], "join the paths with commas"),
        (["value=a", "value=a"], [], "paths that differ"),
        (["value=*.power"], [], "only at its end"),
        (["good=0"], [], "--field quality=PATH"),
        ([], ["modbus"], "PATH=VALUE"),
    ],
)
def test_bad_flags(flags, where, said):
    with pytest.raises(SettingError, match=said):
        flagged(*flags, where=where)
