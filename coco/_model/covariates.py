"""The covariates that a user hands to a fitted model, and whether they are like the window's."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from coco._core import Array, AssetIndex, InputError, PanelArrays, as_pandas, evenly, some, warn
from coco._core.columns import find_column, refuse, to_numbers
from coco._core.labels import check_unique

_SAMPLE = 500  # rows
_ENOUGH = 10  # rows to judge a spread by
_FACTOR = 5  # between two spreads that count as different
FEW_ASSETS = 3  # with fewer members, an industry's factor is hardly more than their own noise
_LOOKBACK = re.compile(r"[a-z_]+(_\d+)+|momentum_change|volume_surprise|age")
_LATELY = 6  # periods
_MORE_ZEROS = 5  # than lately, before a covariate counts as empty
_SKIP = 'CMK(absent="skip"), or --model cmk --absent skip, gives it the usual risk of a factor.'


def named_by_column(covariates: Any, known: AssetIndex) -> Any:
    """Indexed by its column `asset`, if its own index only numbers the rows."""
    named = as_pandas(covariates, index="asset")
    is_renamed = isinstance(covariates, pd.DataFrame) and not named.index.equals(covariates.index)
    if is_renamed and (known.columns(covariates.index) >= 0).any():
        warn(
            "Took the assets from the column asset, though the frame's index holds identifiers "
            "of the fit too. Say which is meant with set_index."
        )
    return named


def cross_section(
    covariates: Any, columns: tuple[str, ...], needs_names: bool
) -> tuple[Array, pd.Index]:
    """The values of `columns`, and the assets. Without names, rows are numbered."""
    if not isinstance(covariates, pd.DataFrame):
        covariates = as_pandas(covariates, index="asset")
    if not isinstance(covariates, pd.DataFrame):
        if np.shape(covariates)[1:] != (len(columns),) or needs_names:
            raise InputError(f"Give a frame indexed by asset, with the columns {some(columns)}.")
        covariates = pd.DataFrame(covariates, columns=list(columns))
    assets = covariates.index
    check_unique(assets)
    if assets.empty:
        raise InputError("The covariates have no rows. Give one for each asset.")
    check_unique(covariates.columns, "Column")
    frame = covariates
    present = covariates.columns.tolist()
    if tuple(present) != columns:
        _warn_about_levels(covariates, columns)
        frame = covariates[[find_column(present, name, "covariate") for name in columns]]
    if all(dtype.kind == "f" and isinstance(dtype, np.dtype) for dtype in set(frame.dtypes)):
        z = np.ascontiguousarray(frame, float)
        if np.isfinite(z).all():
            return z, assets
    z = np.column_stack([to_numbers(column) for _, column in frame.items()]).astype(float)
    for j in np.flatnonzero(np.isnan(z).any(axis=0)):
        refuse(frame.iloc[:, j], np.isnan(z[:, j]), "is missing", "Prepare it as for the fit.")
    return z, assets


def _warn_about_levels(covariates: pd.DataFrame, columns: tuple[str, ...]) -> None:
    """Other columns are ignored, but without its dummy an asset would be of no category."""
    categories = tuple(name.partition("=")[0] + "=" for name in columns if "=" in name)
    others = [
        name for name in covariates if str(name).startswith(categories) and name not in columns
    ]
    if new := [name for name in others if covariates[name].any()]:
        warn(
            f"The fit has no covariate {some(new)}, so the assets of that level may look too safe. "
            f"Fit on a panel that has the column. {_SKIP}"
        )


@dataclass(frozen=True, eq=False)
class Support:
    quartiles: Array  # 5 x covariates: the least value, the three quartiles, the largest
    # By covariate: the fewest zeros of a recent period in which it varied, or else infinity. It is
    # NaN for one that has a single value throughout the window.
    zeros: Array

    @classmethod
    def of(cls, window: PanelArrays) -> Support:
        z, latest = window.covariates, window[-_LATELY:]
        quartiles, zeros = sample_quartiles(z), np.full(z.shape[1], np.inf)
        for period in np.split(latest.covariates, latest.offsets[1:-1]):
            zeros = np.where(differs(period), np.minimum(zeros, np.sum(period == 0, axis=0)), zeros)
        unsure = np.flatnonzero(np.isinf(zeros) & (quartiles[0] == quartiles[-1]))
        zeros[unsure[~differs(z[:, unsure])]] = np.nan
        zeros[is_lookback(window.columns)] = np.inf
        return cls(quartiles, zeros)

    def warn_about_gaps(self, z: Array, columns: tuple[str, ...]) -> None:
        """Name covariates that vary for the first time, or have just lost their values."""
        names, is_flat = np.array(columns), np.isnan(self.zeros)
        ordered = np.sort(z[:, is_flat], axis=0)
        unlike = (ordered != ordered[len(z) // 2]).sum(axis=0)
        if len(new := names[is_flat][unlike >= FEW_ASSETS]):
            warn(
                f"Covariate {some(new)} never varied in the fit, and does now. The model "
                f"knows nothing of its risk, so some assets may look too safe. {_SKIP}"
            )
        if (is_empty := ~z.any(axis=0) & (len(z) >= self.zeros + _MORE_ZEROS)).any():
            warn(
                f"Covariate {some(names[is_empty])} is empty or zero for all assets, though it "
                "varied lately. The forecast lacks its premium and its risk. Supply its values."
            )

    def doubt(self, z: Array, columns: tuple[str, ...]) -> str | None:
        """Name covariates that lie far outside the window's range, or have another spread."""
        least, lower, _, upper, largest = self.quartiles
        span = largest - least
        spread = upper - lower
        new = _quartiles(z[:: len(z) // _SAMPLE + 1])
        new_spread = new[3] - new[1]
        # A macro series may leave its past range, so one that all assets share gets more room.
        room = np.where(new_spread > 0, 1, 20) * span
        odd = (spread > 0) & ((new[1] < least - room) | (new[3] > largest + room))
        if len(z) >= _ENOUGH and (varies := (spread > 0) & (new_spread > 0)).any():
            # A rank that a short history left at zero for long has close quartiles, but its range.
            wider = (new_spread > _FACTOR * spread) & (new[4] - new[0] > 1.5 * span)
            rescaled = varies & (wider | (new_spread < spread / _FACTOR))
            if rescaled.sum() >= varies.sum() / 2:  # a few may be narrow in a chosen set of assets
                odd |= rescaled
        if not odd.any():
            return None
        return (
            f"Covariate {some(np.array(columns)[odd])} is on another scale than in the fit, so the "
            "forecast is unreliable. Prepare it as for the fit, for example with ranked()."
        )


def is_lookback(columns: tuple[str, ...]) -> Array:
    """Whether each is a characteristic that we derived from the assets' past.

    Their gaps hide no risk: until a long look-back has filled, the shorter ones stand in for it.
    """
    ours = "above_average_12" in columns or "return_last_3" in columns  # short histories have one
    return np.array([ours and bool(_LOOKBACK.fullmatch(name)) for name in columns])


def differs(z: Array) -> Array:
    """Whether each covariate differs between the rows."""
    return (z != z[0]).any(axis=0)


def sample_quartiles(z: Array) -> Array:
    """Zeros, which stand for no opinion, if there are too few rows."""
    return _quartiles(z[evenly(len(z), _SAMPLE)]) * (len(z) >= _ENOUGH)


def _quartiles(z: Array) -> Array:
    return np.sort(z, axis=0)[np.linspace(0, len(z) - 1, 5).round().astype(int)].astype(float)
