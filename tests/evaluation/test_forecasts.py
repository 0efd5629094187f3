"""A backtest's table of forecasts, and its choice among a list of models."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, make_panel, make_prices, quietly, slow_but
from numpy.testing import assert_allclose

from coco import CMK, COCO, InputError, Moments, Panel, backtest

PANEL = make_panel(months=40, assets=(20, 30))


def earned(table, weight, returns):
    return (table[weight] * table[returns]).groupby(table["date"]).sum()


def test_the_forecasts_are_those_that_were_scored():
    result = backtest(COCO(rank=4), PANEL, 30, forecasts=True)
    table, monthly = result.forecasts, result.monthly
    assert list(table)[:6] == ["date", "asset", "mean", "volatility", "weight", "ret"]
    assert_allclose(earned(table, "weight", "ret"), monthly["mve_return"], atol=1e-10)
    errors = ((table["ret"] - table["mean"]) ** 2).groupby(table["date"]).sum()
    assert_allclose(errors, monthly["mean_error"])
    model = COCO(rank=4, rho=monthly["rho"].iloc[-1]).fit(PANEL[-32:-2])
    moments, last = model.predict(PANEL.covariates(-1)), table[table["date"] == PANEL.dates[-1]]
    assert last["asset"].tolist() == moments.mean.index.tolist()
    assert_allclose(last[["mean", "volatility"]].T, [moments.mean, moments.volatility])
    assert backtest(COCO(rank=4), PANEL, 38).forecasts is None


@pytest.mark.parametrize("horizon", slow_but(5, [1, 5]))
@pytest.mark.parametrize("portfolio", [None, lambda moments, held: moments.min_variance_weights()])
def test_the_weights_give_every_portfolios_return(horizon, portfolio):
    prices = make_prices(days=110)
    prices.iloc[70:74, 0] = prices.iloc[90, 1] = np.nan  # halts; GONE is delisted on day 55
    options = {"horizon": horizon, "portfolio": portfolio, "forecasts": True}
    panel = quietly(Panel.from_prices, prices)
    result = quietly(backtest, CMK(2, 1, 0), panel, 40, **options)
    table, monthly = result.forecasts, result.monthly
    held = monthly["portfolio_return" if portfolio else "mve_return"]
    assert_allclose(earned(table, "weight", "ret"), held, atol=1e-10)
    for name in "mve", "min_variance":
        found = earned(table, f"{name}_weight", "scored_ret")
        assert_allclose(found, monthly[f"{name}_return"], atol=1e-10)
    assert_allclose(table.groupby("date")["scored_ret"].count(), monthly["assets"])


@pytest.mark.slow
def test_a_list_takes_the_model_with_the_best_validation_score():
    models = [COCO("cosine", 4), COCO(rank=5, rho=9.0), CMK(3, 1, 0), CMK(floor=2, penalty=0)]
    monthly = backtest(models, PANEL, 20, 3).monthly
    alone = [backtest(model, PANEL, 20, 3).monthly["score"] for model in models]
    assert monthly["choice"].nunique() > 1
    for test, (date, row) in enumerate(monthly.iterrows(), 23):
        fits = [model.fit(PANEL[test - 23 : test - 3]) for model in models]
        scores = [
            sum(
                fit.predict(PANEL.covariates(t)).score(PANEL.returns(t))
                for t in range(test - 3, test)
            )
            for fit in fits
        ]
        best = np.argmin(scores)
        assert (row["choice"], row["model"]) == (best, repr(models[best]))
        assert row["score"] == alone[best][date]


class Constant:
    """Forecasts one variance, for all assets or only the first few."""

    def __init__(self, variance, count=None):
        self.variance, self.count = variance, count

    def fit(self, panel):
        return self

    def predict(self, covariates):
        mean = pd.Series(0.0, covariates.index[: self.count])
        return Moments.from_factors(mean, [], self.variance)


def test_a_model_does_not_win_by_forecasting_more_assets():
    frame = make_frame(months=30, assets=(40, 40))
    frame["ret"] = 0.05 * np.random.default_rng(0).standard_normal(len(frame))
    models = [Constant(0.03), Constant(0.05**2, count=10)]
    monthly = quietly(backtest, models, Panel.from_frame(frame), 12, 12).monthly
    assert monthly["choice"].eq(1).all() and monthly["model"].eq("Constant").all()


@pytest.mark.parametrize(
    ("models", "validation", "message"),
    [
        ([], 1, "a list of such"),
        ([COCO(), 3], 1, "a list of such"),
        ([COCO()] * 2, 0, "validation="),
    ],
)
def test_a_bad_list_is_refused(models, validation, message):
    with pytest.raises(InputError, match=message):
        backtest(models, PANEL, 20, validation)
