"""A fit of the paper's model, and the moments that it gives any set of assets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from coco._base import Array
from coco._moments.form import FactorForm
from coco._paper.features import Idiosyncratic, Systematic
from coco._paper.solver.solve import SolverReport


@dataclass(frozen=True, eq=False, kw_only=True)
class PaperFit:
    phi: Systematic
    psi: Idiosyncratic
    u_sy: Array
    u_id: Array
    rho: float | None
    floors: tuple[float, float]
    trace_error: float
    report: SolverReport

    @property
    def rank(self) -> int:
        return len(self.u_sy) - 1

    @property
    def on_floor(self) -> bool:
        """Whether the idiosyncratic variance sits on its floor."""
        return bool(np.trace(self.u_id) <= 1.001 * self.floors[1])

    @cached_property
    def root(self) -> Array:
        return covariance_root(self.u_sy)

    def features(self, z: Array, assets: pd.Index) -> tuple[Array, Array]:
        """φ^sy and φ^id."""
        return self.phi(z), self.psi(z)

    def moments(self, z: Array, assets: pd.Index) -> FactorForm:
        """μ = Φ b, and Σ = Φ (V - bb') Φ' + diag(ψ U^id ψ')."""
        phi, psi = self.phi(z), self.psi(z)
        return FactorForm(
            mean=phi @ self.u_sy[1:, 0],
            loadings=phi @ self.root,
            variance=np.vecdot(psi @ self.u_id, psi),
            features=phi,
        )


def covariance_root(u_sy: Array) -> Array:
    """R with R R' = V - bb', its largest factor first, and signs that are reproducible."""
    covariance = u_sy[1:, 1:] - np.outer(u_sy[1:, 0], u_sy[1:, 0])
    # At unit scale, one tiny feature's huge variance cannot swamp the rest.
    scale = np.sqrt(np.where(u_sy.diagonal()[1:] > 0, u_sy.diagonal()[1:], 1))[:, None]
    values, vectors = np.linalg.eigh(covariance / scale / scale.T)
    root = scale * vectors * np.sqrt(np.maximum(values, 0))
    root = root @ np.linalg.svd(root)[2].T
    return root * np.where(root[np.abs(root).argmax(axis=0), range(len(root))] < 0, -1, 1)
