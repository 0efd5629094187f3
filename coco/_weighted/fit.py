"""The variant's five steps: market, volatility, correlations, covariates and mean."""

from dataclasses import replace

import numpy as np
import pandas as pd

from coco._base import Array, InputError, PanelArrays, evenly, identifiers, one_blas_thread
from coco._paper.settings import Settings
from coco._weighted import correlations
from coco._weighted.covariates import Sample, fit_on_shocks, typical, variance_effects
from coco._weighted.grid import Grid
from coco._weighted.market import take_out_market
from coco._weighted.means import DOUBT, fit_signal, market_mean, own_share
from coco._weighted.result import Past, WeightedFit
from coco._weighted.volatility import FADING, fit_volatility

DESIGN = 3  # raise it when new fits change, so that no study mixes two designs
TRUST = 0.25  # loadings from covariates are inexact, and hedging them in full adds risk
INFLATION = 1.05  # residuals are smaller in the window than after it
YOUTH = 6  # periods, after which an own past weighs as much as the covariates
FULL_BETA = 0.5  # as a share of the typical one
TWINS = 0.01  # a hedge that leaves this share of the variance keeps half of its expected return
DAILY_COMMON, MONTHLY_COMMON = 0.4, 1.1  # by how much the least risk is raised at most
MONTHLY_MARKET = 0.85  # the share of the market's variance that betas carry; they drift over years
_JUDGES = 1000  # assets are plenty for the few numbers that a cross section decides


@one_blas_thread()
def fit_weighted(settings: Settings, window: PanelArrays) -> WeightedFit:
    """Fit a window whose rows all have returns."""
    if window.weights is not None:
        raise InputError(
            "weighted=True sets the asset weights itself. Leave them out of the panel."
        )
    grid = Grid.of(window)
    judges = grid.current[np.unique(evenly(len(grid.current), _JUDGES))]
    sample = Sample.of(grid, z := grid.latest(judges))

    market = take_out_market(grid)
    overall, own = fit_volatility(grid, market)
    # Shocks are scaled alike over time. Scales of their own would blur the hedges between them.
    level = np.vecdot(own.past, grid.seen)[:, None] / window.sizes[:, None]
    moves = (market.returns - grid.recency @ market.returns)[:, None]
    residuals = market.residuals * np.exp(-own.usual / 2) * np.exp(-level / 2)
    table = np.hstack([residuals, moves * np.exp(-(overall.usual + overall.past) / 2)])
    shocks = np.clip(table, -correlations.CLIP, correlations.CLIP, out=table)[:, :-1]
    loadings, known = correlations.fit_components(grid, table)

    n, beta, known = grid.counts, market.beta * market.unit, known[:-1]
    usual = np.log(INFLATION * market.unit**2 * np.maximum(np.exp(own.usual), 1e-6))
    paper = fit_on_shocks(settings, grid, shocks)
    phi = paper.phi(z)
    effects, extreme = variance_effects(grid, sample, market, own)
    whole = np.c_[usual[judges], beta[judges], loadings[judges] / np.sqrt(known[judges, None])]
    implied = typical(np.hstack([z, phi]), whole, (n / (n + 12) * known)[judges])

    # All risky assets earn the market's premium alike, so beta's reward is left to the signal.
    usual_beta = float(np.median(np.abs(beta[grid.current]))) or 1.0
    unpaid = beta - usual_beta * np.clip(beta / (FULL_BETA * usual_beta), -1, 1)
    gains = shocks + unpaid * market.returns.mean() * np.exp(-usual / 2) * grid.seen
    slopes, signal_risk, lasts = fit_signal(grid, sample, gains)
    doubt = DOUBT * (grid.pace > 1)  # eight years of months say enough of a mean, two of days not
    share = own_share(gains[:, judges], phi @ paper.root / np.sqrt(paper.u_id[0, 0]), doubt)
    own_mean = share * np.exp(usual / 2) * gains.mean(axis=0) * (market.drift == 0)

    news, now = own.news + np.outer(extreme, [0, 0, 1]), grid.current
    reach = np.c_[0.1 + 50 / n**2, 2 * market.unit / np.sqrt(n) * (1 + (YOUTH / n) ** 4)]
    past = Past(  # each array's last row is for an asset without a past
        assets=identifiers(window.assets[grid.codes]),
        traits=np.pad(np.c_[usual, beta, loadings[:-1]], [(0, 1), (0, 0)]),
        pull=1 / (1 + (np.append(n, 0) / YOUTH) ** 2),
        reach=np.vstack([reach, [np.inf, np.inf]]),
        known=np.append(known, 0),
        news=np.vstack([news, news[now].mean(axis=0)]),
        mean=np.append(market.drift + own_mean, np.median(market.drift[now])),
    )
    fit = WeightedFit(
        shocks=paper,
        trust=TRUST,
        past=past,
        typical=implied,
        effects=effects,
        signal=sample.line((1 - share) * slopes),
        signal_risk=signal_risk,
        lasts=lasts,
        market_variance=float(np.exp(overall.usual[0]) * (1 if grid.pace > 1 else MONTHLY_MARKET)),
        market_news=overall.news[0],
        market_loadings=loadings[-1],
        fading=0.5 ** (1 / (np.array(FADING) * grid.pace)),
        premium=usual_beta * market_mean(market.returns, window.periods_per_year),
        full_beta=FULL_BETA * usual_beta,
    )
    common = DAILY_COMMON if grid.pace > 1 else MONTHLY_COMMON
    errors = np.exp(usual / 2) / np.sqrt(n)
    return _finished(fit, z, judges, market.drift[judges], errors[judges], common)


def _finished(
    fit: WeightedFit, z: Array, judges: Array, drift: Array, errors: Array, common: float
) -> WeightedFit:
    """Guard against an optimiser, which takes errors of estimation for real."""
    form = fit.moments(z, pd.Index(fit.past.assets[judges]))
    total, mean = np.vecdot(form.loadings, form.loadings) + form.variance, fit.past.mean.copy()
    # A guess must not tell near-twins apart, or their spread would look like an arbitrage.
    blurred = replace(form, variance=form.variance + TWINS * total)
    mean[judges] -= TWINS * total * blurred.solve(form.mean - drift)
    # Hedges do worse than predicted. A shock to all assets alike says so, and moves no weight of
    # the minimum-variance portfolio. It is nil where a bill, or equal weights, are as safe.
    weights = form.min_variance_weights()
    least = np.sum((weights @ form.loadings) ** 2) + form.variance @ weights**2
    beta = form.features[:, fit.rank]
    noise = min(np.mean(errors**2) / (beta.var() or 1.0), 1)  # the share of the betas' spread
    likely = beta + np.clip(noise * (beta.mean() - beta), -3 * errors, 3 * errors)
    unhedged = fit.market_variance * max((weights @ likely) ** 2 - (weights @ beta) ** 2, 0)
    equal = np.sum(form.loadings.mean(axis=0) ** 2) + form.variance.mean() / len(z)
    common = (common * least + unhedged) * max(1 - least / min(total.min(), equal), 0)

    loadings = form.loadings.copy()
    loadings[:, -1] = np.sqrt(common)
    rotation = np.linalg.eigh(loadings.T @ loadings)[1][:, ::-1]
    rotation = rotation * np.where(loadings.sum(axis=0) @ rotation < 0, -1, 1)
    return replace(fit, past=replace(fit.past, mean=mean), common=float(common), rotation=rotation)
