"""The compose file's own commands, run against the local servers."""

import os
import re
import shlex
import subprocess
import sys
import uuid
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest
import yaml
from playwright.sync_api import expect

from stream_lf.cli.demo import HORIZON, LINE_UP
from tests.consumers.rig import ROOT
from tests.pages.conftest import patiently
from tests.services import SOUND_KAFKA_VERSION, free_ports

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def command_of(service):
    command = service["command"]
    words = shlex.split(command) if isinstance(command, str) else command
    return [*service.get("entrypoint", ["stream-lf"]), *words]


def test_ports_are_on_loopback_and_kafka_is_a_tested_release():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert len(ports) == 4
    assert all(port.startswith("127.0.0.1:") for port in ports)
    assert SERVICES["kafka"]["image"] == f"apache/kafka:{SOUND_KAFKA_VERSION}"


def test_the_worker_runs_the_demo_s_line_up():
    command = " ".join(command_of(SERVICES["worker"]))
    assert tuple(re.findall(r"--model (\S+)", command)) == LINE_UP
    assert f"--horizon {HORIZON} " in command


@pytest.mark.services
@pytest.mark.browser
def test_the_commands_together_give_the_demo_s_page(page, broker, redis_server, tmp_path):
    run, (port,) = uuid.uuid4().hex, free_ports(1)
    # Only the places differ: the servers, the port, and names that no other test uses.
    places = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "STREAM_LF_BROKERS": broker.address,
        "STREAM_LF_REDIS": redis_server.url,
        "STREAM_LF_GROUP": run,
        "STREAM_LF_INPUT_TOPIC": f"{run}-in",
        "STREAM_LF_OUTPUT_TOPIC": f"{run}-out",
        "STREAM_LF_METRICS_PORT": "0",
    }
    swaps = {"0.0.0.0": "127.0.0.1", "8050": str(port)}
    with ExitStack() as stack:
        processes = {}
        for name in ("worker", "refitter", "feed", "dashboard"):
            given = SERVICES[name]["environment"]
            defaults = {key: re.sub(r"\$\{\w+:-(.*)\}", r"\1", given[key]) for key in given}
            process = subprocess.Popen(
                [swaps.get(word, word) for word in command_of(SERVICES[name])],
                env=os.environ | defaults | places,
                cwd=tmp_path,
                stdout=subprocess.PIPE,
            )
            processes[name] = stack.enter_context(process)
            stack.callback(process.kill)
        assert b"The page is at" in processes["dashboard"].stdout.readline()

        def ended():
            return [name for name, process in processes.items() if process.poll() is not None]

        page.goto(f"http://127.0.0.1:{port}/?token=local-demo")
        patiently(partial(expect(page.locator("#fleet-rows a")).to_have_count, 8), ended)
        page.locator("#model-grid").get_by_role("link", name="homes (simulated)").click()
        expect(page.locator("#model-table td:first-child")).to_have_text(["Mixed", *LINE_UP])
        models = expect(page.locator("#model-table"))
        patiently(partial(models.not_to_contain_text, "\N{EN DASH}"), ended)
        assert ended() == []
        page.goto("about:blank")
