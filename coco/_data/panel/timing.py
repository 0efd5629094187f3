"""When a covariate was known: lags, longer periods, and signs of look-ahead."""

from dataclasses import replace

import numpy as np
import pandas as pd

from coco._base import Array, InputError, PanelArrays, check_count, some, warn
from coco._data.panel.calendar import Calendar

_SAMPLE_PERIODS, _SAMPLE_ASSETS, _SAMPLE_ROWS = 6, 200, 3000
# Rank correlations with a return, within periods. True predictors of returns stay below 0.1.
_IMPLAUSIBLE_LEVEL, _IMPLAUSIBLE_CHANGE = 0.4, 0.35


def calendar_of(arrays: PanelArrays) -> Calendar:
    return Calendar(arrays.periods, arrays.dates, arrays.periods_per_year)


def _positions(arrays: PanelArrays) -> Array:
    """Each row's period, counted from zero."""
    return np.arange(len(arrays)).repeat(arrays.sizes)


def _find(arrays: PanelArrays, positions: Array, codes: Array) -> Array:
    """The rows of those periods and assets, or -1."""
    keys = _positions(arrays) * len(arrays.assets) + arrays.codes  # sorted, as the rows are
    wanted = positions * len(arrays.assets) + codes
    rows = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[rows] == wanted, rows, -1)


def _rebuilt(
    arrays: PanelArrays, rows: Array, calendar: Calendar, positions: Array, returns: Array
) -> PanelArrays:
    """The covariates of some rows, in other periods and with other returns."""
    weights = None if arrays.weights is None else arrays.weights[rows]
    codes, z = arrays.codes[rows], arrays.covariates[rows]
    return calendar.with_rows(positions, arrays.assets, codes, returns, z, arrays.columns, weights)


def lagged(arrays: PanelArrays, periods: int) -> PanelArrays:
    check_count("The lag", periods)
    if periods > len(arrays):
        raise InputError(f"A lag of {periods} leaves none of the {len(arrays)} periods. Lower it.")
    calendar, positions = calendar_of(arrays).extended(), _positions(arrays)
    gaps = np.cumsum([0, *~calendar.follows()])
    moves = np.append(gaps[periods:] == gaps[:-periods], np.zeros(periods, bool))  # not across one
    rows = np.flatnonzero(moves[positions])
    if not len(rows):
        raise InputError(f"No {periods + 1} periods follow one another without a gap. Lag less.")
    later = _find(arrays, positions[rows] + periods, arrays.codes[rows])
    returns = np.where(later >= 0, arrays.returns[later], np.nan)
    known = np.isfinite(arrays.returns[arrays.offsets[periods] :]).sum()
    if lost := known - np.isfinite(returns).sum():
        first, before = ("period", "in the period") if periods == 1 else [f"{periods} periods"] * 2
        warn(
            f"Lagging left out the first {first}, and {lost:,} later returns of assets that have "
            f"no row {before} before."
        )
    moved = _rebuilt(arrays, rows, calendar, positions[rows] + periods, returns)
    return moved if arrays.spans is None else replace(moved, spans=arrays.spans[later])


def compounded(arrays: PanelArrays, frequency: str) -> PanelArrays:
    calendar, groups, complete = calendar_of(arrays).coarser(frequency)
    if calendar.per_year == arrays.periods_per_year:
        return arrays
    if np.nanmin(arrays.returns, initial=0) < -1:
        raise InputError("A return is below -1, so it cannot be compounded. Give decimal returns.")
    positions = _positions(arrays)
    keys = groups[positions] * len(arrays.assets) + arrays.codes
    growth = pd.Series(1 + arrays.returns).groupby(keys).prod(min_count=1)
    # Only the covariates of a period's first day were known before it began.
    rows = np.flatnonzero(np.append(True, np.diff(groups) > 0)[positions])
    if late := len(growth) - len(rows):
        warn(f"Left out {late:,} {frequency} returns of assets that begin within the period.")
    returns = growth.loc[keys[rows]].to_numpy() - 1
    if not complete:
        last = groups[positions[rows]] == groups[-1]
        if np.isfinite(returns[last]).any():
            warn(f"The last {frequency} period is not over, so its returns are left empty.")
        returns[last] = np.nan
    return _rebuilt(arrays, rows, calendar, groups[positions[rows]], returns)


def warn_about_look_ahead(arrays: PanelArrays) -> None:
    copies = _copies_the_return(arrays)
    if copies.any():
        warn(
            f"Covariate {some(np.array(arrays.columns)[copies])} is all but the return itself, "
            "which suggests look-ahead. Covariates must be known before their row's period: use "
            "lagged(), or --lag."
        )
    if (knows := _knows_the_return(arrays) & ~copies).any():
        warn(
            f"Covariate {some(np.array(arrays.columns)[knows])} explains its own row's return "
            "implausibly well, which suggests look-ahead. If it is dated at the period's end, use "
            "lagged(), or --lag."
        )


def _copies_the_return(arrays: PanelArrays) -> Array:
    """Which covariates rank the rows as their own returns do, overall or in the fullest period."""
    leaks, period = np.zeros(len(arrays.columns), bool), arrays.rows(int(arrays.sizes.argmax()))
    known = np.flatnonzero(~np.isnan(arrays.returns))
    for rows in known, known[(known >= period.start) & (known < period.stop)]:
        if len(rows := rows[:: len(rows) // 2000 + 1]) >= 20:
            z = arrays.covariates[rows]
            correlations = _correlations(z, arrays.returns[rows], np.zeros(len(rows)))
            leaks |= (np.abs(correlations) > 0.98) & (np.isfinite(z).sum(axis=0) >= 20)
    return leaks


def _knows_the_return(arrays: PanelArrays) -> Array:
    """Which covariates, or their changes, go with their own period's return.

    Momentum or size at the period's end hides the return in its level, but not in its change. The
    change of a properly lagged one goes with the return before.
    """
    count = max(_SAMPLE_ROWS // min(arrays.sizes.max(), _SAMPLE_ASSETS), _SAMPLE_PERIODS)
    periods = np.unique(np.linspace(0, len(arrays) - 1, count).astype(int))
    blocks = [np.arange(arrays.offsets[t], arrays.offsets[t + 1]) for t in periods]
    rows = np.concatenate([block[:: len(block) // _SAMPLE_ASSETS + 1] for block in blocks])
    positions = np.searchsorted(arrays.offsets, rows, side="right") - 1
    before = _find(arrays, positions - 1, arrays.codes[rows])
    usable = (before >= 0) & np.isfinite(arrays.returns[rows] + arrays.returns[before])
    rows, before, positions = rows[usable], before[usable], positions[usable]
    freedom = len(rows) - len(np.unique(positions))
    if len(np.unique(positions)) < _SAMPLE_PERIODS or freedom < 100:
        return np.zeros(len(arrays.columns), bool)

    z = arrays.covariates[rows]
    change, x = z - arrays.covariates[before], arrays.returns
    level, own, earlier = (
        np.abs(_correlations(values, x[at], positions))
        for values, at in [(z, rows), (change, rows), (change, before)]
    )
    noise = max(5 / np.sqrt(freedom), 0.1)
    strong = (level > _IMPLAUSIBLE_LEVEL + noise) | (own > max(_IMPLAUSIBLE_CHANGE, noise))
    return strong & (np.maximum(level, own) > earlier)


def _correlations(z: Array, x: Array, groups: Array) -> Array:
    """Of each column's ranks with those of x, within groups. Zero where a column does not vary."""
    ranks = pd.DataFrame(np.column_stack([z, x])).groupby(groups).rank(pct=True)
    centred = (ranks - ranks.groupby(groups).transform("mean")).to_numpy()
    a, b = np.nan_to_num(centred[:, :-1]), centred[:, -1]
    lengths = np.linalg.norm(a, axis=0) * np.sqrt(b**2 @ np.isfinite(z))
    return np.divide(b @ a, lengths, out=np.zeros(len(lengths)), where=lengths > 1e-9)
