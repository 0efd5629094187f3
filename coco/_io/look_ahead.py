"""Name the covariates that know their own period's outcome, or a later one's.

Returns are all but unpredictable: within periods, a true predictor's rank correlation with them
stays below 0.1. A covariate whose level or change goes with a return far better than that has seen
it. Changes matter, since momentum or size hides a return in its level.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from coco._core import Array, PanelArrays, evenly, positions_of, shared_columns, some, take, warn
from coco._io.rows import find_rows, is_persistent

_SAMPLE_PERIODS, _SAMPLE_ASSETS, _SAMPLE_ROWS = 6, 200, 3000
_HORIZON = 60  # periods ahead that are searched, or a year if that is more
_LEVEL, _CHANGE, _COPY = 0.4, 0.35, 0.98  # rank correlations that are implausible
_NAMED = 0.15  # and that for a covariate that is named like a later return
_LEAST_PAIRS = 20  # fewer can agree by chance
_SURE = 5  # standard errors
_PERSISTENT = 0.2  # the autocorrelation of an outcome that is no return
_LATER = "(lead|fwd|forward|future|next|ahead)"
_FUTURE = re.compile(rf"{_LATER}.*ret|ret.*{_LATER}|^r\d+[dwmy](_|$)", re.IGNORECASE)
_NONE = -1


def warn_about_look_ahead(arrays: PanelArrays, lagged: bool = False) -> None:
    """A lag mends a covariate that is dated with its return. It does not mend one from later on."""
    reach, copies = _reach(arrays)
    if (shared := shared_columns(arrays)).any():
        reach[shared] = _reach(_averages(arrays))[0][shared]

    names, remedy = np.array(arrays.columns), "use lagged(), or --lag"
    if (later := reach >= (0 if lagged else 1)).any():
        what = "its own period's return even after the lag" if lagged else "later periods' returns"
        warn(
            f"Covariate {some(names[later], 20)} knows {what}, as a forward or lead return does. "
            "That is look-ahead, and a lag does not mend it. Name it in exclude (--exclude)."
        )
        remedy = f"exclude {some(names[later], 20)} and then {remedy}"
    if (exact := copies & ~later).any():
        warn(
            f"Covariate {some(names[exact])} is all but the return itself, which suggests "
            f"look-ahead. Covariates must be known before their row's period: {remedy}."
        )
    if (own := (reach == 0) & ~copies & ~later).any():
        warn(
            f"Covariate {some(names[own])} explains its own row's return implausibly well, which "
            f"suggests look-ahead. If it is dated at the period's end, {remedy}."
        )


def _persists(arrays: PanelArrays) -> bool:
    """Whether an asset's outcome goes with its last one, or with that of a year before."""
    outcomes = pd.Series(arrays.returns)
    if arrays.sizes.max() > 1:  # around each period's average
        outcomes = outcomes - outcomes.groupby(positions_of(arrays)).transform("mean")
    lags = {1, arrays.periods_per_year}
    return any(is_persistent(outcomes, arrays.codes, _PERSISTENT, lag) for lag in lags)


def _averages(arrays: PanelArrays) -> PanelArrays:
    """One asset, with each period's average return and the covariates of its first row."""
    firsts = take(arrays, arrays.offsets[:-1], slice(None), np.arange(len(arrays) + 1))
    returns = pd.Series(arrays.returns).groupby(positions_of(arrays)).mean().to_numpy()
    return replace(firsts, codes=0 * firsts.codes, returns=returns)


def _sample(arrays: PanelArrays) -> tuple[Array, Array, Array, Array]:
    """Some rows: their periods, their covariates and those of the period before, and their assets'
    returns from two periods before to the horizon."""
    count = max(_SAMPLE_ROWS // min(arrays.sizes.max(), _SAMPLE_ASSETS), _SAMPLE_PERIODS)
    starts, sizes = arrays.offsets, arrays.sizes
    rows = np.concatenate(
        [starts[t] + evenly(sizes[t], _SAMPLE_ASSETS) for t in evenly(len(arrays), count)]
    )
    rows = rows[np.isfinite(arrays.returns[rows])]
    positions = positions_of(arrays)[rows]
    ahead = np.arange(-2, min(max(_HORIZON, arrays.periods_per_year), len(arrays)) + 1)
    found = find_rows(arrays, positions[:, None] + ahead, arrays.codes[rows, None])
    before = np.where(found[:, [1]] >= 0, arrays.covariates[found[:, 1]], np.nan)
    returns = np.where(found >= 0, arrays.returns[found], np.nan)
    return positions, arrays.covariates[rows], before, returns


def _reach(arrays: PanelArrays) -> tuple[Array, Array]:
    """For each covariate, the most periods ahead whose outcome it knows, with 0 for its own.

    Also whether it is all but a copy of its own row's return.
    """
    positions, levels, before, returns = _sample(arrays)
    one_series, periods = arrays.sizes.max() == 1, len(set(positions))
    groups = positions * (not one_series)  # within which rows are compared
    both = _correlations(np.hstack([levels, levels - before]), returns[:, 1:], groups)
    (level, change), (sure_level, sure_change), (noise, _) = (np.split(part, 2) for part in both)
    named = np.array([bool(_FUTURE.search(name)) for name in arrays.columns])[:, None]
    hinted = named & sure_level & (level > _NAMED)
    if persistent := _persists(arrays):
        # Good forecasts are then plausible, and only the outcome itself is not.
        change = _correlations(levels - before, np.diff(returns), groups)[0]
        knows = (change == change.max(axis=1, keepdims=True)) & (change > _COPY) & (noise < _COPY)
    else:
        strong_level = level > (np.maximum(_LEVEL, noise) if one_series else _LEVEL + noise)
        strong_change = change > np.maximum(_CHANGE, noise)
        knows = (strong_level & sure_level) | (strong_change & sure_change)
        # The change of a properly lagged covariate goes with the return before.
        own = np.fmax(level, change)[:, 1] > change[:, 0]
        knows[:, 1] = own & (strong_level | strong_change)[:, 1]
    enough = one_series or (periods >= _SAMPLE_PERIODS and len(positions) - periods >= 100)
    knows = (knows | hinted) & enough
    knows[:, 1] |= (copies := (level[:, 1] > _COPY) & (not persistent))
    return np.where(knows, np.arange(knows.shape[1]) - 1, _NONE).max(axis=1), copies


def _correlations(z: Array, x: Array, groups: Array) -> tuple[Array, Array, Array]:
    """The sizes of the rank correlations within groups, as columns of z x columns of x.

    Also whether each keeps its sign from group to group, which a factor's luck does not; and the
    size that chance would seldom give it.
    """
    a, b = _centred_ranks(z, groups), _centred_ranks(x, groups)
    known_a, known_b = 1.0 * np.isfinite(z), 1.0 * np.isfinite(x)
    products = a.T @ b
    lengths = np.sqrt((a.T**2 @ known_b) * (known_a.T @ b**2))
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    freedom = known_a.T @ known_b - len(starts)
    sizes = np.abs(products) / np.maximum(lengths, 1e-9) * (freedom + 1 >= _LEAST_PAIRS)
    noise = np.maximum(_SURE / np.sqrt(np.maximum(freedom, 1)), 0.1)
    if len(starts) <= 1:
        return sizes, sizes > np.tanh(noise), np.tanh(noise)
    parts = zip(np.split(a, starts[1:]), np.split(b, starts[1:]), strict=True)
    squares = sum((own.T @ other) ** 2 for own, other in parts)
    scatter = np.maximum(squares - products**2 / len(starts), 0)
    return sizes, (products**2 > _SURE**2 * scatter) & (sizes > noise), noise


def _centred_ranks(values: Array, groups: Array) -> Array:
    ranks = pd.DataFrame(values).groupby(groups).rank(pct=True)
    return np.nan_to_num((ranks - ranks.groupby(groups).transform("mean")).to_numpy())
