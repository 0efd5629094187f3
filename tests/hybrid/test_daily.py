"""The variant on daily prices of mixed assets, and over a horizon."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_panel, make_stocks, needs_data, quietly, slow_but
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from coco import COCO, Hybrid, InputError, Moments, Panel, backtest, datasets
from coco.datasets._sources import data_folder

YEAR = 252**0.5


def stocks(seed=0, days=600):
    prices = make_stocks(days, seed)
    return (prices / prices.shift() - 1)[1:]


def forecast(returns, horizon=1):
    panel = quietly(Panel.from_returns, returns, percent=False, trust="ret")
    return Hybrid().fit(panel[-505:]).predict(panel.covariates(-1), horizon=horizon)


def noise(seed, returns):
    return np.random.default_rng([seed, 1]).standard_normal(len(returns))


def test_more_assets_than_days_give_few_factors_and_as_good_a_score():
    rng = np.random.default_rng(0)
    x = rng.normal(0, 0.01, (320, 1)) + rng.normal(0, 0.012, (320, 600))
    dates = pd.bdate_range("2020-01-01", periods=320)
    rows = pd.DataFrame(x, dates).rename_axis(index="date", columns="asset").stack()
    panel = Panel.from_frame(rows.rename("ret").reset_index().assign(z=rng.normal(size=x.size)))
    few, every = (
        Hybrid(constants=constants).fit(panel[:300]).predict(panel.covariates(300))
        for constants in (None, {"faint": 0})
    )
    assert few.loadings.shape[1] < 30 and every.loadings.shape[1] > 100
    losses = [few.score(panel.returns(t)) - every.score(panel.returns(t)) for t in range(300, 320)]
    assert np.mean(losses) / 600 < 0.005


@pytest.mark.parametrize("seed", slow_but(0, range(4)))
def test_a_bill_fund_keeps_its_own_mean_and_risk(seed):
    x = stocks(seed)
    moments = forecast(x.assign(BILL=0.048 / 252 + 0.003 / YEAR * noise(seed, x)))
    assert 252 * moments.mean["BILL"] == pytest.approx(0.048, abs=0.006)
    assert YEAR * moments.volatility["BILL"] == pytest.approx(0.003, rel=0.2)
    assert YEAR * moments.volatility.drop("BILL").mean() == pytest.approx(0.248, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "index", [lambda x: x.mean(axis=1), lambda x: x["S0"]], ids=["market", "stock"]
)
def test_twins_hedge_each_other(seed, index):
    x = stocks(seed)
    errors = [0.005 / YEAR * noise(seed + k, x) for k in (0, 10)]
    moments = forecast(x.assign(A=index(x) + errors[0], B=index(x) + errors[1]))
    spread = moments.risk({"A": 1, "B": -1}).volatility
    assert YEAR * spread == pytest.approx(0.007, rel=0.35)
    assert YEAR * abs(moments.mean["A"] - moments.mean["B"]) < spread  # no arbitrage


def test_a_price_that_never_moves_hedges_nothing():
    moments = forecast(stocks().assign(STUCK=0.0))
    correlations = moments.covariance()["STUCK"] / moments.volatility / moments.volatility["STUCK"]
    assert YEAR * moments.volatility["STUCK"] < 0.005
    assert moments.idiosyncratic_variance["STUCK"] > 0.05 * moments.volatility["STUCK"] ** 2
    assert correlations.drop("STUCK").abs().max() < 0.7


@pytest.mark.parametrize("seed", slow_but(0, range(3)))
def test_a_price_that_seldom_moves_leaves_the_others_alone(seed):
    x = stocks(seed)
    rare = 0.15 * noise(seed, x) * (np.abs(noise(seed + 9, x)) > 1.9)
    assert_allclose(
        forecast(x.assign(RARE=rare)).volatility[x.columns],
        forecast(x).volatility[x.columns],
        rtol=0.1,
    )


@pytest.mark.parametrize("ago", slow_but(5, [1, 5, 100]))
def test_one_assets_split_leaves_the_others_alone(ago):
    x = stocks()
    split = x.copy()
    split.iloc[-ago, 0] = -0.9
    assert_allclose(forecast(split).volatility[1:], forecast(x).volatility[1:], rtol=0.05)


@pytest.mark.parametrize("ago", slow_but(1, [1, 100, 400]))
def test_a_bad_tick_does_not_decide_the_forecast(ago):
    x = stocks()
    wrong = x.copy()
    wrong.iloc[-ago, 0] = 9
    ratios = forecast(wrong).volatility / forecast(x).volatility
    assert ratios.iloc[0] < 2 and ratios[1:].between(0.95, 1.05).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_risk_jumps_after_a_storm_and_fades_over_the_horizon(seed):
    calm = stocks(seed)
    storm = pd.concat([calm[:-10], 3 * calm[-10:]])
    day, quarter = (
        forecast(storm, h).volatility.mean() / forecast(calm, h).volatility.mean() for h in (1, 63)
    )
    assert 1.7 < day < 3 and 1.1 < quarter < 0.85 * day


@pytest.mark.slow
@settings(max_examples=10)
@given(seed=st.integers(0, 100), order=st.permutations(range(12)))
def test_names_and_order_change_nothing(seed, order):
    x = stocks(seed, days=300)
    x.iloc[:200, 3] = x.iloc[100:130, 5] = np.nan
    names = {old: f"N{i:02d}" for old, i in zip(x, order, strict=True)}
    a, b = forecast(x), forecast(x.iloc[:, order].rename(columns=names))
    new = [names[old] for old in a.mean.index]
    assert_allclose(b.covariance().loc[new, new], a.covariance(), rtol=1e-5, atol=1e-10)
    assert_allclose(b.mean[new], a.mean, atol=1e-9)


def test_names_change_nothing_where_the_fit_takes_samples():
    frame = make_panel(months=30, assets=(1100, 1300)).to_frame()
    other = frame.assign(asset=frame["asset"].str[::-1])
    a, b = (
        Hybrid().fit(panel).predict(panel.covariates(-1))
        for panel in map(Panel.from_frame, (frame, other))
    )
    weights = b.mve_weights()[a.mean.index.str[::-1]]
    assert_allclose(weights, a.mve_weights(), atol=1e-6)


@pytest.mark.slow
@settings(max_examples=10)
@given(seed=st.integers(0, 100), asset=st.integers(0, 11), power=st.floats(-2, 1))
def test_one_assets_scale_does_not_leak(seed, asset, power):
    x, name = stocks(seed), f"S{asset}"
    scaled = forecast(x.assign(**{name: 10**power * x[name]})).volatility
    assert_allclose(scaled.drop(name), forecast(x).volatility.drop(name), rtol=0.05)


@needs_data
def test_hidden_portfolios_get_less_risk_than_from_the_papers_estimator():
    frame = quietly(datasets.french)[-96 - 48 :].to_frame()
    hidden = frame["asset"].isin(frame["asset"].unique()[::3])
    old, new = Panel.from_frame(frame[~hidden]), Panel.from_frame(frame[hidden])
    found = np.empty((2, 48, 2))
    for t, is_ours in np.ndindex(48, 2):
        model, x = (Hybrid() if is_ours else COCO()).fit(old[t : t + 96]), new.returns(t + 96)
        moments = quietly(model.predict, new.covariates(t + 96))
        found[is_ours, t] = moments.score(x), moments.min_variance_weights() @ x
    assert found[1, :, 0].mean() < found[0, :, 0].mean()
    assert found[1, :, 1].std() < found[0, :, 1].std()


@needs_data
def test_the_funds_means_are_modest():
    panel = quietly(datasets.load, data_folder() / "daily/funds.csv.xz")
    moments = Hybrid().fit(panel[-505:]).predict(panel.covariates(-1))
    assert 252 * moments.mean.abs().max() < 0.12
    assert (moments.portfolio(long_only=True) > 0.01).sum() > 1


def test_the_papers_moments_grow_with_the_horizon():
    panel = make_panel()
    model, z = COCO(rank=3).fit(panel), panel.covariates(-1)
    one, five = model.predict(z), model.predict(z, horizon=5)
    assert_allclose(five.covariance(), 5 * one.covariance())
    assert_allclose(five.mean, 5 * one.mean)
    with pytest.raises(InputError, match="horizon"):
        model.predict(z, horizon=0)


class Fixed:
    def fit(self, panel):
        pass

    def predict(self, covariates):
        return Moments.from_factors(pd.Series(1e-3, covariates.index), [], 1e-4)


@pytest.mark.parametrize("model", [COCO(rank=3), Hybrid(), Fixed()], ids=["paper", "hybrid", "own"])
def test_a_backtest_holds_through_each_horizon_as_by_hand(model):
    x = stocks(days=172)
    panel, w = Panel.from_returns(x), pd.Series(np.arange(12) / 66, x.columns)
    result = backtest(model, panel, 100, 0, horizon=21, cost=0.01, portfolio=lambda m, _: w)
    assert result.periods_per_year == 12 and len(result.monthly) == 3
    held = w
    for t, (date, row) in zip((100, 121, 142), result.monthly.iterrows(), strict=True):
        block, z = x[date:][:21], panel.covariates(t)
        if isinstance(model, Fixed):
            moments = Moments.from_factors(pd.Series(21e-3, z.index), [], 21e-4)
        else:
            moments = model.fit(panel[t - 100 : t]).predict(z, horizon=21)
        growth = (1 + block).prod()
        assert date == panel.dates[t] and row["score"] == pytest.approx(moments.score(block.sum()))
        net = w @ growth - 1 - 0.01 * (w - held).abs().sum()
        assert row["portfolio_net_return"] == pytest.approx(net)
        held = w * growth / (w @ growth)
