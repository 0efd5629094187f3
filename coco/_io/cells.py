"""What a table's cells hold: numbers, labels or vendors' marks."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from coco._core import Array, InputError, some, warn
from coco._core.columns import (
    MISSING,
    as_text,
    bare,
    compact,
    is_number,
    plain_numbers,
    refuse,
    to_numbers,
)

MAX_COVARIATES = 5000
CLOSES = ("adjclose", "adjustedclose", "adjusted", "close", "pxlast")  # best first
# What CRSP, SAS, Stata, Bloomberg, Datastream and spreadsheets write for a missing value.
VENDOR_MARK = r"\.?[a-z]|#[a-z/0 ]+[!?]?|\$\$er.*|@na|n\.?m\.?|nd|missing|--+|\.\.+|\?"
_NUMBER = r"true|false|\W*(inf|[\d.,' ]+(e[-+]?\d+)?)\W*"
_CODE = r"[0-9a-z*@#]{6,12}"  # a CUSIP, SEDOL or ISIN


def without_marks(column: pd.Series) -> tuple[pd.Series, int]:
    """The column with vendors' marks emptied, and their number."""
    text = column.astype("string").str.strip().str.lower()
    marked = (text.str.fullmatch(VENDOR_MARK) & ~text.isin(MISSING)).to_numpy(bool, na_value=False)
    return column.mask(marked), marked.sum()


def numbers_of(
    table: pd.DataFrame, decimal: str | None, finite: Sequence[Hashable]
) -> dict[Hashable, Array]:
    """The columns as floats. Vendors' marks become missing values.

    So do infinities, except in the columns that must be `finite`, where they are refused.
    """
    decimal = decimal or decimal_mark(table)
    values, marks, infinities = {}, {}, {}
    for name, column in table.items():
        if plain_numbers(column) is None:
            column, marks[name] = without_marks(column)
        found = to_numbers(column, decimal, infinite=name not in finite)
        infinities[name] = np.isinf(found).sum()
        values[name] = np.where(np.isinf(found), np.nan, found) if infinities[name] else found
    for kind, counts in ("vendors' marks (such as C)", marks), ("infinite values", infinities):
        if total := sum(counts.values()):
            where = f" in column {some(filter(counts.get, counts))}" * (len(values) > 1)
            warn(f"Read {total:,} {kind}{where} as missing.")
    return values


def check_width(covariates: int) -> None:
    if covariates > MAX_COVARIATES:
        raise InputError(
            f"The table has {covariates:,} covariates, and the limit is {MAX_COVARIATES:,}. Keep "
            "those to use. If the columns are assets, use Panel.from_prices or from_returns."
        )


def decimal_mark(table: pd.DataFrame) -> str:
    """The mark that the numbers themselves show. 1,234 shows nothing; 0,5 and 1.234,5 do."""
    written = [column for _, column in table.items() if column.dtype.kind in "OU"]
    if not any(column.astype("string").str.contains(",", regex=False).any() for column in written):
        return "."
    shown = {}  # for each mark, and for doubt: the first column with such cells, and which they are
    for column in reversed(written):
        text = bare(as_text(column.mask(is_number(column))).str.lower())
        doubtful = text.str.fullmatch(r"[-+−(]?[1-9]\d{0,2}[.,]\d{3}[%) ]*")
        for mark, other in ".,", ",.":
            cells = text.str.fullmatch(rf"[-+−(]?[\d\{other}]*\{mark}\d+(e[-+]?\d+)?[%) ]*")
            if (cells := cells & ~doubtful).any():
                shown[mark] = column, cells
        if doubtful.any():
            shown["?"] = column, doubtful
    if "," in shown and "." in shown:
        refuse(*shown[","], "has a decimal comma, but other cells have points", "Use one mark.")
    if list(shown) == ["?"]:
        refuse(
            *shown["?"], "could hold a decimal or a thousands mark", "Set decimal to '.' or ','."
        )
    return "," if "," in shown else "."


def has_values(column: pd.Series) -> bool:
    if column.dtype.kind in "OU":
        return not as_text(column).str.lower().isin(MISSING).all()
    return column.notna().any()


def is_label(column: pd.Series) -> bool:
    """Whether it holds words, codes or dates. Other text among numbers is refused later."""
    if compact(column.name) in ("date", "asset") or column.dtype.kind == "M":
        return True
    if plain_numbers(column) is not None:
        return False
    values = as_text(column.drop_duplicates()).str.lower()
    values = values[~values.isin(MISSING)]
    numbers = bare(values).str.fullmatch(_NUMBER)
    if not numbers.any():
        return len(values) > 0
    words = values[~numbers & ~values.str.fullmatch(VENDOR_MARK)]
    return bool(
        len(words) and values.str.fullmatch(_CODE).all() and words.str.contains(r"\d").all()
    )
