"""Calendars, gaps and bad ticks: no move is lost, misplaced or repaired in silence."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_stocks, quietly, said, slow_but
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from coco import COCO, Hybrid, Panel, backtest

STOCKS = make_stocks()


def annual_volatility(panel, model=None):
    moments = (model or Hybrid()).fit(panel[-505:]).predict(panel.covariates(-1))
    return moments.volatility * panel.observed_periods_per_year**0.5


WEEK = pd.date_range("2023-06-05", periods=7)


def with_coin(stocks, end=None):
    days = pd.date_range(stocks.index[0], end or stocks.index[-1])
    moves = np.random.default_rng(1).normal(0, 0.03, len(days))
    return stocks.reindex(days).assign(COIN=100 * np.cumprod(1 + moves))


@pytest.mark.parametrize("end", slow_but(WEEK[5], WEEK), ids=lambda d: d.day_name())
@pytest.mark.parametrize("filled", [False, True], ids=["empty weekends", "filled weekends"])
def test_a_coin_leaves_the_stocks_as_they_were(end, filled):
    table = with_coin(STOCKS, end)
    panel, messages = said(Panel.from_prices, table.ffill() if filled else table)
    alone, volatility = Panel.from_prices(STOCKS[:end]), annual_volatility(panel)
    assert "'COIN' trades when most assets do not" in messages and "Saturday" in messages
    assert panel.dates[-1] == alone.dates[-1]
    assert_allclose(volatility.drop("COIN"), annual_volatility(alone), rtol=0.1)
    assert volatility["COIN"] == pytest.approx(0.03 * 365**0.5, rel=0.25)


def test_a_coins_returns_are_compounded_over_the_weekend():
    table = with_coin(STOCKS[:100])
    by_returns = quietly(Panel.from_returns, table / table.ffill().shift() - 1)
    assert_frame_equal(by_returns.to_frame(), quietly(Panel.from_prices, table).to_frame())


@pytest.mark.parametrize(
    ("week", "per_year", "following"),
    [
        ("Sun Mon Tue Wed Thu", 252, "Sunday"),
        ("Sat Sun Mon Tue Wed Thu", 313, "Saturday"),
        ("Mon Tue Wed Thu Fri Sat Sun", 365, "Friday"),
    ],
)
def test_other_weeks_keep_their_days(week, per_year, following):
    days = pd.bdate_range(end="2024-02-29", periods=90, freq="C", weekmask=week)
    panel = Panel.from_prices(STOCKS[:90].set_axis(days))
    assert (panel.periods_per_year, panel.dates[-1].day_name()) == (per_year, following)
    assert panel.dates[:-1].tolist() == days[2:].tolist()


def test_a_long_frame_joins_a_coins_weekend_too():
    table = with_coin(STOCKS[:60])
    frame = (table / table.ffill().shift() - 1).stack().dropna().to_frame("ret")
    frame["z"] = np.random.default_rng(0).normal(size=len(frame))
    panel, messages = said(Panel.from_frame, frame)
    assert "'COIN' trades when most assets do not" in messages
    assert_allclose(
        panel.returns(-1).sort_index(), (table.dropna().pct_change()).iloc[-1].sort_index()
    )
    assert panel.dates.day_of_week.max() == 4 and panel.periods_per_year == 252


SPARSE = {
    "a third of the days lost": lambda p: p.sample(frac=2 / 3, random_state=0),
    "three days a week": lambda p: p[p.index.day_of_week.isin([0, 2, 4])],
    "weekly, then daily": lambda p: pd.concat([p[:600:5], p[600:]]),
    "a quarter lost": lambda p: p.drop(p.index[700:760]),
}


@pytest.mark.slow
@pytest.mark.parametrize("thin", SPARSE.values(), ids=SPARSE)
@pytest.mark.parametrize("model", [COCO(rank=5), Hybrid()], ids=["paper", "hybrid"])
def test_longer_periods_do_not_inflate_the_risk(thin, model):
    panel, messages = said(Panel.from_prices, thin(STOCKS))
    assert "gaps in its prices" in messages or len(set(panel.dates.day_of_week)) == 3
    assert annual_volatility(panel, model).mean() == pytest.approx(0.248, rel=0.12)


def test_a_fund_with_weekly_prices_among_daily_ones():
    prices = STOCKS.assign(S0=STOCKS["S0"][::5])
    volatility = annual_volatility(quietly(Panel.from_prices, prices))
    assert volatility["S0"] == pytest.approx(0.248, rel=0.25)


def test_exchanges_may_end_a_month_on_different_days():
    ends = STOCKS.resample("ME").last()[:-1]
    early = ends[["S0", "S1"]].shift(-2, "D")
    panel = quietly(Panel.from_prices, pd.concat([ends.drop(columns=["S0", "S1"]), early]))
    assert_frame_equal(panel.to_frame(), Panel.from_prices(ends).to_frame())


def test_a_month_that_was_cut_short_is_the_one_to_forecast():
    ends = STOCKS.groupby(STOCKS.index.to_period("M")).tail(1)
    panel, messages = said(Panel.from_prices, ends)
    assert "not over" in messages and str(panel.dates[-1].date()) == "2023-06-30"


@pytest.mark.slow
@given(
    days=st.sets(st.integers(3, 79), max_size=30),
    cells=st.lists(
        st.tuples(st.integers(3, 79), st.integers(0, 3), st.integers(1, 25)), max_size=8
    ),
    hole=st.tuples(st.integers(3, 79), st.integers(0, 20)),
    step=st.sampled_from(["B", "W-FRI", "ME"]),
)
def test_every_assets_compounded_return_stays_true(days, cells, hole, step):
    dates = pd.date_range("2001-01-01", periods=80, freq=step)
    prices = STOCKS.iloc[:80, :4].set_axis(dates)
    for start, asset, length in cells:
        prices.iloc[start : start + length, asset] = np.nan
    prices = prices.drop(dates[sorted(days)].union(dates[hole[0] : sum(hole)]))
    panel, messages = said(Panel.from_prices, prices)
    prices = prices[:-1] if "not over" in messages else prices
    growth = (1 + panel.to_frame().set_index("asset")["ret"]).groupby("asset").prod()
    assert_allclose(growth, prices.ffill().iloc[-1] / prices.iloc[1])  # it enters after one return


def halted(days=10, step=1):
    prices = make_stocks(days=120 * step)[::step].copy()
    prices.iloc[90 + days :, 0] *= 0.4
    prices.iloc[90 : 90 + days, 0] = np.nan
    return prices


def run(panel, rule):
    return said(backtest, COCO(rank=1), panel, 70, 0, portfolio=rule, cost=0)


@pytest.mark.parametrize("halt", slow_but((10, 1), [(10, 1), (3, 1), (25, 1), (1, 5), (4, 5)]))
@pytest.mark.parametrize(
    "rule",
    [lambda m, _: 1.0 * (m.mean.index == "S0"), lambda m, _: {"S0": 1.0}],
    ids=["by position", "by name"],
)
def test_a_halted_holding_earns_its_true_return(halt, rule):
    days, step = halt
    prices = halted(days, step)
    result, messages = run(quietly(Panel.from_prices, prices), rule)
    returns = result.monthly["portfolio_return"]
    true = prices["S0"].iloc[-1] / prices["S0"].iloc[-len(returns) - 1]
    assert (1 + returns).prod() == pytest.approx(true) and true < 0.6
    assert result.monthly["portfolio_traded"].max() < 1e-12 and "delisting" not in messages


@pytest.mark.slow
@pytest.mark.parametrize("route", ["prices", "returns"])
@pytest.mark.parametrize("sells", [True, False], ids=["cannot sell", "cannot buy"])
def test_nobody_trades_at_a_price_that_did_not_exist(route, sells):
    prices, calls = halted(), []
    returns = prices / prices.ffill().shift() - 1
    panel = (
        quietly(Panel.from_prices, prices)
        if route == "prices"
        else quietly(Panel.from_returns, returns)
    )

    def rule(moments, held):  # it changes its mind once the first price is missing
        calls.append(1)
        return {"S0": float((len(calls) <= 19) == sells)}

    earned = run(panel, rule)[0].monthly["portfolio_return"]
    reopening = prices.index[100]
    assert earned[reopening] == pytest.approx(returns.loc[reopening, "S0"] if sells else 0)
    following = returns["S0"][earned.index].iloc[-19:]
    assert_allclose(earned.iloc[-19:], 0 * following if sells else following)


@pytest.mark.slow
def test_the_others_share_the_capital_that_a_halt_leaves():
    prices = halted()
    bought = pd.Series(1 / 12, prices.columns)
    result, _ = run(quietly(Panel.from_prices, prices), lambda m, w: bought if w is None else w)
    returns = result.monthly["portfolio_return"]
    true = (prices.iloc[-1] / prices.iloc[-len(returns) - 1]).mean()
    assert (1 + returns).prod() == pytest.approx(true)
    assert result.monthly["portfolio_traded"].max() < 1e-12


def test_a_crash_of_all_assets_is_no_bad_tick():
    prices = STOCKS[:200].copy()
    prices.iloc[150] *= 0.8
    assert said(Panel.from_prices, prices)[1] == ""
