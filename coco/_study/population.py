"""A fitted model taken as the truth, and data drawn from it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coco._errors import InputError
from coco._estimator.fit import Fit, fit_ranks, period_weights
from coco._estimator.model import COCO
from coco._estimator.problem import Problem
from coco._estimator.statistics import Statistics, collect
from coco._numerics import Array, one_blas_thread
from coco._panel.panel import Panel


@dataclass(frozen=True, eq=False)
class Population:
    """x = Φ g + √u e, with g ~ N(b, V - bb') and e standard normal, on a panel's covariates."""

    model: COCO
    fit: Fit
    design: Statistics  # of the panel's periods; `weight` holds w(N) itself
    roots: Array  # T x m x m: L with L L' = S, and a zero column for each dimension that S lacks
    spanned: Array  # T x m: which columns of L are not zero

    @classmethod
    def estimate(cls, model: COCO, panel: Panel) -> Population:
        """Fit the whole panel, whose rows all have returns."""
        model._check()
        plain = model.idiosyncratic_rank == 1 and model.idiosyncratic_kernel is None
        if not plain or model.weighted or panel._weights is not None:
            raise InputError(
                "The simulation needs a constant idiosyncratic variance and no asset weights. "
                "Leave those options at their defaults."
            )
        (fit,) = fit_ranks(model, panel, [model.rank])
        if fit.rank < model.rank:
            raise InputError(
                f"These covariates give only {fit.rank} features, and the population needs "
                f"{model.rank}. Lower the rank, or use the synthetic panel."
            )
        with one_blas_thread():
            design = collect(panel, fit.phi, None, period_weights(model, np.diff(panel._offsets)))
            values, vectors = np.linalg.eigh(design.gram)
        spanned = values > 1e-12 * values[:, -1:]
        roots = vectors * np.sqrt(np.where(spanned, values, 0))[:, None, :]
        return cls(replace(model), fit, design, roots, spanned)

    @property
    def variance(self) -> float:
        return float(self.fit.u_id[0, 0])

    def factors(self, count: int, rng: np.random.Generator) -> Array:
        return self.fit.u_sy[1:, 0] + rng.standard_normal((count, self.fit.rank)) @ self.fit.root.T

    def draw_panel(self, panel: Panel, rng: np.random.Generator) -> Panel:
        """The panel's covariates, with a simulated return for every asset."""
        returns = np.sqrt(self.variance) * rng.standard_normal(len(panel._returns))
        with one_blas_thread():
            for rows, factors in zip(panel._blocks(), self.factors(len(panel), rng), strict=True):
                returns[rows] += self.fit.phi(panel._covariates[rows]) @ factors
        return replace(panel, _returns=returns)

    def draw_sums(self, periods: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """y = Φ'x and s = x'x for sorted periods, with the law that simulating each asset gives.

        In an orthonormal basis of Φ's columns x has the coordinates a = L'g + √u ξ, and what lies
        outside is pure noise. Hence y = L a and s = |a|² + u χ²(N - rank S).
        """
        factors = self.factors(len(periods), rng)
        inside = rng.standard_normal(factors.shape)
        inside *= np.sqrt(self.variance) * self.spanned[periods]
        cross = np.empty_like(inside)
        unique, starts = np.unique(periods, return_index=True)
        for period, rows in zip(unique, map(slice, starts, [*starts[1:], None]), strict=True):
            root = self.roots[period]
            inside[rows] += factors[rows] @ root
            np.matmul(inside[rows], root.T, out=cross[rows])
        outside = (self.design.count - self.spanned.sum(axis=1))[periods]
        return cross, np.vecdot(inside, inside) + self.variance * rng.gamma(outside / 2, 2)

    def problem(self, periods: Array, cross: Array, squares: Array) -> Problem:
        """The problem for those draws. Draws of one period share its S, and are pooled."""
        design, m = self.design, self.fit.rank
        unique, starts, repeats = np.unique(periods, return_index=True, return_counts=True)
        each = design.weight[periods] / len(periods)
        pooled = Statistics.plain(
            design.count[unique],
            each[starts] * repeats,
            design.gram[unique],
            np.add.reduceat(cross, starts) / repeats[:, None],
            np.add.reduceat(squares, starts) / repeats,
        )
        statistics = replace(
            pooled,
            cross_products=(cross.T * each) @ cross,
            squared_squares=float(each @ squares**2),
        )
        # The population's own floors, so that the truth is always feasible.
        eigenvalue, variance = self.fit.floors
        floor = np.append(0 if self.model.floors == "auto" else eigenvalue, np.full(m, eigenvalue))
        model = self.model
        options = model.lambda_sy, model.lambda_id, model.mean_weight, model.diagonal
        return Problem(statistics, floor, np.array([variance]), *options)
