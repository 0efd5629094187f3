"""Find the covariates that know their own period's outcome, or a later one's.

Returns are all but unpredictable: within periods, a true predictor's rank correlation with them
stays below 0.1. A covariate whose level or change goes with a return far better than that has seen
it. Changes matter, since momentum or size hides a return in its level.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from coco._core import Array, Fault, PanelArrays, evenly, positions_of, shared_columns, some, take
from coco._io.rows import find_rows, is_persistent

_SAMPLE_PERIODS, _SAMPLE_ASSETS, _SAMPLE_ROWS = 24, 200, 3000
_LEAST_PERIODS = 6
_HORIZON = 60  # periods ahead that are searched, or a year if that is more
_LEVEL, _CHANGE, _COPY = 0.4, 0.35, 0.98  # rank correlations that are implausible
_FAINT = 0.15  # and that where something else shows it, such as the covariate's name
_LEAST_PAIRS = 20  # fewer can agree by chance
_SURE = 5  # standard errors
_PERSISTENT = 0.2  # the autocorrelation of an outcome that is no return
_LATER = "(lead|fwd|forward|future|next|ahead)"
_FUTURE = re.compile(rf"{_LATER}.*ret|ret.*{_LATER}|^r\d+[dwmy](_|$)", re.IGNORECASE)


class _Sample(NamedTuple):
    """Some rows, with their assets' neighbouring rows."""

    groups: Array  # within which rows are compared: the periods, unless there is one series
    levels: Array  # the covariates
    changes: Array  # since the period before
    earliest: Array  # the return of two periods before
    earlier: Array
    own: Array
    later: Array  # a column for each period ahead


class _Correlations(NamedTuple):
    """Of ranks within groups. Each field is covariates x returns."""

    size: Array
    noise: Array  # the size that chance would seldom give
    is_steady: Array  # whether it keeps its sign from group to group, as a factor's luck does not


def with_look_ahead(arrays: PanelArrays, lagged: bool = False) -> PanelArrays:
    """With a fault for each covariate that looks ahead, in place of those found before a lag."""
    own, later = _known_returns(arrays)
    if (shared := shared_columns(arrays)).any():
        own[shared], later[shared] = (found[shared] for found in _known_returns(_averages(arrays)))

    names = np.array(arrays.columns)
    is_checked = ~np.isin(names, list(arrays.trusted))
    later, own = names[is_checked & (later | own & lagged)], names[is_checked & own]
    faults = [fault for fault in arrays.faults if fault.name not in arrays.columns]
    for name in later.tolist():
        what = "its own or a later return even after the lag" if lagged else "later returns"
        message = (
            f"Covariate {some(later, 20)} knows {what}, as a forward return does. That is "
            "look-ahead, and a lag does not mend it. Name it in exclude (--exclude)."
        )
        faults.append(Fault(name, message))
    for name in np.setdiff1d(own, later).tolist():
        message = (
            f"Covariate {some(own, 20)} explains its own row's return implausibly well, which is "
            "look-ahead. If it is dated at the period's end, use lagged(), or --lag."
        )
        faults.append(Fault(name, message))
    return replace(arrays, faults=tuple(faults))


def _known_returns(arrays: PanelArrays) -> tuple[Array, Array]:
    """Which covariates know their own period's outcome, and which a later one."""
    sample = _sample(arrays)
    returns = np.column_stack([sample.earlier, sample.own, sample.later])
    level = _correlations(sample.levels, returns, sample.groups)
    is_named = np.array([bool(_FUTURE.search(name)) for name in arrays.columns])
    knows = is_named[:, None] & level.is_steady & (level.size > _FAINT)
    if _persists(arrays):
        knows |= _copies_outcome(sample, returns)
    else:
        knows |= _goes_with_returns(sample, returns, level)
    periods = len(set(sample.groups))
    if arrays.sizes.max() > 1 and (periods < _LEAST_PERIODS or len(sample.own) < periods + 100):
        knows &= level.size > _COPY  # too few rows show nothing less
    return knows[:, 1], knows[:, 2:].any(axis=1)


def _goes_with_returns(sample: _Sample, returns: Array, level: _Correlations) -> Array:
    change = _correlations(sample.changes, returns, sample.groups)
    is_one_series = not sample.groups.any()
    limit = np.maximum(_LEVEL, level.noise) if is_one_series else _LEVEL + level.noise
    by_level = (level.size > limit) & level.is_steady
    by_change = change.size > np.maximum(_CHANGE, level.noise)
    knows = by_level | (by_change & change.is_steady) | (level.size > _COPY)
    # The change of a properly lagged covariate goes with the return before.
    is_lagged = np.fmax(level.size, change.size)[:, 1] <= change.size[:, 0]
    knows[:, 1] = (knows | by_change)[:, 1] & ~is_lagged
    # A true predictor's change goes with the return less than its level does.
    own_change = change.size[:, 1]
    is_fresh = own_change > np.maximum(level.size[:, 1], change.size[:, 0] / 2)
    knows[:, 1] |= is_fresh & change.is_steady[:, 1] & (own_change > _FAINT)
    return knows


def _copies_outcome(sample: _Sample, returns: Array) -> Array:
    """An outcome that persists may be forecast well. Only moving exactly with it is implausible."""
    found = _correlations(
        sample.changes, np.diff(returns, prepend=sample.earliest[:, None]), sample.groups
    )
    is_best = found.size == found.size.max(axis=1, keepdims=True)
    return is_best & (found.size > _COPY) & (found.noise < _COPY)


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


def _sample(arrays: PanelArrays) -> _Sample:
    starts, sizes = arrays.offsets, arrays.sizes
    count = max(_SAMPLE_ROWS // min(sizes.max(), _SAMPLE_ASSETS), _SAMPLE_PERIODS)
    periods = evenly(len(arrays), count)
    rows = np.concatenate([starts[t] + evenly(sizes[t], _SAMPLE_ASSETS) for t in periods])
    rows = rows[np.isfinite(arrays.returns[rows])]
    positions, codes = positions_of(arrays)[rows], arrays.codes[rows]
    ahead = np.arange(1, min(max(_HORIZON, arrays.periods_per_year), len(arrays)) + 1)
    before = find_rows(arrays, positions - 1, codes)
    two_before = find_rows(arrays, positions - 2, codes)
    after = find_rows(arrays, positions[:, None] + ahead, codes[:, None])
    levels = arrays.covariates[rows]
    return _Sample(
        groups=positions * (sizes.max() > 1),
        levels=levels,
        changes=np.where(before[:, None] >= 0, levels - arrays.covariates[before], np.nan),
        earliest=np.where(two_before >= 0, arrays.returns[two_before], np.nan),
        earlier=np.where(before >= 0, arrays.returns[before], np.nan),
        own=arrays.returns[rows],
        later=np.where(after >= 0, arrays.returns[after], np.nan),
    )


def _correlations(z: Array, x: Array, groups: Array) -> _Correlations:
    a, b = _centred_ranks(z, groups), _centred_ranks(x, groups)
    known_a, known_b = 1.0 * np.isfinite(z), 1.0 * np.isfinite(x)
    products = a.T @ b
    lengths = np.sqrt((a.T**2 @ known_b) * (known_a.T @ b**2))
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    freedom = known_a.T @ known_b - len(starts)
    size = np.abs(products) / np.maximum(lengths, 1e-9) * (freedom + 1 >= _LEAST_PAIRS)
    noise = np.maximum(_SURE / np.sqrt(np.maximum(freedom, 1)), 0.1)
    if len(starts) <= 1:
        return _Correlations(size, np.tanh(noise), size > np.tanh(noise))
    parts = zip(np.split(a, starts[1:]), np.split(b, starts[1:]), strict=True)
    squares = sum((own.T @ other) ** 2 for own, other in parts)
    scatter = np.maximum(squares - products**2 / len(starts), 0)
    return _Correlations(size, noise, (products**2 > _SURE**2 * scatter) & (size > noise))


def _centred_ranks(values: Array, groups: Array) -> Array:
    ranks = pd.DataFrame(values).groupby(groups).rank(pct=True)
    return np.nan_to_num((ranks - ranks.groupby(groups).transform("mean")).to_numpy())
