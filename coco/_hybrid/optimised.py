"""Step 8: the risk of optimised portfolios, measured on periods that a fit did not see.

An optimiser takes errors of estimation for real, so its portfolios are riskier than predicted. Each
efficient one mixes two: the safest, and a bet on the mean that costs nothing. A fit on the window's
first part holds both through the rest, and each then gets a factor for the risk that was missed.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coco._core import Array, PanelArrays, positions_of
from coco._core.form import FactorForm
from coco._hybrid.grid import Grid
from coco._hybrid.lags import beyond_doubt
from coco._hybrid.result import HybridFit


class Missed(NamedTuple):
    safest: float = 0  # its variance over that of inverse variances, which hedge nothing
    bet: float = 0  # the share by which its variance exceeds the forecast, divided by the assets


def missed_later(fit: HybridFit, grid: Grid, later: PanelArrays) -> Missed:
    """Each portfolio's spread is set against one that storms raise alike."""
    form = fit.of_columns(grid.latest, grid.sampled, 1)
    returns, means = _later_tables(fit, grid, later, form.mean)
    safest = form.min_variance_weights()
    plain = _spread(returns @ _inverse_variances(form))
    if not plain:
        return Missed()
    bets = means - (means @ safest)[:, None]
    weights, whitened = np.split(_solved(form, np.vstack([bets, returns])), 2)
    storms = np.vecdot(whitened, returns) / np.maximum(np.count_nonzero(returns, axis=1), 1)
    predicted = storms * np.vecdot(weights, bets)
    surprises = np.vecdot(weights, returns)[predicted > 0] / np.sqrt(predicted[predicted > 0])
    # A variance from n absolute deviations errs by 2 √((π/2 - 1) / n). Two such errors are luck.
    excess = max(np.pi / 2 * _spread(surprises) ** 2 - 1, 0)
    luck = 2 * 2 * np.sqrt((np.pi / 2 - 1) / len(later))
    return Missed(
        safest=min(_spread(returns @ safest) / plain, 1) ** 2,
        bet=excess * beyond_doubt((excess / luck) ** 2) / len(safest),
    )


def with_missed(fit: HybridFit, grid: Grid, missed: Missed) -> HybridFit:
    """The safest portfolio gets a shock to all assets alike, and the bet one along its means.

    Both are carved out of the average asset's factor, so equal weights keep their risk.
    """
    form = fit.of_columns(grid.latest, grid.sampled, 1)
    plain, ones = _inverse_variances(form), np.ones(len(form.mean))
    wanted = missed.safest * (np.sum((plain @ form.loadings) ** 2) + form.variance @ plain**2)
    centre = form.mean @ form.min_variance_weights()
    bet = missed.bet * len(ones) / (form.quadratic(form.mean - centre) or np.inf)
    moved = max(wanted - 1 / form.quadratic(ones), 0) + bet * (form.mean.mean() - centre) ** 2

    average = form.loadings.mean(axis=0)
    carving = np.eye(len(average))
    if moved > 0 and average.any():
        kept = np.sqrt(max(1 - moved / (average @ average), 0))
        carving -= (1 - kept) * np.outer(average, average) / (average @ average)
    loadings = form.loadings @ carving
    loadings[:, -1] = np.sqrt(bet) * (form.mean - centre)
    common = max(wanted - 1 / replace(form, loadings=loadings).quadratic(ones), 0)
    loadings[:, -2] = np.sqrt(common)
    rotation = np.linalg.eigh(loadings.T @ loadings)[1][:, ::-1]
    rotation = rotation * np.where(loadings.sum(axis=0) @ rotation < 0, -1, 1)
    return replace(
        fit,
        common_variance=float(common),
        bet_variance=float(bet),
        bet_centre=float(centre),
        rotation=carving @ rotation,
    )


def _later_tables(
    fit: HybridFit, grid: Grid, later: PanelArrays, mean: Array
) -> tuple[Array, Array]:
    """Periods x sampled assets: the returns, and the means as the covariates move them."""
    places = np.full(len(later.assets), -1)
    places[grid.codes[grid.sampled]] = np.arange(len(mean))
    rows = np.flatnonzero(places[later.codes] >= 0)
    assets = places[later.codes[rows]]
    cells = positions_of(later)[rows], assets
    returns, means = np.zeros((len(later), len(mean))), np.tile(mean, (len(later), 1))
    returns[cells] = later.returns[rows]
    if fit.factor_premium.slopes.any():
        scales = fit.residual_scales(grid.latest, grid.sampled, 1)[assets]
        before = fit.factor_premium(grid.latest)[assets]
        means[cells] += scales * (fit.factor_premium(later.covariates[rows]) - before)
    return returns, means


def _solved(form: FactorForm, rows: Array) -> Array:
    """Each row times Σ⁻¹, by Woodbury's identity."""
    scaled = form.loadings / form.variance[:, None]
    core = np.eye(scaled.shape[1]) + form.loadings.T @ scaled
    return rows / form.variance - np.linalg.solve(core, (rows @ scaled).T).T @ scaled.T


def _inverse_variances(form: FactorForm) -> Array:
    weights = 1 / form.diagonal()
    return weights / weights.sum()


def _spread(returns: Array) -> float:
    """The mean absolute deviation, which resists outliers."""
    return float(np.abs(returns - returns.mean()).mean()) if len(returns) else 0.0
