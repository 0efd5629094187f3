"""COCO in a rolling study, as in the paper: the validation periods choose ρ, with no refit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import product
from typing import Any

from coco._core import PanelArrays, check_complete, collected, per_period
from coco._model.rolling import (
    Forecast,
    Forecaster,
    Predictor,
    Window,
    best_on_validation,
    predictor_of,
)
from coco._paper.features import choose_features
from coco._paper.fit import fit_ranks, sum_window, warn_about_fit
from coco._paper.kernels import RADIAL
from coco._paper.result import PaperFit

RHO_GRID = (0.25, 0.5, 1.0, 2.0, 4.0)  # multiples of the window's median squared distance


class ChoiceOfRho(Forecaster):
    """One forecast for each kernel and rank, from a copy of the model for each ρ."""

    def __init__(self, model: Any, kernels: Sequence[Any], ranks: Sequence[int]) -> None:
        super().__init__(model, model.period_weight)
        self.kernels = kernels
        self.ranks = ranks
        self.copies: dict[tuple[int, int, float], Forecaster] = {}

    def forecasts(self, window: Window) -> Iterator[Forecast]:
        """Kernel by kernel, and within each rank by rank."""
        for predict in self._chosen(window):
            yield predict(window.covariates, window.assets, window.horizon)

    def held_out(self, window: Window) -> Predictor:
        return next(self._chosen(window))

    def _multiples(self, kernel: Any, window: Window) -> Sequence[float]:
        is_free = window.validation and self.model.rho is None and kernel in RADIAL
        return RHO_GRID if is_free else [1.0]

    def _chosen(self, window: Window) -> Iterator[Predictor]:
        for (number, kernel), rank in product(enumerate(self.kernels), self.ranks):
            rivals = []
            for multiple in self._multiples(kernel, window):
                if (key := (number, rank, multiple)) not in self.copies:
                    model = deepcopy(self.model)
                    vars(model).update(kernel=kernel, rank=rank, _rho_multiple=multiple)
                    self.copies[key] = Forecaster(model)
                rivals.append(self.copies[key].fitted(window.training))
            yield rivals[best_on_validation(rivals, window)]


class InOnePass(ChoiceOfRho):
    """The quicker route: one pass over the window serves every kernel, rank and ρ."""

    windows_per_task = 4

    def __init__(self, model: Any, kernels: Sequence[Any], ranks: Sequence[int]) -> None:
        super().__init__(model, kernels, ranks)
        settings = model._settings()
        self.settings = [replace(settings, kernel=kernel, rank=max(ranks)) for kernel in kernels]

    def check(self, arrays: PanelArrays, train: int) -> None:
        check_complete(arrays)
        for settings in self.settings:
            choose_features(settings, arrays[:train])  # it refuses too many
        self.model._check_data(arrays, train)

    def for_task(self) -> InOnePass:
        return self

    def _chosen(self, window: Window) -> Iterator[Predictor]:
        past = per_period(window.past.arrays)
        training = past[: window.train]
        later = [
            (past.covariates[rows].astype(float), past.returns[rows])
            for rows in map(past.rows, range(window.train, len(past)))
        ]

        def score(fit: PaperFit) -> float:
            return sum(fit.score(z, x) for z, x in later)

        candidates = [
            [choose_features(one, training, m) for m in self._multiples(one.kernel, window)]
            for one in self.settings
        ]
        sums = iter(sum_window(self.settings[0], training, sum(candidates, [])))
        for settings, by_rho in zip(self.settings, candidates, strict=True):
            fits = [fit_ranks(settings, training, one, next(sums), self.ranks) for one in by_rho]
            for rank, *rivals in zip(self.ranks, *fits, strict=True):
                best = min(rivals, key=score) if len(rivals) > 1 else rivals[0]
                with collected() as warnings:
                    warn_about_fit(settings, rank, best.details)
                yield predictor_of(best, warnings)
