"""Late samples fill their gaps, corrections replace what they correct, and nothing comes twice."""

import numpy as np
import pytest

from stream_lf import Fleet, Forecaster
from stream_lf.cli.main import main
from stream_lf.engine.batch import learn, reissue
from stream_lf.series.flags import flag_names
from stream_lf.series.samples import HOUR, MINUTE, SECOND
from tests.feeds.shorthand import at, curve, step_values, wave
from tests.generate import flagged, load, run, samples, write_csv

pytestmark = pytest.mark.slow

VALUES = wave(24 * 36)
TRUE = samples(VALUES)


def week(state):
    """The last week's values, as the history holds them."""
    return curve(state)


SHOWS_WEEK = {"model": "seasonal:period=7d", "horizon": "7d"}


def test_a_late_day_fills_its_gap_and_gives_no_forecast():
    state, _ = run(TRUE[np.r_[0:400, 424:430]], **SHOWS_WEEK)
    late = learn(state, TRUE[400:424])
    assert not len(late.issues)
    assert flagged(late, "late") == flagged(late, "corrected") == list(range(24))
    assert week(state).tolist() == VALUES[430 - 168 : 430].tolist()
    assert "corrected" in flag_names(int(learn(state, TRUE[430:431]).issues["flags"][0]))
    assert state.counts["corrected"] == 24


@pytest.mark.parametrize("row", [300, 398, 399])
def test_another_value_for_a_known_time_replaces_it(row):
    state, _ = run(TRUE[:400], **SHOWS_WEEK)
    fixed = TRUE[row : row + 1]
    assert not flagged(learn(state, fixed), "corrected")
    fixed = samples([77.0], times=fixed.times)
    assert flagged(learn(state, fixed), "corrected") == [0]
    assert (
        week(state).tolist() == np.where(np.arange(232, 400) == row, 77, VALUES[232:400]).tolist()
    )


def test_what_is_older_than_the_history_or_wild_is_left_out():
    state, _ = run(TRUE[:400], **SHOWS_WEEK)
    refused = learn(state, samples([1.0, 1e9], times=TRUE.times[[100, 390]]))
    assert flagged(refused, "late") == [0, 1] and not flagged(refused, "corrected")
    assert week(state).tolist() == VALUES[232:400].tolist()


def test_a_spike_that_comes_again_is_still_not_believed():
    values = VALUES[:400].copy()
    values[380] = 1500
    state, forecasts = run(samples(values), **SHOWS_WEEK)
    assert flagged(forecasts, "spike") == [380]
    assert not flagged(learn(state, samples(values)[370:]), "corrected")
    assert flagged(learn(state, TRUE[370:400]), "corrected") == [10]


@pytest.mark.parametrize("readings", ["average", "energy"])
def test_late_fine_samples_fill_whole_steps(readings):
    rows, settings = (
        samples(load(1600, 15 * MINUTE), 15 * MINUTE),
        {"step": "1h", "readings": readings},
    )
    state, _ = run(rows[np.r_[0:1400, 1496:1600]], **SHOWS_WEEK, **settings)
    learn(state, rows[1400:1496])
    np.testing.assert_allclose(week(state), week(run(rows, **SHOWS_WEEK, **settings)[0]))


@pytest.mark.parametrize("readings", ["average", "energy"])
def test_fine_samples_that_swap_places_all_count(readings):
    rows, order = samples(load(600, MINUTE), MINUTE), np.arange(600)
    order[[305, 306]] = 306, 305
    swapped, plain = (
        run(r, model="last", step="15min", readings=readings)[1] for r in (rows[order], rows)
    )
    np.testing.assert_allclose(swapped.issues["value"], plain.issues["value"])


@pytest.mark.parametrize("late", [range(380, 392), [385], [381, 388]])
def test_late_readings_of_a_register_keep_its_total(late):
    rows = samples(9000 + VALUES[:400].cumsum())
    state, _ = run(rows[np.r_[0:380, 392:400]], cumulative=True, **SHOWS_WEEK)
    learn(state, rows[np.array(late)])
    assert week(state).sum() == pytest.approx(VALUES[232:400].sum())
    if len(late) == 12:
        np.testing.assert_allclose(week(state), VALUES[232:400])


def test_a_corrected_reading_of_a_register_changes_two_steps():
    readings = 9000 + VALUES[:400].cumsum()
    wrong = np.where(np.arange(400) == 390, readings + 100, readings)
    state, _ = run(samples(wrong), cumulative=True, **SHOWS_WEEK)
    learn(state, samples(readings)[390:391])
    np.testing.assert_allclose(week(state), VALUES[232:400])


def test_a_late_change_holds_until_the_next_known_one():
    settings = {"readings": "on-change", "step": "1h", **SHOWS_WEEK}
    hours, values = np.array([0, 150, 160.5, 163, 170, 180]), np.array([1, 2, 4, 3, 5, 6.0])
    state, _ = run(at(3600 * hours, values)[np.array([0, 1, 4, 5])], **settings)
    learn(state, at(3600 * hours, values)[2:4])
    assert week(state).tolist() == week(run(at(3600 * hours, values), **settings)[0]).tolist()


@pytest.mark.parametrize("model", ["auto", "lean", "wiener", "bmlp"])
@pytest.mark.parametrize("estimate", [0.0, 0.6])
def test_after_a_corrected_day_forecasts_are_nearly_as_if_it_had_been_right(model, estimate):
    early = np.r_[VALUES[:816], VALUES[816:840] * estimate]
    state, _ = run(samples(early), model=model, horizon="24h")
    learn(state, TRUE[816:840])
    fresh = run(TRUE[:840], model=model, horizon="24h")[0]
    ours, theirs = (np.abs(curve(one) - VALUES[840:]).mean() for one in (state, fresh))
    assert ours < 1.5 * theirs
    assert not {"stuck", "drift"} & set(flag_names(int(reissue(state).issues["flags"][0])))


def forecast(capsys, *words):
    assert main(["forecast", *map(str, words)]) == 0
    out, said = capsys.readouterr()
    return [line.split(",")[4] for line in out.splitlines()[1:]], out, said


def test_a_newer_export_corrects_a_state_and_the_same_export_does_not(tmp_path, capsys, caplog):
    early, file = np.r_[VALUES[:376], np.zeros(24)], tmp_path / "load.csv"
    flags = "--model", "seasonal", "--horizon", "24h", "--state", tmp_path / "state"
    forecast(capsys, write_csv(file, samples(early)), *flags)
    values, out, _ = forecast(capsys, write_csv(file, TRUE[:405]), *flags)
    assert list(map(float, values)) == VALUES[381:405].tolist()
    assert "24 readings replace" in caplog.text and "late" not in out
    caplog.clear()
    assert forecast(capsys, file, *flags)[0] == values
    assert "replace" not in caplog.text


def test_the_later_of_a_file_s_repeats_counts_and_is_the_actual_value():
    rows = TRUE[np.r_[0:50, 49:60]]
    rows.values[49] = 0
    state, forecasts = run(rows, model="seasonal")
    assert step_values(forecasts, 60).tolist() == VALUES[:60].tolist()
    assert len(forecasts.issues) == 59 and state.counts["corrected"] == 1


def test_shuffled_rows_are_all_learnt():
    order, seconds = np.random.default_rng(0).permutation(len(TRUE)), TRUE.times // SECOND
    shuffled, plain, fleet = Forecaster("lean"), Forecaster("lean"), Fleet(model="lean")
    shuffled.learn_many(seconds[order], VALUES[order])
    plain.learn_many(seconds, VALUES)
    fleet.learn_many(["a", "b"] * len(TRUE), seconds[order].repeat(2), VALUES[order].repeat(2))
    assert shuffled.to_bytes() == plain.to_bytes() == fleet["b"].to_bytes()


def test_shuffled_naive_rows_keep_both_of_autumn_s_hours():
    hours = np.arange("2025-10-25T00", "2025-10-27T00", dtype="M8[h]")
    stamps = np.sort(np.r_[hours, np.array(["2025-10-26T02"], "M8[h]")])
    forecaster = Forecaster("last", timezone="Europe/Berlin")
    forecaster.learn_many(np.random.default_rng(0).permutation(stamps), np.ones(49))
    assert forecaster.counts["samples"] == 49 and forecaster.counts["gap"] == 0


def test_a_few_late_rows_are_taken_as_they_come_and_lost_ones_are_told_of():
    order = np.r_[0:300, 303:310, 300:303, 310:400]
    many, one = Forecaster("lean"), Forecaster("lean")
    many.learn_many(TRUE.times[order] // SECOND, VALUES[order])
    for row in order:
        one.learn_one(int(TRUE.times[row] // SECOND), VALUES[row])
    assert many.to_bytes() == one.to_bytes() and many.counts["corrected"] == 3
    with pytest.warns(UserWarning, match="5 of 5 rows changed nothing"):
        many.learn_many((TRUE.times[:5] - HOUR) // SECOND, VALUES[:5])
