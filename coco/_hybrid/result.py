"""A fit of Hybrid, and the moments that it gives any set of assets.

Model files hold these fields, so a change to how they are read needs a new format.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from coco._core import Array, AssetIndex
from coco._core.form import FactorForm
from coco._model.fit import Fit

_LEAST_OWN = 1e-7  # the share of a shock that rounding leaves to the asset
_FADED = 1e-9  # the share of a piece of news that counts as none


@dataclass(frozen=True, eq=False)
class Linear:
    """z'slopes + intercept, within the range that it had in the fit."""

    slopes: Array
    intercept: Array
    limits: Array

    @classmethod
    def on(cls, z: Array, slopes: Array, intercept: Array) -> Linear:
        values = z @ slopes + intercept
        return cls(slopes, intercept, np.array([values.min(axis=0), values.max(axis=0)]))

    @classmethod
    def centred(cls, z: Array, slopes: Array, reach: float) -> Linear:
        """Zero for the average of these assets. It may go `reach` times as far as for them."""
        line = cls.on(z, slopes, -z.mean(axis=0) @ slopes)
        return replace(line, limits=reach * line.limits)

    @classmethod
    def zero(cls, z: Array) -> Linear:
        return cls.centred(z, np.zeros(z.shape[1]), 1)

    def __call__(self, z: Array) -> Array:
        return np.clip(z @ self.slopes + self.intercept, *self.limits)


class Design(Fit):
    """A fit of today's design, or of an earlier one that a model file holds."""

    past: AssetIndex
    rotation: Array  # turns the loadings into principal components

    @property
    def n_factors(self) -> int:
        """The columns of a forecast's loadings."""
        return self.rotation.shape[1]

    @abstractmethod
    def forecast(self, z: Array, assets: pd.Index, horizon: int) -> FactorForm:
        """The moments of the sum of the next periods' returns."""

    @property
    def details(self) -> dict[str, Any]:
        return {"factors": self.n_factors}

    @property
    def known_assets(self) -> AssetIndex:
        return self.past

    def moments(self, z: Array, assets: pd.Index) -> FactorForm:
        return self.moments_over(z, assets, 1)

    def moments_over(self, z: Array, assets: pd.Index, horizon: int) -> FactorForm:
        """The portfolio factors regress the returns on the loadings and the mean."""
        form = self.forecast(z, assets, horizon)
        return replace(form, features=np.column_stack([form.loadings, form.mean]))


@dataclass(frozen=True, eq=False)
class Past(AssetIndex):
    """What the window knew about each asset. Each array's last row is for a newcomer."""

    traits: Array  # the log of the usual residual variance, the beta, and loadings on components
    prior_weights: Array  # of what the covariates imply, in the first two
    known: Array  # the share of its shocks that the loadings describe
    news: Array  # by speed: what the next period's log variance adds to the usual one
    mean: Array  # what its own record adds to the expected return


@dataclass(frozen=True, eq=False)
class Youth:
    """A second forecast of the log variance: `logs`, plus z'slopes within the `limits`."""

    weights: Array  # of it, for each asset of the past and last for a newcomer
    logs: Array
    news: Array  # by speed, the same for all
    slopes: Array
    limits: Array


@dataclass(frozen=True, eq=False)
class Lags:
    """How returns depend on the period before. The last two are by asset, as in `Past`."""

    leaders: Array  # the direction among the factors whose news others take late
    shared: Array  # the combination of the factors that holds the late news
    late: Array  # an asset's correlation with that factor's last move
    echo: Array  # the autocorrelation of what is left

    def over(self, form: FactorForm, columns: Array, horizon: int) -> FactorForm:
        """In all periods but the last, what lags is caught up within the horizon."""
        share, total = 1 - 1 / horizon, form.diagonal()
        leading, late = form.loadings @ self.leaders, share * self.late[columns] * np.sqrt(total)
        # The late news was a part of the other factors, and of the asset's own variance. No
        # combination loses a larger share than the slowest asset, or it would be a false hedge.
        most = (share * min(np.abs(self.late).max(), 1)) ** 2
        shared = share * (self.shared - self.leaders * (self.leaders @ self.shared))
        size = shared @ shared
        kept = np.eye(len(shared)) - np.outer(self.leaders, self.leaders)
        kept -= (1 - np.sqrt(1 - min(size, most))) * np.outer(shared, shared) / (size or 1)
        loadings = form.loadings @ kept
        own_news = late - form.loadings @ shared
        variance = form.variance - np.minimum(own_news**2, most * form.variance)
        echo = np.maximum(1 + 2 * share * self.echo[columns], 1 / horizon)
        loadings = np.outer(leading + late, self.leaders) + np.sqrt(echo)[:, None] * loadings
        return FactorForm(form.mean, loadings, echo * variance, loadings)


@dataclass(frozen=True, eq=False, kw_only=True)
class HybridFit(Design):
    past: Past
    implied: Linear  # from the covariates to the traits
    variance_effect: Linear  # of the covariates on the next period's log variance
    factor_loadings: Linear  # of a shock on the covariates' factors
    factor_premium: Linear  # the expected shock
    market_variance: float  # the usual one
    market_news: Array
    market_loadings: Array  # on the components
    market_premium: float
    persistence: Array  # by speed: the share of the news that is left a period later
    least_own: float  # of a newcomer's shock
    common_variance: float  # c
    rotation: Array  # turns the loadings into principal components
    # A file of format 4 has none of the following.
    bet_variance: float | None = None  # k
    bet_centre: float = 0.0  # m, the safest portfolio's mean
    youth: Youth | None = None
    lags: Lags | None = None

    def forecast(self, z: Array, assets: pd.Index, horizon: int) -> FactorForm:
        return self.of_columns(z, self.past.columns(assets), horizon)

    def residual_scales(self, z: Array, columns: Array, horizon: int) -> Array:
        """s, for the assets in those columns of the past."""
        past, weights = self.past, self.past.prior_weights[columns, 0]
        line = self.implied
        implied = np.clip(z @ line.slopes[:, 0] + line.intercept[0], *line.limits[:, 0])
        usual = (1 - weights) * past.traits[columns, 0] + weights * implied
        news = past.news[columns]
        news[:, -1] += (1 - weights) * self.variance_effect(z)
        if self.youth is not None:
            young = self.youth.weights[columns]
            effect = np.clip(z @ self.youth.slopes, *self.youth.limits)
            usual += young * (self.youth.logs[columns] + effect - usual)
            news += young[:, None] * (self.youth.news - news)
        return np.sqrt(np.exp(usual) * self._summed(news, horizon))

    def of_columns(self, z: Array, columns: Array, horizon: int) -> FactorForm:
        past, s = self.past, self.residual_scales(z, columns, horizon)
        own, implied = past.traits[columns], self.implied(z)
        weights = past.prior_weights[columns, 1]
        beta = (1 - weights) * own[:, 1] + weights * implied[:, 1]
        market = beta * np.sqrt(self.market_variance * self._summed(self.market_news, horizon))

        # The covariates fill in the loadings as far as the past is unknown.
        unknown = 1 - past.known[columns]
        components = own[:, 2:] + unknown[:, None] * implied[:, 2:]
        most = 1 - _LEAST_OWN - self.least_own * unknown
        components /= np.sqrt(np.maximum(np.vecdot(components, components) / most, 1))[:, None]
        factors = self.factor_loadings(z)
        scale = s / np.sqrt(1 + np.vecdot(factors, factors))  # each shock keeps a unit variance

        loadings = np.column_stack(
            [
                market * np.sqrt(max(1 - self.market_loadings @ self.market_loadings, 0)),
                scale[:, None] * components + np.outer(market, self.market_loadings),
                scale[:, None] * factors,
                np.full(len(z), np.sqrt(horizon * self.common_variance)),
            ]
        )
        mean = horizon * (past.mean[columns] + self.market_premium * beta)
        mean += np.sqrt(horizon) * s * self.factor_premium(z)
        if self.bet_variance is not None:
            bet = np.sqrt(self.bet_variance / horizon) * (mean - horizon * self.bet_centre)
            loadings = np.column_stack([loadings, bet])
        loadings = loadings @ self.rotation
        variance = scale**2 * (1 - np.vecdot(components, components))
        form = FactorForm(mean, loadings, variance, loadings)
        return form if self.lags is None or horizon == 1 else self.lags.over(form, columns, horizon)

    def _summed(self, news: Array, horizon: int) -> Array:
        """The coming periods' variances, added up, as a multiple of the usual one."""
        lasting = min(horizon, self._lasting)
        left = self.persistence[:, None] ** np.arange(lasting)
        return np.exp(news @ left).sum(axis=-1) + (horizon - lasting)

    @cached_property
    def _lasting(self) -> float:
        """The periods after which no news is left."""
        slowest = self.persistence.max()
        return np.inf if slowest == 1 else int(np.log(_FADED) / np.log(slowest)) + 1
