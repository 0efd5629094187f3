"""A covariate that knows a return is named, and no remedy leads into look-ahead."""

import numpy as np
import pandas as pd
import pytest
from helpers import needs_data, quietly, refusal, said, slow_but
from numpy.testing import assert_allclose

from coco import CMK, COCO, InputError, Panel, backtest, datasets

RNG = np.random.default_rng(0)
DATES = pd.date_range("2000-01", periods=120, freq="ME", name="date")
X = pd.DataFrame(RNG.normal(0, 0.08, (120, 60)) + RNG.normal(0, 0.04, (120, 1)), DATES)
NOISE = pd.DataFrame(RNG.normal(size=X.shape), DATES)


def frame_of(outcome, **covariates):
    tables = {"ret": outcome} | covariates
    frame = pd.concat({name: table.stack() for name, table in tables.items()}, axis=1)
    return frame.rename_axis(["date", "asset"]).dropna(subset="ret").reset_index()


def forward(periods):
    return X.rolling(periods).sum().shift(1 - periods)


def shared(series):
    return 0 * X + series.to_numpy()[:, None]


LATER = {
    "three months": forward(3),
    "twelve months": forward(12),
    "three years": forward(36),
    "next month": X.shift(-1),
    "the month after next": X.shift(-2),
    "next month's sign": np.sign(X.shift(-1)),
    "a noisy next month": X.shift(-1) + 0.08 * NOISE,
    "next year's size": X.cumsum().shift(-12),
    "a centred average": X.rolling(7, center=True).mean(),
    "next month's market": shared(X.mean(axis=1).shift(-1)),
}


@pytest.mark.parametrize("name", LATER)
@pytest.mark.parametrize("lag", slow_but(0, [0, 1]))
def test_a_later_return_is_named_and_a_lag_is_not_offered(name, lag):
    text = refusal(Panel.from_frame(frame_of(X, fair=NOISE, leak=LATER[name]), lag=lag))
    assert "Covariate 'leak' knows" in text and "exclude" in text
    assert "'fair'" not in text and "--lag" not in text


def test_the_remedy_for_the_jkp_file_mends_it(saved):
    frame = frame_of(X, ret_exc=X - 0.001, ret_exc_lead1m=X.shift(-1), bm=NOISE)
    assert "'ret_exc_lead1m' knows later" in refusal(datasets.load(saved(frame)))
    assert "'ret_exc_lead1m' knows" in refusal(datasets.load(saved(frame), lag=1))
    assert "'ret_exc_lead1m' knows its own" in refusal(Panel.from_frame(frame).lagged())
    assert "or --lag" in refusal(datasets.load(saved(frame), exclude=["ret_exc_lead1m"]))
    mended = datasets.load(saved(frame), lag=1, exclude=["ret_exc_lead1m"])
    assert mended.columns[0] == "ret_exc" and refusal(mended) == ""


def test_longer_forward_returns_beside_an_overlapping_outcome():
    frame = frame_of(forward(3), R12M_Usd=forward(12), fair=NOISE)
    assert "Covariate 'R12M_Usd' knows" in refusal(Panel.from_frame(frame, trust="ret"))


@pytest.mark.parametrize("series", [X.mean(axis=1), X.mean(axis=1).cumsum()], ids=["move", "level"])
def test_a_series_that_all_assets_share_can_know_the_market(series):
    frame = frame_of(X, fair=NOISE, market=shared(series))
    assert "'market' explains its own row's return" in refusal(Panel.from_frame(frame))
    assert refusal(Panel.from_frame(frame, lag=1)) == ""


def test_the_months_best_day_knows_the_months_return():
    days = RNG.normal(0, 0.02, (*X.shape, 21)) * np.exp(RNG.normal(0, 0.5, (60, 1)))
    ret, best = (pd.DataFrame(table, DATES) for table in (days.sum(axis=2), days.max(axis=2)))
    frame = frame_of(ret, best=best)
    assert "'best' explains its own row's return" in refusal(Panel.from_frame(frame))
    assert refusal(Panel.from_frame(frame, lag=1)) == ""


def persistent(memory):
    """An outcome with a level of its own for each asset."""
    return NOISE.ewm(alpha=1 - memory).mean() + NOISE.iloc[0].to_numpy()


@pytest.mark.parametrize(
    "outcome",
    [
        persistent(0.1),
        persistent(0.9),
        NOISE.cumsum().cumsum(),
        NOISE + 2 * np.tile(NOISE.iloc[:12], (10, 1)),
    ],
    ids=["fixed effects", "slow", "smooth", "seasonal"],
)
def test_a_persistent_outcome_may_be_forecast_well(outcome):
    past = {
        "last": outcome.shift(),
        "year": outcome.shift(12),
        "mean": outcome.expanding().mean().shift(),
    }
    assert refusal(Panel.from_frame(frame_of(outcome, **past), values="decimals")) == ""
    text = refusal(Panel.from_frame(frame_of(outcome, **past, same=2 * outcome), values="decimals"))
    assert "Covariate 'same' explains its own" in text


@needs_data
@pytest.mark.parametrize("name", ["stocks", "french"])
def test_real_panels_raise_no_alarm(name):
    frame = said(datasets.load, name)[0].to_frame()
    for part in frame, frame[frame["date"] > "2012"], frame[frame["date"] < "1990"]:
        assert refusal(quietly(Panel.from_frame, part)) == ""


def test_the_r2_against_the_mean():
    outcome = 10 + persistent(0.5)
    panel = Panel.from_frame(
        frame_of(outcome, last=outcome.shift() - 10).dropna(), values="decimals"
    )
    result = backtest(CMK(floor=1, penalty=0), panel, 24, 0, forecasts=True)
    table = result.forecasts
    average = table["date"].map(outcome[1:].mean(axis=1).rolling(24).mean().shift())
    literal = (
        1 - ((table["ret"] - table["mean"]) ** 2).sum() / ((table["ret"] - average) ** 2).sum()
    )
    assert result.summary()["r2_against_mean"] == pytest.approx(literal)
    assert literal < 0.9 < 0.99 < result.summary()["r2"]


def test_standardized_uses_each_series_own_past():
    macro = 20 + 8 * NOISE[0].cumsum()
    frame = frame_of(X, own=NOISE**2, vix=shared(macro))
    frame = frame[(frame["asset"] > 0) | (frame["date"] > "2003")]  # a newcomer
    panel = Panel.from_frame(frame).standardized(["vix", "own"], scale=1)

    def literal(past):
        return np.clip((past.iloc[-1] - past.mean()) / past.std(), -3, 3)

    assert_allclose(panel.covariates(50)["vix"], literal(macro[:51]))
    assert panel.covariates(50)["own"][0] == pytest.approx(literal(NOISE[0][36:51] ** 2))
    assert (panel.covariates(0) == 0).all(axis=None)
    earlier = Panel.from_frame(frame)[:60].standardized(["vix", "own"], scale=1)
    assert earlier.to_frame().equals(panel[:60].to_frame())


def test_a_macro_series_on_its_raw_scale_is_refused_by_a_kernel(saved):
    frame = frame_of(X, a=NOISE, b=NOISE**2, vix=shared(20 + 8 * NOISE[0]))
    panel = datasets.load(saved(frame), unranked=["vix"])
    for run in COCO(rank=3).fit, lambda panel: backtest(COCO(rank=3), panel, 118):
        with pytest.raises(InputError, match="'vix' is the same for all.*standardized"):
            run(panel)
    scaled = datasets.load(saved(frame), standardized=["vix"])
    assert scaled.to_frame().equals(panel.standardized("vix").to_frame())
    COCO(rank=3).fit(scaled)
