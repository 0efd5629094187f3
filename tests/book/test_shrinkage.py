"""The peers' nonlinear shrinkage, against what it estimates on a known population."""

import numpy as np
import pytest

from coco_book.methods.shrinkage import quadratic_inverse_shrinkage


@pytest.mark.parametrize("assets", [100, 500])
def test_it_comes_close_to_the_best_eigenvalues_for_the_samples_directions(assets):
    rng, truth = np.random.default_rng(0), np.repeat([1.0, 3, 3, 10, 10], assets // 5)
    x = rng.standard_normal((250, assets)) * np.sqrt(truth)
    loadings, variance = quadratic_inverse_shrinkage(x - x.mean(axis=0))
    estimate = loadings @ loadings.T + variance * np.eye(assets)

    values, vectors = np.linalg.eigh(np.cov(x.T))
    best = (vectors * (truth @ vectors**2)) @ vectors.T
    assert np.trace(estimate) == pytest.approx(values.sum(), rel=0.02)
    assert np.linalg.norm(estimate - best) < 0.25 * np.linalg.norm(np.cov(x.T) - best)
