"""Forecasts from windows with short pasts or missing rows, and two peers that can take them."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from coco import COCO, CocoWarning, Moments, Panel

from .contest import judge, over_months, paired
from .shrinkage import quadratic_inverse_shrinkage

PAPER = "COCO"
# The fewest months of each group.
PASTS = {"No past": 0, "1 to 2": 1, "3 to 11": 3, "12 to 35": 12, "36 or more": 36}
CUTS = (0, 2, 6, 24)  # the pasts that are left to an eighth of the assets each
PRIOR = 6  # months, at which an asset's own past weighs as much as its fallback
HALF_LIFE = 36  # of an asset's own residual variance
RIDGE = 0.1


def _wide(window: Panel, values: np.ndarray, assets: pd.Index) -> np.ndarray:
    """One value for each row, as months x assets, with NaN for gaps."""
    arrays = window.arrays
    table = np.full((len(arrays), len(assets) + 1), np.nan)
    months = np.arange(len(arrays)).repeat(arrays.sizes)
    table[months, assets.get_indexer(arrays.assets)[arrays.codes]] = values
    return table[:, :-1]  # the spare column took the assets that were not asked for


def _own_variance(residuals: np.ndarray, fallback: np.ndarray | float) -> np.ndarray:
    """Decayed, shrunk towards the fallback, and raised by a fifth, as the contest's peers are."""
    weights = 0.5 ** (np.arange(len(residuals))[::-1] / HALF_LIFE)
    total = weights @ np.nan_to_num(residuals**2) + PRIOR * fallback
    return 1.2 * total / (weights @ np.isfinite(residuals) + PRIOR)


def own_past(window: Panel, z: pd.DataFrame) -> Moments:
    """The market, and shrunk correlations of the residuals. A newcomer is an average asset."""
    arrays = window.arrays
    market = np.add.reduceat(arrays.returns, arrays.offsets[:-1]) / arrays.sizes
    apart = arrays.returns - market.repeat(arrays.sizes)
    table, moves = _wide(window, apart, z.index), market - market.mean()
    seen = np.isfinite(table)
    tilt = moves @ np.nan_to_num(table) / (moves**2 @ seen + 2 * PRIOR * moves.var())
    residuals = table - np.outer(moves, tilt)
    variance = _own_variance(residuals, np.mean(apart**2))

    common, rest = np.zeros((len(z), 1)), 1.0
    if (known := seen.sum(axis=0) >= 12).sum() > 2:  # a gap counts as no correlation
        scores = np.nan_to_num(residuals / np.sqrt(_own_variance(residuals, 0) + 1e-30))[:, known]
        scores /= np.sqrt(np.sum(scores**2, axis=0) / seen.sum(axis=0)[known])
        found, least = quadratic_inverse_shrinkage(scores, 2, 1 - seen[:, known].mean())
        common = np.zeros((len(z), found.shape[1]))
        common[known] = found
        rest = np.maximum(1 - np.vecdot(common, common), least)
    scale = variance / (np.vecdot(common, common) + rest)
    loadings = np.column_stack([(1 + tilt) * moves.std(), np.sqrt(scale)[:, None] * common])
    return Moments.from_factors(pd.Series(market.mean(), z.index), loadings, scale * rest)


def cross_sections(window: Panel, z: pd.DataFrame) -> Moments:
    """Each month's ridge regression on the covariates gives the factors. The covariates also give
    a newcomer its residual variance."""
    arrays = window.arrays
    sample = arrays.covariates[:: len(arrays.returns) // 20_000 + 1].astype(float)
    centre, spread = sample.mean(axis=0), np.sqrt(sample.var(axis=0).mean())

    def design(covariates: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(covariates)), (covariates - centre) / spread])

    ridge = np.diag(np.append(0, np.ones(len(centre))))
    factors, residuals, pooled, sizes = [], [], 0, 0
    for rows in arrays.blocks():
        phi, x = design(arrays.covariates[rows]), arrays.returns[rows]
        gram = phi.T @ phi
        inverse = np.linalg.inv(gram + (RIDGE * len(x) + len(centre)) * ridge)
        factors.append(inverse @ (x @ phi))
        freedom = max(len(x) - np.vdot(inverse, gram), 0.5)
        residuals.append((x - phi @ factors[-1]) * np.sqrt(len(x) / freedom))
        pooled, sizes = pooled + gram, sizes + np.abs(residuals[-1]) @ phi
    residuals, phi = np.concatenate(residuals), design(z.to_numpy(float))
    size = phi @ np.linalg.solve(pooled + RIDGE * len(residuals) * ridge, sizes)
    fallback = np.mean(residuals**2) * np.clip(size / np.abs(residuals).mean(), 0.5, 2) ** 2
    variance = _own_variance(_wide(window, residuals, z.index), fallback)
    moves = np.linalg.qr(factors - np.mean(factors, axis=0)).R / len(factors) ** 0.5
    mean = pd.Series(phi @ np.mean(factors, axis=0), z.index)
    return Moments.from_factors(mean, phi @ moves.T, variance)


def _forecasts(window: Panel, z: pd.DataFrame, floors: str) -> dict[str, Moments]:
    models = {
        PAPER: COCO(floors=floors),
        "COCO, own variances": COCO(idiosyncratic_rank=5),
        "Our variant": COCO(weighted=True),
    }
    with warnings.catch_warnings(action="ignore", category=CocoWarning):
        forecasts = {name: model.fit(window).predict(z) for name, model in models.items()}
    return forecasts | {
        "Own past": own_past(window, z),
        "Cross sections": cross_sections(window, z),
    }


def without(window: Panel, hidden: np.ndarray) -> Panel:
    returns = np.where(hidden, np.nan, window.arrays.returns)
    return Panel(replace(window.arrays, returns=returns)).dropna()


def _by_past(panel: Panel, test: int, train: int, floors: str, cut: bool) -> dict:
    window, x = panel[test - train : test], panel.returns(test)
    if cut:
        arrays, left = window.arrays, np.full(len(window.arrays.assets), train)
        order = np.random.default_rng(test).permutation(arrays.assets.get_indexer(x.index))
        left[order] = np.resize([*CUTS, *[train] * len(CUTS)], len(order))
        age = np.arange(train)[::-1].repeat(arrays.sizes)
        window = without(window, age >= left[arrays.codes])
    lengths = pd.Series(window.arrays.assets_of(slice(None))).value_counts()
    lengths = lengths.reindex(x.index, fill_value=0)
    groups = pd.cut(lengths, [*PASTS.values(), np.inf], right=False, labels=list(PASTS))
    return {
        (group, name): judge(moments, returns)
        for name, moments in _forecasts(window, panel.covariates(test), floors).items()
        for group, returns in x.groupby(groups, observed=True)
    }


def _by_share(panel: Panel, test: int, train: int, floors: str, shares: Sequence[float]) -> dict:
    window, z, x = panel[test - train : test], panel.covariates(test), panel.returns(test)
    draws = np.random.default_rng(test).random(len(window.arrays.returns))
    return {
        (f"{share:.0%}", name): judge(moments, x)
        for share in shares
        for name, moments in _forecasts(without(window, draws < share), z, floors).items()
    }


def _leads(months: dict, periods_per_year: int) -> pd.DataFrame:
    tables = {
        (group, name): paired(rows, months[group, PAPER], periods_per_year)
        for (group, name), rows in months.items()
        if name != PAPER and len(rows) >= 12
    }
    return pd.concat(tables, names=["group", "model", "measure"])


def by_past(
    panel: Panel, floors: str, train: int, tests: Sequence[int], cut: bool = True
) -> pd.DataFrame:
    """Each model minus the paper's, on the assets with a past of each length.

    With `cut`, half of the assets lose the start of theirs. They are drawn anew for each test.
    """
    return _leads(over_months(_by_past, panel, tests, train, floors, cut), panel.periods_per_year)


def by_share(
    panel: Panel, floors: str, train: int, tests: Sequence[int], shares: Sequence[float]
) -> pd.DataFrame:
    """Each model minus the paper's, on all assets, with these shares of the rows hidden."""
    months = over_months(_by_share, panel, tests, train, floors, shares)
    return _leads(months, panel.periods_per_year)
