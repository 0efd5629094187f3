"""How a model file holds a fit of CMK."""

from typing import Any

import numpy as np
import pandas as pd

from coco._cmk.features import FeatureMap, Landmarks
from coco._cmk.fit import RevisionFit
from coco._cmk.stage_one import StageOne
from coco._cmk.variance import Pasts, Variances
from coco._core import Array
from coco._paper.features import Nystroem
from coco._paper.kernels import Radial


def entries(fit: RevisionFit) -> tuple[dict[str, Any], dict[str, Any]]:
    header = {"floor": fit.floor, "penalty": fit.penalty, "factors": fit.factors}
    arrays = {f"first_{name}": value for name, value in vars(fit.first).items()}
    arrays |= {"covariance": fit.covariance, "columns": fit.features.columns}
    arrays |= {"levels": fit.features.levels, "unseen": fit.unseen}
    arrays["dates"] = fit.dates.to_numpy()
    if landmarks := fit.features.landmarks:
        assert isinstance(kernel := landmarks.features.kernel, Radial)
        arrays["landmarks_columns"] = landmarks.columns
        arrays["landmarks_pivots"] = landmarks.features.pivots
        arrays["landmarks_basis"] = landmarks.features.basis
        header["squared_bandwidth"] = kernel.rho
    if variances := fit.variances:
        arrays["variances_slopes"] = variances.slopes
        arrays["variances_limits"] = variances.limits
        header["variances_intercept"] = variances.intercept
        if pasts := variances.pasts:
            arrays["pasts_assets"] = pasts.assets
            arrays["pasts_regressors"] = pasts.regressors
    return header, {name: value for name, value in arrays.items() if value is not None}


def restore(header: dict[str, Any], arrays: dict[str, Array]) -> RevisionFit:
    constant = header["settings"]["constant"]
    header["settings"].setdefault("absent", "zero")  # for a file from before that setting
    zeros = np.zeros(len(header["columns"]))
    levels = arrays.get("levels", zeros)
    return RevisionFit(
        dates=pd.Index(arrays["dates"], name="date"),
        features=FeatureMap(constant, arrays["columns"], _landmarks(header, arrays), levels),
        first=StageOne(
            basis=arrays.get("first_basis"),
            factor_returns=arrays["first_factor_returns"],
            mean=arrays["first_mean"],
            covariance=arrays["first_covariance"],
            variance=float(arrays["first_variance"]),
            noise=arrays["first_noise"],
        ),
        covariance=arrays["covariance"],
        floor=header["floor"],
        penalty=header["penalty"],
        factors=header["factors"],
        variances=_variances(header, arrays),
        unseen=arrays.get("unseen", zeros),
    )


def _landmarks(header: dict[str, Any], arrays: dict[str, Array]) -> Landmarks | None:
    if "squared_bandwidth" not in header:
        return None
    kernel = Radial("gaussian", header["squared_bandwidth"])
    features = Nystroem(kernel, arrays["landmarks_pivots"], arrays["landmarks_basis"])
    return Landmarks(arrays["landmarks_columns"], features)


def _variances(header: dict[str, Any], arrays: dict[str, Array]) -> Variances | None:
    if "variances_intercept" not in header:
        return None
    pasts = None
    if header["settings"]["variance"] == "past":
        pasts = Pasts(arrays["pasts_assets"], arrays["pasts_regressors"])
    intercept = header["variances_intercept"]
    return Variances(arrays["variances_slopes"], intercept, arrays["variances_limits"], pasts)
