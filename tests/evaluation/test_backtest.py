"""Rolling windows: their timing, and what they record for any model."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import make_frame, make_panel
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from coco import (
    COCO,
    DataWarning,
    InputError,
    Moments,
    Panel,
    RankWarning,
    backtest,
)


def test_97_months_are_too_few_and_98_give_one_window():
    panel = make_panel(months=98)
    with pytest.raises(InputError, match="at least 98 .* has 97"):
        backtest(COCO(rank=3), panel[:97])
    assert backtest(COCO(rank=3), panel).monthly.index.tolist() == [panel.dates[-1]]


def test_rho_is_the_grid_value_with_the_best_validation_score():
    panel = make_panel(months=20)
    monthly = backtest(COCO(rank=5), panel, train=12).monthly
    for start, (_, row) in enumerate(monthly.iterrows()):
        window = panel[start : start + 12]
        median = COCO(rank=5).fit(window).rho_
        grid = [COCO(rank=5, rho=median * 2.0**k).fit(window) for k in range(-2, 3)]
        scores = np.array(
            [
                [m.predict(panel.covariates(t)).score(panel.returns(t)) for m in grid]
                for t in (start + 12, start + 13)
            ]
        )
        best = scores[0].argmin()
        assert (row["rho"], row["score"]) == pytest.approx((grid[best].rho_, scores[1, best]))


def test_a_reduced_rank_warns_once():
    with pytest.warns(RankWarning, match="In 3 of 3") as caught:
        backtest(COCO("cosine", 9), make_panel(), train=8)
    assert len(caught) == 1


class SampleMoments:
    """A user's model: the sample covariance of the assets that are always there."""

    def fit(self, panel):
        self.past = panel.to_frame().pivot(index="date", columns="asset", values="ret")
        self.past = self.past.dropna(axis=1)

    def predict(self, covariates):
        return Moments.from_factors(self.past.mean(), np.linalg.cholesky(self.past.cov()), 0)


class Wrapped:
    def fit(self, panel):
        return COCO(rank=3).fit(panel)

    def predict(self, covariates):
        raise AssertionError("fit returned the model to use")


def test_any_model_is_scored_and_traded_as_by_hand():
    panel, model = make_panel(months=80, assets=(5, 5)), SampleMoments()
    result = backtest(model, panel, train=20, validation=0, cost=0.01)
    x = panel.to_frame().pivot(index="date", columns="asset", values="ret").to_numpy()
    sigmas = [np.cov(x[t - 20 : t].T) for t in range(20, 80)]
    weights = np.array([np.linalg.solve(s, x[t : t + 20].mean(0)) for t, s in enumerate(sigmas)])
    traded = np.append(0, np.abs(weights[1:] - weights[:-1] * (1 + x[20:-1])).sum(axis=1))
    net = np.vecdot(weights, x[20:]) - 0.01 * traded
    error = x[-1] - x[-21:-1].mean(0)
    score = np.linalg.slogdet(sigmas[-1])[1] + error @ np.linalg.solve(sigmas[-1], error)
    assert_allclose(result.monthly["mve_net_return"], net)
    assert_allclose(result.monthly["score"].iloc[-1], score)
    assert_allclose(
        result.summary()[["net_sharpe", "turnover"]],
        [12**0.5 * net.mean() / net.std(ddof=1), np.mean(traded / np.abs(weights).sum(axis=1))],
    )
    assert not hasattr(model, "past")


@pytest.mark.slow
def test_any_model_gives_the_same_on_two_workers():
    panel, model = make_panel(months=80, assets=(5, 5)), SampleMoments()
    one, two = (backtest(model, panel, train=20, validation=0, cost=0.01, n_jobs=n) for n in (1, 2))
    assert_frame_equal(two.monthly, one.monthly, check_exact=True)


def test_coco_as_any_model_gives_its_own_results():
    panel = make_panel(months=20)
    ours, any_model = (backtest(m, panel, 12, 0).monthly for m in (COCO(rank=3), Wrapped()))
    assert_frame_equal(any_model, ours[any_model.columns])


def test_assets_without_a_forecast_are_reported_or_left_out_of_the_universe():
    frame = make_frame(months=30, assets=(5, 5))
    panel = Panel.from_frame(frame[(frame["asset"] != "A004") | (frame["date"] > "2001")])
    with pytest.warns(DataWarning, match="In 10 of 10 periods the model left out"):
        alone = backtest(SampleMoments(), panel, 20, 0).monthly
    assert (alone["coverage"] == 0.8).all()
    four = [f"A00{i}" for i in range(4)]
    assert backtest(SampleMoments(), panel, 20, 0, universe=lambda _: four).monthly.equals(alone)
    assert (backtest(COCO(rank=2), panel, 20, universe=lambda _: four).monthly["assets"] == 4).all()
    with pytest.raises(InputError, match="no forecast for 'A004'"):
        backtest(SampleMoments(), panel, 20, 0, universe=lambda past: past.returns(-1).index)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (make_panel(), {}, "model first"),
        (COCO, {}, "model first"),
        (SimpleNamespace(fit=len, predict=len), {}, "Moments.from_factors"),
        (COCO(), {"cost": -1}, "cost"),
        (COCO(), {"universe": ["A"]}, "function"),
    ],
)
def test_what_is_no_model_is_named(model, options, message):
    with pytest.raises(InputError, match=message):
        backtest(model, make_panel(), train=8, **options)
