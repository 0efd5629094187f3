"""A fit of the paper's model, and the moments that it gives any set of assets."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from coco._core import Array, thin_root
from coco._core.form import FactorForm
from coco._model.fit import Fit
from coco._paper.features import Idiosyncratic, Nystroem, Systematic
from coco._paper.kernels import Radial
from coco._paper.solver.solve import SolverReport


@dataclass(frozen=True, eq=False, kw_only=True)
class PaperFit(Fit):
    phi: Systematic
    psi: Idiosyncratic
    u_sy: Array
    u_id: Array
    rho: float | None
    floors: tuple[float, float]
    trace_error: float
    report: SolverReport
    collapsed: bool = False  # under the paper's floors, which automatic ones then replaced

    NEEDS_VARIATION = True

    @property
    def rank(self) -> int:
        return len(self.u_sy) - 1

    @property
    def on_floor(self) -> bool:
        """Whether the idiosyncratic variance sits on its floor, or fell to the paper's."""
        return self.collapsed or bool(np.trace(self.u_id) <= 1.001 * self.floors[1])

    @property
    def details(self) -> dict[str, Any]:
        return {
            "fitted_rank": self.rank,
            "idiosyncratic_rank": len(self.u_id),
            "rho": np.nan if self.rho is None else self.rho,
            "on_floor": self.on_floor,
            "trace_error": self.trace_error,
            "iterations": self.report.iterations,
        }

    @cached_property
    def root(self) -> Array:
        return covariance_root(self.u_sy)

    def features(self, z: Array, assets: pd.Index) -> tuple[Array, Array]:
        """φ^sy and φ^id."""
        return self.phi(z), self.psi(z)

    def moments(self, z: Array, assets: pd.Index) -> FactorForm:
        """μ = Φ b, and Σ = Φ (V - bb') Φ' + diag(ψ U^id ψ')."""
        return self._form(z, self.root)

    def is_far(self, form: FactorForm) -> bool:
        kernel = self.phi.kernel if isinstance(self.phi, Nystroem) else None
        return isinstance(kernel, Radial) and np.abs(form.features).max() < 1e-6 * kernel.bound**0.5

    def score(self, z: Array, returns: Array) -> float:
        """That of `moments`. Any root of V - bb' gives it, so the quickest is used."""
        covariance, scale = _scaled_covariance(self.u_sy)
        return self._form(z, scale * thin_root(covariance).T).score(returns)

    def _form(self, z: Array, root: Array) -> FactorForm:
        phi = self.phi(z)
        psi = self.psi(z)
        return FactorForm(
            mean=phi @ self.u_sy[1:, 0],
            loadings=phi @ root,
            variance=np.vecdot(psi @ self.u_id, psi),
            features=phi,
        )


def covariance_root(u_sy: Array) -> Array:
    """R with R R' = V - bb', its largest factor first, and signs that are reproducible."""
    covariance, scale = _scaled_covariance(u_sy)
    values, vectors = np.linalg.eigh(covariance)
    root = scale * vectors * np.sqrt(np.maximum(values, 0))
    root = root @ np.linalg.svd(root)[2].T
    return root * np.where(root[np.abs(root).argmax(axis=0), range(len(root))] < 0, -1, 1)


def _scaled_covariance(u_sy: Array) -> tuple[Array, Array]:
    """V - bb' at unit scale, so that one tiny feature's huge variance cannot swamp the rest."""
    covariance = u_sy[1:, 1:] - np.outer(u_sy[1:, 0], u_sy[1:, 0])
    scale = np.sqrt(np.where(u_sy.diagonal()[1:] > 0, u_sy.diagonal()[1:], 1))[:, None]
    return covariance / scale / scale.T, scale
