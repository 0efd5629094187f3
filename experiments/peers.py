"""The models that COCO is compared with, each set up for monthly data.

Each takes a training window and the next month's covariates. It returns the mean, the loadings and
the idiosyncratic variances of those assets, with NaN for any that it cannot forecast.
"""

import contextlib
import io
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
from ipca import InstrumentedPCA
from skfolio.containers import AssetPanel
from skfolio.descriptor import Passthrough
from skfolio.factor_exposure import FixedWeightedFactor, GlobalFactor
from skfolio.moments import EWVariance
from skfolio.prior import CharacteristicsFactorModel, EmpiricalPrior
from sklearn.covariance import ledoit_wolf_shrinkage

from coco import Panel, datasets

HALF_LIFE = 18
DISTINCT = 0.2
HISTORY = 12  # months of returns that an asset needs for a variance of its own


@dataclass(frozen=True)
class Forecast:
    mean: np.ndarray
    loadings: np.ndarray
    variance: np.ndarray
    seconds: float  # the fit alone, without reshaping the data for it; see benchmarks/peers.py


def wide(window: Panel, values: np.ndarray, assets: pd.Index) -> np.ndarray:
    """One value for each of the window's rows, as months x assets, with NaN for gaps."""
    table = np.full((len(window), len(assets) + 1), np.nan)
    months = np.arange(len(window)).repeat(window.sizes)
    table[months, assets.get_indexer(window._labels)[window._codes]] = values
    return table[:, :-1]  # the spare column took the assets that were not asked for


def characteristics(window: Panel, distinct: float) -> list[str]:
    """Those of whose variance the ones before leave the share `distinct`, in every month.

    Models that regress each month's returns on the covariates break down where these are nearly
    collinear. The constant and the macro series do not differ between assets, and drop out too.
    """
    months = [window._covariates[rows] for rows in window._blocks()]
    left = np.array([np.cov(z[:: len(z) // 1000 + 1].T) for z in months])
    variances, kept = np.einsum("tii->it", left).copy(), []
    for j, name in enumerate(window.columns):
        if (left[:, j, j] > distinct * variances[j] + 1e-12).all():
            kept.append(name)
            left = left - left[:, :, [j]] * left[:, [j]] / left[:, [j]][:, :, [j]]
    return kept


def _decayed_mean(values: np.ndarray) -> np.ndarray:
    decayed = pd.DataFrame(values).ewm(halflife=HALF_LIFE, min_periods=HISTORY).mean()
    return decayed.to_numpy()[-1]


def equal_weights(window: Panel, covariates: pd.DataFrame) -> Forecast:
    """The paper's benchmark, whose minimum-variance portfolio is 1/N."""
    start, n = time.perf_counter(), len(covariates)
    variance = np.mean([np.mean(window._returns[rows] ** 2) for rows in window._blocks()])
    return Forecast(
        np.zeros(n), np.zeros((n, 1)), np.full(n, variance), time.perf_counter() - start
    )


def one_factor(window: Panel, covariates: pd.DataFrame) -> Forecast:
    """The equal-weighted market, with decayed betas that are shrunk a third of the way to 1."""
    x = wide(window, window._returns, covariates.index)
    start = time.perf_counter()
    market = np.array([window._returns[rows].mean() for rows in window._blocks()])[:, None]
    beta = 1 / 3 + 2 / 3 * _decayed_mean(x * market) / _decayed_mean(0 * x + market**2)
    variance = _decayed_mean((x - beta * market) ** 2)
    volatility = np.sqrt(_decayed_mean((market - market.mean()) ** 2))
    loadings = beta[:, None] * volatility
    return Forecast(beta * market.mean(), loadings, variance, time.perf_counter() - start)


def ledoit_wolf(window: Panel, covariates: pd.DataFrame) -> Forecast:
    """The sample mean, and the sample covariance shrunk towards a multiple of the identity.

    It needs a balanced panel. A gap gets the month's average return, and the asset's deviations
    from that average are scaled up so that the gaps do not lower its variance.
    """
    x = wide(window, window._returns, covariates.index)
    start = time.perf_counter()
    months = np.isfinite(x).sum(axis=0)
    covered = months >= HISTORY
    market = np.array([window._returns[rows].mean() for rows in window._blocks()])[:, None]
    deviations = np.nan_to_num(x - market)
    mean = np.where(covered, (market + deviations).mean(axis=0), np.nan)
    filled = market + deviations * np.sqrt(len(x) / np.maximum(months, 1))
    centred = filled - filled.mean(axis=0)
    shrinkage = ledoit_wolf_shrinkage(centred[:, covered], assume_centered=True)
    variance = np.full(len(mean), shrinkage * np.mean(centred[:, covered] ** 2))
    loadings = centred.T * np.sqrt((1 - shrinkage) / len(x))
    return Forecast(mean, loadings, variance, time.perf_counter() - start)


class Ipca:
    """Five instrumented factors with their sample moments, and decayed residual variances.

    Alternating least squares starts from the previous month's solution, where there is one.
    """

    def __init__(self) -> None:
        self.names: list[str] = []
        self.gamma: np.ndarray | None = None
        panel = datasets.portfolios30()[100:148]
        self(panel, panel.covariates(-1))  # compiles the package's code, outside the timings
        self.names = []

    def __call__(self, window: Panel, covariates: pd.DataFrame) -> Forecast:
        names = [*characteristics(window, DISTINCT), "constant"]
        z = window._covariates[:, [window.columns.index(name) for name in names]]
        months = np.arange(len(window)).repeat(window.sizes)
        start = time.perf_counter()
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            model = InstrumentedPCA(n_factors=5, max_iter=50, iter_tol=1e-2)
            previous = self.gamma if names == self.names else None
            model.fit(z, window._returns, np.column_stack([window._codes, months]), Gamma=previous)
        gamma, returns = model.get_factors()
        self.names, self.gamma = names, gamma
        residuals = window._returns - np.vecdot(z @ gamma, returns.T[months])
        variance = _decayed_mean(wide(window, residuals**2, covariates.index))
        beta = covariates[names].to_numpy() @ gamma
        loadings = beta @ np.linalg.cholesky(np.cov(returns))
        return Forecast(
            beta @ returns.mean(axis=1), loadings, variance, time.perf_counter() - start
        )


def skfolio(window: Panel, covariates: pd.DataFrame, weighted: bool = False) -> Forecast:
    """A market factor and one style factor for each characteristic."""
    names = characteristics(window, DISTINCT)
    assets = window._labels[np.unique(window._codes)].union(covariates.index)
    # skfolio dates an exposure at the end of a month and lags it itself. Ours are lagged already,
    # so they move up one row, and the first row gives exposures only; its returns are never used.
    returns = np.vstack([np.zeros(len(assets)), wide(window, window._returns, assets)])
    fields = {"returns": returns}
    for name in names:
        past = wide(window, window._covariates[:, window.columns.index(name)], assets)
        fields[name] = np.vstack([past, covariates[name].reindex(assets)])
    active = np.isfinite(fields[names[0]])
    active[1:] |= np.isfinite(returns[1:])
    returns[~active] = np.nan
    panel = AssetPanel(fields, np.arange(len(returns)), assets.to_numpy(str), active_mask=active)
    as_given = {"outlier_transformer": "passthrough", "scoring_transformer": "passthrough"}
    styles = [
        (n, FixedWeightedFactor(descriptors=[(n, Passthrough(n))], **as_given)) for n in names
    ]
    model = CharacteristicsFactorModel(
        factors=[("market", GlobalFactor()), *styles],
        benchmark_mcap_power=0,
        regression_mcap_power=0,
        inv_idio_variance_weight_shrinkage=float(weighted),
        factor_prior_estimator=EmpiricalPrior(),
        idio_variance_estimator=EWVariance(half_life=HALF_LIFE, min_observations=HISTORY),
        min_regression_assets=len(names) + 2,
    )
    start = time.perf_counter()
    fitted = model.fit(characteristics=panel).return_distribution_
    seconds = time.perf_counter() - start
    rows, factors = assets.get_indexer(covariates.index), fitted.factor_model
    values, vectors = np.linalg.eigh(factors.factor_covariance)
    loadings = factors.loading_matrix[rows] @ (vectors * np.sqrt(np.maximum(values, 0)))
    return Forecast(
        fitted.mu[rows],
        loadings,
        fitted.covariance.diagonal()[rows] - np.vecdot(loadings, loadings),
        seconds,
    )
