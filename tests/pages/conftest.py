"""Headless Chromium, and the commands that serve a page, for the tests of everything visible."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
COMPILING_SECONDS = 400


def patiently(check, trouble):
    """Waits for `check(timeout=...)` as long as compiling may take, unless there is `trouble()`."""
    deadline = time.monotonic() + COMPILING_SECONDS
    while True:
        try:
            return check(timeout=1000)
        except AssertionError:
            assert not (found := trouble()), found
            if time.monotonic() > deadline:
                raise


@pytest.fixture(scope="module")
def browser():
    """For one module only: while it lives, its event loop keeps `asyncio.run` from working."""
    from playwright.sync_api import expect, sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("needs Chromium on PATH; on Debian: apt-get install chromium")
    expect.set_options(timeout=40_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=list(QUIET))


@pytest.fixture
def page(browser, serve):
    """A tab. The test fails if its console shows an error, or if it asks another host for anything.

    A test that expects complaints takes them out of `page.complaints`. Asking for `serve` makes
    the tab close before the servers do.
    """
    context = browser.new_context(viewport={"width": 1280, "height": 900})
    tab = context.new_page()
    tab.set_default_timeout(60_000)
    complaints = tab.complaints = []

    def on_request(request):
        if not request.url.startswith(("file:", "data:", "http://127.0.0.1:")):
            complaints.append(f"asked for {request.url}")

    tab.on("console", lambda entry: entry.type == "error" and complaints.append(entry.text))
    tab.on("pageerror", lambda error: complaints.append(error.stack))
    tab.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    tab.on("request", on_request)
    yield tab
    context.close()
    assert complaints == []


class Served:
    """A `stream-lf` command that serves the page."""

    def __init__(self, words, log):
        self.log = log
        with log.open("wb") as errors:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "stream_lf", *map(str, words)],
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
            )

    def wait_for_address(self):
        found = re.search(r"http://\S+:(\d+)/", self.process.stdout.readline())
        assert found, self.log.read_text()
        self.url, self.port = found[0], found[1]

    def trouble(self):
        log = self.log.read_text()
        if self.process.poll() is not None or "Traceback" in log or "failed" in log:
            return f"exit status {self.process.returncode}:\n{log}"
        return None

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0
        assert "Traceback" not in self.log.read_text()


@pytest.fixture
def serve(tmp_path):
    with ExitStack() as stack:

        def start(*words, port=0):
            log = tmp_path / f"served-{len(list(tmp_path.glob('served-*')))}.log"
            served = Served([*words, "--port", port], log)
            stack.enter_context(served.process)
            stack.callback(served.process.kill)
            served.wait_for_address()
            return served

        yield start
