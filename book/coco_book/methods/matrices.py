"""A covariance matrix as loadings."""

import numpy as np


def root_of(covariance: np.ndarray) -> np.ndarray:
    """L for which L L' is this matrix, without its negative eigenvalues."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))
