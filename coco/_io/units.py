"""From returns as a table has them to decimals. Files, frames and factors all take these rules."""

import numpy as np

from coco._core import Array, InputError, warn
from coco._io.calendar import Calendar
from coco._io.rows import moves_like_returns

VALUES = ("prices", "returns", "percent", "decimals", "gross")
CRSP_CODES = (-44, -55, -66, -77, -88, -99)
_MISSING_CODES = (-99.99, -999, -9999)
_DOUBTFUL = 0.8  # a median move, scaled to a year. As a decimal it means a volatility of 120%


def without_codes(values: Array, of_crsp: bool = False) -> Array:
    """With vendors' codes emptied, unless true values reach that far too.

    Among decimal returns, CRSP's -66 and its like can only be codes. Among percent they are losses.
    """
    coded = np.isin(values, CRSP_CODES if of_crsp else _MISSING_CODES)
    if not coded.any() or (values[~coded] < (-2 if of_crsp else -100)).any():
        return values
    whose = "of CRSP's" if of_crsp else "vendors'"
    warn(f"Read {coded.sum():,} {whose} codes, such as {values[coded][0]:g}, as missing.")
    return np.where(coded, np.nan, values)


def in_decimals(
    returns: Array,
    codes: Array | None,
    values: str | None,
    calendar: Calendar,
    has_covariates: bool = False,
) -> tuple[Array, float]:
    """The returns, and what a move was multiplied by. ``"returns"`` judges by their size.

    A long table's outcome may be no return, and then keeps its units. `codes` are its rows' assets.
    """
    if values != "percent":
        returns = without_codes(returns, of_crsp=True)
    if values == "returns":
        check_gross(returns, refuse=not has_covariates)
        can_be_judged = codes is None or moves_like_returns(returns, codes)
        values = "percent" if can_be_judged and _are_percent(returns, calendar) else "decimals"
    if values == "percent":
        return returns / 100, 0.01
    return returns - (values == "gross"), 1.0


def _are_percent(returns: Array, calendar: Calendar) -> bool:
    """Whether their size leaves no doubt of it. Any doubt is stated."""
    known = returns[np.abs(returns) > 0]
    doubled, ruined = np.sum(known > 1), np.sum(known < -1)
    # Wild decimal returns, as of coins and options, often lose, but stop at -1. Percent pass it.
    if not len(known) or (doubled > 4 + 50 * ruined and np.mean(known < 0) > 1 / 3):
        return False
    per_year = calendar.per_year if calendar.is_dated else 12
    size, doubtful = np.median(np.abs(known)), _DOUBTFUL / np.sqrt(per_year)
    # Calm assets beside others lower the median. Even as a log return, -3 is a loss of 95%.
    if (size > 2 * doubtful or np.mean(known < -3) > 0.02) and np.mean(known < -100) < 0.01:
        warn(
            "The returns look like percent, and were divided by 100. If they are not, say "
            "--values decimals."
        )
        return True
    if size > max(doubtful, 0.08) or ruined > 0.01 * len(known):
        warn(
            "The returns are large for decimals, but were left as they are. Say --values percent "
            "if they are percent, or else --values decimals."
        )
    return False


def check_gross(returns: Array, refuse: bool) -> None:
    """For 1 + r. An outcome that has covariates may be anything, and so gets only a warning."""
    if len(known := returns[np.isfinite(returns)]) < 20:
        return
    low, middle, high = np.quantile(known, [0.25, 0.5, 0.75])
    if 0.7 < low < min(high, 1.01) and 0.99 < high < 1.4 and abs(middle - 1) < 0.15:
        message = (
            "The returns lie around 1, as gross returns (1 + r) do. If they are, subtract 1 or say "
            "--values gross. Any other outcome can be used as it is, with --values decimals."
        )
        if refuse:
            raise InputError(message)
        warn(message)
