"""The examples and the manual, as written."""

import re
import shutil
import subprocess
import sys

import pytest

from support import REPOSITORY


def run(folder, text):
    (folder / "example.py").write_text(text, encoding="utf-8")
    done = subprocess.run([sys.executable, "example.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def blocks(page):
    return re.findall(r"```python\n(.*?)```", (REPOSITORY / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_first_example_finds_its_truth(tmp_path):
    out = run(tmp_path, blocks("README.md")[0])
    assert "converged" in out and "Warning" not in out
    assert float(re.search(r"^k +(\S+)", out, re.MULTILINE)[1]) == pytest.approx(5.5e4, rel=0.01)


def test_the_manual_goes_on_from_it(tmp_path):
    run(tmp_path, "\n".join(blocks("README.md") + blocks("docs/python.md")))
    assert (tmp_path / "runs/a/report.html").exists()


def test_the_race_of_surrogates(tmp_path):
    text = (REPOSITORY / "examples/python/race.py").read_text()
    assert len(text.splitlines()) < 60
    out = run(tmp_path, text)
    assert "scikit-learn" in out and "paper" in out


def test_the_notebook(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(shutil.copy(REPOSITORY / "examples/python/beam.ipynb", tmp_path), as_version=4)
    check = "assert result.converged and abs(result.map['E'] / 66e9 - 1) < 2 * result.posterior['E'].sd / 66e9"
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("<iframe" in data.get("text/html", "") for data in shown)
