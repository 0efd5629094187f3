"""The paper's formulas exactly as printed, with every (N + 1) x (N + 1) matrix formed.

They share no code with the estimator, which the book and the tests check against them.
"""

import numpy as np
from scipy.linalg import block_diag

Array = np.ndarray


def products(x: Array) -> Array:
    """[[1, x'], [x, xx']]."""
    return np.outer(np.append(1, x), np.append(1, x))


def moment_matrix(phi: Array, psi: Array, u_sy: Array, u_id: Array) -> Array:
    """q_U on a cross section that is led by the auxiliary point Δ."""
    big_sy, big_id = _extended(phi, psi)
    return big_sy @ u_sy @ big_sy.T + np.diag(np.diag(big_id @ u_id @ big_id.T))


def loss(
    x: Array, phi: Array, psi: Array, u_sy: Array, u_id: Array, nu: Array | None = None
) -> float:
    """Σ ν_i ν_j (x_i x_j - q_ij)² over i, j = 0..N, before the factor w(N)."""
    errors = products(x) - moment_matrix(phi, psi, u_sy, u_id)
    nu = np.ones(len(errors)) if nu is None else nu
    return float(nu @ errors**2 @ nu)


def vech(matrix: Array) -> Array:
    """The lower triangle, column by column."""
    return matrix.T[np.triu_indices(len(matrix))]


def duplication(n: int) -> Array:
    """D with vec A = D vech A for symmetric A."""
    matrix = np.zeros((n, n, n * (n + 1) // 2))
    for position, (i, j) in enumerate(zip(*np.triu_indices(n), strict=True)):
        matrix[i, j, position] = matrix[j, i, position] = 1
    return matrix.reshape(n * n, -1)


def design(phi: Array, psi: Array) -> tuple[Array, Array]:
    """The paper's P and Q."""
    big_sy, big_id = _extended(phi, psi)
    n = len(big_sy)
    r = np.eye(n * n)[:, :: n + 1]
    p = np.hstack([np.kron(big_sy, big_sy), r @ r.T @ np.kron(big_id, big_id)])
    return p, p @ block_diag(duplication(big_sy.shape[1]), duplication(big_id.shape[1]))


def quadratic(
    x: Array, phi: Array, psi: Array, weight: float, penalties: tuple[float, float] = (0, 0)
) -> tuple[Array, Array, float]:
    """A, b and c of the regularised loss u'Au / 2 + b'u + c, for orthonormal features."""
    _, q = design(phi, psi)
    y = products(x).ravel()
    grams = block_diag(0, np.eye(phi.shape[1])), np.eye(psi.shape[1])
    penalty = [
        lam * duplication(len(g)).T @ g.ravel() for lam, g in zip(penalties, grams, strict=True)
    ]
    return 2 * weight * q.T @ q, -2 * weight * q.T @ y + np.concatenate(penalty), weight * y @ y


def _extended(phi: Array, psi: Array) -> tuple[Array, Array]:
    return block_diag(1, phi), np.vstack([np.zeros(psi.shape[1]), psi])
