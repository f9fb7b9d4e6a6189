import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

pytestmark = pytest.mark.slow

NOTEBOOK = Path(__file__).parents[2] / "examples" / "fleet_from_a_frame.ipynb"


def test_the_notebook_runs_without_a_warning(tmp_path, monkeypatch):
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):  # no profile or kernel of the user's
        monkeypatch.setenv(variable, str(tmp_path))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=500, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    printed = "".join(output.get("text", "") for output in outputs)
    assert "Warning" not in printed
    assert float(re.search(r"72 forecasts miss by ([\d.]+)%", printed)[1]) < 4
    shown = [output.data for output in outputs if "data" in output]
    backtest = next(data for data in shown if data["text/plain"].startswith("<Backtest"))
    assert "<table" in backtest["text/html"] and (tmp_path / "report.html").exists()
