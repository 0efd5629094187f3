"""The screens, sorts and costs of the chapter on trading, against loops written apart."""

import numpy as np
import pandas as pd
import plain_loop
import pytest
from helpers import needs_data, quietly, slow_but
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

from coco import CMK, Moments, Panel, backtest
from coco_book.evidence import records
from coco_book.methods.made_up import thin_market
from coco_book.running.chapters import methods_of

pytestmark = pytest.mark.extras

chapter = methods_of("trading")
FRAME = thin_market(30, 60)
FRAME = FRAME[~((FRAME["asset"] < 5) & (FRAME["date"] > "2007-02"))]  # they leave while held
COVARIATES = ["last_move", "noise"]
DATES = FRAME["date"].unique()


def run(frame, **options):
    panel = quietly(Panel.from_frame, frame, covariates=COVARIATES)
    result = backtest(
        CMK(floor=1, penalty=0, absent="zero"), panel, 20, 0, forecasts=True, **options
    )
    return chapter.positions(result, frame), result


def tier_cost(volume):
    return 0.01 if volume <= 1e5 else 0.005 if volume <= 1e6 else 0.0025 if volume <= 1e7 else 0.001


def test_the_liquidity_table_and_the_costs_are_a_plain_loops():
    rows, result = run(FRAME)
    held = [plain_loop.weights_in(FRAME, COVARIATES, date, 20, floor=1) for date in DATES[20:]]
    assert_allclose(chapter.by_liquidity(rows), [plain_loop.profit_by_tier(h) for h in held])

    expected = []
    for before, now in zip(held, held[1:], strict=False):
        volumes = now["volume"].combine_first(before["volume"])
        expected.append(plain_loop.net_return(before, now, volumes.map(tier_cost).get))
    assert_allclose(chapter.after_costs(rows, chapter.tiered_costs(FRAME))[1:], expected)
    assert_allclose(chapter.after_costs(rows, 0.001), result.monthly["mve_net_return"])


def test_the_careful_trader_maximises_utility_after_each_stocks_own_cost():
    cp, rng = pytest.importorskip("cvxpy"), np.random.default_rng(0)
    moments = Moments.from_factors(rng.normal(0, 0.01, 20), rng.normal(0, 0.04, (20, 2)), 0.01)
    cost, held = pd.DataFrame([rng.choice([0.001, 0.01], 20)]), pd.Series(rng.normal(0, 0.01, 20))
    w = cp.Variable(20)
    risk = cp.quad_form(w, moments.covariance().to_numpy())
    paid = cost.loc[0].to_numpy() @ cp.abs(w - held.to_numpy())
    utility = moments.mean.to_numpy() @ w - 25 * risk - paid
    cp.Problem(cp.Maximize(1e4 * utility)).solve("CLARABEL")  # at a scale that suits its tolerances
    assert_allclose(chapter.careful(cost, [0])(moments, held), w.value, atol=2e-6)


def test_a_held_portfolio_pays_what_the_backtest_charges():
    flat = 0 * chapter.tiered_costs(FRAME) + 0.001
    rows, result = run(FRAME, portfolio=chapter.careful(flat, DATES[20:]))
    found = chapter.after_costs(rows, flat, result.monthly["portfolio_return"])
    assert_allclose(found, result.monthly["portfolio_net_return"], atol=1e-12)


def test_a_sort_is_long_the_top_fifth_and_short_the_bottom():
    rows, _ = run(FRAME)
    month = chapter.sorted_on_the_mean(rows, rows["volume"]).query("date == date.min()")
    fifth = 60 // 5
    top, bottom = month.nlargest(fifth, "mean"), month.nsmallest(fifth, "mean")
    legs = [np.average(leg["ret"], weights=leg["volume"]) for leg in (top, bottom)]
    assert month["weight"] @ month["ret"] == pytest.approx(legs[0] - legs[1])


@pytest.mark.parametrize("screen", slow_but("most_traded", ["most_traded", "without_least_traded"]))
def test_no_screen_or_cost_uses_a_later_month(screen):
    """The month's own returns are changed too, since its weights precede them."""

    def decided(frame):
        kept = getattr(chapter, screen)(frame, *[30] * (screen == "most_traded"))
        cost = chapter.tiered_costs(frame)
        rows, _ = run(kept, portfolio=chapter.careful(cost, DATES[20:]))
        sort = chapter.sorted_on_the_mean(rows, rows["volume"])
        weights = rows[["date", "asset", "weight"]].assign(sort=sort["weight"])
        return weights[weights["date"] <= DATES[24]], chapter.after_costs(rows, cost)

    rng, other = np.random.default_rng(1), FRAME.copy()
    for column, first in ("ret", 24), ("volume", 25):
        later = other["date"] >= DATES[first]
        other.loc[later, column] = rng.permutation(other.loc[later, column])
    (weights, net), (other_weights, other_net) = decided(FRAME), decided(other)
    assert_frame_equal(weights, other_weights)
    assert_series_equal(net[:4], other_net[:4])
    assert not np.allclose(net[4:], other_net[4:])


@needs_data
def test_the_recorded_liquidity_table_is_a_plain_loops():
    from coco_book.recording.trading import with_volume

    frame, date = quietly(with_volume, "stocks"), pd.Timestamp("2007-06-30")
    # The volume is last month's: it orders the stocks as that lagged covariate does.
    month = frame[frame["date"] == date]
    traded = month["volume"] > month["volume"].min()  # the others have none, and so the rank 0
    assert month["volume"][traded].corr(month["volume_1"], method="spearman") > 0.99999
    assert (month["volume_1"][~traded] == 0).all()
    names = [name for name in frame.columns[3:] if not name.startswith(("macro_", "volume"))]
    names += [name for name in frame if name.startswith("volume_")]
    held = plain_loop.weights_in(frame, names, date, 96, history=12)
    recorded = records.table("trading/stocks/fama-macbeth.csv", "date").loc["2007-06-30"]
    assert_allclose(recorded[chapter.TIERS], plain_loop.profit_by_tier(held), rtol=1e-4)
