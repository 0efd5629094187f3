"""CMK at the paper's size, on one core, against a plain loop over the same formulas."""

from functools import partial
from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from threadpoolctl import threadpool_limits

from coco import CMK, Panel, backtest
from coco_book.recording.speed.cases import balanced
from coco_book.recording.speed.measure import peak_bytes, seconds

MONTHS, ASSETS, COVARIATES, TRAIN = 720, 4000, 94, 108
PAIRS = list(product((0, 0.5, 1, 2), (0, 0.0002, 0.0006, 0.002, 0.006)))


class Month:
    """A month's regression, done once, and all that its score needs."""

    def __init__(self, z: np.ndarray, x: np.ndarray) -> None:
        phi = np.column_stack([np.ones(len(x)), z])
        gram, cross, m = phi.T @ phi, phi.T @ x, phi.shape[1]
        ridged = np.linalg.inv(gram + 0.001 * np.trace(gram) / m * np.eye(m))
        self.slopes, self.noise = ridged @ cross, ridged @ gram @ ridged
        self.squares, self.freedom = x @ x - cross @ self.slopes, len(x) - m
        self.inverse, self.log_determinant = np.linalg.inv(gram), np.linalg.slogdet(gram)[1]
        self.ols = self.inverse @ cross
        self.outside = x @ x - cross @ self.ols

    def score(self, b: np.ndarray, covariance: np.ndarray, u: float) -> float:
        factor, error = cho_factor(covariance + u * self.inverse), self.ols - b
        inside = 2 * np.log(factor[0].diagonal()).sum() + error @ cho_solve(factor, error)
        return inside + self.log_determinant + self.freedom * np.log(u) + self.outside / u


def _fits(months: list[Month], pairs: list[tuple[float, float]]) -> list[tuple]:
    slopes = np.array([month.slopes for month in months])
    u = sum(month.squares for month in months) / sum(month.freedom for month in months)
    noise = u * sum(month.noise for month in months) / len(months)
    sample, fits = np.cov(slopes, rowvar=False, ddof=0), []
    for floor, penalty in pairs:
        values, vectors = np.linalg.eigh(sample - (1 + floor) * noise)
        factors = vectors * np.maximum(values - penalty / 2, 0) @ vectors.T
        fits.append((slopes.mean(axis=0), floor * noise + factors, u))
    return fits


def plain_loop(panel: Panel) -> list[float]:
    """Each test month's score. It forms no portfolio and no other measure, as `backtest` must."""
    arrays, scores = panel.arrays, []
    months = [Month(arrays.covariates[rows], arrays.returns[rows]) for rows in arrays.blocks()]
    for test in range(TRAIN, len(months)):
        window = months[test - TRAIN : test]
        fits = _fits(window[:-12], PAIRS)
        best = np.argmin([sum(month.score(*fit) for month in window[-12:]) for fit in fits])
        scores.append(months[test].score(*_fits(window, [PAIRS[best]])[0]))
    return scores


def revision() -> dict[str, float]:
    panel, found = balanced(MONTHS, ASSETS, COVARIATES), {}

    def ours() -> None:
        found["ours"] = backtest(CMK(), panel, TRAIN, validation=0).monthly["score"].to_numpy()

    def plain() -> None:
        found["plain"] = np.array(plain_loop(panel))

    additive = partial(backtest, CMK(landmarks=200), panel, TRAIN, validation=0)
    with threadpool_limits(1):
        linear, loop = seconds(ours, plain, repeats=3, warm=False)
        (nonlinear,) = seconds(additive, repeats=1, warm=False)
    return {
        "seconds": linear,
        "plain_seconds": loop,
        "additive_seconds": nonlinear,
        "windows": len(found["ours"]),
        "score_gap": float(np.abs(found["ours"] / found["plain"] - 1).max()),
    }


def revision_scaling() -> dict[str, float]:
    """Two windows with an idiosyncratic variance for each asset, which is the most work."""
    panels = [balanced(TRAIN + 2, assets, COVARIATES) for assets in (ASSETS // 2, 5 * ASSETS)]
    figures: dict[str, float] = {}
    for variance in "common", "past":
        works = [partial(backtest, CMK(variance=variance), p, TRAIN, 0) for p in panels]
        small, large = seconds(*works, repeats=1)
        held = [
            peak_bytes(w) + p.arrays.covariates.nbytes for w, p in zip(works, panels, strict=True)
        ]
        figures |= {f"{variance}_time": large / small, f"{variance}_memory": held[1] / held[0]}
    return figures
