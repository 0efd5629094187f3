"""The plain mean of several models' forecasts."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from coco._core import Array, InputError, PanelArrays, as_pandas, check_count
from coco._core.form import FactorForm
from coco._core.labels import check_unique
from coco._core.moments import Moments
from coco._model.estimator import BaseModel
from coco._model.rolling import (
    Forecast,
    Forecaster,
    Model,
    Predictor,
    call_fit,
    call_predict,
    forecaster_for,
    in_common,
    is_model,
)

if TYPE_CHECKING:
    from coco._io import Panel


@dataclass(eq=False, repr=False)
class Average(BaseModel):
    """The plain mean of several models' μ, and of their Σ. It has no weights to tune.

    The covariance stays in factor form: the members' loadings stand side by side, each divided by
    the root of their number. An average has no file of its own. Save each of :attr:`models_`, and
    average them again once they are loaded: fitted members need no further :meth:`fit`.

    Parameters
    ----------
    models : list of models
        Any objects with ``fit(panel)`` and ``predict(covariates)``. They are left unchanged.

    Examples
    --------
    >>> import numpy as np
    >>> from coco import CMK, Average, Hybrid, datasets
    >>> panel = datasets.portfolios30()
    >>> model = Average([CMK(10, floor=1, penalty=0, variance="past"), Hybrid()])
    >>> moments = model.fit(panel[-97:-1]).predict(panel.covariates(-1))
    >>> first, second = (member.predict(panel.covariates(-1)) for member in model.models_)
    >>> bool(np.allclose(moments.covariance(), (first.covariance() + second.covariance()) / 2))
    True
    """

    models: Sequence[Model]

    def fit(self, panel: Panel) -> Average:
        """Fit a copy of each member.

        Parameters
        ----------
        panel : Panel
            The window.

        Returns
        -------
        Average
            The model itself.
        """
        self._result = [call_fit(deepcopy(model), panel) for model in self._members()]
        return self

    def predict(self, covariates: pd.DataFrame | Array, horizon: int = 1) -> Moments:
        """Forecast the assets that all members forecast.

        Parameters
        ----------
        covariates : DataFrame or ndarray of shape (assets, covariates)
            As the members take them.
        horizon : int, default 1
            The periods whose returns are summed. A member whose ``predict`` takes no ``horizon``
            has both moments multiplied by it.

        Returns
        -------
        Moments
            The mean and the covariance, in the returns' units.
        """
        check_count("horizon", horizon, most=100_000)
        covariates = as_pandas(covariates, index="asset")
        assets = pd.DataFrame(covariates).index
        check_unique(assets)
        members = self._result if self.__sklearn_is_fitted__() else self._members()
        form, rows = _mean([call_predict(one, covariates, assets, horizon) for one in members])
        return Moments(assets[rows], form)

    @property
    def models_(self) -> list[Any]:
        """The fitted members, in the order of ``models``."""
        return list(self._fitted)

    def _members(self) -> Sequence[Model]:
        models = self.models
        if not isinstance(models, list | tuple) or not models or not all(map(is_model, models)):
            raise InputError("Average takes a list of models, such as Average([CMK(), Hybrid()]).")
        return models

    def _own_forecaster(self, first: Panel) -> Forecaster:
        if self._overrides(Average):
            return Forecaster(self)
        return _MembersRoutes([forecaster_for(model, first) for model in self._members()])


class _MembersRoutes(Forecaster):
    """Each member takes its own route. `model` is the list of their forecasters."""

    def check(self, arrays: PanelArrays, train: int) -> None:
        for member in self.model:
            member.check(arrays, train)

    def for_task(self) -> Forecaster:
        return self  # as in `fit`, each window has its own copy of a member

    def fitted(self, past: Panel) -> Predictor:
        predictors = [member.for_task().fitted(past) for member in self.model]

        def predict(z: Array, assets: pd.Index, horizon: int) -> Forecast:
            forecasts = [member(z, assets, horizon) for member in predictors]
            warnings = {kind: w for one in forecasts for kind, w in one.warnings.items()}
            return Forecast(*_mean([(one.form, one.rows) for one in forecasts]), {}, warnings)

        return predict


def _mean(forecasts: list[tuple[FactorForm, Array]]) -> tuple[FactorForm, Array]:
    forms, rows = in_common(forecasts)
    mean = FactorForm(
        mean=np.mean([form.mean for form in forms], axis=0),
        loadings=np.hstack([form.loadings for form in forms]) / np.sqrt(len(forms)),
        variance=np.mean([form.variance for form in forms], axis=0),
        features=np.hstack([form.features for form in forms]),
    )
    return mean, rows
