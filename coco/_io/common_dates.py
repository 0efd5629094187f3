"""Which of a table's dates are periods: those that most of the assets then listed have."""

import numpy as np
import pandas as pd

from coco._core import Array, counted, some, warn
from coco._io.calendar import LONGEST_HOLIDAY, Calendar, Grouping, weekdays

_REGULAR = 0.6  # of the dates, which an asset must have to get a say. A stock has 69% of all days.


def common_dates(calendar: Calendar, assets: pd.Index, priced: Array, moved: Array) -> Grouping:
    """Any other date joins the next one that counts. The masks are tables of dates x assets."""
    counts = _counted(weekdays(calendar.periods), priced, moved)
    if counts.all() or counts.sum() < 2:
        return Grouping(calendar, np.arange(len(counts)), True)
    dates = calendar.dates[~counts]
    which = f"{counted(len(dates), 'date')}, such as {dates[0]:%A, %Y-%m-%d}"
    movers = moved[~counts].any(axis=0)
    if movers.any():
        warn(
            f"Asset {some(assets[movers])} trades when most assets do not ({which}). Those moves "
            "count towards the next date that most assets have."
        )
    elif priced[~counts].any():
        warn(f"Left out {which}, on which nothing moves.")
    kept = Calendar.of_days(calendar.periods[counts])
    return Grouping(kept if counts[-1] else kept.extended(), np.cumsum(counts) - counts, counts[-1])


def _counted(weekday: Array, priced: Array, moved: Array) -> Array:
    """The vote on each date.

    Thinly traded assets have no say, and neither have coins beside assets with a weekend: a coin's
    weekend can join its Monday, but a stock's Monday cannot be split.
    """
    moves = np.array([moved[weekday == day].sum(axis=0) for day in range(7)])
    most = moves.max(axis=0)
    rests = (moves <= most / 4) & (most >= 4)  # weekdays x assets
    has_date = moved | (priced & ~rests[weekday])  # a price may be carried over a weekend
    listed = priced.copy()
    for lag in range(1, LONGEST_HOLIDAY + 1):
        listed[lag:] |= priced[:-lag]

    voters = has_date.sum(axis=0) > _REGULAR * listed.sum(axis=0)
    with_weekend = voters & np.isin(rests.sum(axis=0), (1, 2))
    if with_weekend.any():
        voters = with_weekend
    votes, seats = has_date[:, voters].sum(axis=1), listed[:, voters].sum(axis=1)
    is_workday = 2 * rests[:, voters].sum(axis=1) <= voters.sum()
    can_tell = (seats > 0) & priced.any(axis=1)
    return np.where(can_tell, 2 * votes >= seats, is_workday[weekday])
