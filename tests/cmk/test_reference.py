"""CMK against the authors' code, a conic solver, and its formulas with dense matrices.

The figures in reference.json come from the numerical functions of Filipović and Schneider's
replication package, github.com/paultschi/conditional-moment-kernels (MIT, commit e7510bb).
"""

import json
from itertools import product
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from helpers import make_frame, make_panel, quietly, slow_but
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist, pdist

from coco import CMK, Panel, backtest
from coco._cmk import stage_two
from coco._cmk.stage_one import Period, stage_one

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())


def model_for(case, absent):
    fixed = {} if case["chosen"] else {"floor": case["floor"], "penalty": case["penalty"]}
    return CMK(case["rank"], **fixed, absent=absent)


def dense_score(moments, returns):
    covariance, error = moments.covariance().to_numpy(), (returns - moments.mean).to_numpy()
    return np.linalg.slogdet(covariance)[1] + error @ np.linalg.solve(covariance, error)


@pytest.mark.parametrize("case", REFERENCE)
@pytest.mark.parametrize("absent", slow_but("zero", ["zero", "skip"]))
def test_the_authors_figures(case, absent, reference_panel):
    panel, test = reference_panel, case["test_period"]
    model = model_for(case, absent).fit(panel[test - 108 : test])
    moments = model.predict(panel.covariates(test))
    assert (model.floor_, model.penalty_) == (case["floor"], case["penalty"])
    assert (model.rank_, model.n_factors_) == (case["rank"], case["factors"])
    assert_allclose(model.idiosyncratic_variance_, case["idiosyncratic_variance"], rtol=1e-8)
    assert_allclose(moments.mean[:2], case["mean"], rtol=1e-8)
    upper = moments.covariance().to_numpy()[np.triu_indices(2)]
    assert_allclose(upper, case["covariance"], rtol=1e-8)
    assert_allclose(moments.score(panel.returns(test)), case["score"], rtol=1e-8)
    assert_allclose(dense_score(moments, panel.returns(test)), case["score"], rtol=1e-8)

    row = backtest(model_for(case, absent), panel, train=108, validation=0).monthly.iloc[test - 108]
    expected = [case[name] for name in ("score", "floor", "penalty", "factors")]
    assert_allclose(row[["score", "floor", "penalty", "factors"]], expected, rtol=1e-8)


@pytest.mark.parametrize(("floor", "penalty"), [(0, 0), (1, 0), (0.5, 0.0006), (2, 0.002)])
def test_stage_two_solves_its_convex_problem(floor, penalty, reference_panel):
    model = CMK(floor=floor, penalty=penalty).fit(reference_panel[:60])
    scale = 1000  # brings the entries near 1, where the solver's tolerances are meant to work
    noise = scale * model.noise_covariance_.to_numpy()
    target = scale * model.factor_returns_.cov(ddof=0).to_numpy() - (1 + floor) * noise
    x = cp.Variable(noise.shape, PSD=True)
    loss = cp.sum_squares(x - target) + scale * penalty * cp.trace(x)
    cp.Problem(cp.Minimize(loss)).solve(solver="SCS", eps=1e-11)
    assert_allclose(scale * model.factor_covariance_, floor * noise + x.value, atol=1e-8)
    assert model.n_factors_ == np.sum(np.linalg.eigvalsh(x.value) > 1e-6)


def awkward_panel():
    """Dummies that add up to the constant, and a period with fewer assets than features."""
    frame = make_frame(months=30, assets=(20, 30))
    frame = frame.assign(up=1.0 * (frame["z0"] > 0), down=1.0 * (frame["z0"] <= 0))
    thin = (frame["date"] == frame["date"].unique()[25]) & (frame.groupby("date").cumcount() > 3)
    return Panel.from_frame(frame[~thin])


@pytest.mark.slow
@pytest.mark.parametrize("panel", [make_panel(months=30, assets=(20, 30)), awkward_panel()])
@pytest.mark.parametrize("rank", [3, None])
def test_the_choice_compares_the_dense_scores(panel, rank):
    pairs = list(product(stage_two.FLOORS, stage_two.PENALTIES))
    dense = np.zeros(len(pairs))
    for i, (floor, penalty) in enumerate(pairs):
        model = CMK(rank, floor, penalty).fit(panel[:18])
        for t in range(18, 30):
            dense[i] += dense_score(model.predict(panel.covariates(t)), panel.returns(t))

    periods = [
        Period.of(model.features(panel.covariates(t)), panel.returns(t).to_numpy(), 0.001)
        for t in range(30)
    ]
    first = stage_one(periods[:18], model.rank_)
    later = [period.projected(first.basis) for period in periods[18:]]
    quick = stage_two.scores(first, later, stage_two.FLOORS, stage_two.PENALTIES).ravel()
    assert_allclose(quick - quick[0], dense - dense[0], atol=1e-7)
    chosen = quietly(CMK(rank).fit, panel)
    assert (chosen.floor_, chosen.penalty_) == pairs[dense.argmin()]


def test_a_tie_goes_to_the_first_pair():
    frame = make_frame(months=30, assets=(40, 40))
    frame["ret"] = 0.001 * np.random.default_rng(0).standard_normal(len(frame))
    model = CMK(floor=2).fit(Panel.from_frame(frame))  # no penalty has a factor to act on
    assert (model.n_factors_, model.penalty_) == (0, 0)


@pytest.mark.parametrize("seed", range(8))
def test_rounding_does_not_choose_among_floors_that_do_not_bind(seed):
    frame = make_frame(months=30, assets=(20, 30), seed=seed)
    frame["ret"] += 0.1 * (-1) ** frame["date"].dt.month  # one factor, far above any floor
    assert CMK(rank=1, penalty=0).fit(Panel.from_frame(frame)).floor_ == 0


def test_without_the_ridge_stage_one_is_fama_macbeth():
    from linearmodels import FamaMacBeth

    frame = make_frame(months=24, assets=(20, 30))
    model = CMK(floor=0, penalty=0, ridge=0).fit(Panel.from_frame(frame))
    data = frame.set_index(["asset", "date"]).assign(constant=1.0)
    theirs = FamaMacBeth(data["ret"], data[list(model.factor_returns_)]).fit()
    assert_allclose(model.factor_returns_, theirs.all_params, atol=1e-12)
    assert_allclose(model.factor_mean_, theirs.params, atol=1e-12)
    assert list(model.factor_returns_) == ["constant", "z0", "z1", "z2", "z3"]


@pytest.mark.parametrize("bandwidth", [1, 0.5])
def test_the_additive_features_are_greedy_nystroem_features(bandwidth):
    panel = make_panel(months=24, assets=(50, 60))
    model = CMK(floor=1, penalty=0, landmarks=12, bandwidth=bandwidth).fit(panel)
    z, nystroem = panel.arrays.covariates, model._fit.features.landmarks.features
    length = nystroem.kernel.rho**0.5
    assert length == pytest.approx(bandwidth * np.median(pdist(z)), rel=0.03)

    def kernel(a, b):
        return np.exp(-cdist(a, b, "sqeuclidean") / (2 * length**2))

    def approximation(points):
        return kernel(z, points) @ np.linalg.solve(kernel(points, points), kernel(points, z))

    for count in range(1, 12):  # each landmark is the row that the earlier ones describe worst
        worst = approximation(nystroem.pivots[:count]).diagonal().argmin()
        assert_allclose(nystroem.pivots[count], z[worst])
    phi = model.features(z)
    assert_allclose(phi @ phi.T, 1 + z @ z.T + approximation(nystroem.pivots), atol=1e-9)


@pytest.mark.parametrize(
    "options", [{}, {"rank": 3}, {"landmarks": 3, "rank": 6}, {"variance": "past", "rank": 4}]
)
def test_the_attributes_give_the_forecast(options):
    panel = make_panel(months=30, assets=(30, 40))
    model, z = CMK(**options).fit(panel), panel.covariates(-1)
    moments, phi = model.predict(z), model.features(z)
    assert_allclose(phi @ model.factor_mean_, moments.mean)
    assert_allclose(model.factor_returns_.mean(), model.factor_mean_)
    systematic = phi @ model.factor_covariance_.to_numpy() @ phi.T
    assert_allclose(systematic, moments.covariance("systematic"), atol=1e-14)


@pytest.mark.parametrize("rank", [4, 12])
def test_a_period_with_more_features_than_assets_has_the_dense_regression(rank):
    rng = np.random.default_rng(0)
    phi, x, basis = rng.normal(size=(9, 20)), rng.normal(size=9), rng.normal(size=(20, rank))
    period, gram = Period.of(phi, x, 0.1).projected(basis), basis.T @ phi.T @ phi @ basis
    inverse = np.linalg.inv(gram + 0.1 * gram.trace() / rank * np.eye(rank))
    assert_allclose(period.factor_returns, inverse @ basis.T @ phi.T @ x)
    assert_allclose(period.noise, inverse @ gram @ inverse, atol=1e-14)
