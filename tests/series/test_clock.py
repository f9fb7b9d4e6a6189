import numpy as np
import pytest

from stream_lf import Forecaster, InputError
from stream_lf.engine.batch import learn, reissue
from stream_lf.series.durations import MONTH
from stream_lf.series.flags import flag_names
from stream_lf.series.samples import DAY, HOUR, MINUTE, NAIVE, SECOND
from stream_lf.series.stamps import format_stamps, parse_stamp
from tests.generate import MONDAY, flagged, load, run, samples, stamped, target_stamps

QUARTER = 15 * MINUTE


def at(steps, step=HOUR, **options):
    return samples(load(len(steps)), times=MONDAY + np.array(steps) * step, **options)


@pytest.mark.parametrize("step", [SECOND, 4 * SECOND, 7 * MINUTE, QUARTER, HOUR, DAY, 7 * DAY])
@pytest.mark.parametrize("start", [[0, 1, 2], [0, 3, 4], [0, 2, 4, 5]])
def test_the_step_is_inferred_even_past_early_gaps(step, start):
    steps = [*start, *range(start[-1] + 1, 30)]
    state, forecasts = run(at(steps, step), model="last")
    assert state.step == step
    # After 0, 2 and 4, the sample at 5 looks like an extra one until more of its kind come.
    assert set(range(1, len(steps))) - set(forecasts.issues["row"]) == (
        {3} if 2 in start[:2] else set()
    )
    assert forecasts.points["time"][-1] == MONDAY + 30 * step
    assert state.counts["samples"] == len(steps)


def test_a_given_step_forecasts_from_the_first_sample():
    _, forecasts = run(at([0]), model="last", step="15min")
    assert target_stamps(forecasts) == ["2024-01-01T00:15:00Z"]
    assert flagged(forecasts, "warming-up") == [0]


def test_the_phase_lasts_across_gaps():
    rows = samples(load(6), times=MONDAY + 7 * MINUTE + np.array([0, 1, 2, 50, 51, 5000]) * HOUR)
    _, forecasts = run(rows, model="last")
    assert forecasts.points["time"].tolist() == (rows.times[1:] + HOUR).tolist()
    assert flagged(forecasts, "gap") == [3, 5]


@pytest.mark.parametrize("missing", [5, 200, 3000])
def test_the_season_stays_in_step_across_a_gap(missing):
    values = load(600 + missing, noise=0)
    values[400 : 400 + missing] = np.nan
    _, forecasts = run(samples(values), model="seasonal:period=7d")
    np.testing.assert_allclose(forecasts.points["forecast"][-200:-1], values[-199:])


@pytest.mark.parametrize("seed", range(5))
def test_jittered_stamps_fall_on_the_round_grid(seed):
    jitter = np.random.default_rng(seed).integers(-60 * SECOND, 60 * SECOND, 100)
    rows = samples(load(100), times=MONDAY + np.arange(100) * QUARTER + jitter)
    state, forecasts = run(rows, model="last")
    assert state.step == QUARTER
    assert forecasts.issues["issued"].tolist() == rows.times[1:].tolist()
    assert (
        forecasts.points["time"][15:].tolist() == (MONDAY + np.arange(17, 101) * QUARTER).tolist()
    )
    assert state.counts["jitter"] > 80 and state.counts["gap"] == 0


def test_an_exact_new_phase_is_taken_up():
    steps = np.r_[np.arange(30), np.arange(30, 60) + 1 / 3]
    _, forecasts = run(at(np.round(steps * 60), MINUTE), model="last")
    assert len(forecasts.issues) == 59
    assert target_stamps(forecasts)[-1] == "2024-01-03T12:20:00Z"


def test_repeats_late_and_extra_samples_never_move_the_series():
    steps = [*range(20), 19, 5, 19.5, 20, 23, 21, 22, 24]
    state, forecasts = run(at(steps), model="last")
    assert flagged(forecasts, "repeat") == [20, 22]
    assert flagged(forecasts, "late") == [21, 25, 26]
    assert forecasts.issues["row"].tolist() == [*range(1, 20), 23, 24, 27]
    assert (state.counts["repeat"], state.counts["late"]) == (2, 3)
    shown = [set(flag_names(int(bits))) & {"repeat", "late"} for bits in forecasts.issues["flags"]]
    assert shown[-4:] == [set(), {"repeat", "late"}, set(), {"late"}]


def test_a_history_sent_twice_is_learnt_once():
    rows = at([*range(100), *range(1000, 1100)])
    state, _ = run(rows, model="last")
    assert len(learn(state, rows).issues) == 0


@pytest.mark.parametrize("wrong", [1, 4])
def test_stamps_years_ahead_are_left_out(wrong):
    clean = at(range(60))
    dirty = clean[np.r_[0:30, 30 : 30 + wrong, 30:60]]
    dirty.times[30 : 30 + wrong] += 3650 * DAY
    forecasts = run(dirty, model="seasonal")[1]
    assert flagged(forecasts, "clock") == list(range(30, 30 + wrong))
    assert forecasts.points.tolist() == run(clean, model="seasonal")[1].points.tolist()


@pytest.mark.parametrize(("days", "wrong"), [(90, 1), (3650, 20)])
def test_a_series_returns_from_a_wrong_clock_that_it_believed(days, wrong):
    rows = at(range(100))
    rows.times[30 : 30 + wrong] += days * DAY
    _, forecasts = run(rows, model="last")
    assert forecasts.issues["issued"][-40:].tolist() == rows.times[-40:].tolist()
    assert forecasts.points["time"][-1] == MONDAY + 100 * HOUR


@pytest.mark.parametrize("days", [-19_000, 3650])
def test_a_wrong_first_stamp_costs_one_sample(days):
    rows = at(range(20))
    rows.times[0] += days * DAY
    state, forecasts = run(rows, model="last")
    assert forecasts.issues["row"].tolist() == list(range(2, 20))
    assert state.counts["clock"] == 1


def test_a_meter_that_returns_after_years_is_followed():
    _, forecasts = run(at([*range(30), *range(20_000, 20_030)]), model="last")
    assert forecasts.issues["row"].tolist() == [*range(1, 30), *range(35, 60)]


def test_finer_samples_are_averaged_and_a_cut_slot_closes_as_partial():
    start = parse_stamp("2024-01-01T09:00Z")[0]
    state, forecasts = run(samples(np.arange(68), MINUTE, start), model="last", step="15min")
    assert forecasts.issues["value"][1:].tolist() == [7, 22, 37, 52]
    assert target_stamps(forecasts)[-1] == "2024-01-01T10:00:00Z"
    assert not state.is_stale(start + 68 * MINUTE)
    assert state.is_stale(start + 80 * MINUTE)

    later = learn(state, samples([1.0], start=start + 100 * MINUTE))
    assert later.issues["value"].tolist() == [63.5]
    assert flagged(later, "partial") == [0]


def test_a_feed_that_speeds_up_for_good_is_averaged():
    minutes = [*range(0, 1800, 60), *range(1800, 2400, 15)]
    rows = at(minutes, MINUTE)
    _, forecasts = run(rows, model="last")
    assert forecasts.issues["value"][-1] == pytest.approx(rows.values[-4:].mean())
    assert (np.diff(forecasts.points["time"]) == HOUR).all()


@pytest.mark.parametrize("day", [1, 15, 31])
def test_months_follow_the_calendar(day):
    months = np.arange("2020-01", "2022-02", dtype="M8[M]")
    days = (months + 1).astype("M8[D]") - 1 if day == 31 else months.astype("M8[D]") + day - 1
    state, forecasts = run(stamped(days.astype(str)[:-1]), model="last")
    assert state.step == MONTH
    assert [stamp[:10] for stamp in target_stamps(forecasts)] == days.astype(str)[2:].tolist()


def test_days_follow_the_local_clock():
    rows = stamped(np.arange("2025-03-20", "2025-04-05", dtype="M8[D]").astype(str))
    state, forecasts = run(rows, model="last", timezone="Europe/Amsterdam")
    assert target_stamps(forecasts)[8:10] == [
        "2025-03-30T00:00:00+01:00",
        "2025-03-31T00:00:00+02:00",
    ]
    assert state.counts["jitter"] == state.counts["gap"] == 0


def test_the_autumn_day_has_100_quarters_and_both_half_past_twos_are_learnt():
    first = parse_stamp("2025-10-25T00:00+02:00")[0]
    instants = first + np.arange(196) * QUARTER
    offsets = np.where(instants < parse_stamp("2025-10-26T01:00Z")[0], 7200, 3600)
    naive = samples(load(196), times=instants + offsets * SECOND, offset=NAIVE)
    state, _ = run(naive[:96], model="last", timezone="Europe/Amsterdam", horizon="25h")
    day = target_stamps(reissue(state))
    assert len(set(day)) == 100 and {stamp[:10] for stamp in day} == {"2025-10-26"}

    issues = learn(state, naive[96:]).issues
    assert format_stamps(issues["issued"], issues["offset"]) == day
    assert {"2025-10-26T02:30:00+02:00", "2025-10-26T02:30:00+01:00"} < set(day)
    assert state.counts["repeat"] == state.counts["late"] == 0


def test_a_naive_stamp_among_offsets_takes_the_zone_or_is_refused_at_once():
    def feed(forecaster):
        forecaster.learn_one("2025-01-01T00:00", 1.0)
        forecaster.learn_one("2025-01-01T01:00+01:00", 2.0)
        return forecaster.forecast()[0].timestamp.isoformat()

    assert feed(Forecaster("last", timezone="Europe/Berlin")) == "2025-01-01T02:00:00+01:00"
    with pytest.raises(InputError, match=r"2025-01-01T01:00:00\+01:00.*timezone"):
        feed(Forecaster("last"))


@pytest.mark.parametrize("step", [None, "1h"])
@pytest.mark.parametrize(
    "opening", [[0, 60, 120, 180, 240], [0, 300, 454, 580, 600], list(range(0, 600, 60))]
)
def test_an_opening_that_changes_its_pace_settles(opening, step):
    state, forecasts = run(
        at([*opening, *range(3600, 200_000, 3600)], SECOND), model="last", step=step
    )
    assert state.counts["samples"] == len(opening) + 55
    assert forecasts.issues["row"][-1] == len(opening) + 54
