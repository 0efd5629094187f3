"""The forecaster that runs a model."""

from typing import Any

from coco._base import InputError, PanelArrays
from coco._evaluation.forecasters.any_model import AnyModel
from coco._evaluation.forecasters.base import Forecaster
from coco._evaluation.forecasters.coco_grid import CocoGrid
from coco._evaluation.forecasters.revision import Revision
from coco._model.cmk import CMK, revision_settings
from coco._model.model import COCO, settings_of


def check_model(model: Any) -> None:
    if isinstance(model, type) or not (hasattr(model, "fit") and hasattr(model, "predict")):
        raise InputError(
            "backtest takes the model first and the panel second. The model is an object with the "
            "methods fit(panel) and predict(covariates)."
        )


def forecaster_for(model: Any, first: PanelArrays) -> Forecaster:
    """`first` is the first training window. A subclass with methods of its own is any model."""
    methods = [getattr(type(model), name, None) for name in ("fit", "predict")]
    if methods == [COCO.fit, COCO.predict]:
        name = model.kernel if isinstance(model.kernel, str) else "custom"
        return CocoGrid({name: settings_of(model)}, (model.rank,))
    if methods == [CMK.fit, CMK.predict]:
        return Revision.starting_with(revision_settings(model), first)
    return AnyModel(model)
