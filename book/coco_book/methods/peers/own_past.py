"""The market, and shrunk correlations of the residuals. A newcomer is an average asset."""

import numpy as np
import pandas as pd

from coco import Moments, Panel
from coco_book.methods.peers.monthly_base import PRIOR, as_table, shrunk_variance
from coco_book.methods.shrinkage import quadratic_inverse_shrinkage


def own_past(window: Panel, z: pd.DataFrame) -> Moments:
    arrays = window.arrays
    market = np.add.reduceat(arrays.returns, arrays.offsets[:-1]) / arrays.sizes
    apart = arrays.returns - market.repeat(arrays.sizes)
    table, moves = as_table(window, apart, z.index), market - market.mean()
    seen = np.isfinite(table)
    tilt = moves @ np.nan_to_num(table) / (moves**2 @ seen + 2 * PRIOR * moves.var())
    residuals = table - np.outer(moves, tilt)
    variance = shrunk_variance(residuals, np.mean(apart**2))

    common, rest = np.zeros((len(z), 1)), 1.0
    if (known := seen.sum(axis=0) >= 12).sum() > 2:  # a gap counts as no correlation
        scores = np.nan_to_num(residuals / np.sqrt(shrunk_variance(residuals, 0) + 1e-30))[:, known]
        scores /= np.sqrt(np.sum(scores**2, axis=0) / seen.sum(axis=0)[known])
        found, least = quadratic_inverse_shrinkage(scores, 2, 1 - seen[:, known].mean())
        common = np.zeros((len(z), found.shape[1]))
        common[known] = found
        rest = np.maximum(1 - np.vecdot(common, common), least)
    scale = variance / (np.vecdot(common, common) + rest)
    loadings = np.column_stack([(1 + tilt) * moves.std(), np.sqrt(scale)[:, None] * common])
    return Moments.from_factors(pd.Series(market.mean(), z.index), loadings, scale * rest)
