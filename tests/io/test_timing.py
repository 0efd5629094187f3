"""Lags, longer periods, and warnings of look-ahead."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, make_stocks, quietly, refusal

from coco import DataWarning, InputError, Panel


def noise(months=60, assets=50):
    dates = pd.date_range("2000-01", periods=months, freq="ME", name="date")
    return pd.DataFrame(np.random.default_rng(0).normal(0, 0.05, (months, assets)), dates)


def frame_of(returns, covariate):
    return pd.concat({"ret": returns.stack(), "z": covariate.stack()}, axis=1).dropna()


@pytest.mark.parametrize(
    "covariate",
    [lambda x: x.rolling(3).sum(), lambda x: x.rolling(12).sum(), lambda x: (1 + x).cumprod()[24:]],
    ids=["momentum 3", "momentum 12", "size"],
)
def test_a_covariate_dated_with_the_return_is_refused_until_it_is_lagged(covariate):
    frame = frame_of(x := noise(), covariate(x))
    panel = Panel.from_frame(frame)
    assert "'z' explains its own row's return" in refusal(panel) and "lagged()" in refusal(panel)
    by_hand = Panel.from_frame(frame_of(x, covariate(x).shift()))
    for lagged in panel.lagged(), Panel.from_frame(frame, lag=True):
        assert lagged[:-1].to_frame().equals(by_hand.to_frame()) and refusal(lagged) == ""
        assert lagged.returns(-1).isna().all() and str(lagged.dates[-1].date()) == "2005-01-31"


def test_a_lag_goes_by_the_calendar_and_not_by_the_row():
    rows = [
        ("2001-01", "A"),
        ("2001-01", "B"),
        ("2001-02", "B"),
        ("2001-03", "A"),
        ("2001-03", "B"),
    ]
    frame = pd.DataFrame([*rows, ("2001-05", "B")], columns=["date", "asset"])
    with pytest.warns(DataWarning) as caught:
        lagged = (
            Panel.from_frame(frame.assign(ret=range(6), z=range(10, 16)), values="decimals")
            .lagged()
            .to_frame()
        )
    assert "2 later returns" in str(caught[-1].message)
    assert lagged.dropna()[["ret", "z"]].to_numpy().tolist() == [[2, 11], [4, 12]]
    assert lagged.iloc[-1].dropna().tolist() == [pd.Timestamp("2001-06-30"), "B", 15]


@pytest.mark.parametrize(("rule", "per_year"), [("B", 252), ("D", 365), ("W-FRI", 52)])
def test_days_and_weeks_keep_their_periods_or_are_compounded(rule, per_year):
    frame = make_frame(months=45, assets=(5, 5))
    dates = pd.date_range("2021-01-01", periods=45, freq=rule)
    frame["date"] = dates.repeat(5)
    panel = Panel.from_frame(frame)
    assert (panel.dates.tolist(), panel.periods_per_year) == (dates.tolist(), per_year)
    assert panel.lagged().dates[-1] == dates.shift(1)[-1]
    with pytest.warns(DataWarning, match="not over"):
        monthly = panel.compounded("monthly")
    january = frame[frame["date"] < "2021-02"].groupby("asset")
    np.testing.assert_allclose(monthly.returns(0), january["ret"].agg(lambda x: np.prod(1 + x) - 1))
    assert monthly.covariates(0)["z0"].tolist() == january["z0"].first().tolist()
    assert monthly.periods_per_year == 12 and monthly.returns(-1).isna().all()


def test_assets_may_end_their_months_on_different_days():
    frame = make_frame()
    early = frame["date"] - pd.to_timedelta(frame.index % 4, "D")
    assert Panel.from_frame(frame.assign(date=early)).sizes.equals(Panel.from_frame(frame).sizes)


@pytest.mark.parametrize("as_text", [False, True])
def test_month_starts_saved_in_utc_are_refused(as_text):
    frame = make_frame()
    starts = (frame["date"] + pd.Timedelta(days=1)).dt.tz_localize("Europe/Zurich")
    assert Panel.from_frame(frame.assign(date=starts)).dates[0].month == 2
    utc = starts.dt.tz_convert("UTC")
    with pytest.raises(InputError, match="first of the next month saved in UTC"):
        Panel.from_frame(frame.assign(date=utc.dt.strftime("%Y-%m-%dT%H:%MZ") if as_text else utc))


def test_a_lag_of_several_periods_ends_with_the_next_one():
    x = noise(months=12, assets=5)
    z = x.sample(frac=1, random_state=0).set_axis(x.index)
    by_hand = Panel.from_frame(frame_of(x, z.shift(4)))
    for lagged in (
        Panel.from_frame(frame_of(x, z)).lagged(4),
        Panel.from_frame(frame_of(x, z), lag=4),
    ):
        assert lagged[:-1].to_frame().equals(by_hand.to_frame())
        assert lagged.covariates(-1)["z"].tolist() == z.iloc[-4].tolist()
    for periods in 0, -1, 1.5, 9:
        with pytest.raises(InputError, match="lag"):
            by_hand.lagged(periods=periods)


def test_a_compounded_return_still_covers_its_gap():
    prices = make_stocks(500)
    prices.loc["2020-07":"2020-10", "S0"] = np.nan
    monthly = quietly(quietly(Panel.from_prices, prices).compounded, "monthly").arrays
    assert monthly.spans[monthly.spans > 1].tolist() == [5]


@pytest.mark.parametrize("days", [60, 61])
def test_two_dates_a_week_are_periods(days):
    dates = pd.bdate_range("2015-01-01", periods=days, freq="C", weekmask="Tue Thu")
    panel = Panel.from_prices(make_stocks(days).set_axis(dates))
    assert panel.dates[:-1].tolist() == dates[2:].tolist()
    assert panel.periods_per_year == 104
