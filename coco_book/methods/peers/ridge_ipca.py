"""IPCA as the 2026 revision's benchmark: all covariates, a small ridge, one residual variance."""

from typing import Self

import numpy as np
import pandas as pd
from scipy.linalg import solve

from coco import Moments, Panel

RIDGE = 1e-4  # of the factor step, as a share of its matrix's average eigenvalue


class RidgeIpca:
    """Instrumented principal components (Kelly, Pruitt and Su, 2019), with loadings (1, z) Γ.

    The package `ipca` has no ridge in the factor step, so it needs the collinear covariates
    removed first. This one gets the same features as CMK. A fit starts from the last one.
    """

    def __init__(self, factors: int, tolerance: float = 1e-6, ridge: float = RIDGE) -> None:
        self.factors = factors
        self.tolerance = tolerance
        self.ridge = ridge
        self.columns: list[int] = []

    def fit(self, panel: Panel) -> Self:
        arrays = panel.arrays
        blocks = [(arrays.covariates[rows], arrays.returns[rows]) for rows in arrays.blocks()]
        columns = np.flatnonzero(np.any([(z != z[0]).any(axis=0) for z, _ in blocks], axis=0))
        warm = columns.tolist() == self.columns
        self.columns = columns.tolist()
        instruments = [self._instruments(z) for z, _ in blocks]
        grams = np.array([phi.T @ phi for phi in instruments])
        products = np.array([x @ phi for phi, (_, x) in zip(instruments, blocks, strict=True)])
        if not warm:
            self.gamma = np.linalg.svd(products / arrays.sizes[:, None])[2][: self.factors].T

        squares, errors = arrays.returns @ arrays.returns, np.inf
        while True:  # alternating least squares
            self.returns = self._factor_step(grams, products)
            fitted = self.returns @ self.gamma.T
            explained = np.vdot(fitted, 2 * products - (grams @ fitted[..., None])[..., 0])
            errors, before = squares - explained, errors
            if before - errors < self.tolerance * errors:
                break
            self.gamma = _loading_step(grams, products, self.returns)
        self.variance = errors / len(arrays.returns)
        return self

    def predict(self, covariates: pd.DataFrame) -> Moments:
        beta = self._instruments(covariates.to_numpy()) @ self.gamma
        mean = pd.Series(beta @ self.returns.mean(axis=0), covariates.index)
        values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(self.returns.T, ddof=0)))
        loadings = beta @ vectors * np.sqrt(np.maximum(values, 0))
        return Moments.from_factors(mean, loadings, self.variance)

    def _instruments(self, z: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(z)), z[:, self.columns]])

    def _factor_step(self, grams: np.ndarray, products: np.ndarray) -> np.ndarray:
        """Each period's regression on the loadings."""
        matrices = self.gamma.T @ grams @ self.gamma
        ridges = self.ridge * np.trace(matrices, axis1=1, axis2=2) / self.factors
        matrices += ridges[:, None, None] * np.eye(self.factors)
        return np.linalg.solve(matrices, (products @ self.gamma)[..., None])[..., 0]


def _loading_step(grams: np.ndarray, products: np.ndarray, returns: np.ndarray) -> np.ndarray:
    """The pooled regression on instruments times factors, with orthonormal columns."""
    size, factors = products.shape[1], returns.shape[1]
    squares = returns[:, :, None] * returns[:, None, :]
    matrix = np.tensordot(grams, squares, (0, 0)).transpose(0, 2, 1, 3).reshape(size * factors, -1)
    matrix[np.diag_indices_from(matrix)] *= 1 + 1e-10  # dummies may add up to the constant
    gamma = solve(matrix, (products.T @ returns).ravel(), assume_a="pos", check_finite=False)
    return np.linalg.qr(gamma.reshape(size, factors)).Q
