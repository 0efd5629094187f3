"""Our regression for the idiosyncratic variance, against known populations and dense formulas."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import make_frame, make_panel
from numpy.testing import assert_allclose

from coco import CMK, InputError, Panel
from coco._cmk.stage_one import Period
from coco._cmk.variance import CrossSection, log_linear, own_pasts


def test_it_finds_the_slopes_of_a_known_population():
    """The made-up noise has the deviation 0.05 exp(z3 / 2)."""
    panel = make_panel(months=100, assets=(150, 200))
    model = CMK(floor=0, penalty=0, variance="covariates").fit(panel)
    assert_allclose(model.variance_slopes_, [0, 0, 0, 1], atol=0.05)
    z = panel.covariates(-1)
    assert_allclose(model.predict(z).idiosyncratic_variance, 0.05**2 * np.exp(z["z3"]), rtol=0.1)


def test_the_slopes_are_those_of_a_gamma_regression():
    rng = np.random.default_rng(0)
    w = rng.normal(size=(20_000, 3)) @ rng.normal(size=(3, 3))
    w -= w.mean(axis=0)
    squares = np.exp(w @ [0.3, -0.2, 0.1]) * rng.standard_normal(len(w)) ** 2
    family = sm.families.Gamma(sm.families.links.Log())
    theirs = sm.GLM(squares, sm.add_constant(w), family).fit().params[1:]
    parts = slice(0, 7000), slice(7000, None)

    def ours():
        slopes, _ = log_linear([(w[rows], rows) for rows in parts], w.T @ w, w.T[:0], squares)
        return w @ slopes

    assert_allclose(ours(), w @ theirs, atol=0.005)  # ours has a faint ridge
    squares[0] = 1e12  # one crash
    assert_allclose(ours(), w @ theirs, atol=0.05)


def test_the_leverage_correction_is_the_dense_one():
    rng = np.random.default_rng(0)
    phi, x = rng.normal(size=(12, 5)), rng.normal(size=12)
    gram = phi.T @ phi
    left = np.eye(12) - phi @ np.linalg.solve(gram + 0.1 * gram.trace() / 5 * np.eye(5), phi.T)
    dense = (left @ x) ** 2 / (left @ left).diagonal()
    assert_allclose(CrossSection(phi, x, Period.of(phi, x, 0.1)).corrected_squares, dense)


def test_the_past_regressors_are_the_literal_sums():
    window = make_panel(months=15).arrays
    squares, periods = window.returns**2, np.arange(15).repeat(window.sizes)
    history, pasts = own_pasts(window, squares)

    def literal(period, code):
        earlier, own = periods < period, window.codes == code
        weights = [earlier * 0.5 ** ((period - 1 - periods) / h) for h in (3, 12, 48)]
        levels = [(w @ squares + squares.mean()) / (w.sum() + 1) for w in weights]
        means = [
            (w * own @ squares + v) / (w @ own + 1) for w, v in zip(weights, levels, strict=True)
        ]
        return [*np.log([*means, levels[0]]), 1 / (1 + weights[-1] @ own)]

    assert_allclose(history.T, list(map(literal, periods, window.codes)))
    assert_allclose(pasts.regressors, [literal(15, code) for code in [*range(20), -1]])


def test_the_past_finds_variances_that_no_covariate_shows():
    rng, frame = np.random.default_rng(0), make_frame(months=97, assets=(80, 80), noise=0)
    truth = pd.Series(0.05 * np.exp(0.4 * rng.standard_normal(80)), frame["asset"].unique())
    frame["ret"] += frame["asset"].map(truth) * rng.standard_normal(len(frame))
    panel = Panel.from_frame(frame)
    z = pd.concat([panel.covariates(-1), panel.covariates(-1)[:1].rename(index=lambda _: "new")])
    errors = {}
    for variance in "covariates", "past":
        found = CMK(variance=variance).fit(panel[:-1]).predict(z).idiosyncratic_variance ** 0.5
        errors[variance] = np.log(found / truth).std()
        assert truth.quantile(0.2) < found["new"] < truth.quantile(0.9)
    assert errors["past"] < 0.12 and errors["covariates"] > 0.3


def test_the_past_needs_the_assets_names():
    panel = make_panel(months=24)
    model, z = CMK(rank=3, variance="past").fit(panel), panel.covariates(-1)
    with pytest.raises(InputError, match="indexed by asset"):
        model.predict(z.to_numpy())
    with pytest.raises(InputError, match="Index them as there"):
        model.predict(z.reset_index(drop=True))
