"""Hybrid knows its own risk: of optimised portfolios, of young assets, and over a horizon."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_stocks, needs_data, quietly, slow_but
from numpy.testing import assert_allclose

from coco import Hybrid, Panel, backtest, datasets

MONTHS = pd.date_range("2005-01", periods=97, freq="ME")


def latest(panel, horizon=1, **constants):
    return Hybrid(constants).fit(panel[:-1]).predict(panel.covariates(-1), horizon)


def long_panel(x, dates=MONTHS, **covariates):
    rng = np.random.default_rng(9)
    tables = {"ret": x} | (covariates or {"z": rng.uniform(-1, 1, x.shape)})
    frame = pd.concat({k: pd.DataFrame(v, dates).stack() for k, v in tables.items()}, axis=1)
    return Panel.from_frame(frame.dropna(), trust="ret")


@pytest.mark.parametrize("assets", slow_but(200, [20, 200, 2000]))
def test_the_safest_portfolio_cannot_escape_a_market_in_which_all_betas_are_one(assets):
    x = make_stocks(days=505, assets=assets).pct_change()[1:]
    moments = latest(long_panel(x.to_numpy(), x.index))
    for w in moments.min_variance_weights(), np.full(assets, 1 / assets):
        true = np.sqrt(0.01**2 + 0.012**2 * w @ w)
        assert moments.risk(w).volatility == pytest.approx(true, rel=0.2)


def test_a_window_that_is_too_short_to_test_trusts_no_hedge():
    rng = np.random.default_rng(0)
    market = 0.04 * np.resize([1, -1], (21, 1))
    moments = latest(long_panel(market + rng.normal(0, 0.08, (21, 500)), MONTHS[:21]))
    w = moments.min_variance_weights()
    assert moments.risk(w).volatility == pytest.approx(
        np.hypot(0.04, 0.08 * (w @ w) ** 0.5), rel=0.3
    )


def predicted_over_true_risk_of_a_bet(seed):
    rng = np.random.default_rng(seed)
    z = rng.uniform(-1, 1, (97, 300))
    premia = 0.012 + 0.03 * np.resize([1.0, -1.0], (97, 1)) * np.abs(rng.normal(size=(97, 1)))
    x = rng.normal(0.008, 0.04, (97, 1)) + premia * z + rng.normal(0, 0.07, z.shape)
    moments = latest(long_panel(x, z=z))
    w = moments.mve_weights().sort_index().to_numpy()
    true = np.sqrt((0.04 * w.sum()) ** 2 + (0.03 * w @ z[-1]) ** 2 + 0.07**2 * w @ w)
    return moments.risk(moments.mve_weights()).volatility / true


def test_a_bet_on_a_covariate_has_its_factors_risk():
    """One fit measures it on 24 months, with a standard error of 15%."""
    ratios = [predicted_over_true_risk_of_a_bet(seed) for seed in range(6)]
    assert np.mean(ratios) == pytest.approx(1, abs=0.15) and min(ratios) > 0.6


@pytest.mark.parametrize("young", [0.24, 0.08])
def test_young_assets_are_as_risky_as_the_windows_were(young):
    rng = np.random.default_rng(0)
    age = np.arange(97)[:, None] - np.r_[np.full(100, -99), np.arange(388) % 97]
    x = rng.normal(0.008, 0.04, (97, 1)) + rng.normal(0, np.where(age < 12, young, 0.08))
    volatility = latest(long_panel(np.where(age < 0, np.nan, x))).volatility.sort_index()
    assert volatility[age[-1] < 4].median() == pytest.approx(np.hypot(young, 0.04), rel=0.2)
    assert volatility[age[-1] > 60].median() == pytest.approx(np.hypot(0.08, 0.04), rel=0.2)


@pytest.mark.parametrize("moves", [[0, 0, 0], [-0.001, -0.001, -0.001], [0, 0, 0, 0, 0]], ids=str)
def test_a_few_returns_of_zero_are_no_evidence_of_safety(moves):
    rng = np.random.default_rng(0)
    x = rng.normal(0, 0.04, (97, 1)) + rng.normal(size=(97, 60)) * np.geomspace(0.04, 0.2, 60)
    x[:-1, 0] = [*[np.nan] * (96 - len(moves)), *moves]
    moments = latest(long_panel(x))
    assert moments.volatility[0] > 0.03 and moments.min_variance_weights()[0] < 0.2


@pytest.mark.parametrize("late", slow_but(5, [5, 1]))
def test_markets_that_close_early_catch_up_over_a_horizon(late):
    rng, days = np.random.default_rng(0), pd.bdate_range("2021", periods=505)
    news, delay = rng.normal(0, 0.011, 506), 0.75 * (np.arange(10) < late)
    x = np.outer(news[1:], 1 - delay) + np.outer(news[:-1], delay) + rng.normal(0, 0.005, (505, 10))
    takes = np.column_stack([delay, np.ones((10, 20)), 1 - delay])  # of each day's news
    true = 0.011**2 * takes @ takes.T + 21 * 0.005**2 * np.eye(10)
    panel = long_panel(x, days)
    found = latest(panel, 21).covariance().sort_index().sort_index(axis=1).to_numpy()

    def between(matrix):
        return (matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal())))[
            :late, late:
        ].mean()

    assert between(found) == pytest.approx(between(true), abs=0.15)
    assert np.sqrt(found.mean()) == pytest.approx(np.sqrt(true.mean()), rel=0.2)
    assert_allclose(latest(panel).covariance(), latest(panel, sure_lag=np.inf).covariance())


def test_a_bill_funds_bounce_does_not_add_up():
    x = make_stocks(days=505).pct_change()[1:]
    rng = np.random.default_rng(1)
    x["BILL"] = np.diff(rng.normal(0, 2e-4, 505)) + rng.normal(0, 1e-4, 504)
    true = np.sqrt(2 * 2e-4**2 + 21 * 1e-4**2)
    found = latest(long_panel(x.to_numpy(), x.index), 21).volatility[12]
    assert found == pytest.approx(true, rel=0.5) and true < 0.4 * x["BILL"].std() * 21**0.5


def test_returns_that_do_not_lag_keep_their_horizon():
    panel = Panel.from_prices(make_stocks(days=505))
    assert_allclose(latest(panel, 21).covariance(), latest(panel, 21, sure_lag=np.inf).covariance())


@needs_data
@pytest.mark.parametrize("name", ["stocks", "french"])
def test_on_all_assets_of_the_real_panels_the_risks_are_as_predicted(name):
    panel = quietly(datasets.load, name)
    result = backtest(Hybrid(), panel, 96, 0, step=4, forecasts=True)
    months, rows = result.monthly, result.forecasts
    first = panel.to_frame().groupby("asset")["date"].min()[rows["asset"]].to_numpy()
    young = rows[(rows["date"] - first).dt.days < 75]
    surprises = [
        months["min_variance_return"] / months["min_variance_forecast"] ** 0.5,
        months["mve_return"] / months["max_sharpe_ratio"],
        *[(young["ret"] - young["mean"]) / young["volatility"]] * (name == "stocks"),
    ]
    assert all(0.75 < series.std() < 1.3 for series in surprises), list(map(np.std, surprises))
