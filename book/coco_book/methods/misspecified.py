"""Simulated panels that break one assumption each, and COCO's distance from the truth."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter
from scipy.stats import binom

from coco import COCO, FeatureMap, Panel
from coco_book.methods.two_steps import Sums, regressions

MEAN, DEVIATION, NOISE = np.array([0.007, 0.003, 0, 0]), np.array([0.045, 0.03, 0.02, 0.02]), 0.08
PERSISTENCE, SWING = 0.9, 0.3  # of the log volatility, and its standard deviation
FLOORS = (0, 1e-6)
_MONTHS, _FEWEST, _MOST = 100, 20, 40  # cross sections to draw from, and their sizes
_LOWER = np.tril_indices(len(MEAN))


@cache
def _cross_sections() -> tuple[np.ndarray, np.ndarray]:
    """Months x assets x features, zero for an absent asset. And a trait that no feature shows."""
    rng = np.random.default_rng(0)
    present = np.arange(_MOST) < rng.integers(_FEWEST, _MOST + 1, (_MONTHS, 1))
    z = rng.uniform(-1, 1, (_MONTHS, _MOST, len(MEAN) + 1))
    z[..., 0] = 1
    return z[..., :-1] * present[..., None], z[..., -1] * present


@dataclass(frozen=True)
class World:
    """x = Φb + h (Φg + trait × f + σe), with independent shocks g, f and e, and E[h²] = 1."""

    freedom: float | None = None  # of Student's t, for all shocks
    swing: float = 0.0
    unequal: float = 0.0  # the slope of log σ on the first covariate
    omitted: float = 0.0  # f's standard deviation

    @cached_property
    def noise(self) -> np.ndarray:
        phi = _cross_sections()[0]
        return NOISE * np.exp(self.unequal * phi[..., 1]) * phi[..., 0]

    def draw(self, length: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Which cross sections were drawn, and their returns."""

        def shocks(*shape: int) -> np.ndarray:
            if self.freedom is None:
                return rng.standard_normal(shape)
            return rng.standard_t(self.freedom, shape) * (1 - 2 / self.freedom) ** 0.5

        months = rng.integers(_MONTHS, size=length)
        phi, trait = (part[months] for part in _cross_sections())
        steps = self.swing * rng.standard_normal(length)
        steps[1:] *= (1 - PERSISTENCE**2) ** 0.5
        level = np.exp(lfilter([1], [1, -PERSISTENCE], steps) - self.swing**2)[:, None]
        factors = MEAN + level * DEVIATION * shocks(length, len(MEAN))
        rest = self.omitted * trait * shocks(length, 1) + self.noise[months] * shocks(length, _MOST)
        return months, (phi @ factors[..., None])[..., 0] + level * rest

    @cached_property
    def _target(self) -> tuple[np.ndarray, np.ndarray, float, float]:
        """By dense least squares on the true second moments: the best (vech V, u), the loss's
        Hessian, the error that even the best leaves, and the size of the true moments."""
        phi, trait = _cross_sections()
        root = phi[..., 0].sum(axis=1)[:, None, None] ** -0.5
        loadings, eye = np.dstack([phi * DEVIATION, self.omitted * trait]), np.eye(_MOST)
        covariance = loadings @ loadings.mT + self.noise[..., None] ** 2 * eye
        mean = (phi @ MEAN)[..., None]
        truth = (root * (covariance + mean @ mean.mT)).ravel()
        columns = [phi[..., [i]] @ phi[..., [j]].mT for i, j in zip(*_LOWER, strict=True)]
        columns = [c + c.mT if i != j else c for c, i, j in zip(columns, *_LOWER, strict=True)]
        design = np.array([(root * c).ravel() for c in [*columns, phi[..., [0]] * eye]]).T
        best = np.linalg.lstsq(design, truth)[0]
        moving = np.expm1(4 * self.swing**2) * np.sum((root * covariance) ** 2)  # Var h² |Σ|²
        left = np.sum((truth - design @ best) ** 2) + moving
        return best, design.T @ design, left, truth @ truth + moving

    @property
    def least_error(self) -> float:
        return self._target[2] / self._target[3]

    def errors(self, b: np.ndarray, second: np.ndarray, u: float) -> tuple[float, float]:
        """The squared distance to the best parameters, and the second moments' relative one."""
        best, hessian, left, size = self._target
        gap = np.append(second[_LOWER], u) - best
        return gap @ gap + np.sum((b - MEAN) ** 2), (gap @ hessian @ gap + left) / size


WORLDS = {
    "Normal": World(),
    "Tails of t(5)": World(freedom=5),
    "Tails of t(3)": World(freedom=3),
    "Clustered volatility": World(swing=SWING),
    "Unequal variances": World(unequal=0.7),
    "An omitted factor": World(omitted=0.04),
}


def fit(months: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """COCO's b, V and u."""
    phi = _cross_sections()[0][months]
    t, asset = np.nonzero(phi[..., 0])
    frame = pd.DataFrame(phi[t, asset]).assign(date=t, asset=asset, ret=x[t, asset])
    model = COCO(FeatureMap(lambda phi: phi), floors=FLOORS)
    model.fit(Panel.from_frame(frame, date_format="count", values="decimals"))
    return model.u_sy_[1:, 0], model.u_sy_[1:, 1:], model.u_id_[0, 0]


def quick_fit(months: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The same, from two regressions wherever their solution is feasible."""
    phi = _cross_sections()[0]
    gram, cross = (phi.mT @ phi)[months], (x[:, None] @ phi[months])[:, 0]
    free, _ = regressions(Sums(gram[:, 0, 0], gram, cross, np.vecdot(x, x)))
    if np.linalg.eigvalsh(free.covariance)[0] < FLOORS[0] or free.u < FLOORS[1]:
        return fit(months, x)
    return free.b, free.covariance + np.outer(free.b, free.b), free.u


def _replicate(world: World, length: int, replications: int) -> dict[str, float]:
    draws = (world.draw(length, np.random.default_rng([length, i])) for i in range(replications))
    distance, error = np.array([world.errors(*quick_fit(*draw)) for draw in draws]).T
    ends = np.sort(distance)[
        np.clip(binom.interval(0.95, replications, 0.5), 1, None).astype(int) - 1
    ]
    return {
        "replications": replications,
        "mean": distance.mean(),
        "std_error": distance.std(ddof=1) / replications**0.5,
        "median": np.median(distance),
        "low": ends[0],
        "high": ends[1],
        "error": np.median(error),
        "least_error": world.least_error,
    }


def simulate(lengths: list[int], replications: int, n_jobs: int = 1) -> pd.DataFrame:
    """By world and length: the distance's mean, its median with a 95% interval, and the median of
    the second moments' error."""
    index = pd.MultiIndex.from_product([WORLDS, lengths], names=["world", "months"])
    tasks = (delayed(_replicate)(WORLDS[name], length, replications) for name, length in index)
    return pd.DataFrame(Parallel(n_jobs)(tasks), index)


def rates(table: pd.DataFrame) -> pd.DataFrame:
    """By world, the slope of the log median on log T from the shortest sample to the longest."""
    logs = np.log(table[["median", "low", "high"]]).unstack().loc[table.index.unique("world")]
    ends = logs["median"].columns[[0, -1]]
    width = np.log(ends[1] / ends[0])
    slope = (logs["median"][ends[1]] - logs["median"][ends[0]]) / width
    margin = np.linalg.norm((logs["high"] - logs["low"])[ends] / 2, axis=1) / width
    return pd.DataFrame({"estimate": slope, "low": slope - margin, "high": slope + margin})
