"""Five instrumented factors (Kelly, Pruitt and Su, 2019) from the package ipca, with their sample
moments. It has no ridge, so it gets only the covariates that are far from collinear, about half. It
has no residual variances, so we add some with a half-life of 18 months.
"""

import contextlib
import io

import numpy as np
import pandas as pd

from coco import Moments
from coco_book.methods.peers.monthly_base import (
    DISTINCT,
    Peer,
    characteristics,
    decayed_mean,
    where_known,
)


class IpcaPackage(Peer):
    """Alternating least squares starts from the previous month's solution, where there is one."""

    names: tuple[str, ...] = ()
    gamma: np.ndarray | None = None

    def predict(self, covariates: pd.DataFrame) -> Moments:
        from ipca import InstrumentedPCA

        arrays, names = self.window.arrays, (*characteristics(self.window, DISTINCT), "constant")
        z = arrays.covariates[:, [arrays.columns.index(name) for name in names]]
        months = np.arange(len(arrays)).repeat(arrays.sizes)
        silent = io.StringIO()
        with contextlib.redirect_stdout(silent), contextlib.redirect_stderr(silent):
            model = InstrumentedPCA(n_factors=min(5, len(names) - 1), max_iter=50, iter_tol=1e-2)
            previous = self.gamma if names == self.names else None
            keys = np.column_stack([arrays.codes, months])
            model.fit(z, arrays.returns.copy(), keys, Gamma=previous)
            gamma, returns = model.get_factors()
            self.names, self.gamma = names, gamma
            residuals = arrays.returns - np.vecdot(z @ gamma, returns.T[months])
            variance = decayed_mean(self.wide(residuals**2, covariates.index))
            beta = covariates[list(names)].to_numpy() @ gamma
            loadings = beta @ np.linalg.cholesky(np.cov(returns))
        return where_known(covariates.index, beta @ returns.mean(axis=1), loadings, variance)


MONTHLY = {"ipca-package": IpcaPackage}
