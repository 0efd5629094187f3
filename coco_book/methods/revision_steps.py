"""The models between the 2025 estimator and CMK, and the portfolios that the revision holds."""

from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from coco import CMK, COCO, Backtest, FeatureMap, Moments, Panel


class LinearFeatures:
    """The 2025 loss and solver, on CMK's features."""

    def __init__(self, rank: int | None = None) -> None:
        self.rank = rank

    def fit(self, panel: Panel) -> Self:
        cmk = CMK(self.rank, floor=1, penalty=0).fit(panel)
        # At a reduced rank, CMK's noise spans the directions that it kept.
        basis = np.linalg.eigh(cmk.noise_covariance_)[1][:, -cmk.rank_ :]
        columns = [panel.columns.index(name) for name in cmk.covariates_]
        self.model = COCO(FeatureMap(partial(_linear, columns, basis))).fit(panel)
        return self

    def predict(self, covariates: pd.DataFrame) -> Moments:
        return self.model.predict(covariates)


def _linear(columns: list[int], basis: np.ndarray, z: np.ndarray) -> np.ndarray:
    return basis[0] + z[:, columns] @ basis[1:]


class Uncorrected:
    """Stage 1 alone: C = S, the sample covariance of the factor returns."""

    def __init__(self, rank: int | None = None) -> None:
        self.rank = rank

    def fit(self, panel: Panel) -> Self:
        self.model = CMK(self.rank, floor=0, penalty=0).fit(panel)
        return self

    def predict(self, covariates: pd.DataFrame) -> Moments:
        phi, returns = self.model.features(covariates), self.model.factor_returns_
        mean = pd.Series(phi @ self.model.factor_mean_, covariates.index)
        root = np.linalg.qr((returns - returns.mean()) / np.sqrt(len(returns))).R.T
        return Moments.from_factors(mean, phi @ root, self.model.idiosyncratic_variance_)


def steps(rank: int | None = None) -> dict[str, Any]:
    """From `COCO()` to CMK one change at a time, and on to our variance regression."""
    return {
        "coco": COCO(),
        "linear-features": LinearFeatures(rank),
        "whitened": Uncorrected(rank),
        "corrected": CMK(rank, floor=0, penalty=0),
        "floor": CMK(rank, floor=1, penalty=0),
        "chosen": CMK(rank),
        "covariates": CMK(rank, floor=1, penalty=0, variance="covariates"),
        "past": CMK(rank, floor=1, penalty=0, variance="past"),
    }


def unconditional(result: Backtest) -> pd.DataFrame:
    """The return and the trades of (Σ + μμ')⁻¹μ, from a backtest that kept its forecasts.

    That portfolio is Σ⁻¹μ over 1 + μ'Σ⁻¹μ, so it bets less when the forecast is bold.
    """
    assert result.forecasts is not None
    rows, held = {}, None
    for date, month in result.forecasts.set_index("asset").groupby("date"):
        weights = month["mve_weight"] / (1 + month["mve_weight"] @ month["mean"])
        traded = 0.0 if held is None else weights.sub(held, fill_value=0).abs().sum()
        rows[date] = {"umve_return": weights @ month["ret"], "umve_traded": traded}
        held = weights * (1 + month["ret"])
    return pd.DataFrame.from_dict(rows, orient="index")
