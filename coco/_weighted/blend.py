"""How much of the covariance to take from the assets' own past returns."""

import numpy as np

from coco._estimator.moments import Moments
from coco._numerics import Array

_SHARES = np.arange(0, 0.61, 0.025)


def choose_share(model: Moments, history: Array, weights: Array) -> float:
    """The δ for which (1 - δ) Σ + δ Σ_t w_t h_t h_t' best scores each h_t, if left out.

    `history` holds h_t in its rows. Whitened by Σ, the blend has the eigenvalues 1 - δ + δλ, where
    λ are those of the periods' T x T Gram matrix, and leaving out a period is a rank-one update.
    """
    periods, assets = history.shape
    scaled = history * np.sqrt(weights)[:, None]
    values, vectors = np.linalg.eigh(model._inner_products(scaled))
    values, shares = np.maximum(values, 0), _SHARES[:, None]
    spectrum = 1 - shares + shares * values
    leverage = (values / spectrum) @ (vectors**2).T
    kept = np.maximum(1 - shares * leverage, 1e-300)
    log_determinant = (assets - periods) * np.log(1 - _SHARES) + np.log(spectrum).sum(axis=1)
    scores = log_determinant + np.log(kept) @ weights + (leverage / kept).sum(axis=1)
    return float(_SHARES[scores.argmin()])
