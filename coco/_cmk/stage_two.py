"""Stage 2: the factors' covariance C = ηF + P₊(S - F - ηF - (λ/2) I).

P₊ sets negative eigenvalues to zero. That term solves min ‖X - (S - F - ηF)‖² + λ tr X over X ⪰ 0,
and its rank is the number of factors. The floor ηF keeps some risk in every other direction.

The authors' protocol takes for η and λ the pair that scores best on the last twelve periods.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg.blas import dtrsm
from scipy.linalg.lapack import dpotrf

from coco._cmk.settings import RevisionSettings
from coco._cmk.stage_one import Period, StageOne, stage_one
from coco._core import Array, InputError, PanelArrays, warn

VALIDATION = 12
FLOORS = (0.0, 0.5, 1.0, 2.0)
PENALTIES = (0.0, 0.0002, 0.0006, 0.002, 0.006)  # in squared decimals of monthly returns
_PERCENT = 0.5  # monthly returns of this typical size are no decimals
_TIE = 1e-10  # floors that do not bind give the same model, and scores that differ by rounding
_ROUNDING = 1e-10  # an eigenvalue below this share of tr S is no factor


@dataclass(frozen=True, eq=False)
class StageTwo:
    """C for one floor η and any penalty λ, which only shifts the eigenvalues of S - F - ηF."""

    floor: Array  # ηF
    values: Array  # the positive eigenvalues of S - F - ηF, the largest first
    vectors: Array

    @classmethod
    def of(cls, first: StageOne, eta: float) -> StageTwo:
        floor = eta * first.noise
        values, vectors = np.linalg.eigh(first.covariance - first.noise - floor)
        positive = np.flatnonzero(values > _ROUNDING * np.trace(first.covariance))[::-1]
        return cls(floor, values[positive], vectors[:, positive])

    def variances(self, penalty: float) -> Array:
        """The eigenvalues that P₊ keeps, one for each factor."""
        shifted = self.values - penalty / 2
        return shifted[shifted > 0]

    def covariance(self, penalty: float) -> Array:
        """C."""
        variances = self.variances(penalty)
        directions = self.vectors[:, : len(variances)]
        return self.floor + directions * variances @ directions.T


def penalty_unit(
    settings: RevisionSettings, window: PanelArrays, periods: Sequence[Period]
) -> float:
    """The factor on the grid for λ, which is a variance. Counted periods are taken for months."""
    months = 12 / window.periods_per_year if window.dates.dtype.kind == "M" else 1.0
    typical = np.median([period.squares / period.size for period in periods])
    if settings.penalty is not None or typical <= _PERCENT**2 * months:
        return months
    warn("The returns are as large as percent, so CMK chose among penalties for percent.")
    return 100**2 * months


def choose(
    settings: RevisionSettings, periods: Sequence[Period], rank: int, unit: float
) -> tuple[float, float]:
    """η and λ, as given or else chosen. A tie goes to the lower η, and then to the lower λ."""
    floors = FLOORS if settings.floor is None else [settings.floor]
    grid = [unit * penalty for penalty in PENALTIES]
    penalties = grid if settings.penalty is None else [settings.penalty]
    pairs = list(product(floors, penalties))
    if len(pairs) == 1:
        return pairs[0]
    if len(periods) < 2 * VALIDATION:
        raise InputError(
            f"Choosing floor and penalty takes {2 * VALIDATION} periods, half to fit and half to "
            f"score, and the window has {len(periods)}. Give a longer one, or fix both, as in "
            "CMK(floor=1, penalty=0)."
        )
    first = stage_one(periods[:-VALIDATION], rank, settings.absent == "skip")
    later = [period.projected(first.basis) for period in periods[-VALIDATION:]]
    totals = scores(first, later, floors, penalties)
    is_best = np.isclose(totals, totals.min(), rtol=_TIE, atol=_TIE)
    return pairs[int(np.argmax(is_best))]


def scores(
    first: StageOne, periods: Sequence[Period], floors: Sequence[float], penalties: Sequence[float]
) -> Array:
    """The periods' total score for each floor and each penalty, less a part that all pairs share.

    No N x N matrix is needed. A period's least-squares factor returns g have the mean b and the
    covariance C + uG⁻¹, and what they leave of x depends on neither η nor λ. So only the score of g
    counts.
    """
    return np.array([_for_floor(first, periods, eta, penalties) for eta in floors])


def _for_floor(
    first: StageOne, periods: Sequence[Period], eta: float, penalties: Sequence[float]
) -> list[float]:
    """The penalties share A = ηF + uG⁻¹, and each adds its few factors V D V' to it."""
    second = StageTwo.of(first, eta)
    log_determinant = 0.0
    products = []  # each period's [V, e]' A⁻¹ [V, e], with e = g - b
    for period in periods:
        fit = period.least_squares
        shared = fit.merge(fit.merge(second.floor).T) + first.variance * fit.noise
        factor, failed = dpotrf(shared.T, lower=True, clean=False, overwrite_a=True)
        if failed:
            return [np.inf] * len(penalties)
        error = fit.factor_returns - fit.merge(first.mean)
        columns = np.column_stack([fit.merge(second.vectors), error])
        whitened = dtrsm(1, factor, columns.T, side=1, lower=True, trans_a=True)  # (L⁻¹[V, e])'
        log_determinant += 2 * np.log(factor.diagonal()).sum()
        products.append(whitened @ whitened.T)
    stacked = np.array(products)
    return [log_determinant + _with_factors(stacked, second.variances(p)) for p in penalties]


def _with_factors(products: Array, variances: Array) -> float:
    """The scores less log det A, by the formulas of Sylvester and Woodbury.

    With K = I + D^½ V'A⁻¹V D^½ and w = D^½ V'A⁻¹e, a period's is log det K + e'A⁻¹e - w'K⁻¹w.
    The Cholesky factor of [[K, w], [w', 1 + e'A⁻¹e]] has both parts on its diagonal.
    """
    if not len(variances):
        return float(products[:, -1, -1].sum())
    used = [*range(len(variances)), -1]
    roots = np.append(np.sqrt(variances), 1)
    bordered = products.take(used, axis=1).take(used, axis=2) * np.outer(roots, roots)
    bordered += np.eye(len(used))
    squares = np.linalg.cholesky(bordered).diagonal(axis1=1, axis2=2) ** 2
    return float(np.log(squares[:, :-1]).sum() + np.sum(squares[:, -1] - 1))
