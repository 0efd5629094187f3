"""Whether the last week or month is over. A download's often is not."""

import numpy as np
import pandas as pd

from coco._core import Array, warn
from coco._io.calendar import Calendar
from coco._io.dates import today

_MONTH_END = 4  # days before its end, on which a month's last trading day can fall
_QUIET = 0.6  # of the usual move; a week gives about half of a month's


def is_cut_short(calendar: Calendar, ends: pd.Series, moves: pd.Series) -> bool:
    """Decide, and say why. `ends` has each period's latest date, and `moves` its mean move."""
    if not calendar.is_dated or calendar.is_daily or len(ends) < 10 or np.isnan(moves.iloc[-1]):
        return False
    days = ends.to_numpy("datetime64[D]")
    last_day = _last_day(calendar, ends)
    if reason := _early_end(calendar, days, last_day):
        warn(f"{reason}, so its period is not over, and it is left out. It is the one to forecast.")
        return True
    share = moves.iloc[-1] / (moves.median() or np.nan)
    is_quiet = 0 < share < _QUIET and moves.iloc[-1] < moves.iloc[:-1].quantile(0.05)
    if is_quiet and last_day > days[-1]:  # such a bar's date cannot show it
        warn(
            f"The last row, of {days[-1]}, was taken for a whole period. Its moves are only "
            f"{share:.0%} of the usual ones, so remove it if it covers only a few days."
        )
    return False


def _last_day(calendar: Calendar, ends: pd.Series) -> np.datetime64:
    """Of the last period. It is the row's own date, unless bars are dated by their first day."""
    last = ends.iloc[-1]
    if calendar.per_year <= 12 and ends.dt.is_month_start.mean() > 0.5:
        last = calendar.dates[-1]
    elif calendar.per_year > 12 and ends.dt.day_of_week.median() == 0:
        last += pd.Timedelta(days=4)
    return np.datetime64(last, "D")


def _early_end(calendar: Calendar, days: Array, last_day: np.datetime64) -> str | None:
    """How the dates show that the last period is not over."""
    gaps = np.diff(days).astype(int)
    short, usual = np.quantile(gaps[:-1], [0.1, 0.5])
    if gaps[-1] < 0.75 * short and short > 0.8 * usual:  # uneven dates show nothing
        return f"The last row comes only {gaps[-1]} days after the one before"
    early = calendar.dates.to_numpy("datetime64[D]") - days
    if early[-1] > _MONTH_END >= early[:-1].max():
        return f"The last row is of {days[-1]}, and all others of a month's end"
    if days[-2] < today() < last_day:
        return f"The last row runs to {last_day}, which has not come yet"
    return None
