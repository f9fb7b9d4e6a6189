"""Bad settings of the live commands are refused before any server is tried."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("words", "config", "named"),
    [
        ("run --brokers kafka://host:9092", "", "brokers is 'kafka://host:9092'"),
        ("run --input-topic a/b", "", "'a/b'"),
        ("run --input-topic t --output-topic t", "", "must all differ"),
        ("run --memory 512", "", "memory is '512'"),
        ("run --session-timeout 0", "", "session-timeout is '0'"),
        ("run --poll-limit 2", "", "at least the session timeout"),
        ("run --sasl-user me", "", "STREAM_LF_SASL_PASSWORD"),
        ("run --tls-ca missing.pem", "", "missing.pem"),
        ("run --field power", "", "'power'"),
        ("run", '[[pattern]]\nmatch = "a*"\nlevel = 1.5', "pattern 'a*': level is 1.5"),
        ("run", '[[pattern]]\nmatch = "a*"\nhorizn = 2', "'horizn'"),
        ("run", "[[pattern]]\nhorizon = 2", "a match of its own"),
        ("replay history.csv --speed 0", "", "speed is '0'"),
    ],
)
def test_a_bad_setting_gives_one_line(tmp_path, words, config, named):
    (tmp_path / "settings.toml").write_text(config)
    command = [sys.executable, "-m", "stream_lf", *words.split(), "--config", "settings.toml"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert named in done.stderr
