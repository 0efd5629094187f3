"""A zero mean, one variance, and one correlation for all pairs. It too holds 1/N."""

import numpy as np
import pandas as pd

from coco import Moments
from coco_book.methods.peers.monthly_base import Peer


class CommonCorrelation(Peer):
    def predict(self, covariates: pd.DataFrame) -> Moments:
        x, sizes = self.window.arrays.returns, self.window.arrays.sizes
        squares = self.monthly_means(x**2)
        products = (sizes * self.monthly_means(x) ** 2 - squares) / (sizes - 1)
        shared = max(products.mean(), 0)
        loadings = np.full((len(covariates), 1), np.sqrt(shared))
        mean = pd.Series(0.0, covariates.index)
        return Moments.from_factors(mean, loadings, squares.mean() - shared)


MONTHLY = {"common-correlation": CommonCorrelation}
