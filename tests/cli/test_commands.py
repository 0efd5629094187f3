"""The command line, as a user calls it."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, make_prices, needs_data
from numpy.testing import assert_allclose

from coco import COCO, Hybrid, Panel, Simulation, Study, plots
from coco._cli import text
from coco._cli.main import main
from coco.datasets._sources import data_folder


@pytest.fixture
def frame(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = make_frame(months=30)
    frame.loc[frame["date"] == frame["date"].max(), "ret"] = np.nan
    frame.to_csv("panel.csv", index=False)
    return frame


@pytest.mark.slow
def test_study_of_a_file(frame, tmp_path, capsys):
    (tmp_path / "panel.csv").rename(r"$\bad{$.csv")  # a label is text, never a formula
    options = "--out out --train 12 --kernels cosine --ranks 2 3 --jobs 1"
    assert main(["study", r"$\bad{$.csv", *options.split()]) == 0
    assert "16/16" in capsys.readouterr().err
    summary = pd.read_csv("out/summary.csv", index_col=[0, 1])
    assert_allclose(summary, Study.load("out").summary())
    assert {p.stem for p in tmp_path.glob("out/figures/*.png")} == {
        "cross_section",
        *plots.MEASURES,
    }
    intervals = pd.read_csv("out/intervals.csv", index_col=[0, 1, 2])
    assert_allclose(intervals, Study.load("out").intervals(), rtol=1e-6)
    assert "HAC" in (tmp_path / "out" / "regressions.txt").read_text()


def test_forecast_is_the_fit_on_the_periods_before_the_last(frame):
    options = "--train 20 --rank 3 --raw --save-model m.npz"
    assert main(["forecast", "panel.csv", *options.split()]) == 0
    panel = Panel.from_frame(frame)
    moments = COCO(rank=3).fit(panel[-21:-1]).predict(panel.covariates(-1))
    table = pd.read_csv("forecast.csv", index_col="asset")
    assert_allclose(
        table[["mean", "volatility", "mve_weight"]].T,
        [moments.mean, moments.volatility, moments.mve_weights()],
    )
    loadings = table.filter(like="factor_")
    assert_allclose(
        loadings @ loadings.T + np.diag(table["idiosyncratic_variance"]), moments.covariance()
    )
    assert_allclose(COCO.load("m.npz").predict(panel.covariates(-1)).mean, moments.mean)


def test_identifiers_are_never_written_as_formulas(frame, capsys):
    frame.assign(asset="=" + frame["asset"]).to_csv("panel.csv", index=False)
    assert main(["forecast", "panel.csv", "--rank", "2", "--out", "folder"]) == 0
    assert pd.read_csv("folder/forecast.csv")["asset"].str.startswith("'=A").all()
    assert "apostrophe" in capsys.readouterr().err


def test_from_prices_to_a_portfolio(frame, capsys):
    (prices := make_prices(days=150)).to_csv("prices.csv")
    pd.DataFrame({"asset": ["S0", "S1"], "weight": 0.5}).to_csv("held.csv", index=False)
    options = "--long-only --max-weight 0.4 --held held.csv --cost 0.0001"
    assert main(["forecast", "prices.csv", *options.split()]) == 0
    assert "wide table of daily prices of 8 assets" in capsys.readouterr().out
    panel = Panel.from_prices(prices)
    moments = Hybrid().fit(panel).predict(panel.covariates(-1))
    weights = moments.portfolio(
        long_only=True, max_weight=0.4, held={"S0": 0.5, "S1": 0.5}, cost=1e-4
    )
    table = pd.read_csv("forecast.csv", index_col="asset")
    assert (table["date"] == "2020-07-29").all()
    assert_allclose(
        table[["weight", "risk"]].T, [weights, moments.risk(weights).by_asset], atol=1e-7
    )

    options = "--frequency weekly --train 12 --ranks 2 --jobs 1 --no-figures"
    assert main(["study", "prices.csv", *options.split()]) == 0
    manifest = Study.load("prices-study").manifest
    assert manifest["data"]["periods_per_year"] == 52


def test_the_terminal_shows_positions_and_trades_in_annual_percent(frame, capsys):
    make_prices(days=150).to_csv("prices.csv")
    pd.DataFrame({"asset": ["S0"], "weight": 1}).to_csv("held.csv", index=False)
    options = "--horizon 21 --long-only --max-weight 0.4 --held held.csv --cost 0.0001"
    assert main(["forecast", "prices.csv", *options.split()]) == 0
    _, positions, trades, _ = (b.splitlines() for b in capsys.readouterr().out.split("\n\n"))
    table = pd.read_csv("forecast.csv", index_col="asset")
    name, *shown = positions[2].split()
    weight, mean, volatility = table.loc[name, ["weight", "mean", "volatility"]]
    assert weight == table["weight"].max()
    assert shown == [f"{value:.1%}" for value in (weight, 12 * mean, 12**0.5 * volatility)]
    left = table.loc["S0", "weight"]
    assert trades[2].split() == ["S0", f"{left - 1:.1%}", "100.0%", f"{left:.1%}"]


def test_the_terminal_prints_no_absurd_interval():
    index = pd.MultiIndex.from_product([["cosine"], [5], ["r2", "score_gain", "sharpe"]])
    table = {"estimate": [0.1735, 0.25, np.nan], "high": [3.1e11, 0.3, np.nan]}
    shown = text.measures(pd.DataFrame(table, index.set_names(["kernel", "rank", "measure"])))
    assert all(cell in shown for cell in ("17.35% ± ?", "0.250 ± 0.050", "undefined", "too wide"))
    assert "_" not in shown and "e+" not in shown


@pytest.mark.parametrize(("high", "ends"), [(0.3, "7.5% to 30.0%"), (3.1e11, "too wide")])
def test_the_terminal_gives_both_ends_of_a_lopsided_interval(high, ends):
    index = pd.MultiIndex.from_tuples([("cosine", 5, "min_variance_volatility")])
    table = {"estimate": [0.15], "low": [0.075], "high": [high]}
    shown = text.measures(pd.DataFrame(table, index.set_names(["kernel", "rank", "measure"])))
    assert ends in shown and "15.0%\n" in shown


def test_a_volatility_of_zero_has_no_wide_interval():
    index = pd.MultiIndex.from_tuples([("cosine", 5, "min_variance_volatility")])
    index = index.set_names(["kernel", "rank", "measure"])
    assert "0.0% to 0.0%" in text.measures(pd.DataFrame(0.0, index, ["estimate", "low", "high"]))


@pytest.mark.parametrize("lag", [[], ["--lag"]])
def test_a_file_that_ends_with_returns_gets_the_next_period(frame, capsys, lag):
    frame.dropna().to_csv("panel.csv", index=False)
    assert main(["forecast", "panel.csv", "--rank", "2", *lag]) == 0
    assert ("latest covariates were taken" in capsys.readouterr().err) == (not lag)
    assert pd.read_csv("forecast.csv")["date"].unique().tolist() == ["2002-06-30"]


@needs_data
def test_a_french_file_as_it_is(frame):
    assert main(["forecast", str(data_folder() / "french/49_Industry_Portfolios.csv")]) == 0
    table = pd.read_csv("forecast.csv")
    assert len(table) == 49 and table["volatility"].between(0.02, 0.25).all()


@pytest.mark.slow
def test_simulate(frame, tmp_path):
    command = "simulate --months 40 --peak 60 --rank 6 --train 24 --replications 4 --lengths 20 80"
    assert main([*command.split(), "--jobs", "1", "--quiet"]) == 0
    assert Simulation.load("simulation").summary()["fits"].tolist() == [4, 4]
    assert len(list(tmp_path.glob("simulation/figures/*.png"))) == 5


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required"),
        ("study nothing", "neither a file nor one of"),
        ("study panel.csv", "at least 98"),
        ("study panel.csv --returns r", "no column 'r'"),
        ("study panel.csv --train 12 --ranks 0", "rank must be"),
        ("study panel.csv --train 12 --jobs 0", "n_jobs"),
        ("study panel.csv --train 12 --out panel.csv", "other files"),
        ("study panel.csv --train x", "invalid int"),
        ("study stocks", "Kaggle"),
        ("study french", "download french"),
        ("study gkx", "datashare"),
        ("forecast panel.csv --out panel.csv", "overwrite"),
        ("forecast panel.csv --train 50", "only 29"),
        ("make-stocks .", "no TICKER.us.txt"),
    ],
)
def test_bad_input_gives_one_line_and_a_failure(
    frame, tmp_path, capsys, monkeypatch, command, message
):
    monkeypatch.delenv("COCO_DATA", raising=False)
    assert main(command.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error: ") and message in line
    assert [path.name for path in tmp_path.iterdir()] == ["panel.csv"]
