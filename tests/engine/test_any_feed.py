"""Properties that hold for any feed at all, however dirty."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_lf.engine.batch import join, learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.series.samples import DAY, HOUR, MINUTE, SECOND
from tests.generate import MONDAY, samples

NEAR = [HOUR] * 8 + [0, 1, SECOND, MINUTE, 15 * MINUTE, 59 * MINUTE, 3 * HOUR, DAY, -HOUR, -2 * DAY]
FAR = [31 * DAY, -31 * DAY, 400 * DAY, -400 * DAY]
numbers = st.floats(90, 110) | st.floats()
setups = st.builds(
    Settings.parse,
    model=st.sampled_from(["auto", "lean", ("last", "seasonal")]),
    horizon=st.sampled_from(["1", "1,30", "2h"]),
    step=st.sampled_from([None, None, "1h"]),
    timezone=st.sampled_from([None, "Europe/London"]),
    cumulative=st.booleans(),
    floor=st.sampled_from([None, 0]),
    quantiles=st.just("0.1,0.5,0.9"),
)


def feeds(gaps):
    def build(rows):
        steps, values, temperatures = zip(*rows, strict=True)
        return samples(values, times=MONDAY + np.cumsum(steps), temperature=temperatures)

    rows = st.tuples(st.sampled_from(gaps), numbers, numbers)
    return st.lists(rows, min_size=25, max_size=60).map(build)


def short(setup, rows):
    """Two hours of one-second horizons would be sound, but slow."""
    return rows if setup.horizon != "2h" else samples(rows.values, times=rows.times // HOUR * HOUR)


@settings(max_examples=100)
@given(setups, feeds(NEAR + FAR), st.lists(st.integers(0, 60), max_size=4))
def test_cutting_and_restoring_changes_nothing_and_all_is_finite(setup, rows, cuts):
    rows, whole_state = short(setup, rows), SeriesState(setup)
    whole = learn(whole_state, rows)
    state, parts = SeriesState(setup), []
    for part in np.split(np.arange(len(rows)), sorted(cuts)):
        state = SeriesState.from_bytes(state.to_bytes())
        parts.append(learn(state, rows[part]))
    assert join(parts).points.tolist() == whole.points.tolist()
    assert state.to_bytes() == whole_state.to_bytes()

    lower, middle, upper = (whole.points[field] for field in ("lower", "forecast", "upper"))
    assert np.isfinite([lower, middle, upper]).all() and np.isfinite(whole.quantiles).all()
    assert (lower <= middle).all() and (middle <= upper).all()
    assert (np.diff(whole.quantiles) >= 0).all()
    assert setup.floor is None or (lower >= 0).all()


@given(setups, feeds(NEAR))
def test_a_series_only_moves_forward(setup, rows):
    forecasts = learn(SeriesState(setup), short(setup, rows))
    issued = forecasts.issues["issued"]
    assert (np.diff(issued) > 0).all()
    assert (forecasts.points["time"] > np.repeat(issued, forecasts.issues["count"])).all()


@given(setups, feeds(NEAR), feeds(NEAR), st.randoms())
def test_series_in_one_batch_do_not_touch(setup, ours, theirs, random):
    ours, theirs = short(setup, ours), short(setup, theirs)
    owners = np.array(random.sample([0] * len(ours) + [1] * len(theirs), len(ours) + len(theirs)))
    both = samples(np.zeros(len(owners)), temperature=np.full(len(owners), np.nan))
    for owner, rows in enumerate((ours, theirs)):
        both.times[owners == owner], both.values[owners == owner] = rows.times, rows.values
        both.inputs["temperature"][owners == owner] = rows.inputs.get("temperature", np.nan)
    states, alone = [SeriesState(setup), SeriesState(setup)], SeriesState(setup)
    mixed = learn([states[owner] for owner in owners], both)
    own = np.repeat(owners[mixed.issues["row"]] == 0, mixed.issues["count"])
    assert mixed.points[own].tolist() == learn(alone, ours).points.tolist()
    assert states[0].to_bytes() == alone.to_bytes()
