"""A table's own dates are its periods, and they say how many make a year."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_stocks, quietly, said, slow_but
from numpy.testing import assert_allclose
from pandas.tseries.holiday import USFederalHolidayCalendar

from coco import Hybrid, Panel, backtest, run_study
from coco._cli.main import main

STOCKS = make_stocks(days=400, assets=6)
TRADING_DAYS = pd.bdate_range("2000", "2025").difference(
    USFederalHolidayCalendar().holidays("2000", "2025")
)


def every(rule, count=200):
    return pd.date_range("2005-01-03", periods=count, freq=rule)


def on_weekdays(week, start="2020-01-01", **end):
    return pd.bdate_range(start, freq="C", weekmask=week, **end)


BARS = {
    **{f"{days} days": every(f"{days}D") for days in (2, 3, 4, 5, 6, 10, 21, 28, 30, 35, 45)},
    "twice a month": every("SME"),
    "every other trading day": TRADING_DAYS[:800:2],
    "every fifth trading day": TRADING_DAYS[:2000:5],
    "every twentieth trading day": TRADING_DAYS[:4000:20],
    "four days a week": on_weekdays("Mon Tue Wed Thu", periods=400),
    "three days a week": on_weekdays("Mon Wed Fri", periods=400),
    "weekdays without holidays": every("B", 400),
}


@pytest.mark.parametrize("name", slow_but({"3 days", "10 days", "28 days"}, BARS))
def test_bars_of_any_length_are_the_periods(name):
    dates = BARS[name]
    prices = STOCKS[: len(dates)].set_axis(dates)
    returns = prices.pct_change()[1:]
    frame = returns.stack().to_frame("ret").assign(z=lambda f: np.cos(np.arange(len(f)) ** 2))
    by_hand = 365.25 * (len(dates) - 1) / (dates[-1] - dates[0]).days
    for panel in Panel.from_prices(prices), Panel.from_frame(frame, lag=1):
        assert panel.dates[:-1].tolist() == dates[2:].tolist() and panel.arrays.spans is None
        assert panel.observed_periods_per_year == pytest.approx(by_hand, rel=0.015)
        assert (panel.dates[-1] - dates[-1]).days in range(
            1, np.diff(dates).max().astype("m8[D]").astype(int) + 1
        )


def test_every_annual_figure_counts_bars_of_three_days(tmp_path, capsys):
    prices, per_year = STOCKS[:130].set_axis(every("3D", 130)), 365.25 / 3
    panel = Panel.from_prices(prices)
    study = run_study(panel, kernels=["cosine"], ranks=[2], train=120)
    for result in backtest(Hybrid(), panel, 120), study.backtest("cosine", 2):
        returns = result.monthly["min_variance_return"]
        volatility = result.summary()["min_variance_volatility"]
        assert volatility == pytest.approx(returns.std() * per_year**0.5, rel=0.002)
    prices.to_csv(tmp_path / "bars.csv")
    assert main(["forecast", str(tmp_path / "bars.csv"), "--out", str(tmp_path)]) == 0
    written = pd.read_csv(tmp_path / "forecast.csv")["volatility"][0]
    assert f"{written * 122**0.5:.1%}" in capsys.readouterr().out


@pytest.mark.parametrize("start", ["2022-01-02", "2025-06-01"])
def test_an_exchange_that_changes_its_week(start):
    before = on_weekdays("Sun Mon Tue Wed Thu", start, end="2026-01-04")
    days = before.append(pd.bdate_range("2026-01-05", "2026-12-31"))
    panel = Panel.from_prices(make_stocks(days=len(days), assets=4).set_axis(days))
    assert panel.dates[:-1].tolist() == days[2:].tolist()
    assert panel.dates[-1].day_name() == "Friday" and panel.periods_per_year == 252
    assert panel.observed_periods_per_year == pytest.approx(261, rel=0.005)


def test_a_week_that_loses_its_saturday_is_counted_by_the_periods_in_use():
    before = on_weekdays("Mon Tue Wed Thu Fri Sat", end="2021-12-31")
    days = before.append(pd.bdate_range("2022", "2023-12-31"))
    panel = Panel.from_prices(make_stocks(days=len(days), assets=4).set_axis(days))
    assert panel[:500].observed_periods_per_year == pytest.approx(313, rel=0.005)
    assert panel[-500:].observed_periods_per_year == pytest.approx(261, rel=0.005)


@pytest.mark.parametrize(
    ("rule", "per_year"), [("B", 252), ("W-FRI", 52), ("2W-FRI", 26), ("ME", 12), ("QE", 4)]
)
def test_the_last_trading_days_of_weeks_and_months_keep_their_year(rule, per_year):
    ends = TRADING_DAYS.to_series().resample(rule).last().dropna()[-401:-1]
    panel = quietly(Panel.from_prices, STOCKS[: len(ends)].set_axis(pd.Index(ends)))
    assert panel.periods_per_year == panel.observed_periods_per_year == per_year


def test_a_date_that_most_assets_lack_joins_the_next():
    prices = STOCKS.copy()
    prices.iloc[100, 2:] = prices.iloc[200, :2] = np.nan  # each exchange has a holiday
    panel, text = said(Panel.from_prices, prices)
    assert "'S0', 'S1' trades when most assets do not (1 date," in text
    assert STOCKS.index[100] not in panel.dates and STOCKS.index[200] in panel.dates
    assert_allclose(panel.returns(98), STOCKS.iloc[101] / STOCKS.iloc[99] - 1)


def test_many_coins_follow_the_week_of_a_few_stocks():
    coins = (
        make_stocks(days=560, seed=1).add_prefix("C").set_axis(pd.date_range("2020", periods=560))
    )
    panel = quietly(Panel.from_prices, coins.join(STOCKS[["S0", "S1"]][100:]))
    assert panel.dates.day_of_week.max() == 4 and panel.arrays.spans is None


def test_thinly_traded_assets_have_no_say():
    prices = STOCKS.mask(np.random.default_rng(0).random(STOCKS.shape) < 0.7).assign(A=STOCKS["S0"])
    assert quietly(Panel.from_prices, prices).dates[:-1].tolist() == STOCKS.index[2:].tolist()
