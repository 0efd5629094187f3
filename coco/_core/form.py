"""A mean and a covariance in factor form, as plain arrays. All is linear in the assets' number."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from coco._core import Array, InputError

_WELL_CONDITIONED = 1e-5  # the least eigenvalue over the largest, at which 11 digits are kept


@dataclass(frozen=True, eq=False)
class FactorForm:
    """μ, and Σ = L L' + diag(d)."""

    mean: Array
    loadings: Array
    variance: Array
    features: Array  # Φ, on which the portfolio factors regress the returns

    def of(self, rows: Array) -> FactorForm:
        """The moments of some of the assets."""
        return FactorForm(
            self.mean[rows], self.loadings[rows], self.variance[rows], self.features[rows]
        )

    def over(self, periods: Array) -> FactorForm:
        """The moments of sums of independent returns, of so many periods for each asset."""
        root = np.sqrt(periods)[:, None]
        mean = self.mean * periods
        variance = self.variance * periods
        return FactorForm(mean, self.loadings * root, variance, self.features)

    def diagonal(self) -> Array:
        """Each asset's whole variance."""
        return np.vecdot(self.loadings, self.loadings) + self.variance

    def solve(self, vector: Array) -> Array:
        """Σ⁻¹v."""
        inverse = self._inverse
        return inverse.split(vector)[1] / inverse.variance

    def quadratic(self, vector: Array) -> float:
        """v'Σ⁻¹v as a sum of squares, where the usual Woodbury form would subtract."""
        factors, rest = self._inverse.split(vector)
        return float(factors @ factors + rest @ (rest / self._inverse.variance))

    def log_determinant(self) -> float:
        """log det Σ = Σ log d + log det(I + L' diag(d)⁻¹ L)."""
        inverse = self._inverse
        return float(np.log(inverse.variance).sum() + 2 * np.log(inverse.core[0].diagonal()).sum())

    def score(self, returns: Array) -> float:
        return self.log_determinant() + self.quadratic(returns - self.mean)

    def min_variance_weights(self) -> Array:
        weights = self.solve(np.ones(len(self.mean)))
        return weights / weights.sum()

    def factor_returns(self, returns: Array) -> Array:
        """f = (S Φ)⁺ S x, where S is d^-½, and 1 where d is zero."""
        span = self._span
        return returns / self._deviations @ span.columns @ span.whitener / span.values @ span.right

    def factor_share(self) -> float:
        """tr(Φ Cov[f] Φ') / tr Σ."""
        span = self._span
        root = self._deviations[:, None]
        noisy = self.variance > 0
        if (root == root[0]).all():  # the orthonormal basis is then orthogonal unscaled too
            metric = root[0] ** 2 * np.eye(len(span.values))
        else:
            metric = span.inner_products(root * span.columns)
        exposures = span.whitener.T @ (span.columns.T @ (self.loadings / root))
        noise = np.trace(metric)
        if not noisy.all():
            noise = np.vdot(metric, span.inner_products(span.columns[noisy]))
        total = np.vdot(self.loadings, self.loadings) + self.variance.sum()
        return float((np.vdot(exposures, metric @ exposures) + noise) / total)

    @cached_property
    def _deviations(self) -> Array:
        return np.sqrt(np.where(self.variance > 0, self.variance, 1))

    @cached_property
    def _span(self) -> _Span:
        scaled = self.features / self._deviations[:, None]
        squares, vectors = np.linalg.eigh(scaled.T @ scaled)
        if squares[0] > _WELL_CONDITIONED * squares[-1]:  # this way is several times as quick
            values = np.sqrt(squares)
            return _Span(scaled, vectors / values, values, vectors.T)
        left, values, right = np.linalg.svd(scaled, full_matrices=False)
        kept = values > 1e-10 * values[0]
        return _Span(left[:, kept], np.eye(kept.sum()), values[kept], right[kept])

    @cached_property
    def _inverse(self) -> _Woodbury:
        if (self.variance > 0).all():
            return _Woodbury(self.loadings, self.variance)
        # With as many factors as assets, Σ can be definite all the same. Split it anew.
        assets, factors = self.loadings.shape
        if factors >= assets:
            values, vectors = np.linalg.eigh(
                self.loadings @ self.loadings.T + np.diag(self.variance)
            )
            if values[0] > 1e-13 * values[-1]:
                return _Woodbury(vectors * np.sqrt(values - values[0]), np.full(assets, values[0]))
        raise InputError(
            "An idiosyncratic variance is zero, so the covariance may have no inverse. Give every "
            "asset a positive one; with COCO, use floors='auto'."
        )


@dataclass(frozen=True, eq=False)
class _Span:
    """The SVD of the scaled features. Its left vectors, columns @ whitener, are never formed."""

    columns: Array
    whitener: Array
    values: Array
    right: Array

    def inner_products(self, columns: Array) -> Array:
        """Those of the left vectors, from some or scaled rows of the columns."""
        return self.whitener.T @ (columns.T @ columns) @ self.whitener


class _Woodbury:
    """The Cholesky factor of I + L' diag(d)⁻¹ L. It exists even for a singular V - bb'."""

    def __init__(self, loadings: Array, variance: Array) -> None:
        self.loadings = loadings
        self.variance = variance
        scaled = loadings / np.sqrt(variance)[:, None]
        self.core = cho_factor(np.eye(scaled.shape[1]) + scaled.T @ scaled, check_finite=False)

    def split(self, vector: Array) -> tuple[Array, Array]:
        """The most likely factors g behind a vector v, and the rest v - Lg."""
        factors = cho_solve(self.core, (vector / self.variance) @ self.loadings, check_finite=False)
        return factors, vector - self.loadings @ factors
