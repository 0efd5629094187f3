"""A small change to a window never takes a forecast far from what the window's returns show."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, quietly
from hypothesis import given
from hypothesis import strategies as st

from coco import COCO, Hybrid, Panel, datasets

FRAMES = {
    "portfolios": datasets.portfolios30()[-97:].to_frame(),
    "balanced": make_frame(months=49, assets=(25, 25)),
    "unbalanced": make_frame(months=49, assets=(15, 40)),
}


def rows_of(frame, rng, periods):
    """Those of one random asset in some periods. The last period is the one to forecast."""
    dates = frame["date"].unique()[:-1][periods]
    return (frame["asset"] == rng.choice(frame["asset"].unique())) & frame["date"].isin(dates)


def newcomer(frame, rng, periods):
    rows = frame[rows_of(frame, rng, periods)]
    return pd.concat([frame, rows.assign(asset="new", ret=-rows["ret"])])


def nearly_constant(frame, rng, level):
    return frame.assign(flat=level + 10.0 ** rng.uniform(-12, -2) * rng.normal(size=len(frame)))


def some(rng):
    return int(rng.choice([1, 2, 6, 20]))


CHANGES = {
    "a row dropped": lambda f, rng: f.drop(rng.integers(len(f) - 40)),
    "a row added": lambda f, rng: newcomer(f, rng, [rng.integers(48)]),
    "a late entry": lambda f, rng: f[~rows_of(f, rng, slice(some(rng)))],
    "a last-minute entry": lambda f, rng: f[~rows_of(f, rng, slice(-some(rng)))],
    "an early exit": lambda f, rng: newcomer(f, rng, slice(some(rng))),
    "a late exit": lambda f, rng: newcomer(f, rng, slice(-some(rng))),
    "a near-constant": lambda f, rng: nearly_constant(f, rng, rng.choice([0, 1, 100])),
    "a near-macro series": lambda f, rng: nearly_constant(f, rng, f["date"].dt.year / 10 - 200),
    "a rare dummy": lambda f, rng: f.assign(rare=1.0 * rows_of(f, rng, [rng.integers(48)])),
}


def assert_stable(frame, model):
    panel = quietly(Panel.from_frame, frame)
    panel = Panel(replace(panel.arrays, trusted=frozenset(["flat"])))  # its scale is refused
    covariates = panel.covariates(-1)
    covariates.loc["never seen"] = covariates.iloc[0]
    ratios = quietly(model.fit, panel[:-1]).predict(covariates).volatility / frame["ret"].std()
    assert 1 / 4 < ratios.min() <= ratios.max() < 4


@pytest.mark.slow
@pytest.mark.parametrize("is_ours", [False, True])
@given(
    name=st.sampled_from(list(FRAMES)),
    change=st.sampled_from(list(CHANGES)),
    kernel=st.sampled_from(["gaussian", "cosine"]),
    single=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_a_small_change_keeps_the_volatility_in_range(is_ours, name, change, kernel, single, seed):
    frame = CHANGES[change](FRAMES[name], np.random.default_rng(seed))
    if single:
        frame = frame.astype(dict.fromkeys(frame.columns[3:], np.float32))
    assert_stable(frame, Hybrid() if is_ours else COCO(kernel, 10))


@pytest.mark.slow
@pytest.mark.parametrize("asset", FRAMES["portfolios"]["asset"].unique())
def test_any_portfolio_may_lack_its_first_month(asset):
    frame = FRAMES["portfolios"]
    first = (frame["asset"] == asset) & (frame["date"] == frame["date"].min())
    assert_stable(frame[~first], Hybrid())
