import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import stream_lf

pytestmark = pytest.mark.slow

CALLEE = "from stream_lf.kernels.jit import inner\n@inner\ndef number():\n    return {}\n"
CALLER = """
import logging
from stream_lf.callee import number
from stream_lf.kernels.jit import entry
logging.basicConfig(level=logging.INFO)
@entry
def answer():
    return number()
"""


def test_a_kernel_is_compiled_once_and_again_when_its_callee_s_file_changes(tmp_path):
    package, source = tmp_path / "stream_lf", Path(stream_lf.__file__).parent
    shutil.copytree(source / "kernels", package / "kernels")
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def run(number):
        (package / "callee.py").write_text(CALLEE.format(number))
        command = [sys.executable, "-Bc", "from stream_lf.caller import answer; print(answer())"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        return done.stdout.strip(), "compiling for" in done.stderr

    assert [run(1), run(1), run(2)] == [("1", True), ("1", False), ("2", True)]
