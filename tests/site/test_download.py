"""A downloaded notebook runs outside the checkout, on a package that is built here."""

import os
import shutil
import subprocess
import sys

import nbformat
import pytest
from helpers import ROOT

SOURCES = ROOT / "_build/html/_sources/notebooks"
PACKED = ["coco", "book/coco_book", "notebooks", "book/results"]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder into which pip put it. The other packages are this environment's."""
    clone, target = (tmp_path_factory.mktemp(name) for name in ("clone", "site"))
    for name in PACKED:
        shutil.copytree(ROOT / name, clone / name)
    for name in "pyproject.toml", "setup.py", "README.md", "LICENSE":
        shutil.copy(ROOT / name, clone)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", target]
    subprocess.run([*pip, clone], check=True)
    shutil.rmtree(clone)
    return target


def test_it_gives_the_steps_and_then_runs_anywhere(installed, tmp_path):
    notebook = nbformat.read(SOURCES / "start.ipynb", 4)
    assert "pip install" in notebook.cells[0].source
    assert "pip install" in (SOURCES / "start.py").read_text("utf-8")
    where = "import coco; from coco_book.running import settings as s"
    where += "; print(coco.__file__, s.RESULTS, s.CHAPTERS / 'portfolio.py', sep='\\n')"
    notebook.cells.append(nbformat.v4.new_code_cell(where))
    nbformat.write(notebook, tmp_path / "start.ipynb")

    command = [sys.executable, "-m", "jupyter", "execute", "--inplace", "start.ipynb"]
    environment = os.environ | {"PYTHONPATH": str(installed)}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    paths = nbformat.read(tmp_path / "start.ipynb", 4).cells[-1].outputs[0].text.splitlines()
    assert all(path.startswith(str(installed)) and os.path.exists(path) for path in paths)
