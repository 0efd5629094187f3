"""Find a table's column by its name, and read its numbers as people write them."""

from collections.abc import Hashable, Iterable
from numbers import Number
from typing import NoReturn

import numpy as np
import pandas as pd

from coco._core.errors import InputError, some
from coco._core.numerics import Array

_BLANKS = "", ".", "-", "–", "—", "\\n"
MISSING = frozenset([*_BLANKS, "na", "n/a", "n.a.", "#n/a", "nan", "nat", "null", "none", "<na>"])
_OFTEN_MISSING = [*MISSING, "NA"]
# Thousands marks that can never be a decimal mark: spaces and apostrophes.
_GROUPING = "[ \u00a0\u2009\u202f'’]([0-9]{3})"
_CURRENCY = (
    r"\s*((us|[achnrs]|ca|au|hk|nz)?[$€£¥₹₩₽₺₪฿]"
    r"|\b(usd|eur|gbp|gbx|jpy|chf|cad|aud|cny|hkd|inr|sek|nok|dkk|kr)\b)\s*"
)


def plain(name: object) -> str:
    """A column name without its letter case, stray spaces, and the brackets of Stooq's <CLOSE>."""
    return " ".join(str(name).split()).lower().removeprefix("<").removesuffix(">")


def compact(name: object) -> str:
    """The form in which column names are compared."""
    return plain(name).replace(" ", "").replace("_", "")


def find_column(columns: Iterable[Hashable], wanted: Hashable, role: str) -> Hashable:
    """The column called `wanted`: exactly, or else apart from letter case and spaces."""
    columns = list(columns)
    if wanted in columns:
        return wanted
    found = [name for name in columns if compact(name) == compact(wanted)]
    if len(found) != 1:
        raise InputError(
            f"There is no {'single ' if found else ''}column {wanted!r} for the {role}. "
            f"The columns are {some(columns, 12)}. Rename one, or name the right one."
        )
    return found[0]


def refuse(column: pd.Series, bad: Array | pd.Series, problem: str, remedy: str) -> NoReturn:
    """Raise an error that names the column, the first bad row and its value."""
    (row, value), *others = column[np.asarray(bad, bool)].items()
    more = f" (and {len(others)} more rows)" if others else ""
    shown = "the cell" if pd.isna(value) or not str(value).strip() else repr(str(value))
    raise InputError(f"Column {column.name!r}, row {row}{more}: {shown} {problem}. {remedy}")


def as_text(column: pd.Series) -> pd.Series:
    """Trimmed text, empty where missing. Whole numbers lose the '.0' that a float column adds."""
    if pd.api.types.is_float_dtype(column) and (column.dropna() % 1 == 0).all():
        column = column.astype("Int64")
    return column.astype("string").fillna("").str.strip()


def plain_numbers(column: pd.Series) -> Array | None:
    """The quick way, if every cell is empty or a number as a program writes it."""
    if column.dtype.kind in "fiub":
        return column.to_numpy(np.float32 if column.dtype == np.float32 else float, na_value=np.nan)
    import pyarrow as pa

    text = column.astype("string[pyarrow]")
    try:
        return np.asarray(pa.array(text.mask(text.isin(_OFTEN_MISSING))).cast("double"))
    except pa.ArrowInvalid:
        return None


def to_numbers(column: pd.Series, decimal: str = ".", infinite: bool = False) -> Array:
    """Floats, with NaN for missing cells. Text is refused, and so are infinities unless allowed."""
    if column.dtype.kind in "Mmc":
        refuse(column, column.notna(), "is not a real number", "Convert or drop the column.")
    values = plain_numbers(column) if decimal == "." or column.dtype.kind in "fiub" else None
    if values is None:
        values = _parse(column, decimal)
    if not infinite and np.isinf(values).any():
        refuse(column, np.isinf(values), "is infinite", "Correct it, or leave the cell empty.")
    return values


def is_number(column: pd.Series) -> Array:
    """Which cells are numbers already, in a spreadsheet's column that mixes them with text."""
    if column.dtype != object:
        return np.zeros(len(column), bool)
    return np.array([isinstance(cell, Number) for cell in column], bool)


def bare(text: pd.Series) -> pd.Series:
    """Lower-case text without currencies, and without spaces or apostrophes between thousands."""
    if not text.str.contains(r"[^-+.,0-9ena]").any():
        return text
    text = text.str.replace(_GROUPING, r"\1", regex=True)
    text = text.str.replace("[\u00a0\u202f]", " ", regex=True)
    return text.mask(text.str.contains(r"\d"), text.str.replace(_CURRENCY, "", regex=True))


def _parse(column: pd.Series, decimal: str) -> Array:
    text = as_text(column).str.lower()
    text = text.mask(is_number(column), text.str.replace(".", decimal))
    text = text.mask(text.isin(MISSING), "nan")
    if decimal == "." and (values := plain_numbers(text)) is not None:
        return values
    text = bare(text).replace({"true": "1", "false": "0"}).str.replace("−", "-")
    text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    percent = text.str.endswith("%").to_numpy(bool)
    text = text.str.removesuffix("%").str.strip()
    group = "," if decimal == "." else "."
    grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{decimal}\d*)?")
    text = text.mask(grouped, text.str.replace(group, ""))
    number = rf"[-+]?((\d+\{decimal}?\d*|\{decimal}\d+)(e[-+]?\d+)?|inf|infinity|nan)"
    if (bad := ~text.str.fullmatch(number)).any():
        remedy = "If the column holds no numbers, name it in categories or in exclude."
        refuse(column, bad, "is not a number", f"Correct or empty the cell. {remedy}")
    values = text.str.replace(",", ".").to_numpy(object).astype(float)
    return np.where(percent, values / 100, values)
