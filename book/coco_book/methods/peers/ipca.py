"""Instrumented principal components (Kelly, Pruitt and Su, 2019) as the revision's authors set them
up: all covariates, their ridge, and one residual variance. They fit 20 to 95 factors to 95
features, and test with 60. We take the same shares of each panel's features.
"""

from typing import Self

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from coco import Moments, Panel
from coco_book.methods.matrices import root_of

RIDGE = 1e-4  # of the factor step, as a share of its matrix's trace, as in their code


class Ipca:
    """The loadings are (1, z) Γ, with CMK's features. A fit starts from the last one.

    Like the authors we search for Γ by at most 200 steps of L-BFGS, with whitened instruments,
    where the ridge spares the weak directions. They also try a fresh start in every window.
    """

    def __init__(self, share: float, tolerance: float = 1e-7, ridge: float = RIDGE) -> None:
        self.share = share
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
            factors = max(round(self.share * products.shape[1]), 1)
            self.gamma = np.linalg.svd(products / arrays.sizes[:, None] ** 0.5)[2][:factors].T

        values, vectors = np.linalg.eigh(grams.sum(axis=0))
        white = vectors / np.sqrt(np.maximum(values, 1e-8 * values[-1]))
        squares = arrays.returns @ arrays.returns
        start = np.linalg.qr(np.linalg.solve(white, self.gamma)).Q
        found = self._search(white.T @ grams @ white, products @ white, squares, start)
        self.gamma = np.linalg.qr(white @ found).Q
        self.returns, explained = self._factor_step(grams, products, self.gamma)
        self.variance = (squares - explained) / len(arrays.returns)
        return self

    def predict(self, covariates: pd.DataFrame) -> Moments:
        beta = self._instruments(covariates.to_numpy()) @ self.gamma
        mean = pd.Series(beta @ self.returns.mean(axis=0), covariates.index)
        loadings = beta @ root_of(np.atleast_2d(np.cov(self.returns.T, ddof=0)))
        return Moments.from_factors(mean, loadings, self.variance)

    def _instruments(self, z: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(z)), z[:, self.columns]])

    def _search(
        self, grams: np.ndarray, products: np.ndarray, squares: float, gamma: np.ndarray
    ) -> np.ndarray:
        if gamma.shape[1] == len(gamma):  # with as many factors as features, any Γ will do
            return gamma

        def unexplained(flat: np.ndarray) -> tuple[float, np.ndarray]:
            loadings = flat.reshape(gamma.shape)
            returns, explained = self._factor_step(grams, products, loadings)
            misses = (grams @ (returns @ loadings.T)[..., None])[..., 0] - products
            shrunk = np.tensordot(self.ridge * np.vecdot(returns, returns), grams, 1) @ loadings
            return 1 - explained / squares, 2 * (misses.T @ returns + shrunk).ravel() / squares

        options = {"maxiter": 200, "ftol": self.tolerance, "gtol": 0, "maxcor": 30}
        found = minimize(unexplained, gamma.ravel(), jac=True, method="L-BFGS-B", options=options)
        return found.x.reshape(gamma.shape)

    def _factor_step(
        self, grams: np.ndarray, products: np.ndarray, gamma: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """Each period's regression on the loadings, and the squares that they explain."""
        matrices, sides = gamma.T @ grams @ gamma, products @ gamma
        ridges = self.ridge * np.trace(matrices, axis1=1, axis2=2)
        matrices += ridges[:, None, None] * np.eye(gamma.shape[1])
        returns = np.linalg.solve(matrices, sides[..., None])[..., 0]
        return returns, float(np.vdot(returns, sides))


MONTHLY = {
    "ipca": lambda: Ipca(60 / 95),
    "ipca-20": lambda: Ipca(20 / 95),
    "ipca-40": lambda: Ipca(40 / 95),
    "ipca-95": lambda: Ipca(1),
}
