"""Hybrid's steps in order: a fit, the risk that such a fit misses, and the lags."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from coco._core import (
    Array,
    InputError,
    PanelArrays,
    evenly,
    identifiers,
    one_blas_thread,
    select_rows,
)
from coco._hybrid.constants import constants_for
from coco._hybrid.correlations import fit_components
from coco._hybrid.factors import fit_factors, flattening, market_premium
from coco._hybrid.grid import Grid
from coco._hybrid.lags import fit_lags
from coco._hybrid.market import Market, take_out_market
from coco._hybrid.optimised import Missed, missed_later, with_missed
from coco._hybrid.priors import at_least_plausible, implied_traits, prior_weights
from coco._hybrid.result import HybridFit, Past
from coco._hybrid.volatility import Volatility, fit_volatility
from coco._hybrid.youth import fit_youth

_LEAST_VARIANCE = 1e-6  # of a residual, in the asset's units
_SINGLE_FACTORS = "market", "common shock", "bet"  # beside the components and the covariates'


@one_blas_thread()
def fit_hybrid(window: PanelArrays, changes: Mapping[str, float] | None) -> HybridFit:
    """Fit a window whose rows all have returns, with any `changes` to the constants."""
    if window.weights is not None:
        raise InputError("Hybrid sets the asset weights itself. Leave them out of the panel.")
    constants = constants_for(window.periods_per_year, changes)
    grid = Grid.of(window, constants)
    market = take_out_market(grid)
    fit = with_missed(_fit(grid, market), grid, _missed(grid))
    form = fit.of_columns(grid.latest, grid.sampled, 1)
    return replace(fit, lags=fit_lags(grid, market, form, grid.sampled))


def _missed(grid: Grid) -> Missed:
    """Fit the window's first part, on a sample of its assets, and test that fit on the rest."""
    window, constants = grid.window, grid.constants
    tested = int(constants.held_out * len(window))
    if min(tested, len(window) - tested) < constants.least_periods:
        return Missed(safest=float(constants.held_out > 0))  # no hedge is trusted untested
    earlier = window[:-tested]
    if not constants.reads_all_covariates:
        earlier = replace(earlier, covariates=np.zeros((len(earlier.codes), 1)))
    listed = grid.codes[grid.seen[-tested - 1]]
    if len(listed) > constants.sample_assets:
        sample = listed[evenly(len(listed), constants.sample_assets)]
        earlier = select_rows(earlier, np.isin(earlier.codes, sample))
    # Half of the precision is enough to tell a risk.
    rough = replace(
        constants,
        sample_cells=-(-constants.sample_cells // 2),
        iterations=-(-constants.iterations // 2),
        folds=-(-constants.folds // 2),
        penalties=1,
    )
    first = Grid.of(earlier, rough)
    return missed_later(_fit(first, take_out_market(first)), first, window[-tested:])


def _fit(grid: Grid, market: Market) -> HybridFit:
    """Steps 2 to 7."""
    window, constants = grid.window, grid.constants
    overall, own, variance_effect = fit_volatility(grid, market)
    shocks = _shocks(grid, market, overall, own)
    loadings, known = fit_components(grid, shocks)
    factors = fit_factors(grid, shocks[:, :-1])

    variance = constants.inflation * market.unit**2 * np.maximum(np.exp(own.usual), _LEAST_VARIANCE)
    variance = at_least_plausible(grid, variance)
    traits = np.column_stack([np.log(variance), market.beta * market.unit, loadings[:-1]])
    market_variance = float(np.exp(overall.usual[0]))
    weights = prior_weights(grid, traits, market_variance)
    premium = market_premium(grid, market.returns)
    own_mean = np.sqrt(variance) * factors.alphas * (market.drift == 0)
    own_mean += premium * (1 - weights[:, 1]) * flattening(grid, traits[:, 1])
    past = Past(
        assets=identifiers(window.assets[grid.codes]),
        traits=_with_newcomer(traits, 0),
        prior_weights=_with_newcomer(weights, 1),
        known=_with_newcomer(known[:-1], 0),
        news=_with_newcomer(own.news, own.news[grid.current].mean(axis=0)),
        mean=_with_newcomer(
            market.drift + own_mean,
            np.median(market.drift[grid.current]),
        ),
    )
    return HybridFit(
        past=past,
        implied=implied_traits(grid, traits, known),
        youth=fit_youth(grid, market, own),
        variance_effect=variance_effect,
        factor_loadings=factors.loadings,
        factor_premium=factors.premium,
        market_variance=market_variance,
        market_news=overall.news[0],
        market_loadings=loadings[-1],
        market_premium=premium,
        persistence=0.5 ** (1 / (constants.fading * np.array(constants.half_lives))),
        least_own=constants.least_own,
        common_variance=0.0,
        rotation=np.eye(loadings.shape[1] + len(factors.loadings.intercept) + len(_SINGLE_FACTORS)),
        bet_variance=0.0,
    )


def _shocks(grid: Grid, market: Market, overall: Volatility, own: Volatility) -> Array:
    """The residuals and, last, the market's moves, each over its volatility and clipped.

    All residuals are scaled alike over time. Scales of their own would blur their hedges.
    """
    level = (np.vecdot(own.past, grid.seen) / grid.window.sizes)[:, None]
    residuals = market.residuals * np.exp(-own.usual / 2) * np.exp(-level / 2)
    moves = (market.returns - grid.weights @ market.returns)[:, None]
    shocks = np.hstack([residuals, moves * np.exp(-(overall.usual + overall.past) / 2)])
    return np.clip(shocks, -grid.constants.shock_clip, grid.constants.shock_clip, out=shocks)


def _with_newcomer(table: Array, row: Array | float) -> Array:
    return np.concatenate([table, np.broadcast_to(row, (1, *table.shape[1:]))])
