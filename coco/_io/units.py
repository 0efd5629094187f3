"""From returns as a table has them to decimals. Files, frames and factors all take these rules."""

import numpy as np

from coco._core import Array, InputError, warn
from coco._core.columns import compact
from coco._io.calendar import Calendar
from coco._io.options import Reading
from coco._io.rows import is_persistent

CRSP_CODES = (-44, -55, -66, -77, -88, -99)
_MISSING_CODES = (-99.99, -999, -9999)
_DOUBTFUL = 0.8  # a median move, scaled to a year. As a decimal it means a volatility of 120%


def without_codes(values: Array, how: Reading, of_crsp: bool = False) -> Array:
    """With vendors' codes emptied, unless true values reach that far too.

    Among decimal returns, CRSP's -66 and its like can only be codes. Among percent they are losses.
    """
    if compact(how.returns) in map(compact, how.trust) or not np.any(values <= CRSP_CODES[0]):
        return values
    coded = np.isin(values, CRSP_CODES if of_crsp else _MISSING_CODES)
    if not coded.any() or (values[~coded] < (-2 if of_crsp else -100)).any():
        return values
    whose = "of CRSP's" if of_crsp else "vendors'"
    warn(f"Read {coded.sum():,} {whose} codes, such as {values[coded][0]:g}, as missing.")
    return np.where(coded, np.nan, values)


def in_decimals(
    returns: Array, codes: Array | None, how: Reading, calendar: Calendar
) -> tuple[Array, float]:
    """The returns, and what a move was multiplied by. `codes` are a long table's rows' assets."""
    values = how.values
    if values != "percent":
        returns = without_codes(returns, how, of_crsp=True)
    if values in (None, "returns"):
        values = _judged(returns, codes, calendar.per_year if calendar.is_dated else 12)
    if values == "percent":
        return returns / 100, 0.01
    return returns - (values == "gross"), 1.0


def _judged(returns: Array, codes: Array | None, per_year: int) -> str:
    """Decimals or percent, where their size leaves no doubt. Anything else is refused."""
    known = returns[np.abs(returns) > 0]
    lows, counts = np.unique(known[known < -1], return_counts=True)
    known = known[
        ~np.isin(known, lows[counts > max(counts.sum() / 2, 2)])
    ]  # a filler, such as -9.99
    if len(known) < 20 and np.all(np.abs(known) <= 1):  # too few to doubt
        return "decimals"
    size, doubtful = np.median(np.abs(known)), _DOUBTFUL / np.sqrt(per_year)
    losses, doubled, ruined = np.mean(known < 0), np.sum(known > 1), np.sum(known < -1)
    # Wild decimal returns, as of coins and options, often lose, but stop at -1. Percent pass it.
    is_wild = losses > 1 / 3 and (doubled > 4 + 50 * ruined or (doubled and not ruined))
    if is_wild or (size <= max(doubtful, 0.08) and ruined <= 0.01 * len(known)):
        return "decimals"

    if losses < 0.02 and abs(np.median(known) - 1) < 0.15:
        seem, option = "lie around 1, as gross returns (1 + r) do", "gross"
    elif codes is not None and is_persistent(returns, codes, 0.5):
        seem, option = "change slowly, as prices do, or returns that overlap", "prices"
    # Calm assets beside others lower the median. Even as a log return, -3 is a loss of 95%.
    elif (
        losses >= 0.02
        and (size > 2 * doubtful or np.mean(known < -3) > 0.02)
        and np.mean(known < -100) < 0.01
    ):
        warn(
            "The returns look like percent, and were divided by 100. If they are not, say "
            "--values decimals."
        )
        return "percent"
    else:
        seem, option = "are large for decimals, and may be percent", "percent"
    raise InputError(
        f"The returns {seem}. Say what they are with values (--values): {option}, or decimals to "
        "use any outcome as it is."
    )
