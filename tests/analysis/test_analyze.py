import json
import re

import numpy as np
import pytest
from scipy.signal import lfilter

from stream_lf import backtest
from stream_lf.analysis.cycles import find_cycles
from stream_lf.analysis.stretch import MOST_SAMPLES, even_stretch
from stream_lf.cli.main import main
from stream_lf.series.durations import MONTH
from stream_lf.series.samples import HOUR, Samples
from tests.chaos.systems import driven, henon, lorenz, noise
from tests.generate import load

pytestmark = pytest.mark.slow


def write(path, **columns):
    count = len(next(iter(columns.values())))
    times = np.datetime64("2024-01-01T00:00:00") + np.arange(count) * np.timedelta64(1, "h")
    rows = (",".join(map(str, row)) for row in zip(times, *columns.values(), strict=True))
    path.write_text("\n".join([",".join(["timestamp", *columns]), *rows]))
    return str(path)


@pytest.fixture
def analyze(tmp_path, capsys):
    def run(*flags, status=0, **columns):
        assert main(["analyze", write(tmp_path / "series.csv", **columns), *flags]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in flags else " ".join(out.split())

    return run


def samples(times, values):
    return Samples(np.asarray(times), np.zeros(len(times), np.int32), np.asarray(values, float))


def test_henon_as_json(analyze):
    found = analyze("--json", value=henon(3000))
    assert (found["delay"], found["dimension"], found["verdict"]) == (1, 2, "chaotic")
    assert found["exponents"] == pytest.approx([0.419, -1.623], rel=0.1)
    assert list(found["relevance"])[:2] == ["lag 1 (1h)", "lag 2 (2h)"]


def test_the_delay_can_be_set(analyze):
    found = analyze("--json", "--delay", "10", value=lorenz(5000))
    assert (found["delay"], found["chaotic"]) == (10, True)


def test_white_noise_is_called_noise(analyze):
    text = analyze(value=noise(2000))
    assert "This series cannot be told from noise" in text
    assert "no better than a naive guess" in text and "No cycle holds" in text
    assert "ranking cannot be told from noise" in text


def test_a_dirty_noisy_sine_is_not_called_chaotic(analyze):
    values = np.sin(0.26 * np.arange(4000)) + 0.05 * noise(4000)
    values[[100, 101, 3000, *range(1500, 1537)]], values[2500] = np.nan, 1e9
    assert "Apart from its regular cycles, it cannot be told" in analyze(value=values)


def test_load_leads_with_its_forecasts_and_its_cycles(analyze):
    text = analyze(value=load(1500))
    assert re.match(r"value: Forecasts 1 day ahead miss by [01]\.\d%, and 1 hour ahead by", text)
    assert re.search(r"Daily 9\d% of the variance highest at 04:00 .* lowest at 20:00", text)
    assert re.search(r"Weekly \d% of the variance .* lowest on S", text)
    assert text.index("Flags to use: --horizon 24h") < text.index("Chaos")


def test_the_error_is_that_of_a_backtest(analyze, tmp_path):
    near, far = analyze("--json", value=load(900))["forecasts"]
    rows = backtest(tmp_path / "series.csv", horizon=[1, 24]).rows().drop_nulls("actual")
    for lead in (near, far):
        own = rows.filter(horizon=lead["horizon"]).tail(lead["count"])
        assert lead["mae"] == pytest.approx((own["forecast"] - own["actual"]).abs().mean())
        assert lead["relative_error"] == pytest.approx(lead["mae"] / own["actual"].mean())
    assert (far["ahead"], far["naive"]) == ("1d", "seasonal") and far["count"] > 550


def weathered(count=2000):
    temperature = lfilter([1], [1, -0.95], noise(count))
    return {"value": load(count) + 3 * temperature, "temperature": temperature}


def test_inputs_are_tried_and_the_flags_name_those_that_pay(analyze, tmp_path, capsys):
    found = analyze("--json", "--input", "dice", **weathered(), dice=noise(2000, 5))
    paying = [(one["input"], one["use"]) for one in found["inputs"] if one["verdict"] == "pays"]
    assert len(found["inputs"]) == 4 and paying[-1] == ("temperature", "known-ahead")
    assert found["flags"] == ["--horizon", "24h", "--known-ahead", "temperature"]
    assert found["forecasts_with_inputs"][-1]["mae"] < 0.5 * found["forecasts"][-1]["mae"]
    assert main(["forecast", str(tmp_path / "series.csv"), *found["flags"]]) == 0


def test_a_weather_file_and_another_horizon_are_tried(analyze, tmp_path):
    columns = weathered()
    weather = write(tmp_path / "weather.csv", temperature=columns.pop("temperature"))
    found = analyze("--json", "--weather", weather, "--horizon", "6h", **columns)
    assert found["flags"] == ["--horizon", "6h", "--known-ahead", "temperature"]


def test_a_horizon_beyond_the_history_gives_way(analyze, caplog):
    assert analyze("--json", "--horizon", "30d", value=load(300))["flags"] == ["--horizon", "24h"]
    assert "too short to try --horizon" in caplog.text


def test_a_countrys_holidays_are_tried(analyze):
    closed = np.isin(np.arange(3600) // 24, [0, 88, 91, 121, 129, 140])  # in Germany, in 2024
    values = np.where(closed, 40, load(3600))
    assert analyze("--json", "--country", "DE", value=values)["flags"][2:4] == ["--country", "DE"]
    assert "--country" not in analyze("--json", "--country", "DE", value=load(3600))["flags"]


def test_a_spiky_load_is_told_of_the_mean_and_a_register_of_its_flag(analyze):
    spikes = 0.1 + np.random.default_rng(0).exponential(size=1500) ** 2
    assert "--point mean if you add forecasts up" in analyze(value=spikes)
    assert "has only risen for days" in analyze(value=load(900).cumsum()).split("Cycles")[0]
    found = analyze("--json", "--cumulative", value=load(900).cumsum())
    assert "--cumulative" in found["flags"] and found["forecasts"][0]["relative_error"] < 0.03


def test_a_dead_meter_is_not_praised(analyze):
    assert "as a dead meter does" in analyze(value=np.r_[load(200), np.zeros(400)])


def test_a_wild_value_does_not_decide_the_error(analyze):
    values = load(900)
    values[700] = 1e9
    assert analyze("--json", value=values)["forecasts"][0]["relative_error"] < 0.03


@pytest.mark.parametrize(
    ("values", "cycles"),
    [
        (noise(3000), {}),
        (noise(3000).cumsum(), {}),
        (load(3000), {"daily": 24, "weekly": 168}),
        (np.sin(np.arange(3000) / 5) + 0.3 * noise(3000), {"other": 31.4}),
        (np.sin(np.arange(20_000) * 2 * np.pi / 8766) + noise(20_000), {"yearly": 8766}),
    ],
    ids=["noise", "walk", "load", "other", "years"],
)
def test_only_real_cycles_are_found(values, cycles):
    rows = samples(np.arange(len(values)) * HOUR, values)
    found = {cycle.name: cycle.period / HOUR for cycle in find_cycles(rows, even_stretch(rows))}
    assert found == pytest.approx(cycles, rel=0.002)


def test_drivers_are_told_from_bystanders(analyze):
    columns = {"value": driven(henon(2000)), "temperature": henon(2000), "wind": noise(2000)}
    found = analyze("--json", "--input", "wind", **columns)
    links = found["synchronisation"]
    assert links["temperature"]["synchronised"] and not links["wind"]["synchronised"]
    assert found["relevance"]["temperature"] > 100 * found["relevance"]["wind"]


def test_several_series_and_a_dead_one(analyze):
    columns = {"a": henon(500), "b": np.ones(500), "c": noise(500)}
    flags = ["--json", "--value", "a", "--value", "b", "--value", "c"]
    found = analyze(*flags, **columns)
    assert [(each["series"], each["chaotic"]) for each in found["all"]] == [
        ("a", True),
        ("c", False),
    ]
    assert analyze(*flags, "--only", "c", **columns)["series"] == "c"


def test_the_report_has_plots_and_keeps_names_as_text(analyze, tmp_path):
    name, page = "<img src=x>", tmp_path / "report.html"
    analyze("--value", name, "--report", str(page), **{name: henon(500)})
    html = page.read_text()
    assert html.count('<figure class="chart">') == 7
    assert "&lt;img src=x&gt;: Forecasts" in html and "This series behaves chaotically" in html
    assert name not in html


@pytest.mark.parametrize(
    ("flags", "values", "reason"),
    [
        ([], np.arange(50.0), "it has 50 values, but the analysis needs 100"),
        ([], np.ones(500), "constant"),
        (["--delay", "0"], henon(500), "--delay is 0"),
        (["--delay", "400"], henon(500), "from 1 to 50"),
        (["--only", "other"], henon(500), "such as 'value'"),
    ],
)
def test_refusals(analyze, flags, values, reason):
    assert reason in analyze(*flags, status=2, value=values)


@pytest.mark.parametrize(
    "values",
    [np.arange(100.0), np.arange(300) % 2, np.arange(400) == 390, np.arange(400) > 7, noise(100)],
    ids=["ramp", "switch", "blip", "step", "shortest"],
)
@pytest.mark.parametrize("delay", [[], ["--delay", "10"]])
def test_degenerate_series_get_finite_answers(analyze, tmp_path, values, delay):
    flags = ["--json", "--report", str(tmp_path / "r.html"), *delay]
    found = analyze(*flags, value=1.0 * values, temperature=noise(len(values), 1).cumsum())
    json.dumps(found, allow_nan=False)
    assert not found["chaotic"]


def test_only_the_latest_part_of_a_long_history_is_used():
    stretch = even_stretch(samples(np.arange(50_000) * HOUR, np.arange(50_000)))
    assert np.array_equal(stretch.values, np.arange(50_000 - MOST_SAMPLES, 50_000))


def test_short_gaps_are_filled_and_long_ones_avoided():
    hours = np.delete(np.arange(3000), [10, 11, *range(2000, 2100)])
    stretch = even_stretch(samples(hours * HOUR, hours))
    assert np.array_equal(stretch.values, np.arange(2000))
    assert (stretch.filled, stretch.joins) == (2, 0)


def test_short_runs_are_joined():
    hours = np.flatnonzero(np.arange(1000) % 100 < 80)
    stretch = even_stretch(samples(hours * HOUR, hours))
    assert (len(stretch.values), stretch.joins) == (800, 9)


def test_months_are_even_steps():
    months = np.arange(200).astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)
    stretch = even_stretch(samples(months, np.arange(200)))
    assert (stretch.step, len(stretch.values), stretch.filled) == (MONTH, 200, 0)
