"""Steady pivots, against the kernel matrix's own eigenvectors."""

import numpy as np
import pandas as pd
import pytest
from helpers import quietly
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from coco import COCO, Panel


def panel_of(z):
    rows = np.arange(len(z))
    returns = np.random.default_rng(0).normal(0, 0.05, len(z))
    frame = pd.DataFrame(z).add_prefix("z").assign(date=rows // 50, asset=rows % 50, ret=returns)
    return Panel.from_frame(frame)


@pytest.fixture(scope="module")
def z():
    rng = np.random.default_rng(1)
    return 0.3 + rng.standard_normal((600, 30)) * 0.9 ** np.arange(30) @ rng.normal(size=(30, 30))


@pytest.mark.parametrize(("kernel", "slack"), [("cosine", 1 + 1e-9), ("gaussian", 1.2)])
def test_the_trace_error_is_close_to_the_least_possible(z, kernel, slack):
    steady, random = (COCO(kernel, 8, pivots=p).fit(panel_of(z)) for p in ("steady", "random"))
    if kernel == "cosine":
        matrix = 1 - cdist(z, z, "cosine")
    else:
        matrix = np.exp(-cdist(z, z, "sqeuclidean") / (2 * steady.rho_))
    least = 1 - np.linalg.eigvalsh(matrix)[-8:].sum() / len(z)
    assert least - 1e-9 < steady.trace_error_ < slack * least < random.trace_error_


def test_the_seed_changes_nothing(z):
    panel = panel_of(z)
    a, b = (
        COCO(rank=5, seed=seed, pivots="steady").fit(panel).predict(panel.covariates(-1))
        for seed in (0, 1)
    )
    assert a.mve_weights().equals(b.mve_weights())


def test_the_features_are_nested_and_outlast_the_axes(z):
    panel = panel_of(z[:, :2])
    low, high = (COCO(rank=rank, pivots="steady").fit(panel) for rank in (4, 12))
    assert high.rank_ == 12
    assert_allclose(low.features(z[:, :2]), high.features(z[:, :2])[:, :4], atol=1e-9)


def test_outliers_do_not_carry_the_pivots_away(z):
    wild = z[:, :4].copy()
    wild[::40] *= 1e4
    model = quietly(lambda: COCO(rank=5, pivots="steady").fit(panel_of(wild)))
    assert model.trace_error_ < 0.3
