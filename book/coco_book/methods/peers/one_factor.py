"""The equal-weighted market. Betas and variances have a half-life of 18 months, and betas are
shrunk a third of the way to 1.
"""

import numpy as np
import pandas as pd

from coco import Moments
from coco_book.methods.peers.monthly_base import Peer, decayed_mean, where_known


class OneFactor(Peer):
    def predict(self, covariates: pd.DataFrame) -> Moments:
        x = self.wide(self.window.arrays.returns, covariates.index)
        market = self.monthly_means(self.window.arrays.returns)[:, None]
        beta = 1 / 3 + 2 / 3 * decayed_mean(x * market) / decayed_mean(0 * x + market**2)
        variance = decayed_mean((x - beta * market) ** 2)
        loadings = beta[:, None] * np.sqrt(decayed_mean((market - market.mean()) ** 2))
        return where_known(covariates.index, beta * market.mean(), loadings, variance)


MONTHLY = {"one-factor": OneFactor}
