"""The variant's four steps: scale, fit COCO, model the residual variances, blend with the past."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from coco._errors import InputError
from coco._estimator import fit as paper
from coco._estimator.features import Nystroem, Systematic
from coco._estimator.statistics import Statistics, cache_sized
from coco._numerics import Array, in_threads, one_blas_thread
from coco._panel.panel import Panel
from coco._weighted.blend import choose_share
from coco._weighted.exposures import EXTRA_FEATURES, HALF_LIFE, extra_features, volatility_and_beta
from coco._weighted.history import Grid, decay, past_sums
from coco._weighted.result import Past, WeightedFit
from coco._weighted.variances import fit_variances

if TYPE_CHECKING:
    from coco._estimator.model import COCO

# Chosen on test months up to 2009, and the same for every panel. Half-lives are in periods.
_WINDOW_HALF_LIFE = 48
_LEVEL_HALF_LIVES = {3: 0.7, 24: 0.3}  # and their shares in the forecast of the variances' level
_RIDGE = 1.0  # in each period's regression: a factor is about as volatile as a residual
_CLIP = 4  # standard deviations
_INFLATION = 1.2  # fitted variances are too small out of sample, above all with heavy tails
_BLEND_ASSETS = 1000  # are plenty to choose one number


def fit_weighted(model: COCO, window: Panel) -> WeightedFit:
    """Fit a window whose rows all have returns."""
    if window._weights is not None:
        raise InputError(
            "weighted=True sets the asset weights itself. Leave them out of the panel."
        )
    with one_blas_thread() as allowed:
        threads = paper.useful_threads(model, window, allowed)
        x, grid = window._returns, Grid.of(window)
        seen, recency = grid.table(np.float32(1)), decay(len(window), _WINDOW_HALF_LIFE)
        count = past_sums(seen, HALF_LIFE)
        volatility, beta = volatility_and_beta(grid, x, seen, count)
        scale = grid.at_rows(volatility)

        # Dividing returns and features by the volatility is the paper's loss with ν = 1 / scale².
        phi, psi, rho = paper.choose_features(model, window, model.rank, 1.0)
        unit, extra = _length(phi, window), extra_features(scale, grid.at_rows(beta))
        gram, cross, factors, freedom, systematic = _regress_periods(
            phi, unit, extra, x / scale, window, threads
        )
        weights = recency * paper.period_weights(model, grid.sizes)
        squares = np.add.reduceat((x / scale) ** 2, grid.starts)
        statistics = Statistics.plain(grid.sizes, weights, gram, cross, squares)
        paper.check_finite(statistics, window)
        u_sy, u_id, report, floors = paper.solve_statistics(model, statistics, 1.0)
        if not (u := u_id[0, 0]) > 0:
            raise InputError(
                "weighted=True needs a positive idiosyncratic floor. Use floors='auto'."
            )

        systematic *= scale
        residuals = x - systematic
        variances, relative = fit_variances(grid, residuals, window._covariates, seen, count)
        levels = np.maximum(grid.means(residuals**2 / relative) * grid.sizes / freedom, u / 1000)
        shocks = np.clip(residuals / np.sqrt(relative * levels.repeat(grid.sizes)), -_CLIP, _CLIP)
        level = sum(part * decay(len(levels), h) @ levels for h, part in _LEVEL_HALF_LIVES.items())

        trace = paper.kernel_trace(phi, window) if isinstance(phi, Nystroem) else 0
        error = paper.trace_error(statistics.captured[:-EXTRA_FEATURES] * unit**2, trace)
        tables = grid.table(systematic, empty=np.nan), grid.table(shocks)
        past = Past(grid.assets, volatility[-1].copy(), beta[-1].copy(), factors, *tables, recency)
        solved = window.columns, phi, psi, u_sy, u_id, rho, floors, error, report
        fit = WeightedFit(*solved, past, variances, float(level), 0.0, _INFLATION, unit)
        return replace(fit, share=_share(fit, window))


def _length(phi: Systematic, window: Panel) -> float:
    """The typical length of φ, by the kernel's diagonal in the last period."""
    z = window._covariates[window._rows(-1)]
    squares = phi.kernel.diagonal(z) if isinstance(phi, Nystroem) else np.vecdot(phi(z), phi(z))
    return float(np.sqrt(squares.mean())) or 1.0


def _regress_periods(
    phi: Systematic, unit: float, extra: Array, x: Array, window: Panel, threads: int
) -> tuple[Array, ...]:
    """For each period S, y, the factors' returns and the degrees of freedom; and the fitted values.

    All come from one pass, while the period's features are still in cache.
    """
    z, fitted = window._covariates, np.empty(len(x))
    m = phi(z[:1]).shape[1]
    columns = phi.kernel.against(phi.pivots) if isinstance(phi, Nystroem) else phi
    basis = (phi.basis if isinstance(phi, Nystroem) else np.eye(m)).T / unit
    ridge = _RIDGE * np.eye(m + EXTRA_FEATURES)

    def regress(rows: slice) -> tuple[Array, Array, Array, float]:
        features = np.empty((len(ridge), rows.stop - rows.start))
        features[m:] = extra[:, rows]
        for block in cache_sized(rows, window):
            place = slice(block.start - rows.start, block.stop - rows.start)
            np.matmul(basis, columns(z[block]).T, out=features[:m, place])
        gram, cross = features @ features.T, features @ x[rows]
        inverse = np.linalg.inv(gram + ridge)
        np.matmul(factors := inverse @ cross, features, out=fitted[rows])
        return gram, cross, factors, features.shape[1] - np.vdot(inverse, gram)

    return *map(np.array, zip(*in_threads(regress, window._blocks(), threads), strict=True)), fitted


def _share(fit: WeightedFit, window: Panel) -> float:
    """δ, judged on those of the last period's assets whose past is all but complete."""
    rows = window._rows(-1)
    assets = window._assets(rows)
    gaps = (fit.past.weights @ np.isnan(fit.past.systematic))[fit.past.columns(assets)]
    chosen = np.flatnonzero(gaps <= max(gaps.min() + 0.1, np.quantile(gaps, 0.1)))
    chosen = chosen[:: len(chosen) // _BLEND_ASSETS + 1]
    model = fit.model_moments(window._covariates[rows][chosen], assets[chosen])
    return choose_share(model, fit.history(model)[0], fit.past.weights)
