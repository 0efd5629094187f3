"""`make report`: one page about a reader's file."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, make_stocks
from numpy.testing import assert_allclose

from coco import COCO, Moments, Panel

pytest.importorskip("nbclient")
pytestmark = pytest.mark.extras


def report(file, page):
    command = [sys.executable, ROOT / "notebooks/support/report.py", file, page]
    return subprocess.run(command, capture_output=True, text=True)


def test_one_page_whose_names_stay_text(tmp_path):
    prices = make_stocks(days=150, assets=8)
    prices.columns = ["<script>alert(1)</script>", r"$\bad{$", "{eval}`1`", *prices.columns[3:]]
    prices.iloc[60:, 0] /= 10
    prices.to_csv(file := tmp_path / "it's <b>.csv")
    done = report(file, page := tmp_path / "report.html")
    assert done.returncode == 0 and not done.stderr, done.stderr
    text = page.read_text("utf-8")
    assert "&lt;script&gt;" in text and "<script" not in text and "<b>" not in text
    assert "10-for-1 split" in text and "too few trades" in text
    assert re.findall(r'(?:src|href)="(.{5})', text) == ["data:"] * 4

    with pytest.warns(match="split"):
        panel = Panel.from_prices(prices)
    window = panel[-len(panel) // 2 - 1 + len(panel) % 2 : -1]
    moments = COCO(weighted=True).fit(window).predict(panel.covariates(-1), horizon=21)
    risk = moments.risk(moments.portfolio(long_only=True, max_weight=0.15))
    assert f"volatility of <strong>{12**0.5 * risk.volatility:.1%}" in text


@pytest.mark.slow
@pytest.mark.parametrize("assets", [1, 2])
def test_very_few_assets(tmp_path, assets):
    make_stocks(days=700, assets=assets).to_csv(file := tmp_path / "few.csv")
    assert report(file, page := tmp_path / "report.html").returncode == 0
    text = re.sub(r'src=".*?"', "", page.read_text("utf-8"))
    assert "cannot meet max_weight" in text and not re.search(r"\bnan\b", text)


@pytest.mark.slow
@pytest.mark.parametrize(("days", "message"), [(0, "is empty"), (30, "Give a longer history")])
def test_a_bad_file_gives_one_line_and_keeps_the_earlier_report(tmp_path, days, message):
    (file := tmp_path / "bad.csv").write_text(make_stocks(days).to_csv() if days else "")
    (page := tmp_path / "report.html").write_text("earlier")
    done = report(file, page)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and line.startswith("error: ") and message in line
    assert page.read_text() == "earlier"


def test_factors_are_named_after_their_assets():
    from support.holdings import factor_shares

    loadings = pd.DataFrame({"oil": [3, 3, 0, 0], "gold": [0, 0, 2, 2]}, list("ABCD"))
    moments = Moments.from_factors(pd.Series(0.0, loadings.index), loadings, 1e-9)
    shares = factor_shares(moments, pd.Series(0.25, loadings.index))
    assert [set(name.split(", ")) for name in shares.index[:2]] == [{"A", "B"}, {"C", "D"}]
    assert_allclose(shares, np.array([9, 4, 0]) / 13, atol=1e-6)
