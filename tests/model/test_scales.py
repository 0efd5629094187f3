"""Covariates on scales that would hide risk are refused, and honest ones are not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import make_stocks, quietly, said, slow_but

from coco import CMK, COCO, Hybrid, InputError, Panel, backtest, datasets

FIXED = CMK(floor=1, penalty=0)
MODELS = pytest.mark.parametrize("model", [COCO(), FIXED], ids=repr)


def world(rng, months=48, assets=100):
    """`value` carries a factor with a risk of 3%, and `other` none."""
    dates = pd.date_range("2000-01-31", periods=months, freq="ME").repeat(assets)
    value, other = rng.uniform(-1, 1, (2, len(dates)))
    market, premium = rng.normal(0, 0.04, months), rng.choice([-0.03, 0.03], months)
    returns = market.repeat(assets) + premium.repeat(assets) * value
    returns += rng.normal(0, 0.05, len(dates))
    names = np.tile(range(assets), months)
    return pd.DataFrame(dict(date=dates, asset=names, ret=returns, value=value, other=other))


RAW = {
    "market values": lambda f: f.assign(other=np.exp(7 + 3 * f["other"])),
    "a ratio in millionths": lambda f: f.assign(value=1e-6 * f["value"]),
    "percentiles beside a yield": lambda f: f.assign(
        other=50 + 50 * f["other"], value=0.03 + 0.03 * f["value"]
    ),
}


@MODELS
@pytest.mark.parametrize("change", RAW.values(), ids=RAW)
def test_raw_covariates_are_refused_and_the_remedy_gives_the_risk(model, change):
    frame = world(np.random.default_rng(0))
    panel = Panel.from_frame(change(frame))
    for run in model.fit, lambda panel: backtest(model, panel, 45):
        with pytest.raises(InputError, match="'value'.* is tiny beside .*ranked.*trust"):
            run(panel)
    quietly(model.fit, Panel(replace(panel.arrays, trusted=frozenset(panel.columns))))
    exposures = Panel.from_frame(frame).covariates(-1).assign(one=1)
    weights = np.linalg.pinv(exposures)[0]  # a unit of value, and nothing else
    risk = model.fit(panel.ranked()).predict(panel.ranked().covariates(-1)).risk(weights)
    assert risk.volatility == pytest.approx(0.031, rel=0.15)


def test_a_kernel_of_ones_own_may_take_any_scale():
    panel = Panel.from_frame(RAW["market values"](world(np.random.default_rng(0))))
    assert COCO(lambda a, b: 1 + a[:, :1] @ b[:, :1].T, rank=2).fit(panel).rank_ == 2


def scores(values, frame):
    by_date = pd.Series(values).groupby(frame["date"])
    return (values - by_date.transform("mean")) / by_date.transform("std")


HONEST = {
    "dummies": lambda f, r: f.assign(rare=1.0 * (r.random(len(f)) < 0.02), half=f["asset"] % 2),
    "z-scores": lambda f, r: f.assign(other=scores(r.lognormal(0, 2, len(f)), f)),
    "winsorised": lambda f, r: f.assign(other=scores(r.standard_t(2, len(f)), f).clip(-3, 3)),
    "one covariate": lambda f, r: f.drop(columns="other").assign(value=r.normal(size=len(f))),
    "mostly missing": lambda f, r: f.assign(other=f["other"] * (r.random(len(f)) < 0.2)),
    "percentiles": lambda f, r: f.assign(value=r.normal(size=len(f)), other=r.random(len(f))),
    "macro": lambda f, r: f.assign(macro=r.normal(size=12).repeat(len(f) // 12)),
    "volatile": lambda f, r: f.assign(other=f["other"] * r.lognormal(0, 0.4, 12).repeat(60)),
}


@pytest.mark.parametrize("kind", HONEST)
@pytest.mark.parametrize("count", slow_but(2, [2, 100]))
def test_at_most_one_honest_panel_in_a_hundred_is_refused(kind, count):
    refused = 0
    for seed in range(count):
        rng = np.random.default_rng(seed)
        frame = HONEST[kind](world(rng, months=12, assets=60), rng)
        panel = quietly(Panel.from_frame, frame)
        z = panel.covariates(-1)
        try:
            for model in COCO(rank=3), COCO("cosine", 1), FIXED, CMK(2, floor=1, penalty=0):
                model.fit(panel[:-1])
                for rows in z, z.nlargest(10, "value"), z[:1]:
                    model.predict(rows)
        except InputError:
            refused += 1
    assert refused <= count // 100


@MODELS
@pytest.mark.parametrize("change", [lambda z: 100 * z, lambda z: z / 1000, lambda z: z + 50])
def test_one_covariate_in_other_units_than_the_fit_is_refused(model, change):
    frame = world(np.random.default_rng(0))
    panel = Panel.from_frame(frame.assign(other=2 + frame["other"]))
    z = panel.covariates(-1)
    with pytest.raises(InputError, match="as for the fit"):
        model.fit(panel).predict(z.assign(other=change(z["other"])))


@pytest.mark.parametrize("model", [COCO(rank=2), Hybrid(), CMK(2, 1, 0)], ids=repr)
def test_a_few_days_are_refused(model):
    with pytest.raises(InputError, match="only 5 days.*longer history"):
        model.fit(Panel.from_prices(make_stocks(days=200))[-6:-1])


@pytest.mark.parametrize("name", slow_but("portfolios30", ["portfolios30", "synthetic"]))
@pytest.mark.parametrize("model", [COCO(), CMK()], ids=repr)
def test_the_defaults_say_nothing_of_rank_on_the_books_panels(name, model):
    panel = datasets.load(name)
    for part in panel[:98], panel[-98:]:
        text = said(backtest, model, part)[1]
        assert not text or (part.sizes.min() == 25 and "count for less" in text)
        assert "rank" not in text
        quietly(model.fit, part[:-1]).predict(part.covariates(-1))
