"""A model as the rolling loop sees it: a window goes in, and a forecast comes out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import reduce
from inspect import signature
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from coco._core import Array, InputError, PanelArrays, Warnings, collected, per_period, some
from coco._core.form import FactorForm
from coco._core.moments import Moments, factor_form
from coco._model.covariates import in_backtest
from coco._model.fit import Fit, Fitted

if TYPE_CHECKING:
    from coco._io import Panel


class Model(Protocol):
    """What :func:`backtest` needs of a model."""

    def fit(self, panel: Panel, /) -> Any: ...

    def predict(self, covariates: pd.DataFrame, /) -> Moments: ...


def is_model(model: Any) -> bool:
    return not isinstance(model, type) and hasattr(model, "fit") and hasattr(model, "predict")


@dataclass(frozen=True, eq=False)
class Window:
    """All that is known when a period begins."""

    past: Panel  # the training periods, then the validation periods
    validation: int
    covariates: Array  # of the period to forecast
    assets: pd.Index
    horizon: int = 1

    @property
    def train(self) -> int:
        return len(self.past) - self.validation

    @property
    def training(self) -> Panel:
        """The periods before the validation periods."""
        return self.past[: self.train]

    @property
    def latest(self) -> Panel:
        """As many periods, but those just before the test."""
        return self.past[-self.train :]


@dataclass(frozen=True, eq=False)
class Forecast:
    form: FactorForm
    rows: Array  # the positions of its assets among the window's
    details: dict[str, Any]  # of its fit
    warnings: Warnings
    labels: dict[str, Any] = field(default_factory=dict)  # which of several models this is


# A fitted model. It takes the covariates, the assets and the horizon.
Predictor = Callable[[Array, pd.Index, int], Forecast]


@dataclass(eq=False)
class Forecaster:
    """Calls a model's `fit` on the periods just before the test, and then its `predict`.

    A subclass may take other periods, or a quicker route to the same forecasts.
    """

    model: Any
    period_weight: str | Callable[[int], float] = "1/N"  # w(N), in the R² and the benchmark
    windows_per_task = 48

    def check(self, arrays: PanelArrays, train: int) -> None:
        """Refuse what cannot work, before a long run is begun."""

    def for_task(self) -> Forecaster:
        """A copy serves a task's windows in order, so that a model can start from its last fit."""
        return deepcopy(self)

    def forecasts(self, window: Window) -> Iterator[Forecast]:
        """One for each of its models."""
        yield self.fitted(window.latest)(window.covariates, window.assets, window.horizon)

    def held_out(self, window: Window) -> Predictor:
        """The fit on the training periods, for the validation periods to judge."""
        return self.fitted(window.training)

    def fitted(self, past: Panel) -> Predictor:
        with collected() as of_fit:
            model = call_fit(self.model, past)
        record = getattr(model, "_result", None)
        details = record.fit.details if isinstance(record, Fitted) else {}

        def predict(z: Array, assets: pd.Index, horizon: int) -> Forecast:
            covariates = pd.DataFrame(z, assets, list(past.columns), copy=True)
            with collected() as of_forecast, in_backtest():
                form, rows = call_predict(model, covariates, assets, horizon)
            return Forecast(form, rows, details, of_fit | of_forecast)

        return predict


def forecaster_for(model: Any, first: Panel) -> Forecaster:
    """The one that a model offers, if it does. `first` is the first training window."""
    # Its class is asked, since a wrapper may pass unknown names on to the model inside it.
    offers = hasattr(type(model), "_own_forecaster")
    return model._own_forecaster(first) if offers else Forecaster(model)


def predictor_of(fit: Fit, warnings: Warnings) -> Predictor:
    """Forecasts straight from a fit, without the frames and the checks of `predict`."""
    return lambda z, assets, horizon: Forecast(
        fit.moments_over(z, assets, horizon), np.arange(len(assets)), fit.details, warnings
    )


def call_fit(model: Any, panel: Panel) -> Any:
    """The fitted model: the one that `fit` returns, or else the model itself."""
    result = model.fit(panel)
    return result if hasattr(result, "predict") else model


def call_predict(
    model: Any, covariates: Any, assets: pd.Index, horizon: int
) -> tuple[FactorForm, Array]:
    """The moments of those of the assets that the model forecasts, and their positions."""
    takes_horizon = horizon > 1 and "horizon" in signature(model.predict).parameters
    if takes_horizon:
        moments = model.predict(covariates, horizon=horizon)
    else:
        moments = model.predict(covariates)
    if not isinstance(moments, Moments):
        raise InputError(
            f"predict returned {type(moments).__name__}. It must return Moments: make them "
            "with Moments.from_factors."
        )
    rows = _positions(moments.mean.index, assets)
    asked = rows >= 0
    if not asked.any():
        raise InputError(
            f"predict forecast {some(moments.mean.index)}, but none of {some(assets)}. "
            "Index the moments by the covariates' index."
        )
    order = np.flatnonzero(asked)[np.argsort(rows[asked])]
    form = factor_form(moments).of(order)
    return form.over(np.full(len(order), 1 if takes_horizon else horizon)), rows[order]


def _positions(forecast: pd.Index, assets: pd.Index) -> Array:
    """By label. The row numbers that plain arrays get are none, though assets may be numbers."""
    is_numbered = isinstance(forecast, pd.RangeIndex) and forecast.name is None
    if not is_numbered or forecast.start != 0 or forecast.step != 1:
        return assets.get_indexer(forecast)
    if len(forecast) != len(assets):
        raise InputError(
            f"predict gave {len(forecast)} forecasts without labels for {len(assets)} assets. Give "
            "one for each, or index them by their part of the covariates' index."
        )
    return np.arange(len(assets))


def in_common(forecasts: Sequence[tuple[FactorForm, Array]]) -> tuple[list[FactorForm], Array]:
    """Each one's moments of the assets that all of them forecast, and those assets' positions."""
    shared = reduce(np.intersect1d, [rows for _, rows in forecasts])
    if not len(shared):
        raise InputError("The models forecast no asset in common. Use them one at a time.")
    return [form.of(np.searchsorted(rows, shared)) for form, rows in forecasts], shared


def best_on_validation(predictors: Sequence[Predictor], window: Window) -> int:
    """The position of the lowest total score. A tie goes to the first.

    A score grows with its assets, so only those count that all predictors forecast.
    """
    if len(predictors) == 1:
        return 0
    later = per_period(window.past.arrays[window.train :])
    total = np.zeros(len(predictors))
    for rows in later.blocks():
        z, assets = later.covariates[rows], later.assets_of(rows)
        forecasts = [predict(z, assets, 1) for predict in predictors]
        forms, shared = in_common([(forecast.form, forecast.rows) for forecast in forecasts])
        total += [form.score(later.returns[rows][shared]) for form in forms]
    return int(np.argmin(total))
