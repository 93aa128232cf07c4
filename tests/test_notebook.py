"""The example notebook runs through a real kernel, and so inside its running event loop."""

import nbformat
import pytest
from nbclient import NotebookClient

from support.commands import ROOT


@pytest.mark.ray
def test_the_example_notebook_runs_and_shows_tables_and_a_figure(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "docs/studies.ipynb", as_version=4)
    NotebookClient(notebook, timeout=500, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.data for cell in notebook.cells for output in cell.get("outputs", ()) if "data" in output]
    one_run, swept, most_users, least_snr, frame = (data["text/html"] for data in shown[:5])
    assert "bit error rate" in one_run and "frame, real symbols" in swept
    assert "users at BER 0.005" in most_users and "converse" in least_snr and "FF-TDMA" in frame
    assert "image/png" in shown[5]
