"""The problem in whitened coordinates, as a quadratic program over one semidefinite matrix."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.blas import dsyrk

from coco._estimator.problem import Problem
from coco._numerics import Array


@dataclass(frozen=True, eq=False)
class Entries:
    """The free entries of X = blockdiag(U^sy, U^id): those of V, then b, then U^id.

    Off-diagonal ones are scaled by √2, so that vectors and matrices have the same inner product.
    """

    size: int
    rows: Array
    columns: Array
    scale: Array

    def vector(self, matrix: Array) -> Array:
        return matrix[self.rows, self.columns] * self.scale

    def matrix(self, vector: Array, corner: float = 0.0) -> Array:
        matrix = np.zeros((self.size, self.size))
        matrix[self.rows, self.columns] = matrix[self.columns, self.rows] = vector / self.scale
        matrix[0, 0] = corner
        return matrix


@lru_cache(maxsize=32)
def _entries(m: int, k: int, diagonal: bool) -> Entries:
    v = np.array(np.diag_indices(m) if diagonal else np.tril_indices(m)) + 1
    b = [np.arange(1, m + 1), np.zeros(m, int)]
    rows, columns = np.hstack([v, b, np.array(np.tril_indices(k)) + m + 1])
    return Entries(m + 1 + k, rows, columns, np.where(rows == columns, 1, np.sqrt(2)))


class Program:
    """Minimise x'Hx / 2 - g'x subject to X = entries.matrix(x, corner) ⪰ 0.

    U = floor + T X T', where T whitens the features by their average Gram matrix. That brings H
    close to the identity, and X to unit size, whatever the kernel and the scale of the returns.
    """

    def __init__(self, problem: Problem) -> None:
        s = problem.statistics
        self.m = m = s.rank
        k = len(problem.floor_id)
        self.entries = entries = _entries(m, k, problem.diagonal)
        self.floor = np.concatenate([problem.floor_sy, problem.floor_id])
        share = s.weight.sum()

        average = np.tensordot(np.sqrt(s.weight / len(s.weight)), s.gram, 1)
        white = _whitener(
            np.diag(average.diagonal()) if problem.diagonal else average, problem.diagonal
        )
        mean_gram = problem.mean_weight * white.T @ np.tensordot(s.weight, s.gram, 1) @ white
        idio = _whitener(np.tensordot(s.weight, s.idio_gram, 1), False)
        fourth = np.einsum("abcd,ai,bj,ck,dl->ijkl", s.idio_fourth, *[idio] * 4, optimize=k > 2)
        norm = (np.einsum("ijij", fourth) / k**2) ** 0.25 or 1.0
        idio, fourth = idio / norm, fourth / norm**4
        first = (np.trace(mean_gram) / m or share) ** -0.5
        transform = block_diag(first, white, idio)

        # Half the loss's downhill gradient at the floor.
        floor_v, floor_id = problem.floor_sy[1:], np.diag(problem.floor_id)
        root = np.sqrt(s.weight)[:, None]
        floored = (s.gram * root[:, :, None] * np.sqrt(floor_v)[:, None]).reshape(-1, m)
        pull = block_diag(
            0,
            s.cross_products
            - floored.T @ floored
            - np.tensordot(floor_id, s.idio_mixed)
            - problem.lambda_sy / 2 * np.eye(m),
            s.idio_squares
            - np.tensordot(s.idio_fourth, floor_id)
            - np.einsum("abii,i->ab", s.idio_mixed, floor_v)
            - problem.lambda_id / 2 * np.eye(k),
        )
        pull[1 : m + 1, 0] = problem.mean_weight * s.weight @ s.cross
        linear = entries.vector(transform.T @ pull @ transform)
        # Should the floor itself be optimal, the gradient is no measure of the problem's size.
        size = max(np.linalg.norm(linear), 1e-3 * np.sqrt(s.squared_squares)) or 1.0

        self.linear = linear / size
        self.corner = (1 - self.floor[0]) / first**2 / size
        self.transform = transform * np.sqrt(size)
        self.loss_scale = 2 * size**2  # the loss is this multiple of the objective, plus a constant

        grams = (s.gram.reshape(-1, m) @ white).reshape(-1, m, m)
        self._grams = (white.T @ grams) * root[:, :, None]
        self._mean_gram = mean_gram * first**2
        self._mixed = np.einsum(
            "abij,ac,bd->cdij", white.T @ s.idio_mixed @ white, idio, idio, optimize=k > 2
        )
        self._fourth = fourth
        self._diagonal = problem.diagonal

    def products_per_factorisation(self) -> float:
        """About how many calls of `apply` take as long as forming H and factorising it."""
        periods, unknowns = len(self._grams), len(self.linear)
        return 4.5 * (periods * unknowns**2 + unknowns**3 / 3) / (4 * periods * self.m**3 + 2e6)

    def hessian(self) -> Array:
        """A new copy of H, of which only the lower triangle is meaningful."""
        e, m = self.entries, self.m
        p = m if self._diagonal else m * (m + 1) // 2
        hessian = np.zeros((len(e.rows), len(e.rows)))
        if self._diagonal:
            hessian[:p, :p] = np.einsum("tij,tij->ij", self._grams, self._grams)
        else:
            _fill_kronecker(hessian, self._grams)
        v, u = slice(0, p), slice(p + m, None)
        i, j, a, b = e.rows[v] - 1, e.columns[v] - 1, e.rows[u] - m - 1, e.columns[u] - m - 1
        hessian[p : p + m, p : p + m] = self._mean_gram
        hessian[u, v] = self._mixed[a, b][:, i, j] * np.outer(e.scale[u], e.scale[v])
        hessian[u, u] = self._fourth[a, b][:, a, b] * np.outer(e.scale[u], e.scale[u])
        return hessian

    def apply(self, x: Array) -> Array:
        """Hx from the statistics themselves, so that a certificate does not rest on `hessian`."""
        m, matrix = self.m, self.entries.matrix(x)
        v, u = matrix[1 : m + 1, 1 : m + 1], matrix[m + 1 :, m + 1 :]
        image = np.zeros_like(matrix)
        image[1 : m + 1, 0] = self._mean_gram @ matrix[1 : m + 1, 0]
        image[1 : m + 1, 1 : m + 1] = (self._grams @ v @ self._grams).sum(axis=0)
        image[1 : m + 1, 1 : m + 1] += np.tensordot(u, self._mixed)
        image[m + 1 :, m + 1 :] = np.tensordot(self._mixed, v) + np.tensordot(self._fourth, u)
        return self.entries.vector(image)

    def parameters(self, matrix: Array) -> tuple[Array, Array]:
        """U^sy and U^id."""
        u = self.transform @ matrix @ self.transform.T + np.diag(self.floor)
        u = (u + u.T) / 2
        u[0, 0] = 1
        return u[: self.m + 1, : self.m + 1].copy(), u[self.m + 1 :, self.m + 1 :].copy()

    def feasible(self, matrix: Array) -> Array:
        """A positive semidefinite matrix with its first row and column scaled to fit the corner."""
        scale = np.ones(len(matrix))
        scale[0] = np.sqrt(self.corner / matrix[0, 0]) if matrix[0, 0] > 0 else 0
        return self.entries.matrix(
            self.entries.vector(matrix * np.outer(scale, scale)), self.corner
        )


def _whitener(gram: Array, diagonal: bool) -> Array:
    """T with T' gram T = I. Directions that the data never excite are left bounded."""
    scale = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), gram.max() or 1.0))
    if diagonal:
        return np.diag(1 / scale)
    values, vectors = np.linalg.eigh(gram / np.outer(scale, scale))
    return vectors / np.sqrt(np.where(values > 1e-13, values, 1)) / scale[:, None]


def _fill_kronecker(hessian: Array, grams: Array) -> None:
    """Write the lower triangle of Σ S ⊗ S, restricted to symmetric matrices.

    Its entry (ij, kl) is a multiple of Σ (S_ik S_jl + S_il S_jk), so it is a re-indexed product
    of the stacked vech(S) with itself.
    """
    m = grams.shape[1]
    stacked = grams.reshape(len(grams), -1)[:, np.ravel_multi_index(np.tril_indices(m), (m, m))]
    products = dsyrk(1.0, stacked.T).ravel(order="F")
    for i, (first, second, scale) in enumerate(_kronecker_plan(m)):
        block = products.take(first)
        block += products.take(second)
        start, stop = i * (i + 1) // 2, (i + 1) * (i + 2) // 2
        np.multiply(block, scale, out=hessian[start:stop, :stop])
        hessian[stop - 1, :stop] *= np.sqrt(0.5)


@lru_cache(maxsize=8)
def _kronecker_plan(m: int) -> list[tuple[Array, Array, Array]]:
    """For the rows (i, 0..i): where their two terms lie in the product, and the columns' scale."""
    rows, columns = np.tril_indices(m)
    position = np.zeros((m, m), np.intp)
    position[rows, columns] = position[columns, rows] = np.arange(len(rows))

    def flat(a: Array, b: Array) -> Array:
        return np.maximum(a, b) * len(rows) + np.minimum(a, b)

    plan = []
    for i in range(m):
        stop = (i + 1) * (i + 2) // 2
        j, k, n = np.arange(i + 1)[:, None], rows[:stop], columns[:stop]
        first, second = flat(position[i, k], position[j, n]), flat(position[i, n], position[j, k])
        plan.append((first, second, np.where(k == n, np.sqrt(0.5), 1.0)))
    return plan
