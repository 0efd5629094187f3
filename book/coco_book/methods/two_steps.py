"""The mean first and the covariance second, on COCO's features, and how that compares with COCO."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import eigh, pinvh, solve

from coco import COCO, CocoWarning, Moments, Panel
from coco_book.methods.contest import judge, over_months, paired
from coco_book.methods.matrices import root_of

MEAN_FIRST = 1e6  # a weight on the mean's error at which the covariance no longer pulls on it
CONTRASTS = {  # each is one model minus another
    "Jointness": ("joint", "mean first"),
    "The constraint": ("mean first", "repaired"),
    "Against residuals": ("joint", "residuals"),
    "The floor": ("joint", "joint, no floor"),
    "The constraint, no floor": ("joint, no floor", "repaired, no floor"),
}


@dataclass(frozen=True)
class Sums:
    """For each month: N, S = Φ'Φ, y = Φ'x and s = x'x. The loss needs no more."""

    count: np.ndarray
    gram: np.ndarray
    cross: np.ndarray
    squares: np.ndarray

    @classmethod
    def of(cls, model: COCO, window: Panel) -> "Sums":
        arrays, features = window.arrays, model.features(window.arrays.covariates)
        months = [(features[rows], arrays.returns[rows]) for rows in arrays.blocks()]
        parts = [(len(x), phi.T @ phi, x @ phi, x @ x) for phi, x in months]
        return cls(*map(np.array, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Estimate:
    """μ = Φb and Σ = ΦCΦ' + uI, where C need not be a covariance matrix."""

    b: np.ndarray
    covariance: np.ndarray
    u: float
    white: np.ndarray  # W, for which the features ΦW are orthonormal on average

    def repaired(self, floor: float, least_u: float) -> "Estimate":
        """With the nearest C ⪰ floor × I, where nearness is measured on orthonormal features."""
        inverse, bound = np.linalg.pinv(self.white), floor * np.eye(len(self.b))
        root = self.white @ root_of(inverse @ (self.covariance - bound) @ inverse.T)
        return Estimate(self.b, bound + root @ root.T, max(self.u, least_u), self.white)

    def moments(self, phi: np.ndarray, assets: pd.Index) -> Moments:
        loadings = phi @ root_of(self.covariance)
        return Moments.from_factors(pd.Series(phi @ self.b, assets), loadings, self.u)

    def is_definite(self, phi: np.ndarray) -> bool:
        """Whether these assets' Σ is."""
        triangle = np.linalg.qr(phi).R
        least = np.linalg.eigvalsh(triangle @ self.covariance @ triangle.T)[0]
        return bool(self.u + (min(least, 0) if len(phi) > len(triangle) else least) > 0)


def regressions(sums: Sums) -> tuple[Estimate, Estimate]:
    """Least squares of x on Φ, then of the products: of the returns, and of the residuals.

    Months weigh 1/N. The normal equations of the second step are Σ w (S V S + u S) = Σ w yy' and
    Σ w (tr VS + u N) = Σ w s.
    """
    w = 1 / sums.count
    values, vectors = eigh(np.tensordot(w, sums.gram, 1))
    kept = values > 1e-12 * values[-1]
    white = vectors[:, kept] / np.sqrt(values[kept])
    gram, y = white.T @ sums.gram @ white, sums.cross @ white
    b = w @ y

    i, j = np.tril_indices(len(b))
    times = np.where(i == j, 1, 2)  # an entry off the diagonal stands for two
    place = np.zeros(gram.shape[1:], int)
    place[i, j] = place[j, i] = range(len(i))
    products = (gram[:, i, j].T * w) @ gram[:, i, j]
    block = sum(products[place[i][:, a], place[j][:, c]] for a, c in ((i, j), (j, i)))
    normal = np.diag(np.full(len(i) + 1, float(len(w))))
    normal[:-1, :-1] = np.outer(times, times) * block / 2
    normal[-1, :-1] = normal[:-1, -1] = i == j

    rest = sums.squares - 2 * y @ b + gram @ b @ b
    sides = [
        np.append(times * ((cross.T * w) @ cross)[i, j], w @ squares)
        for cross, squares in ((y, sums.squares), (y - gram @ b, rest))
    ]
    raw, residual = _solved(normal, np.transpose(sides)).T
    return (
        Estimate(white @ b, white @ (raw[place] - np.outer(b, b)) @ white.T, raw[-1], white),
        Estimate(white @ b, white @ residual[place] @ white.T, residual[-1], white),
    )


def _solved(normal: np.ndarray, sides: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings(action="error"):
        try:
            return solve(normal, sides, assume_a="pos")
        except (np.linalg.LinAlgError, RuntimeWarning):  # few assets or months do not identify V
            return pinvh(normal, rtol=1e-10) @ sides


def _month(panel: Panel, test: int, train: int, settings: dict[str, Any], whole: bool) -> dict:
    window, z, x = panel[test - train : test], panel.covariates(test), panel.returns(test)
    with warnings.catch_warnings(action="ignore", category=CocoWarning):
        joint = COCO(**settings).fit(window)
        (floor, least_u), phi = joint.floors_, joint.features(z)
        raw, residual = regressions(Sums.of(joint, window))
        changes: dict[str, dict[str, Any]] = {"mean first": {"mean_weight": MEAN_FIRST}}
        changes |= {"joint, no floor": {"floors": (0, least_u)}} if whole else {}
        forecasts = {"joint": joint.predict(z)}
        forecasts |= {k: COCO(**settings | c).fit(window).predict(z) for k, c in changes.items()}
    repairs = {"repaired": (raw, floor), "residuals": (residual, floor)}
    repairs |= {"repaired, no floor": (raw, 0)} if whole else {}
    for name, (estimate, bound) in repairs.items():
        forecasts[name] = estimate.repaired(bound, least_u).moments(phi, z.index)

    least, mean = np.linalg.eigvalsh(raw.covariance)[0], phi @ raw.b
    rows: dict[str, dict[str, Any]] = {
        name: judge(moments, x) for name, moments in forecasts.items()
    }
    rows["joint"] |= {
        "indefinite": least < 0,
        "below_floor": least < floor,
        "invalid": not raw.is_definite(phi),
        "mean_moves": np.linalg.norm(forecasts["joint"].mean - mean) / np.linalg.norm(mean),
    }
    return rows


def compare(
    panel: Panel,
    settings: dict[str, Any],
    train: int,
    tests: Sequence[int],
    whole: bool = True,
    n_jobs: int = 1,
) -> tuple[pd.DataFrame, pd.Series]:
    """The paired contrasts, and how often the constraint binds. `whole` includes the floor's."""
    months = over_months(_month, panel, tests, train, settings, whole, n_jobs=n_jobs)
    contrasts = {
        name: paired(months[ours], months[theirs], panel.periods_per_year)
        for name, (ours, theirs) in CONTRASTS.items()
        if ours in months and theirs in months
    }
    binding = months["joint"][["indefinite", "below_floor", "invalid"]].mean()
    binding["mean_moves"] = months["joint"]["mean_moves"].median()
    return pd.concat(contrasts, names=["contrast", "measure"]), binding
