"""One cross section's conditional moments, kept in factor form."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve

from coco._errors import InputError, some
from coco._numerics import Array

Vector: TypeAlias = pd.Series | Array
MAX_DENSE_ASSETS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Moments:
    """The mean μ and the covariance Σ = L L' + diag(d) of N assets.

    :meth:`COCO.predict` makes one. Every method but :meth:`covariance` takes time and memory in
    proportion to N. A Series argument is matched by asset, and an array by position.

    >>> import numpy as np
    >>> from coco import COCO, datasets
    >>> panel = datasets.synthetic(months=25, peak=60)
    >>> moments = COCO(rank=5).fit(panel[:24]).predict(panel.covariates(24))
    >>> bool(np.allclose(moments.covariance() @ moments.mve_weights(), moments.mean))
    True
    """

    _assets: pd.Index
    _mean: Array
    _loadings: Array
    _variance: Array
    _features: Array

    @property
    def mean(self) -> pd.Series:
        """μ, the conditional mean."""
        return self._series(self._mean, "mean")

    @property
    def loadings(self) -> pd.DataFrame:
        """L, the loadings on uncorrelated factors of unit variance."""
        names = [f"factor_{i + 1}" for i in range(self._loadings.shape[1])]
        return pd.DataFrame(self._loadings, self._assets, names, copy=True)

    @property
    def idiosyncratic_variance(self) -> pd.Series:
        """d, the diagonal of the idiosyncratic part."""
        return self._series(self._variance, "idiosyncratic_variance")

    @property
    def volatility(self) -> pd.Series:
        """The square root of Σ's diagonal."""
        variance = np.vecdot(self._loadings, self._loadings) + self._variance
        return self._series(np.sqrt(variance), "volatility")

    def covariance(
        self, part: str = "total", *, max_assets: int = MAX_DENSE_ASSETS
    ) -> pd.DataFrame:
        """Σ as an N x N frame, or its ``"systematic"`` or ``"idiosyncratic"`` part.

        Refuses more than ``max_assets`` assets; 10,000 take 0.8 GB.
        """
        if part not in ("total", "systematic", "idiosyncratic"):
            raise InputError(f"part must be total, systematic or idiosyncratic, not {part!r}.")
        n = len(self._assets)
        if n > max_assets:
            raise InputError(
                f"The covariance of {n:,} assets would take {8e-9 * n**2:.1f} GB, and the limit is "
                f"{max_assets:,} assets. Use the factor form (loadings, idiosyncratic_variance, "
                "solve), or raise max_assets."
            )
        matrix = np.zeros((n, n)) if part == "idiosyncratic" else self._loadings @ self._loadings.T
        if part != "systematic":
            matrix[np.diag_indices(n)] += self._variance
        return pd.DataFrame(matrix, self._assets, self._assets, copy=False)

    def solve(self, vector: Vector) -> pd.Series:
        """Σ⁻¹ times a vector."""
        return self._series(self._solve(self._aligned(vector)), None)

    def log_determinant(self) -> float:
        """log det Σ = Σ log d + log det(I + L' diag(d)⁻¹ L)."""
        return float(np.log(self._variance).sum() + 2 * np.log(self._core[0].diagonal()).sum())

    def score(self, returns: Vector) -> float:
        """The Dawid-Sebastiani score log det Σ + (x - μ)' Σ⁻¹ (x - μ). Lower is better."""
        return self.log_determinant() + self._quadratic(self._aligned(returns) - self._mean)

    def mve_weights(self) -> pd.Series:
        """Σ⁻¹μ, the conditional mean-variance efficient portfolio. It is not scaled to sum to 1."""
        return self._series(self._solve(self._mean), "mve_weight")

    def min_variance_weights(self) -> pd.Series:
        """Σ⁻¹1 / 1'Σ⁻¹1, the fully invested portfolio of least variance."""
        weights = self._solve(np.ones(len(self._assets)))
        return self._series(weights / weights.sum(), "min_variance_weight")

    def max_sharpe_ratio(self) -> float:
        """√(μ'Σ⁻¹μ), per period."""
        return self._quadratic(self._mean) ** 0.5

    def factor_returns(self, returns: Vector) -> pd.Series:
        """The portfolio factors f = (d^-½ Φ)⁺ d^-½ x, one for each systematic feature."""
        left, values, right = self._feature_svd
        scaled = self._aligned(returns) / np.sqrt(self._variance)
        return pd.Series(scaled @ left / values @ right, name="factor_return")

    def factor_share(self) -> float:
        """The paper's ρ^f, the share of total variance that the portfolio factors explain."""
        left, _, _ = self._feature_svd
        root = np.sqrt(self._variance)[:, None]
        spanned = (root * left) @ (left.T @ (self._loadings / root))
        explained = np.sum(spanned**2) + np.sum((root * left) ** 2)
        return float(explained / (np.sum(self._loadings**2) + self._variance.sum()))

    def __repr__(self) -> str:
        return f"Moments({len(self._assets)} assets, {self._loadings.shape[1]} factors)"

    @cached_property
    def _core(self) -> tuple[Array, bool]:
        """The Cholesky factor of I + L' diag(d)⁻¹ L. It exists even for a singular V - bb'."""
        if not (self._variance > 0).all():
            raise InputError(
                "An idiosyncratic variance is zero, so the covariance may have no inverse. "
                "Refit with floors='auto', or with a positive idiosyncratic floor."
            )
        scaled = self._loadings / np.sqrt(self._variance)[:, None]
        return cho_factor(np.eye(scaled.shape[1]) + scaled.T @ scaled, check_finite=False)

    @cached_property
    def _feature_svd(self) -> tuple[Array, Array, Array]:
        self._core  # noqa: B018  (refuses a zero variance)
        scaled = self._features / np.sqrt(self._variance)[:, None]
        left, values, right = np.linalg.svd(scaled, full_matrices=False)
        kept = values > 1e-10 * values[0]
        return left[:, kept], values[kept], right[kept]

    def _split(self, vector: Array) -> tuple[Array, Array]:
        """The most likely factors g behind a vector v, and the rest v - Lg."""
        core = self._core
        factors = cho_solve(core, (vector / self._variance) @ self._loadings, check_finite=False)
        return factors, vector - self._loadings @ factors

    def _solve(self, vector: Array) -> Array:
        return self._split(vector)[1] / self._variance

    def _quadratic(self, vector: Array) -> float:
        """v'Σ⁻¹v as a sum of squares, where the usual Woodbury form would subtract."""
        factors, rest = self._split(vector)
        return float(factors @ factors + rest @ (rest / self._variance))

    def _inner_products(self, rows: Array) -> Array:
        """R Σ⁻¹ R' for a few rows R."""
        scaled = rows / self._variance
        exposures = scaled @ self._loadings
        return scaled @ rows.T - exposures @ cho_solve(self._core, exposures.T, check_finite=False)

    def _series(self, values: Array, name: str | None) -> pd.Series:
        return pd.Series(values, self._assets, name=name, copy=True)

    def _aligned(self, vector: Vector) -> Array:
        if isinstance(vector, pd.Series) and not vector.index.equals(self._assets):
            if vector.index.has_duplicates:
                repeated = vector.index[vector.index.duplicated()]
                raise InputError(f"Asset {some(repeated)} is repeated. Give one value for each.")
            vector = vector.reindex(self._assets)
        values = np.asarray(vector, float)
        if values.shape != self._mean.shape:
            raise InputError(
                f"Expected one value for each of {len(self._mean)} assets, not {values.shape}."
            )
        if not (finite := np.isfinite(values)).all():
            raise InputError(
                f"There is no finite value for asset {some(self._assets[~finite])}. "
                "Supply it, or predict only for the assets that have one."
            )
        return values
