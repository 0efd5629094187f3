"""The market, and nonlinearly shrunk correlations of the residuals (De Nard, Ledoit and Wolf,
2021). Decayed volatilities stand in for their GARCH.
"""

import numpy as np
import pandas as pd

from coco import Moments
from coco_book.methods.peers.monthly_base import Timed, decayed_mean, where_known
from coco_book.methods.peers.one_factor import OneFactor
from coco_book.methods.shrinkage import quadratic_inverse_shrinkage, without_gaps


class ApproximateFactor(OneFactor):
    def predict(self, covariates: pd.DataFrame) -> Moments:
        base = super().predict(covariates)
        x = self.wide(self.window.arrays.returns, base.mean.index)
        market = self.monthly_means(self.window.arrays.returns)[:, None]
        moves = market - np.nanmean(0 * x + market, axis=0)  # in each asset's own months
        beta = np.nanmean(x * moves, axis=0) / np.nanmean(0 * x + moves**2, axis=0)
        residuals = x - beta * market
        residuals -= np.nanmean(residuals, axis=0)
        months, scores = without_gaps(residuals / np.nanstd(residuals, axis=0))
        common, own = quadratic_inverse_shrinkage(scores, 2, np.isnan(x[months]).mean())
        scale = np.sqrt(decayed_mean(residuals**2) / (np.vecdot(common, common) + own))
        volatility = np.sqrt(decayed_mean((market - market.mean()) ** 2))
        loadings = np.column_stack([beta * volatility, common * scale[:, None]])
        return where_known(base.mean.index, base.mean.to_numpy(), loadings, own * scale**2)


MONTHLY = {
    "approximate-factor": ApproximateFactor,
    "approximate-factor-timed": lambda: Timed(ApproximateFactor()),
}
