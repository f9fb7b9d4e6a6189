"""Logins, metrics, limits, changed settings and the `state` command."""

import csv
import json
from itertools import pairwise

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.consumers.rig import ROOT, by_series, make_feed, offline, until
from tests.consumers.test_end_to_end import write_csv
from tests.services import PASSWORD, USER, Redis, free_ports

pytestmark = pytest.mark.services


def refusal(process):
    assert process.wait() == 2
    (line,) = [line for line in process.log.splitlines() if not line[:4].isdigit()]
    return line


@pytest.mark.parametrize("tls", [False, True], ids=["plain", "tls"])
def test_passwords_work_and_stay_out_of_the_log(rig, tmp_path, tls):
    with Redis(tmp_path, password=PASSWORD) as server:
        rig.redis_url = server.tls_url if tls else server.url
        rig.create(1)
        rig.unsent = make_feed(hours=10)
        flags = ["--brokers", rig.broker.tls_address if tls else rig.broker.sasl_address]
        flags += ["--sasl-user", USER, *(["--tls-ca", rig.broker.certificate] * tls)]
        worker = rig.worker(*flags, environment={"STREAM_LF_SASL_PASSWORD": PASSWORD})
        shown = worker.get("/metrics")[1]
        rig.assert_exact()
    assert PASSWORD not in worker.log + shown


def test_a_wrong_address_or_login_gives_one_line_that_names_the_server(rig, tmp_path):
    nowhere = f"127.0.0.1:{free_ports(1)[0]}"
    login = ("--sasl-user", USER, "--sasl-password", "wrong-secret")
    with Redis(tmp_path, password=PASSWORD) as server:
        cases = {
            f"Kafka at {nowhere}": ("--brokers", nowhere),
            f"Redis at {nowhere}": ("--redis", f"redis://:wrong-secret@{nowhere}"),
            f"Redis at 127.0.0.1:{server.port}": (
                "--redis",
                server.url.replace(PASSWORD, "wrong-secret"),
            ),
            "password": ("--brokers", rig.broker.sasl_address, *login),
            "certificate verify failed": ("--brokers", rig.broker.tls_address, "--tls", *login),
        }
        workers = {named: rig.worker(*flags) for named, flags in cases.items()}
        for named, worker in workers.items():
            assert named in refusal(worker)
            assert worker.log.count("\n") == 1
            assert "wrong-secret" not in worker.log


def test_metrics_health_and_json_logs_keep_names_as_text(one_rig):
    rig, name = one_rig, '=<b>"x"\n\x1b[2J{a}:*'
    rig.create(1)
    rig.unsent = [sample | {"series": name} for sample in make_feed(series=1, hours=30)]
    first = rig.worker("--model", "last", "--log-format", "json", quick=()).ready()
    second = rig.worker(
        "--model", "last", "--group", rig.group + "-b", "--output-topic", rig.group, quick=()
    )
    assert second.get("/healthz")[0] == first.get("/healthz")[0] == 200
    second.stop()
    for _ in range(30):
        rig.send_next(1)
        rig.drain()
    rig.send([rig.sent[0], rig.sent[0] | {"value": name}])
    until(lambda: first.metric('flags_total{flag="late"}') == 1, "the late sample")
    assert (first.metric("samples_total"), first.metric("forecasts_total")) == (31, 29)
    values = [sample["value"] for sample in rig.sent[1:30]]
    naive = sum(abs(a - b) for a, b in pairwise(values))
    for forecast in ("model", "naive"):
        error = first.metric(f'absolute_error_total{{forecast="{forecast}"}}')
        assert error == pytest.approx(naive, rel=1e-4)
    assert first.metric("latency_seconds_count") >= 30
    until(lambda: first.metric("lag_records") == 0, "no lag")

    text, manual = first.get("/metrics")[1], (ROOT / "docs/monitoring.md").read_text()
    assert "<b>" not in text
    names = [family.name for family in text_string_to_metric_families(text)]
    ours = [name.removeprefix("stream_lf_") for name in names if name.startswith("stream_lf_")]
    assert [name for name in ours if f"`{name}" not in manual] == []
    first.stop()
    assert {json.loads(line)["level"] for line in first.log.splitlines()} == {"info", "warning"}
    (row,) = csv.DictReader(rig.state("list").stdout.splitlines(keepends=True))
    assert (row["series"], row["samples"], row["step"]) == ("'" + name, "30", "1h")


def test_series_past_the_limit_are_set_aside(one_rig):
    one_rig.create(1)
    one_rig.send(make_feed(series=4, hours=5))
    one_rig.worker("--max-series", "3")
    one_rig.settle()
    assert sorted(by_series(one_rig.read())) == ["meter-0", "meter-1", "meter-2"]
    assert [(one["key"], one["kind"]) for one in one_rig.rejects()] == [("meter-3", "limit")] * 5


@pytest.mark.parametrize("choice", ["keep", "relearn"])
def test_changed_settings_never_discard_a_state_in_silence(one_rig, choice):
    rig = one_rig
    rig.create(1)
    rig.unsent = make_feed(hours=60)
    worker = rig.worker()
    rig.send_next(240)
    rig.drain()
    worker.stop()
    assert "level: 0.9, not 0.5" in refusal(rig.worker("--level", "0.5"))
    worker = rig.worker("--level", "0.5", "--changed-settings", choice)
    rig.settle()
    assert "has other settings" in worker.log
    expected = offline(rig.sent, level=0.9 if choice == "keep" else 0.5)[0]
    assert all(found[-30:] == expected[name][-30:] for name, found in by_series(rig.read()).items())


def test_a_state_learnt_from_a_file_goes_live_and_comes_back(one_rig, tmp_path):
    rig, learnt, exported = one_rig, tmp_path / "learnt.state", tmp_path / "exported.state"
    feed = make_feed(series=1, hours=300)
    rows = [{"timestamp": one["timestamp"], "value": one["value"]} for one in feed]
    history = write_csv(tmp_path / "history.csv", rows[:200])
    assert rig.command("forecast", history, "--model", "lean", "--state", learnt).wait() == 0
    rig.create(1)
    rig.worker().ready()
    assert rig.state("import", learnt, "--as", "meter-0").wait() == 0
    assert "--replace" in rig.state("import", learnt, "--as", "meter-0").log
    rig.send(feed[200:])
    rig.settle()
    forecasts, states = offline(feed)
    assert by_series(rig.read())["meter-0"] == forecasts["meter-0"][-100:]

    assert rig.state("export", exported).wait() == 0
    assert rig.state("reset").wait() == 2
    assert rig.state("reset", "--all").wait() == 0
    assert rig.state("list").stdout.count("\n") == 1
    (cut := tmp_path / "cut.state").write_bytes(exported.read_bytes()[:-40])
    assert "truncated" in rig.state("import", cut).log
    assert rig.state("import", exported).wait() == 0
    assert rig.stored("meter-0") == states["meter-0"].to_bytes()


def test_a_reset_reaches_a_running_worker(one_rig):
    rig = one_rig
    rig.create(1)
    rig.unsent = make_feed(series=2, hours=60)
    worker = rig.worker()
    rig.send_next(60)
    until(lambda: rig.checkpoint() == 60, "a checkpoint")
    assert rig.state("reset", "meter-0").wait() == 0
    worker.says("stale epoch")
    rig.settle()
    found = by_series(rig.read())
    assert found["meter-0"][29:] == offline(rig.sent[60:])[0]["meter-0"]
    assert found["meter-1"] == offline(rig.sent)[0]["meter-1"]
