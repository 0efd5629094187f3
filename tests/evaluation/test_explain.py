"""What a fit has learned, on a population that we know."""

import numpy as np
import pandas as pd
import pytest

from coco import COCO, FeatureMap, Hybrid, InputError, Panel, explain, plots

LINEAR = FeatureMap(lambda z: np.column_stack([np.ones(len(z)), z]))


@pytest.fixture(scope="module")
def world():
    """Covariate a earns 1% per unit and carries a factor. Covariate b does nothing."""
    rng, months, n = np.random.default_rng(0), 300, 30
    z = rng.uniform(-1, 1, (months, n, 2))
    g = rng.normal([0.005, 0.01], [0.06, 0.03], (months, 2))
    x = g[:, :1] + g[:, 1:] * z[..., 0] + 0.03 * rng.standard_normal((months, n))
    keys = {"date": np.arange(months).repeat(n), "asset": np.tile(range(n), months)}
    frame = pd.DataFrame(z.reshape(-1, 2), columns=["a", "b"]).assign(**keys, ret=x.ravel())
    return Panel.from_frame(frame), pd.DataFrame(g, columns=["market", "style"])


def test_a_known_population_is_explained(world):
    result = explain(COCO(LINEAR, floors=(0, 1e-6)), *world, resamples=20)
    effects = result.effects.loc["mean"]
    assert 0 < effects.loc["a", "low"] < 0.01 * 1.6 < effects.loc["a", "high"]
    assert effects.loc["b", "low"] < 0 < effects.loc["b", "high"]
    assert abs(result.known_factors.loc[(1, "market"), "estimate"]) > 0.95
    assert len(plots.effects(result).axes) == 4
    assert result.loadings.loc[2, "estimate"].abs().to_dict() == pytest.approx(
        {"a": 1, "b": 0}, abs=0.3
    )
    assert abs(result.known_factors.loc[(2, "style"), "estimate"]) > 0.85


@pytest.mark.parametrize(("floor", "binds"), [(0, False), (1e-4, False), (2e-3, True)])
def test_a_floor_that_binds_leaves_only_the_intervals_that_cover(world, floor, binds):
    """The smaller factor's variance is 9e-4, and b has none."""
    features = FeatureMap(lambda z: np.column_stack([np.ones(len(z)), z[:, 0]]))
    result = explain(COCO(features, floors=(floor, 1e-6)), *world, resamples=10)
    biased = result.effects.loc["volatility"], result.curves.loc["volatility"]
    for table in *biased, result.variance_shares, result.loadings, result.known_factors.loc[2]:
        assert (table[["low", "high"]].isna() == binds).all(axis=None)
    for table in result.effects.loc["mean"], result.known_factors.loc[1]:
        assert table.notna().all(axis=None)


def test_hybrid_gets_estimates_and_no_intervals(world):
    with pytest.warns(match="no intervals"):
        result = explain(Hybrid(), *world)
    assert 0 < result.effects.loc[("mean", "a"), "estimate"] < 0.02
    assert abs(result.known_factors.loc[(1, "market"), "estimate"]) > 0.95
    for table in vars(result).values():
        assert table[["std_error", "low", "high"]].isna().all(axis=None)
    assert result.loadings.loc[2, "estimate"].abs().to_dict() == pytest.approx(
        {"a": 1, "b": 0}, abs=0.3
    )
    assert len(plots.effects(result).axes) == 4


def test_the_variant_finds_a_factor_that_no_past_reveals_if_covariates_get_full_weight(world):
    with pytest.warns(match="no intervals"):
        result = explain(Hybrid(constants={"factor_weight": 1}), *world)
    assert abs(result.known_factors.loc[(2, "style"), "estimate"]) > 0.85


@pytest.mark.slow
def test_a_factor_that_the_data_do_not_pin_down_has_a_wide_interval():
    """Two styles are equally strong, so any mix of them could be the second factor."""
    rng, months, n = np.random.default_rng(0), 120, 30
    z = np.column_stack([np.ones(n), np.resize([1, -1], n), np.resize([1, 1, -1, -1], n)])
    g = rng.normal(0, [0.06, 0.02, 0.02], (months, 3))
    x = g @ z.T + 0.02 * rng.standard_normal((months, n))
    keys = {"date": np.arange(months).repeat(n), "asset": np.tile(range(n), months)}
    frame = pd.DataFrame(np.tile(z[:, 1:], (months, 1)), columns=["a", "b"])
    panel, model = (
        Panel.from_frame(frame.assign(**keys, ret=x.ravel())),
        COCO(LINEAR, floors=(0, 0)),
    )
    known = explain(model, panel, pd.DataFrame(g), resamples=30).known_factors
    assert known.loc[2, "std_error"].max() > 0.2  # a fixed factor's is below 1 / √120
    assert abs(known.loc[(2, 0), "estimate"]) < 0.03  # the first factor has taken the market


@pytest.mark.slow
def test_the_error_of_an_effect_is_the_textbooks(world):
    result = explain(COCO(LINEAR, floors=(0, 1e-6)), world[0], resamples=150)
    # The factor's variance, and the noise and the market over a month's Σa² of about 10.
    expected = 1.6 * np.sqrt((0.03**2 + (0.03**2 + 0.06**2) / 10) / 300)
    assert result.effects.loc[("mean", "a"), "std_error"] == pytest.approx(expected, rel=0.2)
    assert result.known_factors is None


def test_what_cannot_be_explained_is_named(world):
    panel, factors = world
    with pytest.raises(InputError, match="12 periods"):
        explain(COCO(), panel[:5])
    with pytest.raises(InputError, match="lack the periods"):
        explain(COCO(), panel, factors.set_axis(factors.index + 1000))


def industries(count, effect=0.0):
    """Industries that do nothing, but for the first one's `effect` on the mean."""
    rng, months, n = np.random.default_rng(0), 48, 150
    industry = np.tile(np.arange(n) % count, months)
    x = rng.normal(0.02, 0.04, months).repeat(n) + rng.normal(0, 0.07, months * n)
    keys = {"date": np.arange(months).repeat(n), "asset": np.tile(range(n), months)}
    frame = pd.DataFrame(keys).assign(ret=x + effect * (industry == 0), industry=industry)
    return Panel.from_frame(frame.assign(z=rng.uniform(-1, 1, len(x))), categories=["industry"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [COCO(rank=10), COCO("cosine", 10), COCO("cosine", 10, pivots="steady")], ids=repr
)
def test_idle_industries_are_significant_only_by_chance(model):
    effects = explain(model, industries(30), resamples=15).effects.loc["mean"]
    assert np.sum((effects["low"] > 0) | (effects["high"] < 0)) <= 4  # of 31, at 5% each


def test_an_industry_is_set_against_the_others():
    panel = industries(3, effect=0.02)
    effects = explain(COCO(rank=12), panel, resamples=15).effects.loc["mean"]
    means = panel.to_frame().groupby("industry=0")["ret"].mean()
    assert effects.loc["industry=0", "estimate"] == pytest.approx(means[1] - means[0], rel=0.2)
    assert effects.loc["industry=0", "low"] > 0 > effects.loc["industry=1", "high"]
