import pytest
from helpers import make_panel
from numpy.testing import assert_allclose

pytest.importorskip("skfolio")

from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import MeanRisk

from coco import COCO, InputError, Moments
from coco.priors import CocoPrior


def test_skfolio_finds_our_minimum_variance_portfolio():
    panel = make_panel(assets=(10, 10))
    moments = COCO(rank=3).fit(panel).predict(panel.covariates(-1))
    past = panel.to_frame().pivot(index="date", columns="asset", values="ret").iloc[:, ::-1]
    optimiser = MeanRisk(prior_estimator=CocoPrior(moments), min_weights=-10).fit(past)
    assert_allclose(optimiser.weights_, moments.min_variance_weights()[past.columns], atol=1e-4)
    assert_allclose(optimiser.prior_estimator_.return_distribution_.mu, moments.mean[past.columns])
    with pytest.raises(InputError, match="stranger"):
        CocoPrior(moments).fit(past.assign(stranger=0.0))


def test_a_walk_forward_is_refused():
    panel = make_panel(months=30, assets=(10, 10), seed=1)
    prior = CocoPrior(COCO(rank=3).fit(panel).predict(panel.covariates(-1)))
    past = panel.to_frame().pivot(index="date", columns="asset", values="ret")
    with pytest.raises(InputError, match="look-ahead"):
        cross_val_predict(MeanRisk(prior_estimator=prior), past, cv=WalkForward(5, 15))
    assert MeanRisk(prior_estimator=prior).fit(past).weights_.sum() == pytest.approx(1)


def test_each_fold_may_have_its_own_covariance_beside_one_mean():
    past = make_panel(assets=(10, 10)).to_frame().pivot(index="date", columns="asset", values="ret")
    for end in 6, 9, 12:
        variance = past[:end].var()
        prior = CocoPrior(Moments.from_factors(0 * variance, [], variance)).fit(past[:end])
        assert_allclose(prior.return_distribution_.covariance.diagonal(), variance)
