"""CMK goes wherever COCO goes."""

import pickle

import pandas as pd
import pytest
from helpers import ROOT, make_frame, make_panel, slow_but
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone

from coco import CMK, COCO, InputError, Panel, backtest
from coco._cli.main import main

PANEL = make_panel(months=32, assets=(20, 30))
KINDS = {
    "linear": {},
    "additive": {"rank": 6, "landmarks": 4, "bandwidth": 0.5, "variance": "covariates"},
    "past": {"floor": 1, "penalty": 0, "variance": "past", "constant": False},
    "skip": {"rank": 4, "variance": "past", "absent": "skip"},
}


@pytest.mark.parametrize("options", [{}, {"rank": 3}, {"variance": "past"}], ids=str)
@pytest.mark.parametrize("horizon", slow_but(3, [1, 3]))
@pytest.mark.filterwarnings("ignore:.*Covariate 'late'")
def test_a_backtest_is_a_fresh_fit_in_each_window(options, horizon):
    frame = make_frame(months=33, assets=(25, 25))
    frame["late"] = frame["z0"] ** 2 * (frame["date"] > "2002-02")  # it joins the features midway
    panel = Panel.from_frame(frame)
    monthly = backtest(CMK(**options), panel, train=24, validation=0, horizon=horizon).monthly
    for test, (_, row) in zip(range(24, 33, horizon), monthly.iterrows(), strict=True):
        model = CMK(**options).fit(panel[test - 24 : test])
        moments = model.predict(panel.covariates(test), horizon)
        total = sum(panel.returns(test + k) for k in range(horizon))
        assert row["score"] == pytest.approx(moments.score(total), rel=1e-10)
        assert (row["floor"], row["fitted_rank"]) == (model.floor_, model.rank_)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_workers_change_no_digit(kind):
    panel = make_panel(months=80, assets=(20, 30))
    one, two = (backtest(CMK(**KINDS[kind]), panel, 24, n_jobs=n).monthly for n in (1, 2))
    assert_frame_equal(one, two, check_exact=True)


def test_scikit_learn_conventions():
    model = CMK(rank=3, variance="past")
    assert repr(model) == "CMK(rank=3, variance='past')" and not hasattr(model, "floor_")
    copy = clone(model.fit(PANEL))
    assert copy.get_params() == model.get_params() and not hasattr(copy, "floor_")
    assert pickle.loads(pickle.dumps(model)).factor_returns_.equals(model.factor_returns_)
    with pytest.raises(InputError, match="CMK has no setting 'kernel'"):
        model.set_params(kernel="cosine")


@pytest.mark.parametrize("kind", KINDS)
def test_round_trip(kind, tmp_path):
    model = CMK(**KINDS[kind]).fit(PANEL)
    settings = model.get_params()
    model.set_params(variance="common", constant=True, rank=1).save(tmp_path / "model")
    loaded = CMK.load(tmp_path / "model")
    assert loaded.get_params() == settings
    a, b = (m.predict(PANEL.covariates(-1), 2) for m in (model, loaded))
    assert_frame_equal(a.covariance(), b.covariance(), check_exact=True)
    assert_frame_equal(model.factor_returns_, loaded.factor_returns_, check_exact=True)
    assert_frame_equal(model.noise_covariance_, loaded.noise_covariance_, check_exact=True)


def test_each_class_names_the_other_for_its_file(tmp_path):
    CMK().fit(PANEL).save(tmp_path / "model")
    with pytest.raises(InputError, match="Open it with CMK.load"):
        COCO.load(tmp_path / "model")
    with pytest.raises(InputError, match="Open it with COCO.load"):
        CMK.load(ROOT / "tests/stored/plain-1.npz")


@pytest.mark.parametrize("kind", KINDS)
def test_stored_models_keep_their_forecasts(kind):
    """The samples are of formats 4 and 5. Never regenerate them."""
    stem = ROOT / "tests" / "stored" / f"cmk-{kind}-{5 if kind == 'skip' else 4}"
    z = PANEL.covariates(-1)[:6].rename(index={PANEL.covariates(-1).index[0]: "NEW"})
    moments = CMK.load(stem.with_suffix(".npz")).predict(z)
    expected = pd.read_csv(stem.with_suffix(".csv"), index_col=0)
    assert_allclose(moments.covariance().assign(mean=moments.mean), expected)


def test_the_forecast_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    frame = make_frame(months=30, assets=(20, 30))
    frame["macro"] = frame["date"].dt.month / 12
    frame.assign(ret=frame["ret"].mask(frame["date"] == frame["date"].max())).to_csv("p.csv")
    command = "forecast p.csv --raw --model cmk --variance past --floor 1 --save-model m.npz"
    assert main(command.split()) == 0
    assert "left out 'macro'" in capsys.readouterr().out
    panel = Panel.from_frame(frame)
    moments = CMK(floor=1, variance="past").fit(panel[:-1]).predict(panel.covariates(-1))
    table = pd.read_csv("forecast.csv")
    assert_allclose(table[["mean", "volatility"]].T, [moments.mean, moments.volatility])
    assert CMK.load("m.npz").floor_ == 1
    for options, owner in ("--model cmk --rho 2", "coco"), ("--model coco --variance past", "cmk"):
        assert main(["forecast", "p.csv", *options.split()]) == 2
        assert f"belongs to --model {owner}" in capsys.readouterr().err
