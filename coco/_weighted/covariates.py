"""Step 4: what the covariates say of an asset, above all of one that has little past."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coco._base import Array, InputError, evenly, refuse_covariates
from coco._paper.features import choose_features
from coco._paper.fit import fit_paper
from coco._paper.result import PaperFit
from coco._paper.settings import Settings
from coco._weighted.grid import Grid
from coco._weighted.market import Market
from coco._weighted.volatility import OUTLIER, Volatility, regress

RIDGE = 0.05  # of the covariates' effects on the variance
_ASSETS = 500  # at most, for the paper's estimator
_PENALTIES = np.geomspace(1e-3, 1e3, 13)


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

    def __call__(self, z: Array) -> Array:
        return np.clip(z @ self.slopes + self.intercept, *self.limits)


@dataclass(frozen=True, eq=False)
class Sample:
    """Some cells' covariates, which are plenty for a regression.

    Only differences within a period count. A covariate that hardly has any gets an infinite
    spread, for its next move over time would magnify a slope.
    """

    cells: tuple[Array, Array]
    z: Array
    scaled: Array  # around the period's average, over the spread
    spread: Array
    centre: Array  # today's

    @classmethod
    def of(cls, grid: Grid, today: Array) -> Sample:
        cells = grid.sample(grid.seen, 2000 if grid.pace > 1 else 8000)
        z = grid.window.covariates.take(grid.rows[cells], axis=0).astype(float, copy=False)
        if not np.isfinite(np.vdot(z, z) + np.vdot(today, today)):
            refuse_covariates(grid.window)
        _, starts, counts = np.unique(cells[0], return_index=True, return_counts=True)
        means = np.add.reduceat(z, starts) / counts[:, None]
        centred = z - means.repeat(counts, axis=0)
        within = np.einsum("ij,ij->j", centred, centred) / len(z)
        varies = np.sqrt(within) > 1e-5 * np.abs(means).max(axis=0)
        spread = np.where(varies, np.sqrt(within + means.var(axis=0)), np.inf)
        return cls(cells, z, centred / spread, spread, today.mean(axis=0))

    def line(self, slopes: Array) -> Linear:
        """From slopes on the scaled covariates. It is zero for today's average asset."""
        return Linear.on(self.z, slopes / self.spread, -self.centre @ (slopes / self.spread))


def fit_on_shocks(settings: Settings, grid: Grid, shocks: Array) -> PaperFit:
    """The paper's estimator. On standardised returns it is the paper's loss with ν = 1 / s²."""
    most = min(len(shocks), 96 if grid.pace == 1 or shocks.shape[1] > 100 else 16)
    periods = np.unique(np.linspace(len(shocks) - 1, 0, most).astype(int))
    panel = grid.panel(shocks, periods, np.unique(evenly(shocks.shape[1], _ASSETS)))
    if not panel.returns.any():  # nothing moved, and any scale will do
        panel = replace(panel, returns=np.cos(np.arange(len(panel.returns))))
    paper = fit_paper(settings, panel, choose_features(settings, panel))
    if not paper.u_id[0, 0] > 0:
        raise InputError("weighted=True needs a positive idiosyncratic floor. Use floors='auto'.")
    return paper


def variance_effects(
    grid: Grid, sample: Sample, market: Market, own: Volatility
) -> tuple[Linear, Array]:
    """What the covariates add to the log of an own forecast, and what its being extreme does."""
    periods, columns = sample.cells
    logs, raw = own.usual[columns] + own.past[sample.cells], own.usual + 2 * np.log(market.unit)
    few, today = grid.current[evenly(len(grid.current), 31)], raw + own.news.sum(axis=1)
    middles = np.median(raw[few] + own.past[:, few], axis=1)
    apart = np.clip(raw[columns] + own.past[sample.cells] - middles[periods], -2, 2)
    apart *= grid.pace == 1  # days and weeks are so many that an own past needs no such help
    judged = periods >= min(6 * grid.pace, periods[-1] / 2)  # before, nobody has a past
    design = np.column_stack([sample.scaled, apart, np.ones(len(logs))])[judged]
    squares = (market.residuals[sample.cells] ** 2 / np.exp(logs))[judged]
    belief = np.append(np.full(len(sample.spread), RIDGE * len(design) + 100), [100, 1])
    theta = regress(design, squares, 0 * belief, np.diag(belief))

    # Shrink the effects by the share of them that chance alone would give.
    effects, count = design[:, :-2] @ theta[:-2], np.isfinite(sample.spread).sum()
    chance = (1.5 if grid.pace > 1 else 0.1) * count * np.minimum(squares, OUTLIER).var()
    kept = max(1 - chance / (effects @ effects or 1e-300), 0)
    extreme = theta[-2] * np.clip(today - np.median(today[few]), -2, 2)
    return sample.line(kept * theta[:-2]), extreme + kept * theta[-1]


def typical(features: Array, traits: Array, weights: Array) -> Linear:
    """Ridge regressions across assets: of the log variance, of the beta, and of the loadings.

    Each takes the penalty that best fits an asset left out. The first is raised by half its squared
    error, which makes it the log of the expected variance.
    """
    middle = np.median(traits[:, :2], axis=0)
    room = 6 * np.median(np.abs(traits[:, :2] - middle), axis=0)  # a bill must not set the slopes
    traits = np.hstack([np.clip(traits[:, :2], middle - room, middle + room), traits[:, 2:]])
    weights = weights / weights.sum()
    centre, mean, root = weights @ features, weights @ traits, np.sqrt(weights)[:, None]
    spread = np.sqrt(weights @ (features - centre) ** 2)
    spread = np.where(spread > 1e-5 * np.abs(features).max(axis=0), spread, np.inf)
    x, y = root * (features - centre) / spread, root * (traits - mean)
    values, vectors = np.linalg.eigh(x.T @ x)
    x, shrinks = x @ vectors, 1 / (values + _PENALTIES[:, None])
    products, errors = x.T @ y, []
    for shrink in shrinks:
        left = np.maximum(1 - weights - x**2 @ shrink, 1e-6)
        errors.append(left**-2 @ (y - x @ (shrink[:, None] * products)) ** 2)
    groups = np.minimum(np.arange(y.shape[1]), 2)
    best = (np.array(errors) @ (groups[:, None] == groups)).argmin(axis=0)
    slopes = vectors @ (shrinks[best].T * products) / spread[:, None]
    mean[0] += min(errors[best[0]][0], 2) / 2
    return Linear.on(features, slopes, mean - centre @ slopes)
