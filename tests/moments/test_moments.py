"""The factor form and the metrics against dense algebra."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_panel
from numpy.testing import assert_allclose

from coco import COCO, InputError, Moments, backtest
from coco_book.methods import literal


@pytest.fixture(
    params=[{}, {"idiosyncratic_rank": 3}, {"floors": (0, 1e-6)}, {"rank": 25}], ids=str
)
def case(request):
    panel = make_panel(months=13)
    model = COCO(**{"rank": 6, "rho": 2.0} | request.param).fit(panel[:12])
    z, x = panel.covariates(12), panel.returns(12)
    phi = model.features(z)
    q = literal.moment_matrix(phi, model.idiosyncratic_features(z), model.u_sy_, model.u_id_)
    mu = q[1:, 0]
    return panel, model, model.predict(z), x, phi, mu, q[1:, 1:] - np.outer(mu, mu)


def test_moments_equal_their_dense_forms(case):
    _, _, moments, x, _, mu, sigma = case
    inverse, ones = np.linalg.inv(sigma), np.ones(len(x))
    assert_allclose(moments.mean, mu, atol=1e-14)
    assert_allclose(moments.covariance(), sigma, atol=1e-14)
    assert_allclose(moments.covariance("systematic") + moments.covariance("idiosyncratic"), sigma)
    assert_allclose(moments.volatility**2, sigma.diagonal())
    assert_allclose(moments.solve(x), inverse @ x)
    assert_allclose(moments.log_determinant(), np.linalg.slogdet(sigma)[1])
    assert_allclose(moments.score(x), np.linalg.slogdet(sigma)[1] + (x - mu) @ inverse @ (x - mu))
    assert_allclose(moments.mve_weights(), inverse @ mu)
    assert_allclose(moments.min_variance_weights(), inverse @ ones / inverse.sum())
    assert_allclose(moments.max_sharpe_ratio() ** 2, mu @ inverse @ mu)


def test_metrics_equal_the_papers_formulas(case):
    panel, model, moments, x, phi, mu, sigma = case
    x, n = x.to_numpy(), len(x)
    s = np.diag(moments.idiosyncratic_variance**-0.5)
    to_factors = np.linalg.pinv(s @ phi) @ s
    assert_allclose(moments.factor_returns(x), to_factors @ x, atol=1e-9)

    bm = np.mean([np.mean(panel.returns(t) ** 2) for t in range(12)])
    second, xx = sigma + np.outer(mu, mu), np.outer(x, x)
    inverse = np.linalg.inv(sigma)
    score = np.linalg.slogdet(sigma)[1] + (x - mu) @ inverse @ (x - mu)
    expected = {
        "r2": 1 - np.sum((x - mu) ** 2) / (x @ x),
        "r2_second": 1 - np.sum((xx - second) ** 2) / np.sum((xx - bm * np.eye(n)) ** 2),
        "score_differential": n * np.log(bm) + x @ x / bm - score,
        "total_r2": 1 - np.sum((x - phi @ to_factors @ x) ** 2) / (x @ x),
        "factor_share": np.trace(phi @ to_factors @ sigma @ to_factors.T @ phi.T) / np.trace(sigma),
        "predicted_sharpe": np.sqrt(12 * mu @ inverse @ mu),
    }
    result = backtest(model, panel, train=12, validation=0)
    shares = {name: expected[name] for name in ("total_r2", "factor_share")}
    assert result.monthly[list(shares)].iloc[0].to_dict() == pytest.approx(shares, rel=1e-8)
    if np.linalg.matrix_rank(phi) == n:  # both are 100% then, and measure nothing
        expected |= dict.fromkeys(shares, np.nan)
    assert result.summary()[list(expected)].to_dict() == pytest.approx(
        expected, rel=1e-8, nan_ok=True
    )
    assert_allclose(result.monthly["mve_return"], mu @ inverse @ x)
    assert_allclose(result.monthly["min_variance_return"], inverse.sum(0) @ x / inverse.sum())


def test_series_and_columns_are_matched_by_name(case):
    panel, model, moments, x, *_ = case
    assert moments.score(x[::-1]) == moments.score(x)
    shuffled = panel.covariates(12).iloc[::-1, ::-1].assign(note="ignored")
    pd.testing.assert_series_equal(model.predict(shuffled).mean[::-1], moments.mean)
    with pytest.raises(InputError, match=x.index[0]):
        moments.score(x[1:])
    with pytest.raises(InputError, match="z1"):
        model.predict(shuffled.drop(columns="z1"))
    with pytest.raises(InputError, match="'z2'.*missing"):
        model.predict(shuffled.assign(z2=np.nan))


def test_a_huge_cross_section_stays_in_factor_form():
    model = COCO(rank=3).fit(make_panel())
    moments = model.predict(np.random.default_rng(0).uniform(-1, 1, (200_000, 4)))
    assert moments.min_variance_weights().sum() == pytest.approx(1)
    with pytest.raises(InputError, match="factor form"):
        moments.covariance()


def test_from_factors_matches_by_asset(case):
    _, _, moments, x, *_ = case
    parts = moments.mean, moments.loadings[::-1], moments.idiosyncratic_variance.sample(frac=1)
    assert Moments.from_factors(*parts).score(x) == pytest.approx(moments.score(x))
    assert (Moments.from_factors(parts[0], [], 0.25).volatility == 0.5).all()
    for wrong, message in [
        ((parts[0], parts[1][1:], parts[2]), "no finite row of loadings for asset"),
        ((parts[0], parts[1], -parts[2]), "negative variance"),
        ((parts[0], np.ones((3, 2)), parts[2]), "for each of"),
        ((pd.concat([parts[0], parts[0]]), *parts[1:]), "repeated"),
    ]:
        with pytest.raises(InputError, match=message):
            Moments.from_factors(*wrong)
    with pytest.raises(InputError, match="no inverse"):
        Moments.from_factors(parts[0], parts[1].iloc[:, :2], 0).mve_weights()
