"""The paper's benchmark: a zero mean, and one variance. Its safest portfolio is 1/N."""

import pandas as pd

from coco import Moments
from coco_book.methods.peers.monthly_base import Peer


class EqualWeights(Peer):
    def predict(self, covariates: pd.DataFrame) -> Moments:
        variance = self.monthly_means(self.window.arrays.returns**2).mean()
        return Moments.from_factors(pd.Series(0.0, covariates.index), [], variance)


MONTHLY = {"equal-weights": EqualWeights}
