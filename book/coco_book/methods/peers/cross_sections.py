"""Each month's ridge regression on the covariates gives the factors, as in a Barra-style model.
The covariates also give a newcomer its residual variance.
"""

import numpy as np
import pandas as pd

from coco import Moments, Panel
from coco_book.methods.peers.monthly_base import as_table, shrunk_variance

RIDGE = 0.1


def cross_sections(window: Panel, z: pd.DataFrame) -> Moments:
    arrays = window.arrays
    sample = arrays.covariates[:: len(arrays.returns) // 20_000 + 1].astype(float)
    centre, spread = sample.mean(axis=0), np.sqrt(sample.var(axis=0).mean())

    def design(covariates: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(covariates)), (covariates - centre) / spread])

    ridge = np.diag(np.append(0, np.ones(len(centre))))
    factors, by_month, pooled, sizes = [], [], 0, 0
    for rows in arrays.blocks():
        phi, x = design(arrays.covariates[rows]), arrays.returns[rows]
        gram = phi.T @ phi
        inverse = np.linalg.inv(gram + (RIDGE * len(x) + len(centre)) * ridge)
        factors.append(inverse @ (x @ phi))
        freedom = max(len(x) - np.vdot(inverse, gram), 0.5)
        by_month.append((x - phi @ factors[-1]) * np.sqrt(len(x) / freedom))
        pooled, sizes = pooled + gram, sizes + np.abs(by_month[-1]) @ phi
    residuals, phi = np.concatenate(by_month), design(z.to_numpy(float))
    size = phi @ np.linalg.solve(pooled + RIDGE * len(residuals) * ridge, sizes)
    fallback = np.mean(residuals**2) * np.clip(size / np.abs(residuals).mean(), 0.5, 2) ** 2
    variance = shrunk_variance(as_table(window, residuals, z.index), fallback)
    moves = np.linalg.qr(factors - np.mean(factors, axis=0)).R / len(factors) ** 0.5
    mean = pd.Series(phi @ np.mean(factors, axis=0), z.index)
    return Moments.from_factors(mean, phi @ moves.T, variance)
