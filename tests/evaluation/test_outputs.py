"""Alphas and the paper's figures, for any model's backtest."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, make_panel, quietly
from numpy.testing import assert_allclose

from coco import (
    CMK,
    COCO,
    Average,
    Backtest,
    DataWarning,
    Hybrid,
    InputError,
    Moments,
    Panel,
    backtest,
    plots,
    regression_table,
)

PANEL = make_panel(months=60, assets=(20, 30))
FACTORS = pd.DataFrame(np.random.default_rng(1).normal(0, 0.04, (60, 2)), PANEL.dates, ["a", "b"])


@pytest.fixture(scope="module")
def results():
    return {"CMK": backtest(CMK(), PANEL, 24), "_ours in $ or $": backtest(Hybrid(), PANEL, 24)}


def least_squares(returns, factors):
    design = np.column_stack([np.ones(len(returns)), factors])
    slopes, (squares,), *_ = np.linalg.lstsq(design, returns)
    variance = squares / (len(returns) - len(slopes))
    return slopes, np.sqrt(variance * np.linalg.inv(design.T @ design).diagonal())


@pytest.mark.parametrize("given", [FACTORS, FACTORS.reset_index()], ids=["index", "column"])
def test_the_regression_is_least_squares(results, given):
    table = results["CMK"].regressions(given)
    expected = least_squares(results["CMK"].monthly["mve_return"], FACTORS[25:])
    assert_allclose(table[["estimate", "std_error"]][:3].T, expected)
    assert regression_table(table).loc["a", "Estimate"].rstrip("*") == f"{expected[0][1]:.2f}"


def test_over_a_horizon_the_factors_are_summed_too():
    result = backtest(CMK(), PANEL, 24, 0, horizon=3)
    sums = FACTORS[24:].to_numpy().reshape(12, 3, 2).sum(axis=1)
    expected = least_squares(result.monthly["mve_return"], sums)
    assert_allclose(result.regressions(FACTORS)[["estimate", "std_error"]][:3].T, expected)


@pytest.mark.parametrize(
    ("coarse", "fine"), [("QE", "ME"), ("YE", "QE"), ("ME", "D"), ("W-FRI", "B")]
)
def test_finer_factors_are_compounded(coarse, fine):
    frame = make_frame(months=20, assets=(12, 12))
    dates = pd.date_range("2001-01-01", periods=20, freq=coarse)
    panel = Panel.from_frame(frame.assign(date=dates[pd.factorize(frame["date"])[0]]))
    result = quietly(backtest, COCO("cosine", 2), panel, 8)
    days = pd.date_range("2001-01-01", dates[-1], freq=fine)
    factors = pd.DataFrame({"market": np.cos(np.arange(len(days)) ** 2) / 50}, days)
    by_hand = (1 + factors).resample(coarse).prod() - 1
    with pytest.warns(DataWarning, match="Compounded the factors"):
        assert_allclose(result.regressions(factors), result.regressions(by_hand))


def test_an_exhibit_draws_each_backtest_under_its_name(results):
    figure = plots.exhibit(results, ["score_gain", "net_sharpe"], window=6, band="CMK")
    figure.draw_without_rendering()
    rolling, _, expanding, _ = figure.axes
    for number, result in enumerate(results.values()):
        assert_allclose(rolling.lines[number].get_ydata(), result.rolling(6)["score_gain"])
        assert expanding.lines[number].get_ydata()[-1] == result.summary()["score_gain"]
    names = [text.get_text().strip() for text in figure.legends[0].texts]
    assert names[:3] == ["CMK", r"_ours in \$ or \$", "95% band, CMK"]


def test_what_cannot_be_drawn_is_named(results):
    for bad in {}, [results["CMK"]], {"CMK": CMK()}:
        with pytest.raises(InputError, match="backtests by name"):
            plots.exhibit(bad, "sharpe")
    with pytest.raises(InputError, match="measure must be one of"):
        plots.exhibit(results, "portfolio_sharpe")


@pytest.mark.parametrize("others", [["b"], ["a", "b"], ["b", "a"]])
def test_a_table_of_several_regressions_matches_their_terms_by_name(results, others):
    chosen = {"One": ["a"], "Other": others}
    fits = {name: results["CMK"].regressions(FACTORS[terms]) for name, terms in chosen.items()}
    table = regression_table(pd.concat(fits))
    assert table.index.tolist() == ["(Intercept)", "", "a", "", "b", "", "Adj. R²"]
    for name, terms in chosen.items():
        slopes, errors = least_squares(results["CMK"].monthly["mve_return"], FACTORS[terms][25:])
        for term, line in ("a", 2), ("b", 4):
            expected = ["", ""]
            if term in terms:
                place = 1 + terms.index(term)
                expected = [f"{slopes[place]:.2f}", f"({errors[place]:.2f})"]
            assert table[name].str.rstrip("*").iloc[line : line + 2].tolist() == expected


class Echo:
    """Its mean is a hundredth of the first covariate, in whatever form `wrap` gives it."""

    def __init__(self, wrap):
        self.wrap = wrap

    def fit(self, panel):
        return self

    def predict(self, covariates):
        return Moments.from_factors(self.wrap(covariates["z0"] / 100), [], 0.01)


@pytest.mark.parametrize("first", [0, 1, 10_001])
@pytest.mark.parametrize(
    "wrap", [np.asarray, lambda mean: pd.Series(mean.to_numpy()), lambda mean: mean.iloc[::-1]]
)
def test_each_numbered_asset_gets_its_own_forecast(first, wrap):
    frame = make_frame(months=8, assets=(6, 9))
    frame["asset"] = first + frame["asset"].str[1:].astype(int)
    panel = quietly(Panel.from_frame, frame)
    for model in Echo(wrap), Average([Echo(wrap)]):
        rows = backtest(model, panel, 4, 0, forecasts=True).forecasts.merge(frame, on="ret")
        assert len(rows) == panel.sizes.iloc[4:].sum()
        assert_allclose(rows["mean"], rows["z0"] / 100, rtol=1e-6)


def test_too_few_forecasts_without_labels_are_refused():
    with pytest.raises(InputError, match="3 forecasts without labels"):
        backtest(Echo(lambda mean: mean.to_numpy()[:3]), PANEL, 24)


def test_as_many_factors_as_assets_get_no_credit():
    result = quietly(backtest, COCO(rank=8), make_panel(months=40, assets=(5, 14)), 12)
    months = result.monthly
    assert 0 < (months["assets"] <= 8).sum() < len(months)
    shares = ["total_r2", "factor_share"]
    assert_allclose(result.summary()[shares], months.loc[months["assets"] > 8, shares].mean())
    assert Backtest(months[months["assets"] <= 8], 12).summary()[shares].isna().all()
