"""A user's panel, from a file."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from coco._base import InputError
from coco._data.files.cells import as_text, compact, find_column
from coco._data.files.delimited import NoHeaderError
from coco._data.files.licensed import without_codes
from coco._data.files.tables import read_table
from coco._data.files.wide import read_wide
from coco._data.panel.checks import check_frame
from coco._data.panel.long import long_arrays
from coco._data.panel.panel import Panel, lagged_panel
from coco._data.panel.wide import Wide


def read_panel(
    path: str | os.PathLike[str],
    date: str = "date",
    asset: str = "asset",
    returns: str = "ret",
    *,
    covariates: Iterable[str] | None = None,
    weights: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    exclude: Iterable[str] = (),
    categories: Iterable[str] = (),
    lag: int = False,
) -> Panel:
    """Read a long table from CSV, TSV, compressed text, Parquet, Stata or Excel.

    The separator, the header's row, the decimal mark and the dates' spelling are found from the
    file. Column names are trimmed and put in lower case, and identifiers stay text. A column
    of words, such as names, is left out with a warning. What is
    ambiguous raises an error that names the column, the row and the option that settles it.
    For a file of prices or returns alone, use :func:`coco.datasets.load`.

    Parameters
    ----------
    date, asset, returns, covariates, weights, date_format, exclude, categories, lag
        As in :meth:`Panel.from_frame`.
    decimal
        ``"."`` or ``","``.
    encoding
        By default the byte-order mark decides, else UTF-8, else Windows-1252 with a warning.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "panel.csv"
    >>> _ = path.write_text("Date;Asset;Ret;Size\\n2001m1;007;0,02;1,5\\n2001m1;NA;-0,01;2\\n")
    >>> read_panel(path).returns(0).to_dict()
    {'007': 0.02, 'NA': -0.01}
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError("read_panel takes a file's path. For a frame, use Panel.from_frame.")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    try:
        table = read_table(Path(path), [date, asset, returns], encoding)
    except NoHeaderError:
        _refuse_wide(Path(path), encoding)
        raise
    if not {compact(asset), compact(returns)} & set(map(compact, table.columns)):
        _refuse_wide(Path(path), encoding)
    keys, options = [date, asset, returns], (covariates, exclude, categories, date_format, weights)
    return lagged_panel(long_arrays(with_text_keys(table, *keys), keys, *options, decimal), lag)


def _refuse_wide(path: Path, encoding: str | None) -> None:
    """Say so if each of the file's dates has one row, which makes its columns the assets."""
    try:
        with warnings.catch_warnings(action="ignore"):
            Wide.of_frame(read_wide(path, encoding), None, None)
    except InputError:
        return
    raise InputError(
        f"{path} is a wide table, with dates down and assets across, and read_panel is for long "
        "ones. Read it with coco.datasets.load."
    ) from None


def with_text_keys(table: pd.DataFrame, date: str, asset: str, returns: str) -> pd.DataFrame:
    """A file's identifiers stay text, whatever they look like."""
    check_frame(table)
    find_column(table.columns, date, "dates")
    column = find_column(table.columns, asset, "assets")
    table = table.assign(**{str(column): as_text(table[column])})
    return without_codes(table, returns) if compact(column) == "permno" else table
