"""Dates, periods and the period to forecast are right, or the doubt is stated."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_stocks, quietly, said

from coco import InputError, Panel, datasets
from coco._io import last_period

RNG = np.random.default_rng(0)


def firms(dates_of, count=30):
    frame = pd.concat(pd.DataFrame({"date": dates_of(i), "asset": f"F{i}"}) for i in range(count))
    return frame.assign(ret=RNG.normal(0, 0.28, len(frame)), z=RNG.normal(size=len(frame)))


def fiscal(months, step=12):
    return lambda i: pd.date_range(f"1990-{months[i % len(months)]}", periods=25, freq=f"{step}ME")


@pytest.mark.parametrize(
    ("dates_of", "per_year"),
    [
        (fiscal([3, 6, 9, 12]), 1),
        (fiscal([12] * 9 + [6]), 1),
        (fiscal(range(1, 13)), 1),
        (fiscal([1, 2, 3], step=3), 4),
        (fiscal([3, 6], step=6), 2),
    ],
)
@pytest.mark.parametrize("exclude", [[], ["z"]])
def test_fiscal_periods_that_end_in_different_months(saved, dates_of, per_year, exclude):
    panel, text = said(datasets.load, saved(firms(dates_of)), exclude=exclude)
    assert panel.periods_per_year == per_year and set(panel.sizes) == {30}
    assert "fiscal year-ends that differ" in text


def test_years_of_52_or_53_weeks():
    saturdays = pd.date_range(
        "1990-06", periods=25, freq=pd.offsets.FY5253(1, weekday=5, startingMonth=12)
    )
    panel = Panel.from_frame(firms(lambda i: saturdays if i % 2 else fiscal([12])(i)))
    assert (panel.periods_per_year, len(panel)) == (1, 25)


def test_an_asset_that_reports_less_often_is_named():
    months = pd.date_range("2000-01", periods=60, freq="ME")
    text = said(Panel.from_frame, firms(lambda i: months[2::3] if i == 4 else months))[1]
    assert "Asset 'F4' has a return only every few periods" in text


@pytest.mark.parametrize(
    ("first", "last", "spelling", "order"),
    [
        ("1926-07", "2020-12", "%m/%d/%y", 1),
        ("1926-07", "2020-12", "%d-%b-%y", -1),
        ("1926-07", "2025-12", "%m/%d/%y", 1),
        ("1871-01", "2020-12", "%b-%y", -1),
        ("1930-01", "1945-12", "%m/%d/%y", 1),
        ("1963-07", "2024-12", "%d%b%y", 1),
        ("2005-01", "2020-12", "%m/%d/%y", 1),
    ],
)
def test_two_digit_years(first, last, spelling, order):
    dates = pd.period_range(first, last, freq="M").to_timestamp(how="end").normalize()
    frame = pd.DataFrame({"date": dates.strftime(spelling), "asset": "A", "ret": 0.0, "z": 1.0})
    assert Panel.from_frame(frame[::order]).dates.tolist() == dates.tolist()


def test_a_pattern_with_two_digit_years():
    dates = pd.date_range("1950-01", "1999-12", freq="ME")
    frame = pd.DataFrame({"date": dates.strftime("%y|%m"), "asset": "A", "ret": 0.0, "z": 1.0})
    assert Panel.from_frame(frame, date_format="%y|%m").dates.tolist() == dates.tolist()


def test_a_century_out_of_order_is_refused():
    dates = pd.date_range("1920-01", "2020-12", freq="ME").strftime("%m/%d/%y")
    frame = pd.DataFrame({"date": dates, "asset": "A", "ret": 0.0, "z": 1.0})
    with pytest.raises(InputError, match="two centuries.*four digits"):
        Panel.from_frame(frame.sample(frac=1, random_state=0))


DAILY = make_stocks(days=1100)


def as_layout(prices, layout):
    if layout == "wide":
        return prices.reset_index()
    table = prices.pct_change()[1:] if layout != "long prices" else prices
    name = "close" if layout == "long prices" else "ret"
    frame = table.rename_axis(columns="asset").stack().rename(name).reset_index()
    return frame.assign(z=np.cos(frame.index**2)) if layout == "covariates" else frame


LAYOUTS = pytest.mark.parametrize("layout", ["wide", "long prices", "long returns", "covariates"])


@LAYOUTS
@pytest.mark.parametrize("end", ["2024-01-03", "2024-01-25"])
def test_a_month_that_the_dates_show_to_be_cut_short(saved, layout, end):
    prices = DAILY[:end].groupby(DAILY[:end].index.to_period("M")).tail(1)
    panel, text = said(datasets.load, saved(as_layout(prices, layout)))
    assert "is not over" in text
    assert panel.dates[-1] == pd.Timestamp("2024-01-31") and panel.returns(-1).isna().all()


def test_a_lag_does_not_move_the_covariates_of_such_a_month(saved):
    prices = DAILY[:"2024-01-03"].groupby(DAILY[:"2024-01-03"].index.to_period("M")).tail(1)
    panel = quietly(datasets.load, saved(as_layout(prices, "covariates")), lag=1)
    assert panel.dates[-1] == pd.Timestamp("2024-01-31") and panel.returns(-1).isna().all()


@LAYOUTS
def test_bars_that_are_dated_by_their_first_day(saved, layout):
    def messages(end):
        return said(datasets.load, saved(as_layout(DAILY[:end].resample("MS").last(), layout)))[1]

    assert "The last row, of 2024-01-01, was taken for a whole period" in messages("2024-01-03")
    assert "last row" not in messages("2023-12-31")


@pytest.mark.parametrize(
    ("rule", "options"), [("MS", {}), ("ME", {}), ("W-MON", {"label": "left", "closed": "left"})]
)
def test_a_bar_whose_period_has_not_ended_today(monkeypatch, rule, options):
    prices = DAILY[:"2023-12-27"].resample(rule, **options).last()
    monkeypatch.setattr(last_period, "today", lambda: np.datetime64("2023-12-27"))
    panel, text = said(Panel.from_prices, prices)
    assert "has not come yet" in text and len(panel) == len(prices) - 2
    monkeypatch.setattr(last_period, "today", lambda: np.datetime64("2024-01-02"))
    panel, text = said(Panel.from_prices, prices)
    assert "has not come yet" not in text and len(panel) == len(prices) - 1
