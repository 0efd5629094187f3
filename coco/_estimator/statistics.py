"""Per-period sufficient statistics: all that the loss needs to know about a cross section."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from coco._estimator.kernels import Columns
from coco._numerics import Array, in_threads
from coco._panel.panel import Panel

PERIOD_WEIGHTS: dict[str, Callable[[int], float]] = {
    "1/N": lambda n: 1 / n,
    "1/N^2": lambda n: 1 / n**2,
    "1": lambda n: 1.0,
}
_BLOCK = 45_000  # covariate values at a time, so that they and their features stay in cache


@dataclass(frozen=True, eq=False)
class Statistics:
    """Sums over the assets of each of T periods.

    Φ (N x m) holds the systematic features, Ψ (N x k) the idiosyncratic ones and x the returns.
    Asset weights enter by scaling the rows of all three by √ν.
    """

    count: Array  # T: N
    weight: Array  # T: w(N) / T, the period's weight in the average loss
    gram: Array  # T x m x m: S = Φ'Φ
    cross: Array  # T x m: y = Φ'x
    squares: Array  # T: s = x'x
    idio_gram: Array  # T x k x k: Ψ'Ψ
    # These enter the loss linearly, so only their weighted sums over periods are kept.
    cross_products: Array  # m x m: y y'
    squared_squares: float  # s²
    idio_squares: Array  # k x k: Σ x² ψψ'
    idio_fourth: Array  # k x k x k x k: Σ ψψ' ⊗ ψψ'
    idio_mixed: Array  # k x k x m x m: Σ ψψ' ⊗ φφ'
    # For the trace error and the automatic floors.
    captured: Array  # m: the sum of each φ² over all rows, without asset weights
    mass: Array  # T: Σ ν

    @classmethod
    def plain(
        cls, count: Array, weight: Array, gram: Array, cross: Array, squares: Array
    ) -> Statistics:
        """For a constant idiosyncratic variance and no asset weights, S, y and s give the rest."""
        return cls(
            count=count,
            weight=weight,
            gram=gram,
            cross=cross,
            squares=squares,
            idio_gram=count[:, None, None].astype(float),
            cross_products=(cross.T * weight) @ cross,
            squared_squares=float(weight @ squares**2),
            idio_squares=np.reshape(weight @ squares, (1, 1)),
            idio_fourth=np.reshape(weight @ count, (1, 1, 1, 1)),
            idio_mixed=np.tensordot(weight, gram, 1)[None, None],
            captured=np.einsum("tii->i", gram),
            mass=count.astype(float),
        )

    @property
    def rank(self) -> int:
        return self.cross.shape[1]

    def leading(self, m: int) -> Statistics:
        """The statistics of the first m features."""
        return replace(
            self,
            gram=self.gram[:, :m, :m],
            cross=self.cross[:, :m],
            cross_products=self.cross_products[:m, :m],
            idio_mixed=self.idio_mixed[..., :m, :m],
            captured=self.captured[:m],
        )

    def rotated(self, rotation: Array) -> Statistics:
        """The statistics of the features Φ R."""
        return replace(
            self,
            gram=rotation.T @ self.gram @ rotation,
            cross=self.cross @ rotation,
            cross_products=rotation.T @ self.cross_products @ rotation,
            idio_mixed=rotation.T @ self.idio_mixed @ rotation,
        )


def collect(
    panel: Panel, phi: Columns, psi: Columns | None, weight: Array, threads: int = 1
) -> Statistics:
    """One pass over the panel. `psi=None` stands for the constant specification."""

    def period(rows: slice) -> list[Array]:
        blocks = [_sums(panel, block, phi, psi) for block in cache_sized(rows, panel)]
        return [sum(parts[1:], parts[0]) for parts in zip(*blocks, strict=True)]

    periods = in_threads(period, panel._blocks(), threads)
    gram, cross, captured, *idio = map(np.array, zip(*periods, strict=True))

    nu = np.ones_like(panel._returns) if panel._weights is None else panel._weights
    starts = panel._offsets[:-1]
    mass, squares = np.add.reduceat(nu, starts), np.add.reduceat(nu * panel._returns**2, starts)
    if psi is None:
        idio = [
            mass[:, None, None],
            np.add.reduceat((nu * panel._returns) ** 2, starts),
            np.add.reduceat(nu**2, starts),
            idio[0] if idio else gram,
        ]
    k, m = idio[0].shape[-1], cross.shape[1]
    idio_squares, fourth, mixed = (np.tensordot(weight, sums, 1) for sums in idio[1:])
    return Statistics(
        count=np.diff(panel._offsets),
        weight=weight,
        gram=gram,
        cross=cross,
        squares=squares,
        idio_gram=idio[0],
        cross_products=(cross.T * weight) @ cross,
        squared_squares=float(weight @ squares**2),
        idio_squares=idio_squares.reshape(k, k),
        idio_fourth=fourth.reshape(k, k, k, k),
        idio_mixed=mixed.reshape(k, k, m, m),
        captured=captured.sum(axis=0),
        mass=mass,
    )


def cache_sized(rows: slice, panel: Panel) -> list[slice]:
    size = min(max(_BLOCK // panel._covariates.shape[1], 512), 2048)
    return [slice(i, min(i + size, rows.stop)) for i in range(rows.start, rows.stop, size)]


def _sums(panel: Panel, rows: slice, phi: Columns, psi: Columns | None) -> list[Array]:
    z, x = panel._covariates[rows], panel._returns[rows]
    f = phi(z)
    if panel._weights is None:
        root = np.ones((len(x), 1))
        gram = f.T @ f
        sums = [gram, x @ f, gram.diagonal()]
    else:
        root = np.sqrt(panel._weights[rows])[:, None]
        captured = np.einsum("ij,ij->j", f, f)
        f, x = f * root, x * root[:, 0]
        sums = [f.T @ f, x @ f, captured]
        if psi is None:
            sums.append((twice := f * root).T @ twice)
    if psi is not None:
        g = psi(z) * root
        outer = (g[:, :, None] * g[:, None, :]).reshape(len(g), -1)
        sums += [g.T @ g, x**2 @ outer, outer.T @ outer, (f.T * outer.T[:, None, :]) @ f]
    return sums
