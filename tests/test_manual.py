"""The manual's commands and examples run, its links lead somewhere, and it names what is public."""

import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
import uuid
from importlib import import_module
from pathlib import Path

import pytest

from stream_lf.cli.main import COMMANDS, build_parser
from stream_lf.series import flags
from tests.consumers.rig import Process, until
from tests.generate import load, samples, write_csv

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
MANUAL = "\n".join(path.read_text() for path in PAGES.values())
PATH = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
# Tested where their servers are, or too slow to repeat here.
ELSEWHERE = re.compile(
    r"stream-lf (run|check|replay|mqtt|sink|refit|state|dashboard|demo)"
    r"|make |pip |docker |benchmarks/"
)


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [name for name, path in PAGES.items() if blocks(path.read_text(), language)]


@pytest.fixture
def folder(tmp_path):
    """With the files that the manual takes a user to have."""
    for name in ("load.csv", "history.csv", "export.csv"):
        write_csv(tmp_path / name, samples(load(400), temperature=load(400, seed=1) / 10))
    return tmp_path


def run(command, folder):
    done = subprocess.run(
        command, cwd=folder, env=os.environ | PATH, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("page", pages_with("python"))
def test_python_blocks(page, folder):
    (folder / "page.py").write_text("\n".join(blocks(PAGES[page].read_text(), "python")))
    run([sys.executable, "page.py"], folder)


OFFLINE = [block for block in blocks(MANUAL, "sh") if not ELSEWHERE.search(block)]


@pytest.mark.slow
@pytest.mark.parametrize("block", OFFLINE, ids=lambda block: block.splitlines()[-1])
def test_shell_blocks(block, folder):
    assert run(["bash", "-euc", block], folder)


def test_every_command_line_is_understood():
    shown = "".join(blocks(MANUAL, "(?:sh|console)")).replace("\\\n", "")
    lines = re.findall(r"^(?:\$ )?(?:\.venv/bin/)?stream-lf (.*)", shown, re.MULTILINE)
    used = {build_parser().parse_args(shlex.split(line, comments=True)).command for line in lines}
    assert used == set(COMMANDS)


def test_settings_and_message_blocks_parse():
    assert all(tomllib.loads(block) for block in blocks(MANUAL, "toml"))
    assert all(json.loads(block) for block in blocks(PAGES["live.md"].read_text(), "json"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "printed"), [("forecast_a_stream", "Mon 11:00"), ("river_pipeline", "MAE")]
)
def test_examples(example, printed, tmp_path):
    assert printed in run([sys.executable, ROOT / "examples" / f"{example}.py"], tmp_path)


@pytest.mark.services
def test_going_live_and_the_subscriber(folder, broker, redis_server):
    own = uuid.uuid4().hex[:8]
    servers = {"STREAM_LF_BROKERS": broker.address, "STREAM_LF_REDIS": redis_server.url}
    first, *_, warm = blocks(PAGES["live.md"].read_text(), "sh")
    replay, work = re.sub(r"(topic|group) ", rf"\1 {own}-", first).splitlines()
    settings = [f"{name}={value}" for name, value in servers.items()]
    run(["env", *settings, f"STREAM_LF_GROUP={own}", "bash", "-euc", f"{warm}{replay}"], folder)
    worker = Process(shlex.split(work)[1:], folder / "log", environment=servers)
    command = [sys.executable, ROOT / "examples/subscriber.py", broker.address, f"{own}-forecasts"]
    try:
        worker.ready()
        with (
            (folder / "seen").open("w") as seen,
            subprocess.Popen(command, stdout=seen) as subscriber,
        ):
            try:
                until(lambda: (folder / "seen").read_text().count("\n") == 399, "all forecasts")
            finally:
                subscriber.kill()
        worker.stop()
    finally:
        worker.kill()


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", PAGES[page].read_text()):
        name, _, anchor = target.partition("#")
        path = PAGES[page].parent / name if name else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
            ], target


def test_every_public_name_option_and_flag_is_in_the_manual():
    modules = [
        import_module(f"stream_lf{name}") for name in ("", ".estimators", ".refit", ".chaos")
    ]
    names = [name for module in modules for name in module.__all__]
    options = [
        f"--{o.name}" for name in COMMANDS for o in import_module(f"stream_lf.cli.{name}").OPTIONS
    ]
    words = set(re.findall(r"[\w-]+", MANUAL))
    assert {*names, *options, *flags.NAMES} - words == set()
