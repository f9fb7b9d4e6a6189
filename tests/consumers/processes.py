"""`stream-lf` commands as child processes, and waiting on them."""

import multiprocessing
import os
import re
import signal
import sys
import time
import urllib.request
from pathlib import Path

# A start from nothing takes seconds, so most are forked from a process with the kernels loaded.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.consumers.faulty"])


def until(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.05)
    return result


def _become(words, log, fault, environment):
    for stream, path in ((1, log + ".out"), (2, log)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), stream)
    if environment is not None:
        command = [sys.executable, "-m", "stream_lf", *words]
        os.execve(sys.executable, command, os.environ | environment)
    from tests.consumers.faulty import run

    sys.exit(run(words, fault))


class Process:
    """`stream-lf WORDS`. Given an `environment`, it starts as a user's does, from nothing."""

    def __init__(self, words, log, fault=(), environment=None):
        self.path = log
        log.touch()
        arguments = [str(word) for word in words], str(log), fault, environment
        self.process = _FORKS.Process(target=_become, args=arguments)
        self.process.start()

    @property
    def stdout(self):
        return Path(f"{self.path}.out").read_text()

    def wait(self):
        self.process.join(300)
        return self.process.exitcode

    @property
    def log(self):
        return self.path.read_text()

    @property
    def alive(self):
        return self.process.is_alive()

    @property
    def frozen(self):
        return ") T" in Path(f"/proc/{self.process.pid}/stat").read_text()

    def says(self, pattern):
        def found():
            alive, match = self.alive, re.search(pattern, self.log)
            assert alive or match, f"it ended without saying {pattern!r}"
            return match

        return until(found, f"{pattern!r} in {self.path.name}")

    def get(self, path, timeout=30):
        port = self.says(r"metrics at http://127.0.0.1:(\d+)")[1]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(f"http://127.0.0.1:{port}{path}", timeout=timeout) as answer:
                return answer.status, answer.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def metric(self, name, timeout=30):
        text = self.get("/metrics", timeout)[1]
        return float(re.search(rf"^stream_lf_{re.escape(name)} (\S+)$", text, re.MULTILINE)[1])

    def ready(self):
        until(lambda: self.get("/readyz")[0] == 200, f"{self.path.name} to be ready")
        return self

    def unready(self, pattern):
        try:
            until(lambda: re.search(pattern, self.get("/readyz")[1]), f"/readyz: {pattern!r}", 60)
        except AssertionError as error:
            raise AssertionError(f"{error}; it says {self.get('/readyz')[1]!r}") from None
        assert self.get("/readyz")[0] == 503

    def signal(self, number):
        os.kill(self.process.pid, number)

    def stop(self):
        self.says("metrics at|waiting for jobs")
        self.signal(signal.SIGTERM)
        assert self.wait() == 0
        assert "Traceback" not in self.log

    def kill(self):
        self.process.kill()
        self.wait()
