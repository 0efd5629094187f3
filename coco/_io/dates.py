"""Dates in many spellings, as days or as months counted from January 1970."""

import datetime as dt
import re
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from coco._core import Array, InputError, check_choice, warn
from coco._core.columns import MISSING, as_text, refuse

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_NAMES.split(), start=1)
    for length in (3, 4, 9)
}
_TIME = re.compile(r"[t :,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$")
_THREE_NUMBERS = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)")
_SPELLINGS = (  # with four digits for the year
    r"(?P<y>[12]\d{3})(?:(?P<m>\d\d)(?P<d>\d\d)?)?",
    r"(?P<y>\d{4})(?:[-/ m:]|-m|\.(?=\d\d))(?P<m>\d\d?)",  # 2001.1 could be January or October
    r"(?P<y>\d{4})[-/. ]+(?P<m>\d\d?)[-/. ]+(?P<d>\d\d?)",
    r"(?P<m>\d\d?)[-/. ](?P<y>\d{4})",
    r"(?P<y>\d{4})[-: ]?q(?P<q>[1-4])",
    r"q(?P<q>[1-4])[-/ ]?(?P<y>\d{4})",
)
_FORMATS = ("dmy", "mdy", "ymd", "excel", "sas", "stata", "count")
_EPOCHS = {"excel": "1899-12-30", "sas": "1960-01-01", "stata": "1960-01"}
# As SAS days, larger serial numbers would lie after 2035, so they are Excel's.
_LAST_SAS_DAY = 27_760
_FIRST_YEAR = 1500  # smaller numbers count periods


def month_number(year: int, month: int) -> int:
    return 12 * (year - 1970) + month - 1


def as_dates(days: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.astype("datetime64[D]"), name="date").as_unit("us")


def month_ends(months: Array) -> pd.DatetimeIndex:
    return as_dates((months + 1).astype("datetime64[M]") - np.timedelta64(1, "D"))


def months_of(days: Array) -> Array:
    return days.astype("datetime64[M]").astype(np.int64)


def looks_like_dates(column: pd.Series) -> bool:
    """Whether the first cells are dates, and no prices, returns or row numbers."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    values = as_text(column.head(4)).str.lower()
    if values.empty or not values.is_unique or values.str.fullmatch(r"\d+\.\d+").any():
        return False
    if values.str.fullmatch(r"[2-5]\d{4}").all():  # Excel's serial days
        return len(values) > 2 and np.ptp(values.astype(int)) < 400
    order = "dmy" if values.str.match(r"1[3-9]\D|[23]\d\D").any() else "mdy"
    try:
        return all(1800 < _spelled_date(value, order).year < 2200 for value in values)
    except ValueError:
        return False


def parse_days(column: pd.Series, date_format: str | None = None) -> Array:
    """Each row's day as a `datetime64`, or its number where the column counts periods."""
    if date_format is not None and "%" not in str(date_format):
        check_choice("date_format, unless a strptime pattern,", date_format, _FORMATS)
    codes, unique = pd.factorize(column)
    if isinstance(unique, pd.PeriodIndex):
        unique = unique.to_timestamp(how="end")
    text = as_text(pd.Series(unique)).str.lower()
    if (missing := (codes < 0) | np.isin(codes, np.flatnonzero(text.isin(MISSING)))).any():
        refuse(column, missing, "has no date", "Fill it in, or remove the row.")
    if isinstance(unique, pd.DatetimeIndex):
        if str(unique.tz) in ("None", "UTC"):
            _check_evenings(unique.strftime("%Y-%m-%d %H:%M:%S%z").tolist())
        return unique.tz_localize(None).to_numpy("datetime64[D]")[codes]

    values = [re.sub(r"^(\d+)\.0$", r"\1", value) for value in text]
    date_format = date_format or _detect_format(column, values)
    _check_evenings(values)
    stamps = np.empty(len(values), np.int64 if date_format == "count" else "datetime64[D]")
    for code, value in enumerate(values):
        try:
            stamps[code] = _stamp(value, date_format)
        except (ValueError, OverflowError):
            remedy = "Write dates like 2001-03-31, 2001-03, 2001Q1 or 2001, or set date_format."
            refuse(column, codes == code, "is not a date", remedy)
    if date_format in _EPOCHS:
        if stamps.min() > today() or stamps.max() > np.datetime64("2200"):
            refuse(
                column,
                codes == stamps.argmax(),
                f"would be {stamps.max()} in the format {date_format!r}",
                "Set date_format to 'sas' for the days of SAS and Stata, to 'excel' for Excel's, "
                "or to 'count' for any other periods.",
            )
    elif date_format != "count" and not any(
        re.search(r"\d{4}", _TIME.sub("", value)) for value in values
    ):
        return _in_their_centuries(column, stamps[codes])
    return stamps[codes]


def today() -> np.datetime64:
    return np.datetime64(dt.date.today())


def _in_their_centuries(column: pd.Series, stamps: Array) -> Array:
    """Two-digit years, as the shortest run of years that holds them all and has begun by now.

    A century or more has no gap at which to begin, and then the rows' order must tell.
    """
    years = as_dates(stamps).year.to_numpy()
    present = np.unique(years % 100)
    gaps = np.diff(present, prepend=present[-1] - 100)
    if gaps.max() > 1:
        elapsed = (years - present[gaps.argmax()]) % 100
    else:
        steps = (np.diff(years) + 50) % 100 - 50
        if steps.min() < 0 < steps.max():
            remedy = "Write years with four digits."
            refuse(column, years == years[0], "could lie in either of two centuries", remedy)
        elapsed = np.cumsum([0, *steps])
    next_year = dt.date.today().year + 1
    last = next_year - (next_year - years[elapsed.argmax()]) % 100
    months = stamps.astype("datetime64[M]")
    moved = months + 12 * (last - elapsed.max() + elapsed - years)
    return moved.astype("datetime64[D]") + (stamps - months)


def _check_evenings(values: list[str]) -> None:
    """East of Greenwich, midnight on the first of a month is the evening before in UTC.

    A closing time looks the same, but does not fall on a weekend.
    """
    late = r"(\d{4}-\d\d-\d\d)[t ](1\d|2[0-3]):(00|15|30)(:00(\.0+)?)? ?(z|utc|\+00:?00)?"
    evenings = [match for value in values if (match := re.fullmatch(late, value))]
    days = pd.to_datetime([match[1] for match in evenings], format="%Y-%m-%d", errors="coerce")
    ends = days[days.is_month_end]
    if len(ends) <= 0.3 * len(values) or len(values) >= 4 * days.to_period("M").nunique():
        return
    doubt = (
        f"Dates such as {ends[0]:%Y-%m-%d}, late in the day, may be the first of the next month "
        "saved in UTC."
    )
    has_zone = any(match[6] for match in evenings)
    if has_zone and (ends.day_of_week > 4).any():
        raise InputError(f"{doubt} Convert them to their own time zone, or leave out the time.")
    warn(f"{doubt} They were taken for closing times, of the month that ends then.")


def _detect_format(column: pd.Series, values: list[str]) -> str | None:
    """Settle what one value cannot say by looking at them all. Never guess."""

    def doubt(problem: str, formats: str) -> NoReturn:
        refuse(column[:1], np.ones(1), f"could {problem}", f"Set date_format to {formats}.")

    if all(re.fullmatch(r"-?\d{1,5}(\.\d+)?", value) for value in values):
        numbers = np.array(values, float)
        low, high = numbers.min(), numbers.max()
        if high < _FIRST_YEAR or (low < 1000 and high < min(10_000, low + 2 * len(numbers))):
            return "count"
        if high > _LAST_SAS_DAY:
            return "excel"
        if high > 2500:
            doubt("count days as Excel does or as SAS and Stata do", "'excel' or 'sas'")
    triples = [m.groups() for v in values if (m := _THREE_NUMBERS.fullmatch(_TIME.sub("", v)))]
    if not triples:
        return None
    first, second, third = np.array(triples, int).T
    if second.max() > 12:
        return "mdy"
    if third.min() > 0 and third.max() < 32:
        # Either end could be the year. The one that moves in smaller steps is the likelier.
        leading, trailing = 12 * ((first - 40) % 100) + second, 12 * third + second
        if np.ptp(trailing) > np.ptp(leading) > 2 and np.ptp(leading) < 2 * len(set(leading)):
            doubt("have the year first", "'ymd' or 'dmy'")
    if first.max() <= 12 and (first != second).any():
        doubt("have the day or the month first", "'dmy' or 'mdy'")
    return "dmy"


def _stamp(value: str, date_format: str | None) -> Any:
    if date_format == "count":
        return int(value)
    if date_format in _EPOCHS:
        return np.datetime64(_EPOCHS[date_format]) + int(float(value))
    if date_format and "%" in date_format:
        return dt.datetime.strptime(value, date_format).date()
    return _spelled_date(value, date_format or "mdy")


def _spelled_date(value: str, order: str) -> dt.date:
    """A year means its December, and two digits 1940 to 2039, until all rows settle the century."""
    value = _TIME.sub("", value)
    names = [word for word in re.findall(r"[a-z]+", value) if word in _MONTHS]
    numbers = re.findall(r"\d+", value)
    parts: dict[str, Any] = {"y": ""}
    if match := next(filter(None, (re.fullmatch(form, value) for form in _SPELLINGS)), None):
        parts = match.groupdict()
    elif _THREE_NUMBERS.fullmatch(value):
        parts = dict(zip(order, numbers, strict=True))
    elif len(names) == 1 and len(numbers) in (1, 2):
        parts = {"y": numbers.pop(0 if len(numbers[0]) == 4 else -1), "m": _MONTHS[names[0]]}
        parts["d"] = "".join(numbers)
    if len(parts["y"]) not in (2, 4):
        raise ValueError(value)
    year = int(parts["y"]) if len(parts["y"]) == 4 else 1940 + (int(parts["y"]) - 40) % 100
    month = parts.get("m") or 3 * int(parts.get("q", 4))
    return dt.date(year, int(month), int(parts.get("d") or 1))
