"""COCO's moments as a prior for skfolio's optimisers. Needs the ``skfolio`` extra."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from coco._core import InputError, as_pandas, require, some
from coco._core.moments import Moments

_skfolio: Any = require("skfolio.prior", "skfolio")

__all__ = ["CocoPrior"]

# skfolio fits a fresh copy of the prior in each fold, so only the module can remember. For each
# forecast, known by its moments, this is the last date or row of the returns that it first met.
_FIRST_USE: dict[int, Any] = {}


class CocoPrior(_skfolio.BasePrior):
    """Hands one forecast's μ and Σ to skfolio.

    The columns of the returns given to ``fit`` choose the assets. Their values serve only as
    scenarios for risk measures such as CVaR. The moments belong to one date. A walk-forward or a
    cross-validation would use them in every fold, and so look ahead: a second fit on returns
    that end at another date is refused. Use :func:`coco.backtest` for that. If they are only other
    scenarios for the same date, repeat the fit, which then passes.

    Parameters
    ----------
    moments : Moments
        One date's forecast, from any model's ``predict``.

    Examples
    --------
    >>> from skfolio.optimization import MeanRisk
    >>> from coco import COCO, datasets
    >>> from coco.priors import CocoPrior
    >>> panel = datasets.portfolios30()
    >>> moments = COCO(rank=5).fit(panel[-97:-1]).predict(panel.covariates(-1))
    >>> past = panel[-97:-1].to_frame().pivot(index="date", columns="asset", values="ret")
    >>> MeanRisk(prior_estimator=CocoPrior(moments)).fit(past).weights_.shape
    (30,)
    """

    def __init__(self, moments: Moments) -> None:
        self.moments = moments

    def fit(self, X: pd.DataFrame, y: None = None, **fit_params: Any) -> CocoPrior:
        """Select the moments of the assets that are the columns of ``X``.

        Parameters
        ----------
        X : DataFrame of shape (periods, assets)
            Past returns, with the identifiers as columns.
        y : None, optional
            Ignored.
        **fit_params : dict
            Ignored.

        Returns
        -------
        CocoPrior
            The estimator itself, with ``return_distribution_``.
        """
        mean, X = self.moments.mean, as_pandas(X, index="date")
        if isinstance(X, pd.DataFrame):
            assets = X.columns
        elif np.ndim(X) == 2 and np.shape(X)[1] == len(mean):
            assets = mean.index
        else:
            raise InputError("Give past returns as a frame with one column for each asset.")
        if len(unknown := assets.difference(mean.index)):
            raise InputError(f"There is no forecast for {some(unknown)}. Pass them to predict too.")
        _refuse_reuse(self.moments, X)
        self.return_distribution_ = _skfolio.ReturnDistribution(
            mu=mean.loc[assets].to_numpy(),
            covariance=self.moments.covariance().loc[assets, assets].to_numpy(),
            returns=np.asarray(X, float),
        )
        return self


def _refuse_reuse(moments: Moments, returns: Any) -> None:
    dated = isinstance(returns, pd.DataFrame) and not isinstance(returns.index, pd.RangeIndex)
    end = returns.index[-1] if dated else round(float(np.nansum(np.asarray(returns)[-1])), 12)
    key = hash((*moments.mean, *moments.volatility))
    if _FIRST_USE.setdefault(key, end) != end:
        del _FIRST_USE[key]  # a walk-forward must not bar the right use afterwards
        raise InputError(
            "These moments were already used with returns that end at another date. They belong "
            "to one date, so a walk-forward would get the same look-ahead weights in every fold. "
            "Fit the model anew for each fold, or use coco.backtest. For other scenarios of the "
            "same date, repeat this fit."
        )
