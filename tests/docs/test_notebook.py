"""The example notebook, run in a real kernel."""

import nbformat
from nbclient import NotebookClient
from paths import ROOT

NOTEBOOK = ROOT / "examples" / "impatient-customers.ipynb"


def test_every_cell_is_shown_typeset(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]
    model, report, working, refuted, solution, numeric = (
        only.data["text/markdown"] for [only] in outputs
    )
    assert r"q(n, n + 1) &= \lambda" in model and "![Diagram]" in model
    assert report.count("**proved**") == 2
    assert r"\gamma" in working and r"\theta" not in working
    assert "**refuted**" in refuted and r"Take $\lambda = " in refuted
    assert r"$L = \rho/(1 - \rho)$" in solution
    assert "The bars" in numeric
