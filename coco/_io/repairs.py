"""Repairs of returns whose right value is clear. Each leaves a note, and spares trusted assets."""

from dataclasses import replace

import numpy as np

from coco._core import Array
from coco._io.history import History

# Vendors' codes for a missing value, as they look after a conversion from percent.
_CODES = (-0.999, -0.9999, -9.99, -9.9999, -99.99)
_CODES_OR_LOSSES = (-0.55, -0.66, -0.77, -0.88, -0.99, -1)
_WILD = 20  # median moves of its asset, which are 13 standard deviations
_LONGEST_TICK = 5  # periods
_RISKY = 0.02  # a median move, scaled to a year. Bill funds and pegged currencies stay below it.


def repaired(history: History) -> History:
    """An outcome that is too large for returns, or that hardly ever loses, is left alone."""
    moves = history.moves
    if len(moves) < 10 or np.mean(np.abs(moves) < 0.5) < 0.4 or np.mean(moves < 0) < 0.02:
        return history
    for step in _without_ticks, _without_codes, _without_stale_prices, _with_rare_reports:
        history = step(history)
    return history


def wild_moves(history: History) -> tuple[Array, Array]:
    """Their assets and their periods, by asset and then in order of time."""
    limits = np.where(history.checked, np.maximum(_WILD * history.usual, 0.05), np.inf)
    assets, rows = np.nonzero((np.abs(history.logs) > limits).T)
    return assets, rows


def _without_ticks(history: History) -> History:
    """A wild move that the next one soon undoes is a wrong price, such as one in pence."""
    assets, rows = wild_moves(history)
    logs, usual = history.logs[rows, assets], history.usual[assets[1:]]
    is_soon = (np.diff(assets) == 0) & (np.diff(rows) <= _LONGEST_TICK)
    is_undone = np.abs(logs[:-1] + logs[1:]) < np.minimum(0.2 * np.abs(logs[1:]), 6 * usual)
    wrong, undoing = np.zeros(history.values.shape, bool), -1
    for move in np.flatnonzero(is_soon & is_undone).tolist():
        if move != undoing and _stands_out(history.logs, assets[move], *rows[move : move + 2]):
            wrong[rows[move] : rows[move + 1], assets[move]] = True
            undoing = move + 1
    if not wrong.any():
        return history
    history.note(
        wrong,
        "price",
        "Read {count} of {assets} as missing, since each is a bad tick: a wild move that is "
        "soon undone, such as {first}.",
    )
    return history.carried(wrong)


def _stands_out(logs: Array, asset: int, first: int, last: int) -> bool:
    """In a crisis true moves are wild and undone too, but so are those around and beside them."""
    size, own = abs(logs[first, asset]), logs[:, asset]
    around = np.r_[
        own[max(first - 10, 0) : first], own[first + 1 : last], own[last + 1 : last + 11]
    ]
    is_storm = np.sum(np.abs(around) > size / 8) > np.isfinite(around).sum() / 5
    beside = np.abs(logs[first, np.isfinite(logs[first])])
    is_crash = size < np.log(2) and len(beside) >= 5 and np.median(beside) > size / 4
    return not (is_storm or is_crash)


def _without_codes(history: History) -> History:
    """A loss such as 66% is a code only if it recurs. No market has the other values.

    So is a total loss, if the asset moves again afterwards.
    """
    values, sizes = history.values, np.abs(history.moves)
    scale = np.quantile(sizes[sizes < 0.5], 0.75)
    wrong = (values > max(300 * scale, 5)) | (values < -max(30 * scale, 3))
    rows, assets = np.nonzero(values < -0.5)
    has_moved = (values > -1) & (values != 0)
    last_moves = len(values) - 1 - np.argmax(has_moved[::-1], axis=0)
    is_failure = (values[rows, assets] == -1) & (rows > last_moves[assets])
    rows, assets = rows[~is_failure], assets[~is_failure]
    losses = values[rows, assets].round(6)
    codes = [code for code in _CODES_OR_LOSSES if np.sum(losses == code) > max(2, len(losses) / 2)]
    wrong[rows, assets] |= np.isin(losses, [*_CODES, *codes])
    wrong &= history.checked
    if not wrong.any():
        return history
    history.note(
        wrong,
        "return",
        "Read {count} of {assets} as missing, since each is a code for that or a change of "
        "units, such as {first}.",
    )
    return history.without(wrong)


def _without_stale_prices(history: History) -> History:
    """A risky asset whose price stands still for long, or mostly, was carried on unpriced.

    So was one whose return repeats for long.
    """
    values, length = history.values, 8 if history.calendar.is_daily else 3
    repeats = np.insert(values[1:] == values[:-1], 0, False, axis=0)
    in_run = repeats[length - 1 :].copy()  # whether a run of that length begins here
    for lag in range(1, length - 1):
        in_run &= repeats[lag : lag + len(in_run)]
    is_thin = np.sum(values == 0, axis=0) > 0.6 * np.sum(~np.isnan(values), axis=0)
    stale = np.zeros(values.shape, bool)
    per_year = history.calendar.per_year if history.calendar.is_dated else 12
    for asset in np.flatnonzero((in_run.any(axis=0) | is_thin) & history.checked):
        changes = np.abs(np.diff(values[:, asset]))
        changes = changes[changes > 0]
        if len(changes) > 4 and len(in_run) and np.median(changes) * per_year**0.5 > _RISKY:
            stale[:, asset] = np.convolve(in_run[:, asset], np.ones(length)) > 0
            stale[:, asset] |= is_thin[asset] & (values[:, asset] == 0)
    if not stale.any():
        return history
    unpriced = stale & (values == 0)
    copies = stale & ~unpriced & repeats
    history.note(
        unpriced | copies,
        "return",
        "Read {count} of {assets} as missing, since a stale price or return was carried "
        "on, as in {first}.",
    )
    return history.without(copies).carried(unpriced)


def _with_rare_reports(history: History) -> History:
    """An asset that reports every third month reports a quarter's return."""
    known, per_year = ~np.isnan(history.values), history.calendar.per_year
    is_rare = ~(known[1:] & known[:-1]).any(axis=0) & (known.sum(axis=0) > 8) & history.checked
    if history.spans is not None:  # prices show what their returns cover
        is_rare &= (history.spans <= 1).all(axis=0)
    if not 0 < is_rare.mean() < 0.5:  # where most are, the calendar has settled it
        return history
    spans = np.ones(known.shape, np.float32)
    for asset in np.flatnonzero(is_rare):
        gaps = np.diff(np.flatnonzero(known[:, asset]))
        fits_year = not 1 < per_year <= 12 or per_year % gaps.min() == 0
        if fits_year and gaps.std() < gaps.min() / 4:
            spans[known[:, asset], asset] = np.append(gaps[0], gaps)
    if spans.max() == 1:
        return history
    history.note(
        spans > 1,
        "return",
        "Asset {assets} has a return only every few periods. Each was taken to cover them all, and "
        "a fit scales it to one period.",
    )
    return replace(history, spans=spans if history.spans is None else spans * history.spans)
