"""Fama and MacBeth's (1973) monthly regressions on all covariates, with the slopes' mean for b and
their plain covariance for C. That is CMK's first stage, faint ridge included, without its second.
"""

from typing import Self

import numpy as np
import pandas as pd

from coco import CMK, Moments, Panel


class FamaMacBeth:
    """With `variance="past"` it gets our variances, and their weights in each regression."""

    def __init__(self, rank: int | None = None, variance: str = "common") -> None:
        self.model = CMK(rank, floor=0, penalty=0, variance=variance, absent="zero")

    def fit(self, panel: Panel) -> Self:
        self.model.fit(panel)
        return self

    def predict(self, covariates: pd.DataFrame) -> Moments:
        cmk, slopes = self.model.predict(covariates), self.model.factor_returns_
        root = np.linalg.qr((slopes - slopes.mean()) / np.sqrt(len(slopes))).R.T
        loadings = self.model.features(covariates) @ root
        return Moments.from_factors(cmk.mean, loadings, cmk.idiosyncratic_variance)


MONTHLY = {
    "fama-macbeth": FamaMacBeth,
    "fama-macbeth-past": lambda: FamaMacBeth(variance="past"),
}
