"""A period with few assets counts for as little as it knows, and ordinary panels are left alone."""

import numpy as np
import pandas as pd
import pytest
from helpers import quietly, said, slow_but
from numpy.testing import assert_allclose

from coco import CMK, Panel, backtest

FIXED = {"floor": 1, "penalty": 0}


def noise(sizes, covariates=10):
    """No covariate predicts anything, and each asset's own variance is 0.01."""
    rng, dates = np.random.default_rng(0), np.arange(len(sizes)).repeat(sizes)
    frame = pd.DataFrame(rng.uniform(-1, 1, (len(dates), covariates))).add_prefix("z")
    returns = rng.normal(0.008, 0.04, len(sizes))[dates] + rng.normal(0, 0.1, len(dates))
    assets = np.concatenate([np.arange(size) for size in sizes])
    frame = frame.assign(date=dates, asset=assets, ret=returns)
    return quietly(Panel.from_frame, frame, date_format="count")


@pytest.mark.parametrize(
    "options", slow_but({}, [{}, {"variance": "past"}, {"rank": 9}, {"floor": None}]), ids=str
)
@pytest.mark.parametrize(
    "sizes",
    [[200] * 20 + [12] + [200] * 20, [13] * 10 + [200] * 31, [200, 3, 1] * 5 + [200] * 26],
    ids=["one month", "a thin start", "fewer assets than features"],
)
def test_thin_periods_hardly_move_the_fit_of_the_others(sizes, options):
    panel, options = noise(sizes), FIXED | options
    frame = panel.to_frame()
    full = frame[frame.groupby("date")["ret"].transform("size") == 200]
    expected = CMK(**options).fit(quietly(Panel.from_frame, full, date_format="count"))
    model, text = said(CMK(**options).fit, panel)
    assert "count for less" in text
    ours, theirs = (each.predict(panel.covariates(-1)) for each in (model, expected))
    assert ours.mean.std() < 1.5 * theirs.mean.std()
    assert_allclose(ours.volatility, theirs.volatility, rtol=0.05)
    assert model.idiosyncratic_variance_ == pytest.approx(0.01, rel=0.05)


def test_the_mean_is_the_documented_weighted_one():
    sizes = np.array([111] * 20 + [21, 11])
    model = quietly(CMK(**FIXED).fit, noise(sizes))
    weights = [1] * 20 + [(10 / (100 / 5)) ** 2, 0]
    assert_allclose(model.factor_mean_, np.average(model.factor_returns_, 0, weights))


def test_a_backtest_outlasts_a_long_run_of_thin_periods():
    panel = noise([60] * 24 + [4] * 11 + [60] * 2)
    assert np.isfinite(quietly(backtest, CMK(**FIXED), panel, 24, 0).monthly["score"]).all()


@pytest.mark.parametrize("covariates", slow_but(10, [10, 94]))
def test_a_market_that_grows_fortyfold_has_no_thin_period(covariates):
    panel = noise(np.linspace(150, 6000, 8).astype(int), covariates)
    skip, zero = (CMK(**FIXED, absent=absent).fit(panel) for absent in ("skip", "zero"))
    assert skip.factor_mean_.equals(zero.factor_mean_)
    assert skip.factor_covariance_.equals(zero.factor_covariance_)
