"""A reader can change a page's settings and run it again."""

import ast
import json
import os
import re
import subprocess
import sys

import pytest
from helpers import ROOT, make_frame

from coco import COCO, Panel, run_study

jupytext = pytest.importorskip("jupytext")
pytestmark = pytest.mark.extras

PAGES = sorted(path.stem for path in (ROOT / "notebooks").glob("*.py"))
CHAPTERS = [page for page in PAGES if page != "speed"]  # it only lists recorded times
EMPIRICAL = [
    "data",
    "statistical_performance",
    "asset_pricing",
    "simulation",
    "joint",
    "learned",
    "scorecard",
]


def cells(page):
    return jupytext.read(ROOT / "notebooks" / f"{page}.py").cells


def run(page, *changes):
    environment = os.environ | {"COCO_QUICK": "1", "COCO_DATASET": "", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, ROOT / "tests/book/run_page.py", f"{page}.py", *changes]
    done = subprocess.run(
        command, cwd=ROOT / "notebooks", env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
    texts = json.loads(done.stdout.splitlines()[-1])
    assert not any(re.search(r"\bnan\b", text) for text in texts)
    return texts


@pytest.mark.slow
@pytest.mark.parametrize("page", CHAPTERS)
def test_the_things_to_try_run(page):
    _, things = cells(page)[-1].source.split("## Things to try")
    changes = ["\n".join(re.findall(r"`([A-Z_, ]+ = .+?)`", item)) for item in things.split("\n- ")]
    assert 2 <= len(changes[1:]) <= 3 and all(changes[1:])
    assert len(run(page, *changes[1:])) == len(changes[1:])


@pytest.mark.slow
@pytest.mark.parametrize("page", EMPIRICAL)
def test_a_page_runs_on_a_readers_file(page, tmp_path):
    """It has few covariates, and its last month has no returns yet."""
    frame = make_frame(months=44)
    frame.loc[frame["date"] == frame["date"].max(), "ret"] = None
    frame.to_csv(path := tmp_path / "mine.csv", index=False)
    changes = f"DATA = {str(path)!r}; TRAIN = 24"
    (text,) = run(page, changes)
    if page == "statistical_performance":
        panel = Panel.from_frame(frame).ranked().with_constant((4 / 3) ** 0.5)
        with pytest.warns(match="rank was reduced"):
            shares = run_study(panel, COCO(), train=24).summary()["factor_share"]
        assert f"is {shares.min():.0%} to {shares.max():.0%}. On the stocks" in text


@pytest.mark.parametrize("page", PAGES)
def test_no_markup_that_jupyterlab_lacks(page):
    text = "\n".join(cell.source for cell in cells(page) if cell.cell_type == "markdown")
    assert set(
        re.findall(r"(?:(?<=```)|(?<=:::)|(?<![\w}\\^_]))\{([a-z:]{4,})\}(?=`| |\n)", text)
    ) <= {
        *("eval", "admonition", "warning"),
        *("prf:theorem", "prf:lemma", "prf:proposition", "prf:proof"),
    }


@pytest.mark.parametrize("page", CHAPTERS)
def test_a_visible_cell_asserts_only_after_its_output(page):
    for cell in cells(page):
        if cell.cell_type == "code" and not cell.metadata.get("tags"):
            nodes = ast.parse(cell.source).body
            if asserts := [node.lineno for node in nodes if isinstance(node, ast.Assert)]:
                before = "\n".join(cell.source.splitlines()[: asserts[0]])
                assert re.search(r"(print|display|side_by_side)\(", before), cell.source
