"""The kernel that writes a forecast's later points, against the standard library's JSON."""

import json
import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from stream_lf.consumers.messages.points import ahead_lists

from stream_lf.engine.records import FORECAST_POINT, ISSUE
from stream_lf.series.samples import HOUR, NAIVE
from stream_lf.series.stamps import format_stamp

POINTS = st.tuples(
    st.integers(0, 5).map(lambda hours: hours * HOUR) | st.integers(0, 2**51),
    st.sampled_from([NAIVE, 0, 3600, -12_600]),
    st.integers(1, 2**31 - 1),
    st.lists(st.floats(), min_size=5, max_size=5),
)


def plainly(time, offset, horizon, numbers, levels):
    numbers = [number if math.isfinite(number) else None for number in numbers]
    point = {"timestamp": format_stamp(time, offset), "horizon": horizon}
    point |= dict(zip(("forecast", "lower", "upper"), numbers, strict=False))
    return point | ({"quantiles": dict(zip(levels, numbers[3:], strict=False))} if levels else {})


@given(st.lists(st.lists(POINTS, min_size=1, max_size=6), min_size=1), st.integers(0, 2))
def test_any_points_are_written_exactly(curves, count):
    levels, every = ["0.1", "0." + "9" * 40][:count], [one for curve in curves for one in curve]
    points = np.array([(*one[:3], *one[3][:3], 0.0) for one in every], FORECAST_POINT)
    issues = np.zeros(len(curves), ISSUE)
    issues["count"] = list(map(len, curves))
    issues["first"] = issues["count"].cumsum() - issues["count"]
    quantiles = np.array([one[3][3 : 3 + count] for one in every])
    written = ahead_lists(issues, points, quantiles, levels)
    assert [text and json.loads(bytes(text)) for text in written] == [
        [plainly(*one, levels) for one in curve[1:]] or None for curve in curves
    ]
