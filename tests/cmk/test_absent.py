"""A covariate that a window saw seldom or never, against regressions by hand and known truths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, make_stocks, said, slow_but
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from coco import CMK, COCO, Average, Hybrid, InputError, Panel, backtest, datasets
from coco._cli.main import main

T, N = 60, 100
MONTH = np.arange(T + 1).repeat(N)
SKIP = {"floor": 1, "penalty": 0}  # and the default, absent="skip"


def world(rng):
    dates = pd.date_range("2000-01-31", periods=T + 1, freq="ME").repeat(N)
    frame = pd.DataFrame({"date": dates, "asset": np.tile(range(N), T + 1)})
    returns = rng.normal(0.008, 0.045, T + 1).repeat(N) + rng.normal(0, 0.05, len(frame))
    return frame.assign(ret=returns, size=rng.uniform(-1, 1, len(frame)))


def industries(months, count=10):
    """Like industries, of which S0 has members in the window's last `months`, and after it."""
    rng, members = np.random.default_rng(0), np.arange(N) % count
    frame = world(rng).assign(sector=np.tile([f"S{k}" for k in members], T + 1))
    frame["ret"] += rng.normal(0, 0.04, (T + 1, count))[:, members].ravel()
    return frame[(frame["sector"] != "S0") | (T - months <= MONTH)]


def signal(is_absent, fill=0.0):
    """A signal with a premium of 1% and a risk of 3%, whether it is known or not."""
    rng = np.random.default_rng(0)
    frame, z = world(rng), rng.uniform(-1, 1, len(MONTH))
    frame["ret"] += rng.normal(0.01, 0.03, T + 1).repeat(N) * z
    return Panel.from_frame(frame.assign(signal=np.where(is_absent, fill, z)))


def forecast(model, panel):
    return model.fit(panel[:-1]).predict(panel.covariates(-1))


@pytest.mark.parametrize(
    "options",
    slow_but(
        {"variance": "past"},
        [{}, {"variance": "covariates"}, {"variance": "past"}, {"rank": 3}, {"landmarks": 8}],
    ),
)
@pytest.mark.parametrize(("months", "count"), [(0, 10), (1, 10), (0, 3)])
def test_a_new_industry_is_as_risky_as_the_others(months, count, options):
    panel = Panel.from_frame(industries(months, count), categories=["sector"])
    weights = forecast(CMK(**SKIP, **options), panel).min_variance_weights()
    assert weights @ panel.covariates(-1)["sector=S0"] == pytest.approx(1 / count, rel=0.3)


@pytest.mark.parametrize("months", [0, 6])
def test_only_the_authors_formula_takes_a_new_industry_for_safe(months):
    panel = Panel.from_frame(industries(months), categories=["sector"])
    members = panel.covariates(-1)["sector=S0"]
    assert forecast(CMK(absent="zero"), panel).min_variance_weights() @ members > 0.3  # right: 0.1
    for model in CMK(), Average([CMK(**SKIP, variance="past"), Hybrid()]):
        share = forecast(model, panel).min_variance_weights() @ members
        assert share == pytest.approx(0.1, abs=0.12)


@pytest.mark.parametrize("options", [{}, {"variance": "past"}, {"landmarks": 8}])
@pytest.mark.parametrize(
    ("is_absent", "fill"), [(MONTH < 36, 0), (MONTH % 3 > 0, 0), (MONTH < 36, MONTH / 30)]
)
def test_a_signal_has_the_premium_and_the_risk_of_its_own_periods(is_absent, fill, options):
    panel, slopes = signal(is_absent, fill), []
    for t in np.unique(MONTH[~is_absent])[:-1]:
        regressors = np.column_stack([np.ones(N), panel.covariates(t)])
        slopes.append(np.linalg.lstsq(regressors, panel.returns(t))[0][-1])
    z = panel.covariates(-1).assign(constant=1.0)
    weights = np.linalg.pinv(z)[1]  # of a portfolio with a unit of the signal, and nothing else
    moments = forecast(CMK(**SKIP, **options), panel)
    assert weights @ moments.mean == pytest.approx(np.mean(slopes), abs=0.001)
    assert moments.risk(weights).volatility == pytest.approx(np.std(slopes), rel=0.15)


def test_the_attributes_follow_the_documented_formula():
    panel = signal(MONTH < 48)
    model = CMK(floor=0, penalty=0, absent="skip").fit(panel[:-1])
    returns = model.factor_returns_
    assert returns.count().tolist() == [60, 60, 12]
    assert_allclose(model.factor_mean_, returns.mean())
    counts, prior = np.array([60, 12]), np.array([0, 3 * (1 - 12 / 60)])
    own = returns[["size", "signal"]].var(ddof=0) * counts / (counts + prior)
    expected = own + prior / (counts + prior) * np.average(own, weights=counts)
    found = model.factor_covariance_ + model.noise_covariance_
    assert found.loc["signal", "signal"] == pytest.approx(expected["signal"], rel=0.01)
    z = panel.covariates(-1)
    phi = model.features(z)
    systematic = phi @ model.factor_covariance_.to_numpy() @ phi.T
    assert_allclose(systematic, model.predict(z).covariance("systematic"), atol=1e-14)


@pytest.mark.parametrize("options", [{}, {"rank": 3}, {"variance": "past", "landmarks": 3}])
def test_with_nothing_absent_skipping_changes_no_digit(options):
    frame = make_frame(months=26, assets=(20, 30))
    panel = Panel.from_frame(frame.assign(one=1.0, macro=frame["date"].dt.month / 12))
    zero, skip = (forecast(CMK(**options, absent=absent), panel) for absent in ("zero", "skip"))
    assert_frame_equal(zero.loadings, skip.loadings, check_exact=True)
    assert zero.mean.equals(skip.mean)


@pytest.mark.parametrize("options", [{}, {"rank": 4, "variance": "past"}])
def test_a_backtest_skips_as_a_fresh_fit_does(options):
    panel = Panel.from_frame(industries(3, count=4), categories=["sector"])[-31:]
    scores = backtest(CMK(**options, absent="skip"), panel, 26, 0).monthly["score"]
    for test, score in enumerate(scores, 26):
        moments = forecast(CMK(**options, absent="skip"), panel[test - 26 : test + 1])
        assert score == pytest.approx(moments.score(panel.returns(test)), rel=1e-10)


def test_a_later_industry_changes_no_earlier_forecast():
    frame = industries(0)
    whole = Panel.from_frame(frame, categories=["sector"])[:-1]
    without = Panel.from_frame(frame[frame["date"] < frame["date"].max()], categories=["sector"])
    a, b = (forecast(CMK(**SKIP), panel) for panel in (whole, without))
    assert_allclose(a.covariance(), b.covariance(), rtol=1e-10)
    assert_allclose(a.mean, b.mean, rtol=1e-10)


def test_the_command_skips_by_default(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = industries(0)
    frame.assign(ret=frame["ret"].mask(frame["date"] == frame["date"].max())).to_csv("p.csv")
    command = "forecast p.csv --model cmk --categories sector --save-model m.npz"
    assert main(command.split()) == 0
    weights = pd.read_csv("forecast.csv", index_col="asset")["min_variance_weight"]
    assert weights[weights.index % 10 == 0].sum() == pytest.approx(0.1, abs=0.02)
    assert CMK.load("m.npz").absent == "skip"


MODELS = pytest.mark.parametrize(
    "model", [CMK(floor=1, penalty=0), COCO(rank=3), Hybrid()], ids=repr
)


@MODELS
def test_an_empty_covariate_or_a_new_level_is_refused(model, tmp_path):
    panel = signal(MONTH >= T - 2)
    model.fit(panel[:-1]).save(tmp_path / "model")
    with pytest.raises(InputError, match="'signal' is empty.*name 'signal' in trust"):
        type(model).load(tmp_path / "model").predict(panel.covariates(-1))
    forecast(model, Panel(replace(panel.arrays, trusted=frozenset(["signal"]))))

    frame = industries(0)
    panel = Panel.from_frame(frame, categories=["sector"])
    model.fit(Panel.from_frame(frame[frame["sector"] != "S0"], categories=["sector"]))
    with pytest.raises(InputError, match="no covariate 'sector=S0'"):
        model.predict(panel.covariates(-1))


def test_coco_refuses_a_covariate_that_it_never_saw_vary():
    with pytest.raises(InputError, match="'sector=S0' never varied.*CMK"):
        forecast(COCO(rank=3), Panel.from_frame(industries(0), categories=["sector"]))


def test_a_backtest_goes_on_where_a_signal_ends():
    class Own(CMK):
        def predict(self, covariates):
            return super().predict(covariates)

    panel = signal(MONTH >= T - 1)
    own, plain = (backtest(kind(**SKIP), panel, T - 2, 0).monthly["score"] for kind in (Own, CMK))
    assert_allclose(own, plain)


@MODELS
def test_an_industry_may_lose_its_members(model):
    frame = industries(T)
    frame.loc[(frame["sector"] == "S0") & (MONTH == T), "sector"] = "S1"
    moments = forecast(model, Panel.from_frame(frame, categories=["sector"]))
    assert moments.volatility.mean() == pytest.approx(np.sqrt(0.0061), rel=0.2)


@MODELS
def test_honest_covariates_are_not_named(model):
    frame = industries(T).assign(recession=1.0 * (MONTH % 20 > 15), one=1.0)
    frame["late"] = np.where(MONTH < 5, 0, np.sin(frame["asset"]))
    panel = Panel.from_frame(frame, categories=["sector"])
    model, z = model.fit(panel[:-1]), panel.covariates(-1)
    for rows in z, z[z["sector=S1"] == 1], z[:1]:
        assert not said(model.predict, rows)[1]


def test_look_backs_that_have_yet_to_fill_are_not_named():
    for panel in datasets.portfolios30()[:60], Panel.from_prices(make_stocks(days=200)):
        assert not said(forecast, CMK(5, floor=1, penalty=0), panel)[1]
