"""A plain install needs none of the bridges' libraries, and names the extra that brings each."""

import subprocess
import sys
import tomllib
from argparse import Namespace

import pytest

from stream_lf.cli.message_options import fields_from
from stream_lf.errors import SettingError
from tests.consumers.rig import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
WITHOUT = """
import sys
sys.modules.update(dict.fromkeys(["psycopg", "paho", "google.protobuf", "fastavro"]))
import stream_lf.consumers.messages.samples
from stream_lf.cli.main import main
sys.exit(main())
"""


@pytest.mark.parametrize(
    ("command", "extra", "library"), [("sink", "postgres", "psycopg"), ("mqtt", "mqtt", "paho")]
)
def test_a_command_names_its_extra(command, extra, library):
    done = subprocess.run([sys.executable, "-c", WITHOUT, command], capture_output=True, text=True)
    said = f"needs: pip install 'stream-lf[{extra}]'\n"
    assert done.returncode == 2 and done.stderr.endswith(said)
    assert library in str(PROJECT["optional-dependencies"][extra])
    assert library not in str(PROJECT["dependencies"])


def test_avro_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "fastavro", None)
    with pytest.raises(SettingError, match=r"pip install 'stream-lf\[avro\]'"):
        fields_from(Namespace(schema_registry="http://127.0.0.1:8081"), ())
    assert "fastavro" in str(PROJECT["optional-dependencies"]["avro"])
    assert "fastavro" not in str(PROJECT["dependencies"])
