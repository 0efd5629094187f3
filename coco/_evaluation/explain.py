"""What a fit has learned: questions on one cross section, put to it and to its refits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from coco._core import (
    Array,
    InputError,
    PanelArrays,
    check_count,
    observed,
    one_blas_thread,
    per_period,
    take,
    warn,
)
from coco._hybrid.model import Hybrid
from coco._io import Panel
from coco._io.factors import factors_on
from coco._model.fit import Fit
from coco._paper.features import choose_features
from coco._paper.fit import fit_paper
from coco._paper.model import COCO
from coco._paper.result import PaperFit

_FACTORS = 3
_LEAST_PERIODS = 12
QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)
_MOST_ASSETS = 100  # are plenty for an average
_MOST_ROWS = 20_000  # for the quantiles


@dataclass(frozen=True, eq=False)
class Explanation:
    """The result of :func:`explain`. Each table has ``estimate``, ``std_error``, ``low``, ``high``.

    Means and volatilities are per period, and averaged over the last period's assets.
    """

    effects: pd.DataFrame
    """By ``moment`` and ``covariate``: the change from the covariate's 10th to its 90th percentile,
    with the others as they are. A rare dummy goes from its least to its largest value. Of dummies
    that exclude each other, such as industries, each is set against the assets of the others."""
    curves: pd.DataFrame
    """By ``moment``, ``covariate`` and ``quantile``: the ``value``; changes from the median."""
    variance_shares: pd.DataFrame
    """By ``factor``: the leading principal components' shares of the total variance."""
    loadings: pd.DataFrame
    """By ``factor`` and ``covariate``: the correlation of the two across the assets."""
    known_factors: pd.DataFrame | None
    """By ``factor`` and ``known``: the correlation of their returns over the panel's periods, once
    the earlier factors' returns are taken out of a factor's."""


def explain(
    model: COCO | Hybrid, panel: Panel, factors: pd.DataFrame | None = None, *, resamples: int = 200
) -> Explanation:
    """Fit the model on the panel, and say how its moments and factors depend on the covariates.

    The 95% intervals come from refits on resampled blocks of periods. Each refit draws new random
    pivots, so the intervals count their noise too. An eigenvalue floor that binds, as the default
    one mostly does, raises the factors' variances in all refits alike. Only the effects on the mean
    and the first factor's correlations with known ones then get an interval. :class:`Hybrid` gets
    none: it shrinks on purpose, and needs its periods in order.

    Parameters
    ----------
    model : COCO or Hybrid
        It gives the settings, and is left unchanged.
    panel : Panel
        The window, of at least twelve periods.
    factors : DataFrame of shape (periods, factors), optional
        Known factors' returns, in decimals, indexed like the panel's ``dates``; in polars, by a
        column ``date``.
    resamples : int, default 200
        The number of refits.

    Returns
    -------
    Explanation
        Tables of estimates per period, with their intervals.

    Examples
    --------
    >>> from coco import COCO, datasets, explain
    >>> result = explain(COCO(rank=5), datasets.portfolios30()[-96:], resamples=20)
    >>> result.effects.loc["volatility", "beta_36"].index.tolist()
    ['estimate', 'std_error', 'low', 'high']
    """
    if not isinstance(model, COCO | Hybrid):
        raise InputError(
            "explain takes a COCO or a Hybrid first, and the panel second. A CMK explains itself: "
            "see its factor_mean_, factor_returns_ and variance_slopes_."
        )
    check_count("resamples", resamples, least=10, most=100_000)
    window = per_period(observed(panel).arrays)
    if len(window) < _LEAST_PERIODS:
        raise InputError(f"Resampling needs {_LEAST_PERIODS} periods with returns. Give more.")
    known = None if factors is None else factors_on(factors, window.dates, window.periods_per_year)

    with one_blas_thread():
        fit = model._fit_window(window)
        probes = Probes.of(window)
        leading = probes.leading(fit, _FACTORS)

        def answers(fit: Fit, periods: Array) -> dict[str, Array]:
            dependence = probes.dependence(fit)
            own = probes.leading(fit, _FACTORS, like=leading.directions)
            found = {
                "effects": dependence[..., -1] - dependence[..., 0],
                "curves": dependence - dependence[..., [len(QUANTILES) // 2]],
                "shares": own.shares,
                "loadings": correlations(own.directions, probes.z[:, probes.varied]),
            }
            if known is not None:
                shared = periods[known.notna().all(axis=1).to_numpy()[periods]]
                apart = _uncorrelated(_factor_returns(fit, window, own.rotation)[shared])
                found["known"] = correlations(apart, known.to_numpy()[shared])
            return found

        estimate = answers(fit, np.arange(len(window)))
        again = []
        if isinstance(model, Hybrid):
            warn("Hybrid gets no intervals, for they would miss the truth too often.")
        else:
            settings = model._settings()
            for p in _blocks(len(window), resamples, settings.seed):
                # Any fixed pivots would give all covariates that they miss the same false effect.
                settings = replace(settings, pivots="random", seed=settings.seed + 1)
                features = choose_features(settings, window)
                again.append(answers(fit_paper(settings, _resampled(window, p), features), p))

    def table(name: str, **levels: Sequence[object]) -> pd.DataFrame:
        values = estimate[name].ravel()
        blocks = len(window) // _block_length(len(window))
        error = np.full(len(values), np.nan)
        if again:
            error = np.std([found[name].ravel() for found in again], axis=0, ddof=1)
        error *= np.sqrt(blocks / (blocks - 1))
        margin = stdtrit(blocks - 1, 0.975) * error
        columns = {"estimate": values, "std_error": error}
        ranges = {"shares": (0, 1), "loadings": (-1, 1), "known": (-1, 1)}
        possible = ranges.get(name, (-np.inf, np.inf))
        columns["low"], columns["high"] = np.clip([values - margin, values + margin], *possible)
        index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
        return pd.DataFrame(columns, index if len(levels) > 1 else index.get_level_values(0))

    moments = ["mean", "volatility"]
    names = [window.columns[j] for j in probes.varied]
    numbers = range(1, len(leading.shares) + 1)
    curves = table("curves", moment=moments, covariate=names, quantile=QUANTILES)
    result = Explanation(
        effects=table("effects", moment=moments, covariate=names).sort_index(),
        curves=curves.assign(value=np.tile(probes.values.ravel(), 2)).sort_index(),
        variance_shares=table("shares", factor=numbers),
        loadings=table("loadings", factor=numbers, covariate=names).sort_index(),
        known_factors=None if known is None else table("known", factor=numbers, known=[*known]),
    )
    if isinstance(fit, PaperFit) and _rests_on_floor(fit):
        _drop_biased_intervals(result)
    return result


def _rests_on_floor(fit: PaperFit) -> bool:
    least = np.linalg.svd(fit.root, compute_uv=False)[-1] ** 2  # eigenvalue of V - bb'
    return least < 1.1 * fit.floors[0]


def _drop_biased_intervals(result: Explanation) -> None:
    """The standard errors stay: they measure the noise, which the bias leaves as it is."""
    ends = ["low", "high"]
    for table in result.effects, result.curves:
        table.loc["volatility", ends] = np.nan
    for table in result.variance_shares, result.loadings:
        table[ends] = np.nan
    if result.known_factors is not None:
        result.known_factors.loc[result.known_factors.index.get_level_values(0) > 1, ends] = np.nan


def _factor_returns(fit: Fit, window: PanelArrays, rotation: Array) -> Array:
    """Each period's regression of the returns on the leading factors' loadings."""
    returns = []
    for rows in window.blocks():
        loadings = fit.moments(window.covariates[rows], window.assets_of(rows)).loadings @ rotation
        returns.append(np.linalg.lstsq(loadings, window.returns[rows])[0])
    return np.array(returns)


def _uncorrelated(returns: Array) -> Array:
    """Each column less what the earlier ones explain of it."""
    basis, triangle = np.linalg.qr(returns - returns.mean(axis=0))
    return basis * triangle.diagonal()


def _block_length(periods: int) -> int:
    return int(periods ** (1 / 3))


def _blocks(periods: int, resamples: int, seed: int) -> Array:
    """Each row is one circular block resample of the periods."""
    length = _block_length(periods)
    starts = np.random.default_rng(seed).integers(periods, size=(resamples, periods // length + 1))
    return (starts.repeat(length, axis=1)[:, :periods] + np.arange(periods) % length) % periods


def _resampled(window: PanelArrays, periods: Array) -> PanelArrays:
    rows = np.concatenate([np.arange(window.offsets[t], window.offsets[t + 1]) for t in periods])
    return take(window, rows, slice(None), np.cumsum([0, *window.sizes[periods]]))


@dataclass(frozen=True, eq=False)
class Probes:
    """The last period's assets, and the values to which each covariate is set in turn."""

    z: Array
    assets: pd.Index
    varied: Array  # the positions of the covariates that vary in the window
    values: Array  # varied x quantiles
    rivals: Array  # covariates x covariates: whether they are dummies that no asset has both of

    @classmethod
    def of(cls, window: PanelArrays) -> Probes:
        sample = window.covariates[:: len(window.returns) // _MOST_ROWS + 1].astype(float)
        values = np.quantile(sample, QUANTILES, axis=0).T
        rare = values[:, 0] == values[:, -1]  # such as a dummy: use its whole range
        values[rare] = np.linspace(sample.min(axis=0), sample.max(axis=0), len(QUANTILES)).T[rare]
        if not len(varied := np.flatnonzero(values[:, 0] < values[:, -1])):
            raise InputError("No covariate varies, so there is nothing to explain. Add one.")
        rows = window.rows(-1)
        z = window.covariates[rows].astype(float)
        members = (sample > 0) * 1.0
        is_dummy = ((z == z.min(axis=0)) ^ (z == z.max(axis=0))).all(axis=0) & (z > 0).any(axis=0)
        rivals = np.outer(is_dummy, is_dummy) & (members.T @ members == 0)
        return cls(z, window.assets_of(rows), varied, values[varied], rivals)

    def dependence(self, fit: Fit) -> Array:
        """The assets' average mean and volatility at each value: 2 x varied x quantiles."""
        few = slice(None, None, -(-len(self.z) // _MOST_ASSETS))
        z = self.z[few]
        count = len(z)
        assets = self.assets[few][np.tile(np.arange(count), len(QUANTILES))]
        averages = np.empty((2, *self.values.shape))
        for i, column in enumerate(self.varied):
            changed = np.tile(z, (len(QUANTILES), 1))
            changed[:, column] = self.values[i].repeat(count)
            if (rivals := self.rivals[column]).any():
                # An asset that joins one industry leaves another. No fit has seen it in both.
                others = self.z[self.z[:, column] == self.z[:, column].min()][:, rivals]
                joined = np.interp(changed[:, [column]], self.values[i, [0, -1]], [0, 1])
                donors = others[np.linspace(0, len(others) - 1, count, dtype=int)]
                changed[:, rivals] = (1 - joined) * np.tile(donors, (len(QUANTILES), 1))
                changed[:, rivals] += joined * self.z[:, rivals].min(axis=0)
            form = fit.moments(changed, assets)
            volatility = np.sqrt(form.diagonal())
            averages[:, i] = np.reshape([form.mean, volatility], (2, -1, count)).mean(axis=2)
        return averages

    def leading(self, fit: Fit, count: int, like: Array | None = None) -> Leading:
        """The principal components of the systematic covariance.

        Each points the way of `like`, or else so that its largest loading is positive.
        """
        form = fit.moments(self.z, self.assets)
        left, sizes, right = np.linalg.svd(form.loadings, full_matrices=False)
        left = left[:, :count]
        sizes = sizes[:count]
        right = right[:count]
        lead = left[np.abs(left).argmax(axis=0), range(len(sizes))]
        signs = np.where((lead if like is None else np.vecdot(left.T, like.T)) < 0, -1, 1)
        total = np.sum(form.loadings**2) + form.variance.sum()
        return Leading(left * signs, right.T * signs, sizes**2 / total)


@dataclass(frozen=True, eq=False)
class Leading:
    directions: Array  # assets x factors, of unit length
    rotation: Array  # from the fit's loadings to these factors'
    shares: Array  # of the assets' total variance


def correlations(a: Array, b: Array) -> Array:
    """Between the columns of two arrays. NaN for a column that does not vary."""

    def standardised(x: Array) -> Array:
        varies = np.ptp(x, axis=0) > 1e-12 * np.abs(x).max(axis=0)
        return (x - x.mean(axis=0)) / np.where(varies, x.std(axis=0), np.nan)

    return standardised(a).T @ standardised(b) / len(a)
