"""What a window refits: COCO at several kernels and ranks, or any other model."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from inspect import signature
from typing import Any, Protocol

import numpy as np
import pandas as pd

from coco._base import FloorWarning, InputError, PanelArrays, RankWarning, per_period, some, warn
from coco._data.panel.panel import Panel
from coco._model.fits import (
    Fit,
    fit_window,
    moments_over,
    paper_part,
    warn_about_length,
    warn_about_percent,
)
from coco._moments.form import FactorForm
from coco._moments.moments import Moments, factor_form
from coco._paper.features import choose_features
from coco._paper.fit import fit_ranks, sum_window
from coco._paper.kernels import RADIAL, FeatureMap
from coco._paper.result import PaperFit
from coco._paper.settings import Settings

RHO_GRID = (0.25, 0.5, 1.0, 2.0, 4.0)  # multiples of the window's median squared distance


class Model(Protocol):
    """What :func:`backtest` needs of a model."""

    def fit(self, panel: Panel, /) -> Any: ...

    def predict(self, covariates: pd.DataFrame, /) -> Moments: ...


@dataclass(frozen=True, eq=False)
class Window:
    """All that is known when a period begins."""

    past: Panel  # the training periods, then the validation periods
    validation: int
    covariates: np.ndarray  # of the period to forecast
    assets: pd.Index
    horizon: int = 1

    @property
    def train(self) -> int:
        return len(self.past) - self.validation


@dataclass(frozen=True, eq=False)
class Forecast:
    form: FactorForm
    rows: np.ndarray  # the positions of its assets among the window's
    labels: dict[str, Any] = field(default_factory=dict)  # which model this is
    details: dict[str, Any] = field(default_factory=dict)  # of its fit


@dataclass(frozen=True, eq=False)
class CocoGrid:
    """COCO for each named setting and each rank. The ranks share their pivots and statistics."""

    models: dict[str, Settings]
    ranks: tuple[int, ...]
    windows_per_task = 4

    @property
    def period_weight(self) -> str | Callable[[int], float]:
        return next(iter(self.models.values())).period_weight

    def check(self, arrays: PanelArrays, train: int) -> None:
        """Refuse too many features before a long run is begun."""
        for settings in self.models.values():
            choose_features(replace(settings, rank=max(self.ranks)), arrays[:train])
        warn_about_percent(settings, arrays)
        warn_about_length(arrays[:train])

    def forecasts(self, window: Window) -> Iterator[Forecast]:
        weighted = next(iter(self.models.values())).weighted
        for name, fits in (self._variants if weighted else self._validated)(window).items():
            for rank, fit in zip(self.ranks, fits, strict=True):
                yield Forecast(
                    form=moments_over(fit, window.covariates, window.assets, window.horizon),
                    rows=np.arange(len(window.assets)),
                    labels={"kernel": name, "rank": rank},
                    details=_details(fit),
                )

    def _variants(self, window: Window) -> dict[str, list[Fit]]:
        """The variant validates nothing, and its variances need the latest periods."""
        latest = per_period(window.past.arrays[-window.train :])
        return {
            name: [fit_window(replace(settings, rank=rank), latest) for rank in self.ranks]
            for name, settings in self.models.items()
        }

    def _validated(self, window: Window) -> dict[str, list[Fit]]:
        """At each rank, the fit whose ρ scores best on the validation periods."""
        past = per_period(window.past.arrays)
        training = past[: window.train]
        names, candidates = [], []
        for name, settings in self.models.items():
            free = window.validation and settings.rho is None and settings.kernel in RADIAL
            highest = replace(settings, rank=max(self.ranks))
            for multiple in RHO_GRID if free else [1.0]:
                names.append(name)
                candidates.append(choose_features(highest, training, multiple))

        fits: dict[str, list[list[PaperFit]]] = {name: [] for name in self.models}
        sums = sum_window(settings, training, candidates)  # the models differ in the kernel alone
        for name, features, statistics in zip(names, candidates, sums, strict=True):
            fits[name].append(
                fit_ranks(self.models[name], training, features, statistics, self.ranks)
            )

        periods = [
            (past.covariates[rows].astype(float), past.returns[rows])
            for rows in map(past.rows, range(window.train, len(past)))
        ]

        def best(*rivals: PaperFit) -> Fit:
            if len(rivals) == 1:
                return rivals[0]
            return min(rivals, key=lambda fit: sum(fit.score(z, x) for z, x in periods))

        return {name: list(map(best, *by_rho)) for name, by_rho in fits.items()}

    def warn_about(self, monthly: pd.DataFrame) -> None:
        """One warning for each kind of trouble, however many windows had it."""
        for name, settings in self.models.items():
            rows = monthly[monthly["kernel"] == name]
            reduced = rows["fitted_rank"] < rows["rank"]
            reduced &= not isinstance(settings.kernel, FeatureMap)
            if not isinstance(settings.idiosyncratic_kernel, FeatureMap):
                reduced |= rows["idiosyncratic_rank"] < settings.idiosyncratic_rank
            if reduced.any():
                warn(
                    f"In {reduced.sum()} of {len(rows)} {name} fits the rank was reduced to the "
                    "kernel's numerical rank. See the column fitted_rank.",
                    RankWarning,
                )
            if settings.floors == "paper" and (count := rows["on_floor"].sum()):
                warn(
                    f"In {count} of {len(rows)} {name} fits the idiosyncratic variance sits on the "
                    "paper's floor, so their scores and weights are unreliable. Use floors='auto'.",
                    FloorWarning,
                )


def _details(fit: Fit) -> dict[str, Any]:
    paper = paper_part(fit)
    return {
        "fitted_rank": fit.rank,
        "idiosyncratic_rank": len(paper.u_id),
        "rho": np.nan if paper.rho is None else paper.rho,
        "on_floor": paper.on_floor,
        "trace_error": paper.trace_error,
        "iterations": paper.report.iterations,
    }


@dataclass(frozen=True, eq=False)
class AnyModel:
    """A user's model. It gets the latest `train` periods, and validates as it likes."""

    model: Model
    windows_per_task = 48  # one copy serves them in order, so that it can start from its last fit
    period_weight = "1/N"

    def forecasts(self, window: Window) -> Iterator[Forecast]:
        result = self.model.fit(window.past[-window.train :])
        fitted = result if hasattr(result, "predict") else self.model
        columns = list(window.past.columns)
        covariates = pd.DataFrame(window.covariates, window.assets, columns, copy=True)
        told = window.horizon > 1 and "horizon" in signature(fitted.predict).parameters
        moments = fitted.predict(covariates, **{"horizon": window.horizon} if told else {})
        if not isinstance(moments, Moments):
            raise InputError(
                f"predict returned {type(moments).__name__}. It must return Moments: make them "
                "with Moments.from_factors."
            )
        rows = window.assets.get_indexer(moments.mean.index)
        if not (asked := rows >= 0).any():
            raise InputError(
                f"predict forecast {some(moments.mean.index)}, but none of {some(window.assets)}. "
                "Index the moments by the covariates' index."
            )
        order = np.flatnonzero(asked)[np.argsort(rows[asked])]
        form = factor_form(moments).of(order)
        periods = np.full(len(order), 1 if told else window.horizon)
        yield Forecast(form.over(periods), rows[order])

    def warn_about(self, monthly: pd.DataFrame) -> None:
        if count := (monthly["coverage"] < 1).sum():
            warn(
                f"In {count} of {len(monthly)} periods the model left out assets, which were not "
                "scored. See the column coverage. To compare models, give them one universe."
            )
