"""The population of the 2026 revision's simulation, and what one sample from it shows."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from coco import CMK, COCO, FeatureMap, Moments, Panel, PanelArrays

ASSETS, COVARIATES, FACTORS, VARIANCE = 500, 20, 3, 0.01
LENGTHS = (50, 100, 200, 400, 800, 1600, 3200)
PATH_LENGTHS = (108, 1000)
PENALTIES = np.append(0, np.logspace(-6, -1, 26))
# The products z₁z₂, z₂z₃ and z₃z₄ may be features of the population too, which CMK then omits.
OMITTED = 3


@dataclass(frozen=True, eq=False)
class RevisionPopulation:
    """x = φ(b + Λg) + √u e, with φ = z / ‖z‖ and three standard normal factors g.

    A sample's covariates are φ, so CMK without its constant has the true features. As a model for
    a backtest, the population forecasts its true moments.
    """

    mean: np.ndarray  # b
    loadings: np.ndarray  # Λ
    scales: np.ndarray  # of the omitted features, if there are any

    @classmethod
    def drawn(cls, misspecified: bool = False) -> Self:
        rng = np.random.default_rng(0)
        loadings = 0.04 * rng.standard_normal((COVARIATES + OMITTED, FACTORS))
        mean = loadings @ [0.2, 0.15, 0.1] + 0.001 * rng.standard_normal(len(loadings))
        phi = _directions(100_000, rng)
        sizes = np.mean(phi[:, :OMITTED] ** 2, axis=0) / np.mean(_products(phi) ** 2, axis=0)
        count = COVARIATES + OMITTED * misspecified
        return cls(mean[:count], loadings[:count], np.sqrt(sizes)[: count - COVARIATES] / 2)

    def sample(self, periods: int, seed: int) -> Panel:
        rng = np.random.default_rng([1, seed])
        phi = _directions(periods * ASSETS, rng)
        factors = self.mean + rng.standard_normal((periods, FACTORS)) @ self.loadings.T
        systematic = self._features(phi).reshape(periods, ASSETS, -1) @ factors[..., None]
        arrays = PanelArrays(
            dates=pd.Index(np.arange(periods), name="date"),
            periods=np.arange(periods),
            periods_per_year=12,
            offsets=ASSETS * np.arange(periods + 1),
            assets=pd.RangeIndex(ASSETS, name="asset"),
            codes=np.tile(np.arange(ASSETS), periods),
            returns=systematic.ravel() + np.sqrt(VARIANCE) * rng.standard_normal(len(phi)),
            covariates=phi,
            columns=tuple(f"z{k + 1}" for k in range(COVARIATES)),
        )
        return Panel(arrays)

    def squared_error(self, mean: np.ndarray, covariance: np.ndarray, variance: float) -> float:
        """‖U - U_true‖² + (u - u_true)², with U = [[1, b'], [b, C + bb']]."""
        second = covariance + np.outer(mean, mean)
        true = self.loadings @ self.loadings.T + np.outer(self.mean, self.mean)
        errors = 2 * np.sum((mean - self.mean) ** 2) + np.sum((second - true) ** 2)
        return float(errors + (variance - VARIANCE) ** 2)

    def fit(self, panel: Panel) -> Self:
        return self

    def predict(self, covariates: pd.DataFrame) -> Moments:
        phi = self._features(covariates.to_numpy())
        mean = pd.Series(phi @ self.mean, covariates.index)
        return Moments.from_factors(mean, phi @ self.loadings, VARIANCE)

    def _features(self, phi: np.ndarray) -> np.ndarray:
        return np.hstack([phi, self.scales * _products(phi)]) if len(self.scales) else phi


def _directions(rows: int, rng: np.random.Generator) -> np.ndarray:
    z = rng.standard_normal((rows, COVARIATES))
    z /= np.sqrt(np.arange(1, COVARIATES + 1))
    z /= np.sqrt(np.vecdot(z, z))[:, None]
    return z


def _products(phi: np.ndarray) -> np.ndarray:
    return phi[:, :OMITTED] * phi[:, 1 : OMITTED + 1]


def factor_counts(model: CMK, floor: float) -> np.ndarray:
    """The number of factors at each penalty. One fit serves, since λ only shifts eigenvalues."""
    excess = model.factor_returns_.cov(ddof=0) - (1 + floor) * model.noise_covariance_
    return np.sum(np.linalg.eigvalsh(excess) > PENALTIES[:, None] / 2, axis=1)


def replication(seed: int, lengths: tuple[int, ...]) -> tuple[dict, dict]:
    """One sample's squared errors by loss and length, and its factors by length, η and λ."""
    population, errors, counts = RevisionPopulation.drawn(), {}, {}
    with threadpool_limits(1):
        sample = population.sample(max(lengths), seed)
        for length in lengths:
            new = CMK(floor=0, penalty=0, ridge=0, constant=False).fit(sample[:length])
            errors["2026", length] = population.squared_error(
                new.factor_mean_.to_numpy(),
                new.factor_covariance_.to_numpy(),
                new.idiosyncratic_variance_,
            )
            old = COCO(FeatureMap(np.asarray), floors=(0, 0)).fit(sample[:length])
            mean, second = old.u_sy_[1:, 0], old.u_sy_[1:, 1:]
            covariance = second - np.outer(mean, mean)
            errors["2025", length] = population.squared_error(mean, covariance, old.u_id_[0, 0])
        for length in (length for length in PATH_LENGTHS if length <= len(sample)):
            model = CMK(floor=0, penalty=0, ridge=0, constant=False).fit(sample[:length])
            for floor in 0, 1:
                for penalty, count in zip(PENALTIES, factor_counts(model, floor), strict=True):
                    counts[length, floor, penalty] = count
    return errors, counts


def replications(
    count: int, lengths: tuple[int, ...] = LENGTHS, n_jobs: int = 1
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The mean squared errors, and the numbers of factors, each with its standard error."""
    results = Parallel(n_jobs)(delayed(replication)(seed, lengths) for seed in range(count))
    errors, counts = (
        pd.concat(map(pd.Series, part), axis=1) for part in zip(*results, strict=True)
    )
    ratios = pd.concat({"ratio": errors.loc["2026"] / errors.loc["2025"]})
    factors = _summary(counts).assign(three=(counts == FACTORS).mean(axis=1))
    return (
        _summary(pd.concat([errors, ratios])).rename_axis(["loss", "length"]),
        factors.rename_axis(["length", "floor", "penalty"]),
    )


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    summary = {"mean": table.mean(axis=1), "std_error": table.sem(axis=1)}
    return pd.DataFrame(summary).assign(replications=table.shape[1])
