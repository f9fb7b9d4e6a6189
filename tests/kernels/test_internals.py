"""Numba's private parts: that those in use are there, and that the kernels run without them."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import stream_lf
from stream_lf.kernels import internals, jit
from stream_lf.series.frame import FRAME

pytestmark = pytest.mark.slow

PACKAGE = Path(stream_lf.__file__).parent
FOR_EXTENSIONS = {"numba", "numba.extending", "numba.core.cgutils"}
"""What Numba's guide to writing extensions itself uses."""

SCRIPT = """
import ctypes, numpy as np
{spoil}
from stream_lf.kernels import jit
from stream_lf.kernels.algebra import draw
from stream_lf.kernels.memory import record
from stream_lf.kernels.together import compile_together

def throw(die):
    die.face = draw(die.key, 1000)

dice = np.array([(7, 0)], record(key="i8", face="i8"))
stage = jit.Stage(throw, dice.dtype, allocates=False)
compile_together([stage])
ctypes.CFUNCTYPE(None, ctypes.c_int64)(stage.address)(dice.ctypes.data)
print(jit._internals is None, dice["face"][0], jit.entry(lambda: draw(7, 1000))())
"""


@pytest.mark.parametrize(
    ("owner", "name"),
    [(owner, name) for owner, names in internals.PRIVATE_METHODS.items() for name in names],
)
def test_a_private_method_is_still_there(owner, name):
    assert hasattr(owner, name)


def test_the_private_attributes_of_instances_are_still_there():
    callback = internals.uncompiled_callback(
        jit.inner, ((numba.from_dtype(FRAME),), numba.void), {}
    )
    assert {"_cache", "_sig"} <= vars(callback).keys()
    assert hasattr(numba.njit(jit.inner), "_cache")
    assert internals.add_cache(callback, jit.inner, str, print)
    assert hasattr(callback._cache._cache_file, "_load_index")


def test_no_other_module_imports_them():
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("numba"):
                for name in node.names:
                    public = {node.module, f"{node.module}.{name.name}"} & FOR_EXTENSIONS
                    assert public or path.name == "internals.py", f"{path} imports {name.name}"


@pytest.mark.parametrize(
    ("spoil", "variables", "warns"),
    [
        ("", {"STREAM_LF_PLAIN_NUMBA": "1"}, False),
        ("import numba.core.caching as c; del c.Cache._load_overload", {}, True),
    ],
)
def test_kernels_run_on_the_public_interface_alone(spoil, variables, warns):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT.format(spoil=spoil)],
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    plain, by_stage, by_entry = done.stdout.split() or pytest.fail(done.stderr)
    assert plain == "True"
    assert by_stage == by_entry != "0"
    assert ("this Numba is not known" in done.stderr) == warns
