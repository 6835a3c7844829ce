import nbformat
import pytest
from nbclient import NotebookClient

from tests.needs import ROOT

EXAMPLES = ROOT / "examples"


@pytest.mark.slow
def test_the_notebook_ends_in_a_table_and_a_plot():
    notebook = nbformat.read(EXAMPLES / "advice.ipynb", as_version=4)
    NotebookClient(notebook, timeout=180).execute(cwd=EXAMPLES)
    outputs = [
        each for cell in notebook.cells for each in cell.get("outputs", ()) if "data" in each
    ]
    table, plot = (each.data for each in outputs[-2:])
    assert "Traffic that rivals carry" in table["text/html"]
    assert "NaN" not in table["text/html"]
    assert "image/png" in plot
