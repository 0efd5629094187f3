"""What holds for every variance model, on seeded random panels."""

import tracemalloc

import numpy as np
import pytest
from helpers import make_frame, make_panel, quietly, slow_but
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from coco import CMK, Panel, backtest

VARIANCES = pytest.mark.parametrize("variance", ["common", "covariates", "past"])
ONE_QUICK = pytest.mark.parametrize("variance", slow_but("past", ["common", "covariates", "past"]))
SEEDS = st.integers(0, 10_000)
OPTIONS = st.fixed_dictionaries(
    {
        "rank": st.sampled_from([None, 1, 3]),
        "floor": st.sampled_from([None, 0, 1]),
        "penalty": st.sampled_from([None, 0, 1]),
        "landmarks": st.sampled_from([0, 3]),
        "absent": st.sampled_from(["zero", "skip"]),
    }
)


def frame_of(seed, months=26):
    """Unbalanced, with fat tails, a stuck price, a wild return and a signal with gaps."""
    rng = np.random.default_rng(seed)
    frame = make_frame(months=months, assets=(10, 24), seed=seed)
    frame["ret"] *= np.abs(rng.standard_t(3, len(frame)))
    frame.loc[frame["asset"] == "A003", "ret"] = 0.0
    frame.loc[rng.integers(len(frame)), "ret"] = 5.0
    frame["z2"] *= frame["date"].dt.month % 7 > 0
    return frame


def forecast(frame, **options):
    panel = quietly(Panel.from_frame, frame)
    return quietly(quietly(CMK(**options).fit, panel[:-1]).predict, panel.covariates(-1))


@ONE_QUICK
@settings(max_examples=15)
@given(SEEDS, OPTIONS)
def test_the_covariance_is_positive_definite(variance, seed, options):
    values = np.linalg.eigvalsh(forecast(frame_of(seed), variance=variance, **options).covariance())
    assert values[0] > 1e-8 * values[-1] > 0


@ONE_QUICK
@settings(max_examples=10)
@given(SEEDS, OPTIONS)
def test_the_order_and_names_of_assets_do_not_matter(variance, seed, options):
    frame = frame_of(seed)
    assets = frame["asset"].unique()
    names = dict(zip(assets, np.random.default_rng(seed).permutation(len(assets)), strict=True))
    other = frame.assign(asset=frame["asset"].map(names)).sample(frac=1, random_state=seed)
    a, b = (forecast(f, variance=variance, **options) for f in (frame, other))
    order = a.mean.index.map(names)
    assert_allclose(b.mean[order], a.mean, rtol=1e-7, atol=1e-12)
    assert_allclose(b.covariance().loc[order, order], a.covariance(), rtol=1e-7, atol=1e-12)


@ONE_QUICK
@settings(max_examples=5)
@given(SEEDS, OPTIONS)
def test_nothing_after_the_window_changes_a_forecast(variance, seed, options):
    frame = frame_of(seed, months=28).assign(late=0.0)
    date, changed = frame["date"].unique()[25], frame.copy()
    other = (-3 * frame["ret"]).clip(lower=-0.9)  # a loss far beyond all would be read as a code
    changed.loc[changed["date"] >= date, "ret"] = other
    later = changed["date"] > date
    changed.loc[later, ["z0", "late"]] = np.random.default_rng(seed).normal(size=(later.sum(), 2))
    model, tables = CMK(variance=variance, **options), []
    for rows in frame, changed:
        result = quietly(backtest, model, quietly(Panel.from_frame, rows), 24, 0, forecasts=True)
        known = result.forecasts[result.forecasts["date"] <= date]
        tables.append(known[["date", "asset", "mean", "volatility", "weight"]])
    assert tables[0]["date"].nunique() == 2
    assert_frame_equal(*tables, check_exact=True)


@VARIANCES
def test_the_units_of_the_returns_only_scale_the_forecast(variance):
    frame, options = frame_of(0), {"floor": 1, "penalty": 0, "variance": variance}
    a, b = (forecast(frame.assign(ret=k * frame["ret"]), **options) for k in (1, 1e-4))
    assert_allclose(b.mean, 1e-4 * a.mean, rtol=1e-6)
    assert_allclose(b.covariance(), 1e-8 * a.covariance(), rtol=1e-6)


@pytest.mark.parametrize("variance", slow_but("past", ["common", "past"]))
def test_many_features_of_few_assets_take_no_gram_matrix_for_each_period(variance):
    panel = make_panel(months=200, assets=(10, 10), covariates=8)
    model = CMK(floor=1, penalty=0, landmarks=150, variance=variance)
    quietly(model.fit, panel[:24])  # imports what a fit needs
    tracemalloc.start()
    quietly(model.fit, panel)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    features = len(model.factor_mean_)
    assert features > 150
    assert peak < 6 * 8 * panel.sizes.sum() * features  # the Gram matrices are 16 times Φ
