"""`forecast` on ordinary files: the right number, or a message that names the cause."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, make_prices, make_stocks, needs_data, quietly, slow_but
from numpy.testing import assert_allclose

from coco import COCO, Hybrid, Panel
from coco._cli.main import main
from coco.datasets._sources import data_folder

PRICES = make_stocks(days=120)


@pytest.fixture
def forecast(tmp_path, monkeypatch, capsys):
    """Returns the forecast, or None after a refusal, and the messages."""
    monkeypatch.chdir(tmp_path)

    def run(table, options="", held=None):
        path = table if isinstance(table, Path) else "table.csv"
        if not isinstance(table, Path):
            table.to_csv(path, index=table.index.name is not None)
        if held:
            pd.Series(held).rename_axis("asset").rename("weight").to_csv("held.csv")
            options += " --held held.csv --cost 0.001"
        code = main(["forecast", *options.split(), str(path)])
        assert code in (0, 2)
        result = None if code else pd.read_csv("forecast.csv", index_col="asset")
        return result, capsys.readouterr().err

    return run


@pytest.mark.slow
def test_only_the_window_is_derived_and_judged(forecast):
    prices = make_stocks(days=1500)
    prices.iloc[100:160, 0] = prices.iloc[100, 0]
    prices.iloc[:1300, 1] *= 10
    table, messages = forecast(prices, "--train 100 --model coco")
    assert messages == ""
    with pytest.warns(UserWarning, match="stale price|gaps? in its prices"):
        panel = Panel.from_prices(prices)
    moments = COCO().fit(panel[-101:]).predict(panel.covariates(-1))
    assert_allclose(table[["mean", "volatility"]].T, [moments.mean, moments.volatility])
    table, messages = forecast(prices, "--train 300")
    assert table is None and "factor of 10, as in an unadjusted split" in messages
    assert forecast(prices, "--train 300 --trust S1 --model hybrid")[0] is not None


def test_a_long_table_is_judged_by_its_window_too(forecast):
    frame = make_frame(months=40, assets=(12, 12))
    frame.loc[:120, "ret"] = frame["ret"].mask(frame["asset"] == "A001", 0)
    assert "stale price" in forecast(frame, "--rank 2")[1]
    assert "stale price" not in forecast(frame, "--rank 2 --train 24")[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("held", "message"),
    [
        ({"S0": 50, "S1": 30, "S2": 20}, "read as percent"),
        ({"S0": "50%", "S1": "30%", "S2": "20%"}, ""),
        ({"S0": 0.5, "S1": 0.3, "S2": 0.2, "SOLD": 0}, ""),
    ],
)
def test_holdings_in_other_units(forecast, held, message):
    expected = forecast(PRICES, "--long-only", {"S0": 0.5, "S1": 0.3, "S2": 0.2})[0]["weight"]
    table, messages = forecast(PRICES, "--long-only", held)
    assert message in messages
    assert_allclose(table["weight"], expected, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["CASH", "Cash & Cash Investments", "USD"])
def test_a_cash_row_is_invested(forecast, name):
    table, messages = forecast(PRICES, "--long-only", {"S0": 50, "S1": 30, name: 20})
    assert "20.0% of the capital is taken to be cash" in messages
    expected = forecast(PRICES, "--long-only", {"S0": 0.5, "S1": 0.3})[0]
    assert_allclose(table["weight"], expected["weight"], atol=1e-9)


@pytest.mark.parametrize(
    ("held", "message"),
    [
        ({"S0": 0.5, "S11": 0.5}, "'S11' is held, but has no recent price"),
        ({"S0": 0.5, "s1": 0.5}, "'s1' is held, but is not in the data"),
        ({"S0": 5000, "S1": 2500}, "sum to 7500"),
        ({"S0": 1, "S1": None}, "is no weight"),
    ],
)
def test_holdings_that_cannot_be_used(forecast, held, message):
    table, messages = forecast(PRICES.assign(S11=PRICES["S11"][:80]), "", held)
    assert table is None and message in messages


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (PRICES, "--max-weight 10", "1000% of the capital. For 10%, give 0.1"),
        (PRICES, "--max-gross 160", "For 160%, give 1.6"),
        (PRICES, "--cost 10", "ten basis points are 0.001"),
        (PRICES, "--cost 0.1", "ten basis points are 0.001"),
        (PRICES[:6], "--values prices", "only 4 periods"),
        (PRICES, "--frequency monthly", "only 3 periods"),
    ],
)
def test_slips_are_refused(forecast, table, options, message):
    result, messages = forecast(table, options)
    assert result is None and message in messages


def test_a_short_window_may_be_asked_for(forecast):
    assert len(forecast(PRICES, "--frequency monthly --train 3")[0]) == 12


def test_an_asset_that_has_left_is_named(forecast):
    table, messages = forecast(PRICES.assign(S11=PRICES["S11"][:80]))
    assert len(table) == 11 and "'S11' has no recent price" in messages


def test_holdings_count_without_a_cost_too(forecast):
    paid = forecast(PRICES, "--long-only", dict.fromkeys(PRICES, 1 / 12))[0]["weight"]
    assert_allclose(forecast(PRICES, "--long-only --held held.csv")[0]["weight"], paid)
    free = forecast(PRICES, "--long-only --held held.csv --cost 0")[0]["weight"]
    assert (free - paid).abs().sum() > 0.1


def test_the_least_risk_within_a_gross_limit(forecast):
    table, _ = forecast(PRICES.iloc[:, :4], "--min-variance --max-gross 1.6")
    assert_allclose(table["weight"], table["min_variance_weight"], atol=1e-6)
    assert forecast(PRICES, "--max-gross 1.2 --risk-aversion 0.1")[0]["weight"].abs().sum() < 1.2001


def test_a_horizon_reaches_the_moments_and_the_cost(forecast):
    held = dict.fromkeys(PRICES, 1 / 12)
    table, _ = forecast(PRICES, "--horizon 21 --long-only", held)
    panel = Panel.from_prices(PRICES)
    moments = Hybrid().fit(panel).predict(panel.covariates(-1), horizon=21)
    weights = moments.portfolio(long_only=True, held=held, cost=0.001)
    assert_allclose(table[["volatility", "weight"]].T, [moments.volatility, weights], atol=1e-6)


def crsp():
    rng, dates = np.random.default_rng(0), pd.date_range("2000-01", periods=97, freq="ME")
    index = pd.MultiIndex.from_product([range(10001, 10041), dates], names=["PERMNO", "date"])
    frame = index.to_frame(index=False).assign(
        TICKER=lambda f: "T" + (f["PERMNO"] // 2).astype(str)
    )
    frame["PRC"], frame["RET"] = rng.uniform(-5, 50, len(frame)), rng.normal(0, 0.08, len(frame))
    frame.loc[rng.random(len(frame)) < 0.02, "RET"] = -66
    return frame


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda f: f, ""),
        (lambda f: f, "--lag"),
        (lambda f: f.assign(SHROUT=f["PERMNO"] % 7, DLRET=np.nan, DLSTCD=np.nan), ""),
        (lambda f: f.rename(columns={"date": "MthCalDt", "RET": "MthRet", "PRC": "MthPrc"}), ""),
        (lambda f: f.assign(bm=np.sin(np.arange(len(f)))), "--lag 6"),
    ],
    ids=["legacy", "lagged", "delistings", "CIZ", "own covariates"],
)
def test_a_crsp_export(forecast, change, options):
    table, messages = forecast(change(crsp()), options)
    assert "CRSP's codes" in messages and table.index.isin(range(10001, 10041)).all()
    assert table["volatility"].mean() == pytest.approx(0.08, rel=0.12)
    assert (table["date"] == "2008-02-29").all()


@pytest.mark.parametrize("columns", [["z0", "z1"], []], ids=["with covariates", "alone"])
def test_gross_returns(forecast, columns):
    frame = make_frame(months=30, assets=(12, 12))[["date", "asset", "ret", *columns]]
    gross = frame.assign(ret=1 + frame["ret"])
    assert "gross returns (1 + r)" in forecast(gross)[1]
    right, expected = forecast(gross, "--values gross")[0], forecast(frame)[0]
    assert_allclose(right["volatility"], expected["volatility"], rtol=1e-5)


@needs_data
@pytest.mark.parametrize(("name", "assets"), [("funds", 36), ("stocks", 200), ("portfolios", 25)])
def test_the_daily_files_as_they_are(forecast, name, assets):
    table, _ = forecast(data_folder() / f"daily/{name}.csv.xz", "--long-only")
    assert len(table) == assets and table["weight"].sum() == pytest.approx(1)
    assert (252**0.5 * table["volatility"]).between(0.001, 1.5).all()


@pytest.mark.parametrize("days", slow_but(245, [245, 252, 260]))
def test_one_year_of_prices_gives_no_warning(forecast, days):
    assert forecast(make_stocks(days=days))[1] == ""


@pytest.mark.parametrize("step", [1, 5], ids=["days", "weeks"])
def test_deriving_only_what_hybrid_reads_changes_no_forecast(tmp_path, step):
    prices = make_prices(days=1900)[::step].copy()
    prices.iloc[-3:, 0] = prices.iloc[-200:-190, 1] = prices.iloc[:-9, 2] = np.nan
    prices.to_csv(tmp_path / "prices.csv")
    assert main(["forecast", str(tmp_path / "prices.csv"), "--out", str(tmp_path)]) == 0
    written = pd.read_csv(tmp_path / "forecast.csv", index_col="asset")
    panel = quietly(Panel.from_prices, prices)
    window = panel[-1 - (504 if step == 1 else 260) : -1]
    moments = Hybrid().fit(window).predict(panel.covariates(-1))
    for expected in moments.mean, moments.volatility, moments.min_variance_weights():
        assert_allclose(written[expected.name], expected, rtol=1e-9)
