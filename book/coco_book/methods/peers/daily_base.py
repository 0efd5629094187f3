"""What the daily peers share. All forecast second moments about a mean of zero."""

import numpy as np

from coco_book.methods.shrinkage import quadratic_inverse_shrinkage

CLIP = 4.2  # standard deviations, for the shocks that give the correlations


def decay(days: int, half_life: float) -> np.ndarray:
    weights = 0.5 ** (np.arange(days)[::-1] / half_life)
    return weights / weights.sum()


def shrunk(z: np.ndarray, half_life: float) -> np.ndarray:
    """Nonlinear shrinkage, over as many of the last days as the half-life is worth."""
    recent = z[-round(2 * half_life / np.log(2)) :]
    loadings, variance = quadratic_inverse_shrinkage(recent, fitted=0)
    return loadings @ loadings.T + variance * np.eye(z.shape[1])


def rescaled(moment: np.ndarray, variances: np.ndarray) -> np.ndarray:
    scale = np.sqrt(variances / moment.diagonal())
    return moment * scale * scale[:, None]
