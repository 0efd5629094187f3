"""A guess changes the data only where they leave no doubt, and what was assumed is said."""

import numpy as np
import pandas as pd
import pytest
from helpers import quietly, refusal, said, slow_but
from numpy.testing import assert_allclose

from coco import InputError, Panel, datasets, read_panel


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def balanced(periods=60, assets=20, freq="ME"):
    dates = pd.date_range("2015-01-31", periods=periods, freq=freq).repeat(assets)
    frame = pd.DataFrame({"date": dates, "asset": np.tile(np.arange(assets), periods)})
    return frame.assign(ret=0.05 * noise(len(frame), 1), z=noise(len(frame), 2))


FRAME = balanced()
X = noise(len(FRAME), 3)
MONTH = FRAME.index // 20


@pytest.mark.parametrize(
    ("freq", "share", "per_year"),
    [("ME", 0.05, 12), ("QE", 0.1, 4), ("W-FRI", 0.1, 52), ("W-FRI", 0.4, 52), ("B", 0.05, 252)],
)
def test_thin_trading_keeps_the_calendar(freq, share, per_year):
    frame = balanced(120, 300, freq).sample(frac=share, random_state=0)
    panel = Panel.from_frame(frame)
    assert (panel.periods_per_year, len(panel), panel.sizes.sum()) == (per_year, 120, len(frame))


@pytest.mark.parametrize("seed", range(4))
def test_rare_trades_on_any_day_keep_their_months(saved, seed):
    frame = FRAME.sample(frac=0.15, random_state=seed).sort_index()
    early = pd.to_timedelta(np.random.default_rng(seed).integers(0, 28, len(frame)), "D")
    found = quietly(read_panel, saved(frame.assign(date=frame["date"] - early))).to_frame()
    assert found.groupby("date")["ret"].count().to_dict() == frame["date"].value_counts().to_dict()


def test_staggered_rows_stay_monthly_if_told(saved):
    staggered = (FRAME["asset"] + MONTH) % 3 == 0
    assert quietly(datasets.load, saved(FRAME[staggered])).periods_per_year == 4
    assert len(quietly(datasets.load, saved(FRAME[staggered]), frequency="monthly")) == 60
    mixed = FRAME[staggered | (FRAME["asset"] == 0)]
    with pytest.raises(InputError, match="Some have more.*--frequency monthly"):
        Panel.from_frame(mixed)
    panel = Panel.from_frame(mixed, frequency="monthly")
    assert len(panel) == 60 and panel.arrays.spans is None


@pytest.mark.parametrize(
    ("outcome", "factor", "message"),
    [
        pytest.param(np.expm1(0.5 * X), 1, "", id="coins"),
        pytest.param(2.4 * X.clip(0) - 1 + FRAME["z"] ** 2 / 1e4, 1, "", id="options"),
        pytest.param(0.3 + X, 0.01, "divided by 100", id="percent of bonds"),
        pytest.param(np.where(FRAME["asset"] < 5, 5, 0.1) * X, 0.01, "divided by 100", id="mixed"),
        pytest.param(100 * np.expm1(0.5 * X), 0.01, "divided by 100", id="percent of coins"),
    ],
)
def test_only_what_must_be_percent_is_divided(saved, outcome, factor, message):
    path = saved(FRAME.assign(ret=outcome, z=noise(len(X), 4), asset=FRAME["asset"] + 10))
    panel, text = said(read_panel, path)
    assert_allclose(panel.to_frame()["ret"], factor * outcome)
    assert message in text and bool(text) == bool(message)
    wide = pd.DataFrame(np.reshape(np.array(outcome), (60, 20)), FRAME["date"].unique())
    found = quietly(Panel.from_returns, wide).returns(-2)
    assert_allclose(found.sort_index(), factor * wide.iloc[-1])


@pytest.mark.parametrize(
    "outcome",
    [0.5 * X, 0.3 + 0.35 * X, 5000 * X],
    ids=["log returns of coins", "percent of short bonds", "dollars"],
)
def test_what_may_be_percent_is_refused_until_values_says(saved, outcome):
    path = saved(FRAME.assign(ret=outcome, asset=FRAME["asset"] + 10))
    with pytest.raises(InputError, match="may be percent.*--values"):
        read_panel(path)
    assert_allclose(read_panel(path, values="decimals").to_frame()["ret"], outcome)


@pytest.mark.parametrize("values", [None, "percent"])
def test_a_loss_of_55_percent_is_no_code_of_crsp(saved, values):
    frame = FRAME.assign(ret=(100 * FRAME["ret"]).mask(FRAME.index == 7, -55))
    panel = quietly(read_panel, saved(frame.rename(columns={"asset": "permno"})), values=values)
    assert panel.returns(0)["7"] == -0.55


def test_a_loss_of_999_dollars_is_no_code(saved):
    frame = FRAME.assign(ret=np.where(FRAME.index == 7, -999, 5000 * X))
    assert read_panel(saved(frame), values="decimals").returns(0)["7"] == -999


@pytest.mark.parametrize("names", ["开盘 最高 最低 收盘", "Apertura Máximo Mínimo Cierre"])
def test_a_price_bar_is_known_by_its_names_and_not_by_its_numbers(names):
    level = 100 + noise(60).cumsum()
    bars = pd.DataFrame(level[:, None] + [0, 2, -2, 1], FRAME["date"].unique())
    assert len(quietly(Panel.from_prices, bars).returns(-1)) == 4  # four classes of one share
    with pytest.raises(InputError, match="one asset's"):
        Panel.from_prices(bars.set_axis(names.split(), axis=1))


def test_annual_gross_returns_are_not_taken_for_prices(saved):
    gross = pd.DataFrame(1.13 + 0.2 * noise((40, 10))).add_prefix("S")
    with pytest.raises(InputError, match="prices or returns"):
        datasets.load(saved(gross.assign(date=range(1980, 2020))))


@pytest.mark.parametrize("away", [2, 12, 13, 40])
@pytest.mark.parametrize("assets", [1, 20], ids=["one asset", "all assets"])
def test_a_lag_bridges_a_year_at_most(away, assets):
    gap = (FRAME["asset"] < assets) & (MONTH >= 10) & (10 + away > MONTH)
    panel, text = said(Panel.from_frame, FRAME[~gap], lag=1)
    back = (
        panel.to_frame().set_index(["date", "asset"])["z"].get((FRAME["date"][200 + 20 * away], 0))
    )
    assert f"up to {away + 1} periods old" in text
    if away <= 12:
        assert back == FRAME["z"][180] and f"{assets} returns follow a gap" in text
    else:
        assert back is None and f"{assets} have an earlier one" in text and "too stale" in text


@pytest.mark.parametrize(("since", "kept"), [("2015-09-10", True), ("2015-03-10", False)])
def test_compounding_takes_no_stale_covariates_either(since, kept):
    frame = balanced(250, 3, "B")
    frame = frame[(frame["asset"] > 0) | ~frame["date"].between(since, "2015-10-20")]
    monthly, text = said(Panel.from_frame(frame).compounded, "monthly")
    assert (0 in monthly.returns(8)) == kept == ("Left out 1 return " not in text)


@pytest.mark.parametrize(("periods", "freq"), [(30, "ME"), (72, "ME"), (250, "B")])
@pytest.mark.parametrize("empty", [0, 1, 12])
def test_honest_macro_series_are_not_accused(periods, freq, empty):
    series = noise((periods, 8), 5).cumsum(axis=0)
    series[:empty] = np.nan
    frame = balanced(periods, 5, freq).join(pd.DataFrame(series.repeat(5, axis=0)).add_prefix("m"))
    assert refusal(Panel.from_frame(frame)) == ""


def test_a_forward_yield_may_predict():
    frame = FRAME.assign(forward_yield=X, ret=FRAME["ret"] + 0.015 * X)
    assert refusal(Panel.from_frame(frame)) == ""


@pytest.mark.parametrize(("empty", "lag", "late"), [(18, 1, 18), (18, 0, 17), (1, 1, 1), (1, 0, 0)])
def test_rows_that_run_on_after_the_last_return_are_left_out(saved, empty, lag, late):
    frame = FRAME.assign(ret=FRAME["ret"].mask(60 - empty <= MONTH))
    panel, text = said(datasets.load, saved(frame), lag=lag)
    assert panel.dates[-1] == FRAME["date"].unique()[60 - empty]
    last = FRAME["date"].unique()[59 - empty].date()
    assert f"end with {last}, so the rows of the last {late} " in text if late else text == ""


DAYS = (FRAME["date"] - pd.Timestamp("1960-01-01")).dt.days


@pytest.mark.parametrize(
    ("numbers", "wrong", "right"), [(DAYS, "stata", "sas"), (DAYS + 21_916, "sas", "excel")]
)
def test_a_format_that_gives_impossible_dates_is_refused(numbers, wrong, right):
    frame = FRAME.assign(date=numbers)
    with pytest.raises(InputError, match=f"would be .* '{wrong}'.*'{right}'"):
        Panel.from_frame(frame, date_format=wrong)
    assert Panel.from_frame(frame, date_format=right).dates[0] == pd.Timestamp("2015-01-31")


def test_counts_from_a_thousand_are_no_years():
    assert Panel.from_frame(FRAME.assign(date=1001 + MONTH)).dates[0] == 1001


CRSP = FRAME.rename(columns={"asset": "permno"}).assign(prc=np.exp(X))


@pytest.mark.parametrize("name", ["ret_exc_lead1m", "target"])
def test_this_months_price_is_known_before_next_months_return(saved, name):
    frame = CRSP.assign(**{name: CRSP.groupby("permno")["ret"].shift(-1)})
    assert datasets.load(saved(frame), returns=name).columns == ("ret", "z", "prc", "constant")


def test_gu_kelly_and_xius_market_value_is_dated_with_the_return(saved):
    panel, text = said(datasets.load, saved(CRSP.assign(SHROUT=5, mve0=5 * CRSP["prc"])))
    assert panel.columns == ("z", "constant") and "'prc', 'shrout', 'mve0', which is" in text


@pytest.mark.parametrize(
    "name", slow_but("sic2", ["gics", "sic2", "ff49", "crsp_exchcd", "Sector Code"])
)
def test_an_industrys_code_is_named(saved, name):
    path = saved(FRAME.assign(**{name: 10 + FRAME["asset"] % 4}))
    panel, text = said(datasets.load, path)
    assert f"{name.lower()!r}, which holds a code" in text and panel.columns == ("z", "constant")
    assert len(datasets.load(path, categories=name).columns) == 1 + 4 + 1


def test_a_beta_or_a_dummy_of_such_a_name_is_not():
    assert said(Panel.from_frame, FRAME.assign(ff3=X, industry=FRAME["asset"] % 2))[1] == ""


def test_a_category_called_na_is_not_lost_in_silence():
    frame = FRAME.assign(region=np.array(["NA", "EU"])[FRAME["asset"] % 2])
    assert "'NA' in 600 rows of 'region'" in said(Panel.from_frame, frame, categories="region")[1]
