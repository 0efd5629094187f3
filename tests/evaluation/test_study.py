"""The study: its sums, its regressions, and that nothing looks ahead."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import make_frame, make_panel
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from coco import COCO, Panel, backtest, plots, regression_table, run_study


@pytest.fixture(scope="module")
def study():
    return run_study(make_panel(months=60), ranks=[2, 4], train=12)


def test_later_data_and_row_order_change_no_forecast():
    frame = make_frame(months=24)
    frame.loc[::7, "z1"] = np.nan
    cut = frame["date"].unique()[18]
    changed = frame.copy()
    later = changed["date"] > cut
    changed.loc[later, ["ret", "z0"]] *= -50
    changed.loc[later, "asset"] = "0" + changed.loc[later, "asset"]
    # The last forecast that must stay may not depend on its own month's returns either.
    changed.loc[changed["date"] == cut, "ret"] += 1
    a, b = (
        run_study(
            Panel.from_frame(f, values="decimals", trust="ret").ranked().with_constant(),
            ranks=[3],
            train=12,
        ).monthly.loc[:cut]
        for f in (frame, changed.sample(frac=1, random_state=0))
    )
    assert_frame_equal(a[a.index < cut], b[b.index < cut], check_exact=True)
    forecasts = ["rho", "max_sharpe_ratio", "factor_share", "min_variance_forecast"]
    assert_frame_equal(a[forecasts], b[forecasts], check_exact=True)


@pytest.mark.slow
def test_shared_pivots_give_each_ranks_own_backtest(study):
    alone = backtest(COCO("gaussian", 2), make_panel(months=60), train=12)
    shared = study.backtest("gaussian", 2).monthly
    assert_frame_equal(shared, alone.monthly[shared.columns], rtol=1e-7)


def test_rolling_and_expanding_measures(study):
    result = study.backtest("cosine", 4)
    for rows, got in (
        (result.monthly[-24:], result.rolling().iloc[-1]),
        (result.monthly, result.summary()),
    ):
        r2 = 1 - sum(rows.mean_error / rows.assets) / sum(rows.mean_error_benchmark / rows.assets)
        sharpe = np.sqrt(12) * rows.mve_return.mean() / rows.mve_return.std()
        gain = np.mean((rows.score_benchmark - rows.score) / rows.assets)
        assert_allclose(got[["r2", "sharpe", "score_gain"]], [r2, sharpe, gain])


@pytest.mark.parametrize("errors", ["ols", "hac"])
def test_regressions_agree_with_statsmodels(study, errors):
    returns = study.backtest("cosine", 4).monthly["mve_return"]
    factors = pd.DataFrame(
        np.random.default_rng(0).normal(0, 0.04, (len(returns), 2)), returns.index, ["a", "b"]
    )
    hac = {"cov_type": "HAC", "cov_kwds": {"maxlags": 3, "use_correction": True}, "use_t": True}
    fit = sm.OLS(returns, sm.add_constant(factors)).fit(**(hac if errors == "hac" else {}))
    regressions = study.regressions(factors, errors)
    table = regressions.xs("cosine").xs(4)
    assert_allclose(table[:3], np.c_[fit.params, fit.bse, fit.pvalues])
    assert_allclose(table["estimate"].iloc[-1], fit.rsquared_adj)
    assert regression_table(regressions, "cosine")["m=4"].iloc[1] == f"({fit.bse.iloc[0]:.2f})"


def test_figures_draw_the_measures(study):
    figure = plots.exhibit(study, "r2", window=10)
    assert_allclose(
        figure.axes[1].lines[1].get_ydata(), study.backtest("gaussian", 4).rolling(10)["r2"]
    )
