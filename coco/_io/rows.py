"""Find a panel's rows by their period and asset."""

import numpy as np
import pandas as pd

from coco._core import Array, PanelArrays, evenly, positions_of


def find_rows(arrays: PanelArrays, positions: Array, codes: Array) -> Array:
    """The rows of those periods and assets, or -1."""
    keys = positions_of(arrays) * len(arrays.assets) + arrays.codes  # sorted, as the rows are
    wanted = positions * len(arrays.assets) + codes
    rows = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[rows] == wanted, rows, -1)


def latest_rows(arrays: PanelArrays, positions: Array, codes: Array) -> Array:
    """Each of those assets' last row in or before that period, or -1."""
    order = np.argsort(arrays.codes, kind="stable")
    width = 2 * len(arrays) + 2  # room for the positions just outside the panel
    keys = arrays.codes[order] * width + positions_of(arrays)[order]
    found = np.searchsorted(keys, codes * width + np.maximum(positions, -1), side="right") - 1
    rows = order[found]
    return np.where((found >= 0) & (arrays.codes[rows] == codes), rows, -1)


def is_persistent(outcomes: Array, codes: Array, least: float, lag: int = 1) -> bool:
    """Whether an asset's outcome has that rank correlation with its earlier one, beyond chance."""
    series = pd.Series(outcomes)
    pairs = pd.concat([series, series.groupby(codes).shift(lag)], axis=1).dropna()
    pairs = pairs.iloc[evenly(len(pairs), 3000)]
    chance = 3 / np.sqrt(len(pairs) + 1)
    return pairs.corr("spearman", min_periods=20).iat[0, 1] > max(least, chance)


def moves_like_returns(outcomes: Array, codes: Array) -> bool:
    """An outcome that persists, or is seldom negative, is something else."""
    has_losses = np.sum(outcomes < 0) >= 0.02 * np.isfinite(outcomes).sum()
    return has_losses and not is_persistent(outcomes, codes, 0.5)
