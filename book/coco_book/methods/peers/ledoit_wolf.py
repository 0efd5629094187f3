"""The sample mean and the shrunk covariance of Ledoit and Wolf (2004), with scikit-learn's
intensity. Gaps get the month's average return, and variances are scaled up to make up for them.
"""

import numpy as np
import pandas as pd

from coco import Moments
from coco_book.methods.peers.monthly_base import Balanced, where_known


class LedoitWolf(Balanced):
    def predict(self, covariates: pd.DataFrame) -> Moments:
        from sklearn.covariance import ledoit_wolf_shrinkage

        x = self.wide(self.window.arrays.returns, covariates.index)
        mean, centred = self.filled(x)
        covered = np.isfinite(mean)
        shrinkage = ledoit_wolf_shrinkage(centred[:, covered], assume_centered=True)
        variance = np.full(len(mean), shrinkage * np.mean(centred[:, covered] ** 2))
        loadings = centred.T * np.sqrt((1 - shrinkage) / len(x))
        return where_known(covariates.index, mean, loadings, variance)


MONTHLY = {"ledoit-wolf": LedoitWolf}
