"""Ledoit and Wolf's (2022) quadratic-inverse shrinkage, in factor form."""

import numpy as np

_FULL_ENOUGH = 0.2  # the share of the assets that a month must have


def quadratic_inverse_shrinkage(
    centred: np.ndarray, fitted: int = 1, gaps: float = 0.0
) -> tuple[np.ndarray, float]:
    """L and d such that L L' + d I is the estimate, from centred returns of months x assets.

    Each asset's returns have had `fitted` coefficients taken out, their mean included. `gaps` is
    the share of them that were filled in. Those can fake eigenvalues near zero, so d is at least
    that share of the mean variance.
    """
    freedom, assets = len(centred) - fitted, centred.shape[1]
    ratio = assets / freedom
    _, singular, directions = np.linalg.svd(centred, full_matrices=False)
    kept = min(assets, freedom, np.sum(singular > 1e-6 * singular[0]))
    sample, directions = singular[:kept] ** 2 / freedom, directions[:kept]

    # The smoothed Stein shrinker of the inverse eigenvalues, and its conjugate.
    inverse = 1 / sample
    width = min(ratio**2, ratio**-2) ** 0.35 / assets**0.35
    apart, others = inverse[:, None] - inverse, inverse[:, None]
    kernel = others / (apart**2 + (width * others) ** 2)
    shrinker, conjugate = (kernel * apart).mean(axis=0), (kernel * width * others).mean(axis=0)
    amplitude = shrinker**2 + conjugate**2

    if assets <= freedom:
        mixture = (1 - ratio) ** 2 + 2 * ratio * (1 - ratio) * shrinker + ratio**2 * amplitude
        shrunk = sample / mixture
        null = shrunk.min()
    else:
        shrunk, null = sample / amplitude, 1 / ((ratio - 1) * inverse.mean())
    null = max(null, gaps * sample.sum() / assets)
    trace = sample.sum() / (shrunk.sum() + (assets - kept) * null)
    # The factor form has no room for an eigenvalue below that of the null space.
    return directions.T * np.sqrt(trace * np.maximum(shrunk - null, 0)), float(trace * null)


def without_gaps(deviations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The months that are not nearly empty, and their centred values with zeros for gaps.

    They are scaled so that neither an asset nor a month seems calm for having many gaps.
    """
    present = np.isfinite(deviations).mean(axis=1)
    kept = present >= _FULL_ENOUGH
    filled = np.nan_to_num(deviations[kept]) / np.sqrt(present[kept, None])
    filled -= filled.mean(axis=0)
    return kept, filled * np.nanstd(deviations, axis=0) / np.maximum(filled.std(axis=0), 1e-300)
