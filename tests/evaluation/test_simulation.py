"""The shortcut that draws sufficient statistics, against simulating every asset."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, make_panel
from numpy.testing import assert_allclose
from scipy.stats import ks_2samp

from coco import COCO, FeatureMap, InputError, Panel, Population, Simulation, backtest, simulate
from coco._evaluation.population import sampling_root
from coco._evaluation.simulation import Sampler

MODEL = COCO("cosine", 4, floors=(1e-4, 1e-6))


@pytest.fixture(scope="module")
def panel():
    """Its first months have N < m, N = m and N > m, and the fourth has twins."""
    frame = make_frame(months=30, assets=(10, 20))
    months = [
        month[:n]
        for (_, month), n in zip(frame.groupby("date"), [2, 4, 12, 3] + 26 * [20], strict=True)
    ]
    return Panel.from_frame(pd.concat([*months, months[3].assign(asset=list("xyz"))]))


@pytest.fixture(scope="module")
def population(panel):
    return Population(panel, MODEL)


@pytest.mark.parametrize("period", range(4))
def test_drawn_sums_have_the_law_of_simulated_assets(panel, population, period):
    rng, draws = np.random.default_rng(period), 20_000
    y, s = Sampler.of(population).draw_sums(np.full(draws, period), rng)
    phi, u = population.model.features(panel.covariates(period)), population.model.u_sy_
    g = rng.multivariate_normal(u[0, 1:], u[1:, 1:] - np.outer(u[0, 1:], u[0, 1:]), draws)
    x = g @ phi.T + rng.normal(0, population.model.u_id_.item() ** 0.5, (draws, len(phi)))

    def views(y, s):
        """The margins, and the share of s that y accounts for, which ties the two together."""
        inside = np.vecdot(y @ np.linalg.pinv(phi.T @ phi, 1e-10), y)
        return [*y.T, y[:, 0] * y[:, 1], s, (inside / s).round(6)]

    for ours, theirs in zip(views(y, s), views(x @ phi, np.vecdot(x, x)), strict=True):
        assert ks_2samp(ours, theirs).pvalue > 1e-3


@pytest.mark.parametrize(("length", "shares_whitener"), [(6, False), (200, True)])
def test_pooled_draws_give_the_fit_on_the_same_returns(panel, population, length, shares_whitener):
    rng, sampler = np.random.default_rng(0), Sampler.of(population)
    periods = np.sort(rng.integers(len(panel), size=length))
    weight = np.bincount(periods, minlength=len(panel)) / panel.sizes.to_numpy() / length
    assert (sampler.grams.weighted(weight) is not None) == shares_whitener
    months = [
        panel.covariates(p)
        .reset_index()
        .assign(date=t, ret=lambda f: rng.normal(0.01, 0.1, len(f)))
        for t, p in enumerate(periods)
    ]
    direct = replace(MODEL, kernel=FeatureMap(population.model.features)).fit(
        Panel.from_frame(pd.concat(months))
    )
    y = np.array([month["ret"] @ direct.features(month) for month in months])
    s = np.array([month["ret"] @ month["ret"] for month in months])
    u_sy, u_id, report = sampler.fit(periods, y, s)
    assert_allclose(u_sy, direct.u_sy_, atol=1e-9)
    assert_allclose(u_id, direct.u_id_, atol=1e-9)
    assert report.objective == pytest.approx(direct.report_.objective, rel=1e-10)


@pytest.mark.slow
def test_the_error_falls_like_one_over_t(panel):
    result = simulate(panel, MODEL, lengths=[400, 4000], replications=150)
    slope, error = result.slope()
    assert abs(slope + 1) < 3 * error < 0.2


@pytest.mark.slow
def test_the_slopes_error_matches_its_spread():
    rng, lengths = np.random.default_rng(0), np.repeat([100, 1000, 10_000], 200)
    tables = (
        pd.DataFrame({"periods": lengths, "distance": rng.exponential(1 / lengths)})
        for _ in range(300)
    )
    slopes, errors = zip(*(Simulation(table, {}).slope() for table in tables), strict=True)
    assert np.std(slopes) == pytest.approx(np.mean(errors), rel=0.15)


@pytest.mark.slow
def test_a_replication_depends_on_its_own_seed_alone(panel, tmp_path):
    few = simulate(panel, MODEL, lengths=[30, 60], replications=3).replications
    many = simulate(
        panel, MODEL, lengths=[10, 30, 60], replications=12, n_jobs=2, folder=tmp_path
    ).replications
    assert many["distance"].is_unique
    assert_allclose(
        many.query("periods > 10 and replication < 3")["distance"], few["distance"], rtol=1e-11
    )


def test_rounding_does_not_decide_the_draws_when_eigenvalues_are_tied():
    rng = np.random.default_rng(0)
    factor, noise = np.append([[1, 0]], rng.normal(size=(6, 2)), axis=0), rng.normal(size=(7, 7))
    u_sy = factor @ factor.T + np.diag([0] + 6 * [0.01])
    root, b = sampling_root(u_sy), u_sy[1:, :1]
    assert_allclose(root @ root.T, u_sy[1:, 1:] - b @ b.T, atol=1e-12)
    assert_allclose(sampling_root(u_sy + 1e-13 * (noise + noise.T)), root, atol=1e-9)


def test_too_few_covariates_are_refused():
    with pytest.raises(InputError, match="only 4 features"):
        simulate(make_panel(), replications=2)


def test_a_population_can_be_fitted_once_and_used_twice(panel, population):
    options = {"lengths": [30, 60], "replications": 3}
    direct = simulate(panel, MODEL, **options).replications
    assert simulate(population, **options).replications.equals(direct)
    truth = backtest(population.truth, simulated := population.draw(), train=20).monthly
    moments = population.model.predict(simulated.covariates(-1))
    assert truth["score"].iloc[-1] == pytest.approx(moments.score(simulated.returns(-1)))
