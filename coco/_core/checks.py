"""What a fit, a backtest or a study checks of the panel that it is given."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from coco._core.arrays import PanelArrays, shared_columns
from coco._core.errors import InputError, some, warn

if TYPE_CHECKING:
    from coco._io import Panel

_LEVEL_DISCOUNT = 4  # a series' level matters to the cosine kernel only, and its moves to all


def observed(panel: Panel) -> Panel:
    """The rows that have a return. Every piece of work takes its panel through here."""
    if not isinstance(getattr(panel, "arrays", None), PanelArrays):
        raise InputError("Expected a Panel. Make one with Panel.from_frame or read_panel.")
    known = panel.dropna()
    refuse_faults(known.arrays)
    return known


def refuse_faults(arrays: PanelArrays, in_tests: bool = False) -> None:
    """Of those in these periods, name the first."""
    met = [
        fault
        for fault in arrays.faults
        if (fault.spoils_fits or in_tests)
        and (fault.date is None or arrays.dates[0] <= fault.date <= arrays.dates[-1])
    ]
    if met:
        names = dict.fromkeys(fault.name for fault in met)
        raise InputError(
            f"{met[0].message} If the data are right as they are, name {some(names, 20)} in trust "
            "(--trust)."
        )


def fullest_period(arrays: PanelArrays) -> pd.DataFrame:
    """The covariates of the period with the most assets."""
    return pd.DataFrame(arrays.covariates[arrays.rows(int(arrays.sizes.argmax()))])


def warn_about_macro_scale(arrays: PanelArrays) -> None:
    """Warn of a series that all assets share, and that outweighs all differences between them."""
    shared = shared_columns(arrays)
    if not shared.any() or shared.all():
        return
    across = fullest_period(arrays).var().sum()
    series = pd.DataFrame(arrays.covariates[arrays.offsets[:-1]])
    size = series.var() + series.mean() ** 2 / _LEVEL_DISCOUNT
    if across > 0 and (large := shared & (size > across).to_numpy()).any():
        warn(
            f"Covariate {some(np.array(arrays.columns)[large])} is the same for all assets, and "
            "its scale outweighs all the others together. A kernel then tells periods apart and "
            "hardly assets, which raises a portfolio's risk. Use standardized(), or --standardized."
        )
