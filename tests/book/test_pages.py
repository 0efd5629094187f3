"""A reader can change a page's settings and run it again."""

import ast
import json
import os
import re
import subprocess
import sys
from itertools import product

import pytest
from helpers import ROOT, make_frame, quietly
from numpy.testing import assert_allclose

from coco import COCO, datasets, run_study
from coco_book.running.source import chosen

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
    "what_matters",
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
@pytest.mark.parametrize(
    ("page", "kernel"),
    [("estimator", "gaussian"), *product(["start", "learned", "joint"], ["cosine", "gaussian"])],
)
def test_a_page_takes_the_papers_highest_rank(page, kernel):
    """It exceeds the thirty assets. The pages with a list of ranks have it by default."""
    assert run(page, f"KERNEL, RANK = {kernel!r}, 40")


@pytest.mark.slow
@pytest.mark.parametrize("page", EMPIRICAL)
def test_a_page_runs_on_a_readers_file(page, tmp_path):
    """It needs a lag, and has few covariates, some of them collinear. Its path is relative."""
    frame = make_frame(months=44).assign(
        sector=lambda f: "s" + f["asset"].str[-1].map("01".find).astype(str)
    )
    frame.to_csv(path := tmp_path / "caps_$1bn_to_$5bn.csv", index=False)
    market = frame.groupby("date")["ret"].median().to_frame("Mine")
    market.to_csv(tmp_path / "factors.csv")
    reading = {"lag": 1, "categories": ["sector"]}
    changes = f"DATA = {os.path.relpath(path, ROOT)!r}; READING = {reading}; TRAIN = 24"
    if "FACTORS = None" in (ROOT / "notebooks" / f"{page}.py").read_text("utf-8"):
        changes += f"; FACTORS = {str(tmp_path / 'factors.csv')!r}"
    (text,) = run(page, changes)
    if page == "statistical_performance":
        panel = quietly(datasets.load, path, **reading)
        with pytest.warns(match="rank was reduced"):
            shares = run_study(panel, COCO(), train=24).summary()["factor_share"]
        assert f"is {shares.min():.0%} to {shares.max():.0%}. On the stocks" in text


def test_a_build_takes_the_readers_file_options_and_factors(tmp_path, monkeypatch):
    frame = make_frame(assets=(10, 10))
    frame.to_csv(tmp_path / "mine.csv", index=False)
    (100 * frame.groupby("date")[["ret"]].mean()).assign(RF=0.1).to_csv(tmp_path / "factors.csv")
    given = {"DATASET": "mine.csv", "OPTIONS": "--lag 2 --exclude z3", "FACTORS": "factors.csv"}
    for name, value in (given | {"STARTED_IN": str(tmp_path)}).items():
        monkeypatch.setenv(f"COCO_{name}", value)
    source = chosen(None)
    assert (len(source.load()), source.load().columns) == (10, ("z0", "z1", "z2", "constant"))
    assert_allclose(quietly(source.factors), frame.groupby("date")[["ret"]].mean())
    assert chosen("synthetic").reading == {}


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
