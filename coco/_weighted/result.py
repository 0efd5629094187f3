"""A fit of the variant, and the moments that it gives any set of assets."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from coco._estimator.fit import Fit
from coco._estimator.moments import Moments
from coco._numerics import Array
from coco._weighted.exposures import EXTRA_FEATURES, extra_features
from coco._weighted.history import identifiers
from coco._weighted.variances import Variances


@dataclass(frozen=True, eq=False)
class Past:
    """What the window knew about each asset. The last entry or column is for any other asset."""

    assets: Array
    volatility: Array
    beta: Array
    factors: Array  # T x m
    systematic: Array  # T x assets: the fitted part of each return, NaN where there was none
    shocks: Array  # T x assets: the residuals, standardised
    weights: Array  # T

    def columns(self, assets: pd.Index) -> Array:
        return self._lookup.get_indexer(pd.Index(identifiers(assets), dtype=object))

    @cached_property
    def _lookup(self) -> pd.Index:
        return pd.Index(self.assets, dtype=object)


@dataclass(frozen=True, eq=False)
class WeightedFit(Fit):
    past: Past
    variances: Variances
    level: float  # the residual variance of a typical asset, for the next period
    share: float  # δ
    inflation: float
    unit: float  # φ's typical length; divided by it, φ is on the scale of the other features

    @property
    def rank(self) -> int:
        return len(self.u_sy) - 1 - EXTRA_FEATURES

    def features(self, z: Array, assets: pd.Index) -> tuple[Array, Array]:
        model = self.model_moments(z, assets)
        return model._features, np.sqrt(model._variance / self.u_id[0, 0])[:, None]

    def moments(self, z: Array, assets: pd.Index) -> Moments:
        """Σ = (1 - δ) times the model's, plus δ times the second moment of the assets' past."""
        model = self.model_moments(z, assets)
        history, unseen = self.history(model)
        from_past = history.T * np.sqrt(self.share * self.past.weights)
        loadings = np.hstack([np.sqrt(1 - self.share) * model._loadings, from_past])
        variance = model._variance * ((1 - self.share) * self.inflation + self.share * unseen)
        return Moments(assets, model._mean, loadings, variance, model._features)

    def doubt(self, moments: Moments) -> str | None:
        if (self.past.columns(moments._assets) < 0).all():
            return "None of these assets was in the fit, so none has a past. Index them as there."
        return None

    def model_moments(self, z: Array, assets: pd.Index) -> Moments:
        """The moments before the blend."""
        columns = self.past.columns(assets)
        volatility, beta = self.past.volatility[columns], self.past.beta[columns]
        phi = np.vstack([self.phi(z).T / self.unit, extra_features(volatility, beta)])
        phi = (phi * volatility).T
        variance = self.level * self.variances.relative(z, columns)
        return Moments(assets, phi @ self.u_sy[1:, 0], phi @ self.root, variance, phi)

    def history(self, model: Moments) -> tuple[Array, Array]:
        """Past returns around today's mean, with residuals at today's size, and the gaps' weight.

        A gap gets the return that the asset's features imply. Its residual is left to the diagonal.
        """
        past, columns = self.past, self.past.columns(model._assets)
        systematic = past.systematic.take(columns, axis=1)
        gaps = np.isnan(systematic)
        history = np.where(gaps, past.factors @ model._features.T, systematic) - model._mean
        return history + past.shocks.take(columns, axis=1) * np.sqrt(
            model._variance
        ), past.weights @ gaps
