import io
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from stream_lf.cli.main import COMMANDS, main
from tests.generate import load, samples, write_csv

ROWS = samples(load(400))


@pytest.fixture
def history(tmp_path):
    return write_csv(tmp_path / "load.csv", ROWS)


@pytest.fixture
def output(capsys):
    def command(*words):
        assert main([str(word) for word in words]) == 0
        return capsys.readouterr().out

    return command


def test_the_table_has_the_model_its_members_and_both_baselines(history, output):
    lines = output("backtest", history, "--model", "lean", "--model", "apc", "--details")
    lines = lines.splitlines()
    assert lines[0].split()[:5] == ["horizon", "model", "MAE", "RMSE", "MAPE"]
    assert [line.split()[1] for line in lines[1:6]] == [
        "lean+apc",
        "lean",
        "apc",
        "last",
        "seasonal",
    ]


def test_the_verdict_is_short_and_leads_with_the_horizon_asked_for(history, output):
    flags = ("--model", "lean", "--horizon", "24h", "--limit", 120, "--lower-limit", 70)
    text = output("backtest", history, *flags, "--unit", "kW")
    scores = json.loads(output("backtest", history, *flags, "--json"))["scores"]
    mae = next(score["mae"] for score in scores if score["horizon"] == 24)
    assert len(text.splitlines()) <= 30
    assert f"Looking 24 hours ahead, it was off by {mae:.4g} kW" in text.splitlines()[1]
    assert "above 120 kW or below 70 kW" in text


def test_forecast_prints_the_backtest_s_last_rows(history, tmp_path, output):
    output("backtest", history, "--horizon", "3h", "--output", tmp_path / "out.csv")
    lines = (tmp_path / "out.csv").read_text().splitlines()
    assert output("forecast", history, "--horizon", "3h").splitlines() == [lines[0], *lines[-3:]]


@pytest.mark.parametrize("overlap", [0, 250])
def test_forecast_continues_from_a_state_with_its_settings(history, tmp_path, output, overlap):
    first, second = (
        write_csv(tmp_path / "a.csv", ROWS[:250]),
        write_csv(tmp_path / "b.csv", ROWS[250 - overlap :]),
    )
    output("forecast", first, "--horizon", "1,2", "--state", tmp_path / "state")
    assert output("forecast", second, "--state", tmp_path / "state") == output(
        "forecast", history, "--horizon", "1,2"
    )


def test_each_series_keeps_its_limit_until_a_flag_changes_it(tmp_path, output):
    state, out = tmp_path / "state", tmp_path / "out.csv"
    for name, limit in (("low", 10), ("high", 1000)):
        table = pd.read_csv(write_csv(tmp_path / name, ROWS)).assign(series=name)
        table.to_csv(tmp_path / name, index=False)
        flags = ("--model", "last", "--horizon", "3h", "--limit", limit, "--unit", name)
        output("forecast", tmp_path / name, *flags, "--state", state)

    def chances(*flags):
        files = (tmp_path / "low", tmp_path / "high")
        output("forecast", *files, "--state", state, "--summaries", out, *flags)
        return pd.read_csv(out).set_index("series").chance.round().to_dict()

    assert chances() == {"low": 1, "high": 0}
    assert chances("--limit", 20, "--unit", "MW") == chances() == {"low": 1, "high": 1}


def test_advice_comes_once_for_each_series(tmp_path, output, caplog):
    stamps = pd.date_range("2025-01-06", periods=3000, freq="h")
    counts = np.cumsum(load(3000))
    pd.DataFrame({"time": stamps, "a": counts, "b": counts}).to_csv(tmp_path / "in", index=False)
    output("backtest", tmp_path / "in", "--value", "?", "--model", "last", "--horizon", "1..200")
    assert [caplog.text.count(f"series '{name}' has only risen") for name in "ab"] == [1, 1]


def test_a_state_is_never_replaced_for_other_settings(history, tmp_path, output, capsys):
    state = tmp_path / "state"
    output("forecast", history, "--state", state)
    before = state.read_bytes()
    assert main(["forecast", history, "--state", str(state), "--level", "0.5"]) == 2
    assert "level: 0.9, not 0.5" in capsys.readouterr().err
    assert state.read_bytes() == before
    assert main(["forecast", history, "--state", history]) == 2
    assert "is not a stream-lf state file" in capsys.readouterr().err


def test_a_flag_wins_over_a_variable_and_that_over_the_file(history, tmp_path, output, monkeypatch):
    (tmp_path / "settings.toml").write_text('model = ["last"]\nhorizon = [2, 3]\nport = 1\n')

    def horizons(*flags):
        text = output("forecast", history, "--config", tmp_path / "settings.toml", *flags)
        return pd.read_csv(io.StringIO(text)).horizon.tolist()

    assert horizons() == [2, 3]
    monkeypatch.setenv("STREAM_LF_HORIZON", "4")
    assert horizons() == [4]
    assert horizons("--horizon", "5") == [5]


@pytest.mark.parametrize(("match", "warned"), [("val*", True), ("feeder-*", False)])
def test_a_pattern_is_not_passed_over_in_silence(history, tmp_path, capsys, match, warned):
    (tmp_path / "own.toml").write_text(f'model = "last"\n[[pattern]]\nmatch = "{match}"\nlimit = 5')
    assert main(["backtest", history, "--config", str(tmp_path / "own.toml")]) == 0
    assert ("'value' matches a [[pattern]]" in capsys.readouterr().err) == warned


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--step", "-15min"], "step is '-15min', but must be"),
        (["--level", "high"], "--level is 'high', but must be a number"),
        (["--horizon", "0"], "horizon is '0'"),
        (["--horizon", "500"], "nothing can be scored"),
        (["--horizon", "10min"], "horizon is '10min', but must be from 1 to 10080 steps of 1h"),
        (["--horizon", "1,3", "--summaries", "out.csv"], "every step up to the last"),
        (["--summaries", "no/such/folder.csv"], "a folder that exists"),
        (["--output", "no/such/folder.csv"], "a folder that exists"),
    ],
)
def test_bad_usage_exits_with_2_and_says_why(history, capsys, flags, message):
    assert main(["backtest", history, "--model", "last", *flags]) == 2
    out, err = capsys.readouterr()
    assert not out and message in err.splitlines()[-1]


def test_the_output_may_not_replace_the_history(history):
    assert main(["backtest", history, "--output", history]) == 2
    assert np.allclose(pd.read_csv(history).value, ROWS.values)


def test_help_loads_no_heavy_library():
    script = (
        "import sys, contextlib\nfrom stream_lf.cli.main import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "print({'numba', 'numpy', 'polars', 'kafka', 'redis'} & set(sys.modules))"
    )
    text = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert all(command in text for command in COMMANDS)
    assert text.endswith("set()\n")


@pytest.mark.parametrize("command", ["forecast --model last", "analyze"])
def test_a_name_outside_the_locale_is_printed_as_utf_8(tmp_path, command):
    path = tmp_path / "history.csv"
    stamps = pd.date_range("2025-01-06", periods=300, freq="h")
    values = np.random.default_rng(0).normal(size=300)
    pd.DataFrame({"series": "Zähler", "timestamp": stamps, "value": values}).to_csv(
        path, index=False
    )
    done = subprocess.run(
        [sys.executable, "-m", "stream_lf", *command.split(), path],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert "Zähler".encode() in done.stdout
