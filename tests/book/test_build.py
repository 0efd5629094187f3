"""The book's toolchain, on one page with the real configuration and a copy of the package."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, slow_but

pytestmark = pytest.mark.extras

PAGE = """# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Page

# %%
from coco import COCO, backtest, datasets
from coco_book.running.cache import remembered
from coco_book.presentation import say

panel = datasets.synthetic(months=14, peak=30)
result = remembered(backtest)(COCO(rank=2, floors="paper"), panel, train=12)
say(variance=f"{result.monthly['min_variance_forecast'].iloc[0]:.6f}")

# %% [markdown]
# The variance is {eval}`say.variance`.

# %%
"""


@pytest.mark.parametrize("edited", slow_but(False, [False, True]), ids=["once", "edited"])
def test_edits_reach_the_page_and_failures_keep_failing(tmp_path, edited):
    for name in "coco", "coco_book", "book/_ext", "book/_static":
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in "_config.yml", "book/references.bib":
        shutil.copy(ROOT / name, tmp_path / name)
    for name in "book/results", "notebooks":
        (tmp_path / name).mkdir()
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: notebooks/page\n")
    (tmp_path / "notebooks/page.py").write_text(PAGE)
    # A virtual environment of any name must not be run as notebooks.
    (stray := tmp_path / "env/lib/site-packages").mkdir(parents=True)
    (stray / "module.py").write_text(PAGE + "raise SystemError")

    def build():
        main = "from jupyter_book.cli.main import main; main()"
        command = [sys.executable, "-c", main, "build", "."]
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "COCO_DATASET": ""}
        environment["GITHUB_REPOSITORY"] = "owner/name"
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True
        ).returncode

    page, source = tmp_path / "_build/html/notebooks/page.html", tmp_path / "coco/_paper/floors.py"

    def variance():
        assert build() == 0
        return float(re.search(r"The variance is <[^>]*>([\d.]+)", page.read_text())[1])

    before = variance()
    assert len(list(tmp_path.glob("_build/cache/*/*"))) == 1
    assert (
        "mybinder.org/v2/gh/owner/name/main?urlpath=lab/tree/notebooks/page.py" in page.read_text()
    )
    if not edited:
        return
    source.write_text(source.read_text().replace("PAPER = (1e-3,", "PAPER = (0.125,"))
    assert abs(variance() / before - 1) > 0.1
    (tmp_path / "notebooks/page.py").write_text(PAGE + "assert not len(panel)")
    assert build() != 0
    assert build() != 0
