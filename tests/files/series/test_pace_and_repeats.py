import numpy as np
import pytest


def paced(header, *stretches):
    minutes = np.cumsum([0, *(step for step, count in stretches for _ in range(count))])
    times = np.datetime64("2024-01-15T00:00") + minutes.astype("timedelta64[m]")
    tail = ",kWh" * header.endswith("unit")
    return f"time,{header}\n" + "".join(f"{t},{i * 7 % 5 + 1}{tail}\n" for i, t in enumerate(times))


@pytest.mark.parametrize(
    "header", ["Active energy Wh (A)", "kwh", "Gas (m³)", "Verbrauch", "value,unit"]
)
def test_energy_that_turns_finer_at_the_very_end(load, header):
    text = paced(header, (10, 3000), (1, 4))
    summary = load(text).summary
    assert "warning: the pace of" in summary
    assert "from 10min to 1min at 2024-02-04T20:00:00" in summary
    assert "add --readings energy" in summary
    flagged = load(text, readings="energy")
    assert len(flagged.values()) == 3005
    assert "from 10min to 1min" in flagged.summary
    assert "--readings" not in flagged.summary


@pytest.mark.parametrize("header", ["Power (kW)", "Consumption (W)", "Flow (m3/h)", "value"])
def test_a_rate_may_change_its_pace(load, header):
    summary = load(paced(header, (15, 100), (60, 100))).summary
    assert "changes from 15min to 1h" in summary
    assert "step 1h; gaps 0" in summary
    assert "warning" not in summary


def test_a_column_whose_cells_turn_finer(load):
    rows = (
        f"2024-01-15 {i // 4:02}:{i % 4 * 15:02},{i % 7 if i > 60 or i % 4 == 0 else ''}"
        for i in range(96)
    )
    assert "from 1h to 15min" in load("time,kWh\n" + "\n".join(rows)).summary


def test_gaps_and_readings_on_change_are_no_change_of_pace(load):
    gaps = load(paced("kWh", (15, 50), (30, 4), (15, 50), (600, 1), (15, 50))).summary
    assert "gaps 5" in gaps
    steps = np.random.default_rng(0).integers(1, 30, 3000).tolist()
    assert "pace" not in gaps + load(paced("kWh", *((step, 1) for step in steps))).summary


def hours(day, *pairs):
    return "".join(f"{day} {hour:02}:00,{value}\n" for hour, value in pairs)


def test_repeats_that_disagree_are_counted_and_placed(load):
    day = [(hour, hour % 5 + 1) for hour in range(24)]
    result = load("time,load\n" + hours("2024-01-15", *day, (9, 70), (3, 40), (4, 5), (5, "")))
    assert result.values()[3:5] == [4, 40]
    assert (
        "2 time(s) are repeated with values that disagree, and the later value counts"
        in result.summary
    )
    assert "2024-01-15T03:00:00 in 'load', 4 and then 40" in result.summary
    assert "line 27" in result.summary


def test_a_later_file_corrects_an_earlier(load, write):
    first = write("time,load\n" + hours("2024-01-15", *((h, h % 3) for h in range(9))), "a")
    second = write("time,load\n" + hours("2024-01-15", (8, 7), (9, 1)), "b")
    result = load([first, second])
    assert result.values()[-3:] == [2, 7, 1]
    assert "b, line 2" in result.summary


def test_autumn_s_hour_is_no_correction(load):
    rows = [(hour, i % 4) for i, hour in enumerate([0, 1, 2, 2, 3, 4, 5])]
    autumn = load("time,load\n" + hours("2024-10-27", *rows)).summary
    assert "disagree" not in autumn
    assert "--timezone" in autumn
    assert "disagree" in load("time,load\n" + hours("2024-10-20", *rows)).summary
