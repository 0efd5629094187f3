"""The models that COCO is compared with, each set up for monthly data.

Each is an object with `fit` and `predict`, as `coco.backtest` takes it. One that needs an asset's
own past leaves out the assets that have too little.
"""

from __future__ import annotations

import contextlib
import io
import time
from collections.abc import Iterator
from typing import Self

import numpy as np
import pandas as pd
from ipca import InstrumentedPCA
from skfolio.containers import AssetPanel
from skfolio.descriptor import Passthrough
from skfolio.factor_exposure import FixedWeightedFactor, GlobalFactor
from skfolio.moments import EWVariance
from skfolio.prior import CharacteristicsFactorModel, EmpiricalPrior
from sklearn.covariance import ledoit_wolf_shrinkage

from coco import Moments, Panel
from notebooks.support.shrinkage import quadratic_inverse_shrinkage, without_gaps

HALF_LIFE = 18
DISTINCT = 0.2
HISTORY = 12  # months of returns that an asset needs for a variance of its own


class Peer:
    """Most peers estimate for a given list of assets, so the work waits for `predict`."""

    window: Panel
    seconds: float  # of the last estimate, without reshaping the data for it

    def fit(self, panel: Panel) -> Self:
        self.window = panel
        return self

    @contextlib.contextmanager
    def timed(self) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds = time.perf_counter() - start

    def wide(self, values: np.ndarray, assets: pd.Index) -> np.ndarray:
        """One value for each of the window's rows, as months x assets, with NaN for gaps."""
        arrays = self.window.arrays
        table = np.full((len(arrays), len(assets) + 1), np.nan)
        months = np.arange(len(arrays)).repeat(arrays.sizes)
        table[months, assets.get_indexer(arrays.assets)[arrays.codes]] = values
        return table[:, :-1]  # the spare column took the assets that were not asked for

    def monthly_means(self, values: np.ndarray) -> np.ndarray:
        return np.array([values[rows].mean() for rows in self.window.arrays.blocks()])


def where_known(
    assets: pd.Index, mean: np.ndarray, loadings: np.ndarray, variance: np.ndarray
) -> Moments:
    known = np.isfinite(mean) & (variance > 0)
    return Moments.from_factors(
        pd.Series(mean[known], assets[known]), loadings[known], variance[known]
    )


def seasoned(past: Panel) -> pd.Index:
    """The assets that have a return in each of the months that the peers need."""
    recent = past[-HISTORY:].arrays
    return recent.assets[np.bincount(recent.codes, minlength=len(recent.assets)) == HISTORY]


def characteristics(window: Panel, distinct: float) -> list[str]:
    """Those of whose variance the ones before leave the share `distinct`, in every month.

    Models that regress each month's returns on the covariates break down where these are nearly
    collinear. The constant and the macro series do not differ between assets, and drop out too.
    """
    months = [window.arrays.covariates[rows] for rows in window.arrays.blocks()]
    covariances = np.array([np.cov(z[:: len(z) // 1000 + 1].T) for z in months])
    roots, kept = np.zeros_like(covariances), list[str]()  # Cholesky columns of those kept, in rows
    for j, name in enumerate(window.columns):
        known = roots[:, : len(kept)]
        left = covariances[:, j] - (known[:, None, :, j] @ known)[:, 0]
        if (left[:, j] > distinct * covariances[:, j, j] + 1e-12).all():
            roots[:, len(kept)] = left / np.sqrt(left[:, [j]])
            kept.append(name)
    return kept


def _decayed_mean(values: np.ndarray) -> np.ndarray:
    decayed = pd.DataFrame(values).ewm(halflife=HALF_LIFE, min_periods=HISTORY).mean()
    return decayed.to_numpy()[-1]


class EqualWeights(Peer):
    """The paper's benchmark, whose minimum-variance portfolio is 1/N."""

    def predict(self, covariates: pd.DataFrame) -> Moments:
        with self.timed():
            variance = self.monthly_means(self.window.arrays.returns**2).mean()
        return Moments.from_factors(pd.Series(0.0, covariates.index), [], variance)


class OneFactor(Peer):
    """The equal-weighted market, with decayed betas that are shrunk a third of the way to 1."""

    def predict(self, covariates: pd.DataFrame) -> Moments:
        x = self.wide(self.window.arrays.returns, covariates.index)
        with self.timed():
            market = self.monthly_means(self.window.arrays.returns)[:, None]
            beta = 1 / 3 + 2 / 3 * _decayed_mean(x * market) / _decayed_mean(0 * x + market**2)
            variance = _decayed_mean((x - beta * market) ** 2)
            loadings = beta[:, None] * np.sqrt(_decayed_mean((market - market.mean()) ** 2))
        return where_known(covariates.index, beta * market.mean(), loadings, variance)


class Balanced(Peer):
    """For estimators that need a balanced panel.

    A gap gets the month's average return, and the asset's deviations from that average are scaled
    up so that the gaps do not lower its variance.
    """

    def filled(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sample means, NaN without enough history, and the centred returns."""
        months = np.isfinite(x).sum(axis=0)
        market = self.monthly_means(self.window.arrays.returns)[:, None]
        deviations = np.nan_to_num(x - market)
        mean = np.where(months >= HISTORY, (market + deviations).mean(axis=0), np.nan)
        filled = market + deviations * np.sqrt(len(x) / np.maximum(months, 1))
        return mean, filled - filled.mean(axis=0)


class LedoitWolf(Balanced):
    """The sample mean, and the sample covariance shrunk towards a multiple of the identity."""

    def predict(self, covariates: pd.DataFrame) -> Moments:
        x = self.wide(self.window.arrays.returns, covariates.index)
        with self.timed():
            mean, centred = self.filled(x)
            covered = np.isfinite(mean)
            shrinkage = ledoit_wolf_shrinkage(centred[:, covered], assume_centered=True)
            variance = np.full(len(mean), shrinkage * np.mean(centred[:, covered] ** 2))
            loadings = centred.T * np.sqrt((1 - shrinkage) / len(x))
        return where_known(covariates.index, mean, loadings, variance)


class Nonlinear(Balanced):
    """The sample mean, and the sample covariance with each eigenvalue shrunk on its own."""

    def predict(self, covariates: pd.DataFrame) -> Moments:
        x = self.wide(self.window.arrays.returns, covariates.index)
        with self.timed():
            mean, _ = self.filled(x)
            covered, market = np.isfinite(mean), self.monthly_means(self.window.arrays.returns)
            months, deviations = without_gaps(x[:, covered] - market[:, None])
            centred = deviations + (market[months] - market[months].mean())[:, None]
            gaps = np.isnan(x[months][:, covered]).mean()
            loadings, variance = quadratic_inverse_shrinkage(centred, gaps=gaps)
        means = pd.Series(mean, covariates.index)[covered]
        return Moments.from_factors(means, loadings, variance)


class ApproximateFactor(OneFactor):
    """The one-factor model, whose residuals get nonlinearly shrunk correlations.

    After De Nard, Ledoit and Wolf (2021), with decayed volatilities in place of their GARCH.
    """

    def predict(self, covariates: pd.DataFrame) -> Moments:
        base = super().predict(covariates)
        x, spent = self.wide(self.window.arrays.returns, base.mean.index), self.seconds
        with self.timed():
            market = self.monthly_means(self.window.arrays.returns)[:, None]
            moves = market - np.nanmean(0 * x + market, axis=0)  # in each asset's own months
            beta = np.nanmean(x * moves, axis=0) / np.nanmean(0 * x + moves**2, axis=0)
            residuals = x - beta * market
            residuals -= np.nanmean(residuals, axis=0)
            months, scores = without_gaps(residuals / np.nanstd(residuals, axis=0))
            common, own = quadratic_inverse_shrinkage(scores, 2, np.isnan(x[months]).mean())
            scale = np.sqrt(_decayed_mean(residuals**2) / (np.vecdot(common, common) + own))
            volatility = np.sqrt(_decayed_mean((market - market.mean()) ** 2))
            loadings = np.column_stack([beta * volatility, common * scale[:, None]])
        self.seconds += spent
        return where_known(base.mean.index, base.mean.to_numpy(), loadings, own * scale**2)


class Timed(Peer):
    """A peer with two cheap tricks: volatility timing, and own variances raised by a fifth.

    Its covariance is scaled by how the cross section's spread over the last three months compares
    with that over the peers' usual eighteen, half of the way.
    """

    def __init__(self, peer: OneFactor | Skfolio) -> None:
        self.peer = peer

    def predict(self, covariates: pd.DataFrame) -> Moments:
        moments, arrays = self.peer.fit(self.window).predict(covariates), self.window.arrays
        market = self.monthly_means(arrays.returns).repeat(arrays.sizes)
        spread = pd.Series(self.monthly_means(np.abs(arrays.returns - market)) ** 2)
        fast, slow = (spread.ewm(halflife=months).mean().iloc[-1] for months in (3, HALF_LIFE))
        level, self.seconds = (1 + fast / slow) / 2, self.peer.seconds
        return Moments.from_factors(
            moments.mean,
            moments.loadings * level**0.5,
            1.2 * level * moments.idiosyncratic_variance,
        )


class Ipca(Peer):
    """Five instrumented factors with their sample moments, and decayed residual variances.

    Alternating least squares starts from the previous month's solution, where there is one.
    """

    names: tuple[str, ...] = ()
    gamma: np.ndarray | None = None

    def predict(self, covariates: pd.DataFrame) -> Moments:
        arrays, names = self.window.arrays, (*characteristics(self.window, DISTINCT), "constant")
        z = arrays.covariates[:, [arrays.columns.index(name) for name in names]]
        months = np.arange(len(arrays)).repeat(arrays.sizes)
        silent = io.StringIO()
        with self.timed(), contextlib.redirect_stdout(silent), contextlib.redirect_stderr(silent):
            model = InstrumentedPCA(n_factors=min(5, len(names) - 1), max_iter=50, iter_tol=1e-2)
            previous = self.gamma if names == self.names else None
            keys = np.column_stack([arrays.codes, months])
            model.fit(z, arrays.returns.copy(), keys, Gamma=previous)
            gamma, returns = model.get_factors()
            self.names, self.gamma = names, gamma
            residuals = arrays.returns - np.vecdot(z @ gamma, returns.T[months])
            variance = _decayed_mean(self.wide(residuals**2, covariates.index))
            beta = covariates[list(names)].to_numpy() @ gamma
            loadings = beta @ np.linalg.cholesky(np.cov(returns))
        return where_known(covariates.index, beta @ returns.mean(axis=1), loadings, variance)


class Skfolio(Peer):
    """A market factor and one style factor for each characteristic."""

    def __init__(self, weighted: bool = False) -> None:
        self.weighted = weighted

    def predict(self, covariates: pd.DataFrame) -> Moments:
        arrays, names = self.window.arrays, characteristics(self.window, DISTINCT)
        assets = arrays.assets[np.unique(arrays.codes)].union(covariates.index)
        panel = self._asset_panel(names, assets, covariates)
        as_given = {"outlier_transformer": "passthrough", "scoring_transformer": "passthrough"}
        styles = [
            (n, FixedWeightedFactor(descriptors=[(n, Passthrough(n))], **as_given)) for n in names
        ]
        model = CharacteristicsFactorModel(
            factors=[("market", GlobalFactor()), *styles],
            benchmark_mcap_power=0,
            regression_mcap_power=0,
            inv_idio_variance_weight_shrinkage=float(self.weighted),
            factor_prior_estimator=EmpiricalPrior(),
            idio_variance_estimator=EWVariance(half_life=HALF_LIFE, min_observations=HISTORY),
            min_regression_assets=len(names) + 2,
        )
        with self.timed():
            fitted = model.fit(characteristics=panel).return_distribution_
        if self.weighted and np.nanmax(np.abs(fitted.mu)) > 1:  # its regressions were singular
            return Skfolio().fit(self.window).predict(covariates)
        rows, factors = assets.get_indexer(covariates.index), fitted.factor_model
        values, vectors = np.linalg.eigh(factors.factor_covariance)
        loadings = factors.loading_matrix[rows] @ (vectors * np.sqrt(np.maximum(values, 0)))
        variance = fitted.covariance.diagonal()[rows] - np.vecdot(loadings, loadings)
        return where_known(covariates.index, fitted.mu[rows], loadings, variance)

    def _asset_panel(
        self, names: list[str], assets: pd.Index, covariates: pd.DataFrame
    ) -> AssetPanel:
        """skfolio dates an exposure at the end of a month, and lags it itself.

        Ours are lagged already, so they move up one row. The first row's returns are never used.
        """
        arrays = self.window.arrays
        returns = np.vstack([np.zeros(len(assets)), self.wide(arrays.returns, assets)])
        fields = {"returns": returns}
        for name in names:
            past = self.wide(arrays.covariates[:, arrays.columns.index(name)], assets)
            fields[name] = np.vstack([past, covariates[name].reindex(assets)])
        active = np.isfinite(fields[names[0]])
        active[1:] |= np.isfinite(returns[1:])
        returns[~active] = np.nan
        return AssetPanel(fields, np.arange(len(returns)), assets.to_numpy(str), active_mask=active)
