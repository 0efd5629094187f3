"""The variant as model files of formats 1 and 2 hold it. They forecast, and are never fitted."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from coco._base import Array, Roster
from coco._moments.form import FactorForm
from coco._paper.result import PaperFit


@dataclass(frozen=True, eq=False)
class Variances:
    own: Array
    slopes: Array
    limits: Array

    def relative(self, z: Array, columns: Array) -> Array:
        return np.exp(self.own[columns] + np.clip(z @ self.slopes, *self.limits))


@dataclass(frozen=True, eq=False)
class FirstPast(Roster):
    volatility: Array
    beta: Array
    factors: Array  # T x m
    systematic: Array  # T x assets: the fitted part of each return, NaN where there was none
    shocks: Array  # T x assets: the residuals, standardised
    weights: Array  # T


@dataclass(frozen=True, eq=False, kw_only=True)
class FirstWeightedFit:
    paper: PaperFit
    unit: float
    past: FirstPast
    variances: Variances
    level: float
    inflation: float
    share: float

    @property
    def rank(self) -> int:
        return self.paper.rank - 3

    def features(self, z: Array, assets: pd.Index) -> tuple[Array, Array]:
        """s φ, s, β - s and 1 - s, for the relative volatility s; and the residual's scale."""
        columns = self.past.columns(assets)
        s, beta = self.past.volatility[columns], self.past.beta[columns]
        phi = np.column_stack([self.paper.phi(z) / self.unit * s[:, None], s, beta - s, 1 - s])
        variance = self.level * self.variances.relative(z, columns)
        return phi, np.sqrt(variance / self.paper.u_id[0, 0])[:, None]

    def moments(self, z: Array, assets: pd.Index) -> FactorForm:
        past, columns, share = self.past, self.past.columns(assets), self.share
        phi, psi = self.features(z, assets)
        mean, variance = phi @ self.paper.u_sy[1:, 0], psi[:, 0] ** 2 * self.paper.u_id[0, 0]
        gaps = np.isnan(systematic := past.systematic[:, columns])
        history = np.where(gaps, past.factors @ phi.T, systematic) - mean
        history += past.shocks[:, columns] * np.sqrt(variance)
        own = np.sqrt(1 - share) * phi @ self.paper.root
        return FactorForm(
            mean=mean,
            loadings=np.hstack([own, history.T * np.sqrt(share * past.weights)]),
            variance=variance * ((1 - share) * self.inflation + share * (past.weights @ gaps)),
            features=phi,
        )


@dataclass(frozen=True, eq=False)
class Signal:
    slopes: Array
    centre: Array
    limits: Array


@dataclass(frozen=True, eq=False)
class SecondPast(Roster):
    beta: Array
    idiosyncrasy: Array
    own_mean: Array
    residuals: Array  # T x assets, NaN where there was no return
    factors: Array  # T x m
    market: Array  # T
    weights: Array  # T


@dataclass(frozen=True, eq=False, kw_only=True)
class SecondWeightedFit:
    shocks: PaperFit
    past: SecondPast
    variances: Variances
    signal: Signal
    level: float
    premia: Array  # of four further factors
    spreads: Array
    trust: float
    inflation: float
    share: float
    rotation: Array

    @property
    def rank(self) -> int:
        return self.shocks.rank

    @property
    def paper(self) -> PaperFit:
        b, root = np.concatenate([[1], np.zeros(self.rank), self.premia]), self._root()
        return replace(self.shocks, u_sy=np.outer(b, b) + block_diag(0, root @ root.T))

    def features(self, z: Array, assets: pd.Index) -> tuple[Array, Array]:
        """s φ, β, 1, s times the signal and the own mean, for the residual volatility s."""
        past, signal, columns = self.past, self.signal, self.past.columns(assets)
        s = np.sqrt(self.level * self.variances.relative(z, columns))
        means = np.clip(z @ signal.slopes - signal.centre, *signal.limits), past.own_mean[columns]
        phi = [s[:, None] * self.shocks.phi(z), past.beta[columns], s**0, *(s * means)]
        return np.column_stack(phi), (s * np.sqrt(past.idiosyncrasy[columns]))[:, None]

    def moments(self, z: Array, assets: pd.Index) -> FactorForm:
        past, columns, share, m = self.past, self.past.columns(assets), self.share, self.rank
        phi, psi = self.features(z, assets)
        gaps = np.isnan(residuals := past.residuals[:, columns])
        history = np.where(gaps, past.factors @ phi[:, :m].T, residuals)
        history += np.outer(past.market, past.beta[columns])
        parts = np.sqrt(1 - share) * phi @ self._root(), history.T * np.sqrt(share * past.weights)
        variance = psi[:, 0] ** 2 * self.shocks.u_id[0, 0]
        return FactorForm(
            mean=phi[:, m:] @ self.premia,
            loadings=np.hstack(parts) @ self.rotation,
            variance=variance * ((1 - share) * self.inflation + share * (past.weights @ gaps)),
            features=phi,
        )

    def _root(self) -> Array:
        return block_diag(np.sqrt(self.trust) * self.shocks.root, np.diag(self.spreads))
