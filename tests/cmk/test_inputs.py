"""Bad input gets a message with its remedy, and never a negative variance."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, make_panel, quietly, said
from numpy.testing import assert_allclose

from coco import CMK, DataWarning, InputError, Panel, RankWarning, backtest, datasets

FRAME = make_frame(months=30, assets=(20, 30))
VARIANCES = pytest.mark.parametrize("variance", ["common", "covariates", "past"])


def fit(frame, **options):
    return CMK(**options).fit(quietly(Panel.from_frame, frame, values="decimals"))


def thinned(periods, assets):
    thin = FRAME["date"].isin(FRAME["date"].unique()[:periods])
    return FRAME[~thin | (FRAME.groupby("date").cumcount() < assets)]


@VARIANCES
@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (thinned(30, 4), {"rank": 5}, "30 of 30 periods have no more.*rank to 3 or less"),
        (thinned(30, 5), {"rank": 5}, "30 of 30 periods have no more.*rank to 4 or less"),
        (thinned(27, 2), {"rank": 5}, "27 of 30 periods have no more.*rank to 1 or less"),
        (FRAME[FRAME["date"] < "2001-12"], {}, "takes 24 periods.*has 23.*floor=1, penalty=0"),
        (FRAME[["date", "asset", "ret"]].assign(one=1.0), {}, "'one' never does. Add"),
        (FRAME.assign(twin=FRAME["z0"]), {"ridge": 0}, "collinear.*ridge=0.001"),
        (FRAME.assign(z0=1e6 * FRAME["z0"]), {}, "'constant' is tiny beside 'z0'.*ranked"),
        (FRAME.assign(z0=1e-3 * FRAME["z0"]), {}, "'z0' is tiny beside"),
        (FRAME.assign(z0=12 * FRAME["z0"]), {"rank": 3}, "'z1'.* is tiny beside 'z0'"),
        (FRAME.assign(ret=0.0), {}, "variance is zero"),
        (FRAME.assign(z1=FRAME["z1"].mask(FRAME.index == 7)), {}, "'z1' is missing.*ranked"),
        (FRAME.assign(z1=FRAME["z1"].mask(FRAME.index == 7)), {"landmarks": 2}, "'z1' is missing"),
    ],
)
def test_refusals(frame, options, message, variance):
    with pytest.raises(InputError, match=message):
        fit(frame, **options, variance=variance)


@pytest.mark.parametrize(
    "options",
    [
        {"rank": 0},
        {"rank": 2.5},
        {"floor": -1},
        {"floor": "auto"},
        {"penalty": np.nan},
        {"landmarks": True},
        {"variance": "own"},
        {"ridge": -1},
        {"bandwidth": 0},
        {"constant": 1},
        {"absent": "drop"},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        fit(FRAME, **options)


def test_asset_weights_are_refused():
    with pytest.raises(InputError, match="no asset weights"):
        CMK().fit(Panel.from_frame(FRAME.assign(nu=2.0), weights="nu"))


@VARIANCES
@pytest.mark.parametrize(
    ("frame", "options", "category", "message"),
    [
        (thinned(3, 2), {}, DataWarning, "3 of 30 periods, the first 2000-01-31, have few"),
        (FRAME, {"rank": 9}, RankWarning, "from 9 to 5"),
    ],
)
def test_notes(frame, options, category, message, variance):
    with pytest.warns(category, match=message):
        assert fit(frame, **options, variance=variance).idiosyncratic_variance_ > 0


def test_more_landmarks_than_distinct_rows():
    frame = FRAME[["date", "asset", "ret"]].assign(up=1.0 * (FRAME["z0"] > 0))
    with pytest.warns(RankWarning, match="landmarks was reduced from 5 to 2"):
        fit(frame, landmarks=5)


def test_the_thirty_portfolios_have_too_many_features_for_their_assets():
    panel = datasets.portfolios30()[-108:]
    with pytest.raises(InputError, match="rank to 29 or less"):
        CMK(rank=43).fit(panel)
    assert CMK().fit(panel).rank_ == 15


@VARIANCES
def test_covariates_that_all_assets_share_change_nothing(variance):
    frame = FRAME.assign(one=3.0, macro=FRAME["date"].dt.month ** 2.0)
    model, z = fit(frame, variance=variance), Panel.from_frame(frame).covariates(-1)
    assert model.covariates_ == ("z0", "z1", "z2", "z3")
    expected = fit(FRAME, variance=variance).predict(z).covariance()
    assert_allclose(model.predict(z.assign(macro=1e9)).covariance(), expected)


@VARIANCES
def test_a_full_set_of_dummies_is_ordinary(variance):
    up = 1.0 * (FRAME["z0"] > 0)
    frame = FRAME.assign(up=up, down=1 - up)
    z, options = Panel.from_frame(frame).covariates(-1), {"floor": 1, "penalty": 0}
    whole = fit(frame, **options, variance=variance).predict(z)
    reduced = fit(frame.drop(columns="down"), **options, variance=variance).predict(z)
    assert_allclose(whole.volatility, reduced.volatility, rtol=0.05)


@pytest.mark.parametrize(("rule", "months"), [("B", 12 / 252), ("W-FRI", 12 / 52), ("YE", 12)])
def test_the_grid_of_penalties_follows_the_frequency(rule, months):
    frame = make_frame(months=40, assets=(30, 30), covariates=8)
    fading = (frame["date"] < "2002-05") * (-1) ** frame["date"].dt.month
    frame["ret"] += 0.03 * fading * frame["z1"]  # a factor that the last twelve periods lack
    monthly = fit(frame, floor=0)
    dates = pd.date_range("1950-01-02", periods=40, freq=rule).repeat(30)
    other = fit(frame.assign(date=dates, ret=frame["ret"] * months**0.5), floor=0)
    assert monthly.penalty_ > 0
    assert other.penalty_ == pytest.approx(months * monthly.penalty_)
    with pytest.warns(DataWarning, match="penalties for percent"):
        percent = fit(frame.assign(ret=100 * frame["ret"]), floor=0)
    assert_allclose(percent.factor_covariance_, 100**2 * monthly.factor_covariance_, atol=1e-9)
    assert fit(frame.assign(date=np.arange(40).repeat(30)), floor=0).penalty_ == monthly.penalty_


def test_a_backtest_gives_each_note_once():
    _, text = said(backtest, CMK(rank=9), make_panel(months=30, assets=(16, 16)), 24)
    assert text.count("rank was reduced") == 1 and "5 of 5 fits" in text


def test_the_constant_may_be_a_numpy_boolean():
    ours, plain = (fit(FRAME, constant=flag, variance="past") for flag in (np.True_, True))
    assert ours.factor_mean_.equals(plain.factor_mean_)
