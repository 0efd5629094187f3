"""From a long frame, with one row for each asset and period, to checked arrays."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from coco._base import PanelArrays
from coco._data.files.cells import find_column, refuse
from coco._data.files.dates import parse_days
from coco._data.panel import checks, columns, doubts
from coco._data.panel.calendar import Calendar


def long_arrays(
    frame: pd.DataFrame,
    keys: Sequence[Hashable],
    covariates: Iterable[Hashable] | None,
    exclude: Iterable[Hashable],
    categories: Iterable[Hashable],
    date_format: str | None,
    weights: Hashable | None = None,
    decimal: str | None = ".",  # None leaves it to the numbers
    reviewed: bool = True,  # a caller who uses only the last periods reviews those instead
) -> PanelArrays:
    """The `keys` name the dates, the assets and the returns. `Panel.from_frame` has the rest."""
    checks.check_frame(frame)
    frame = checks.with_keys_as_columns(frame, *keys[:2])
    roles = zip(("dates", "assets", "returns", "weights"), (*keys, weights), strict=True)
    named = {r: find_column(frame.columns, name, r) for r, name in roles if name is not None}
    names, dummies = columns.choose(frame, named, covariates, exclude, categories)
    codes, labels = checks.encode_assets(frame[named["assets"]])
    calendar, periods = Calendar.of_rows(parse_days(frame[named["dates"]], date_format), codes)

    outcomes = [named[role] for role in ("returns", "weights") if role in named]
    values = columns.numbers(frame, outcomes, names, decimal) | dummies
    names += dummies
    if "weights" in named and (bad := ~(values[named["weights"]] > 0)).any():
        refuse(frame[named["weights"]], bad, "is no positive weight", "Correct the row.")

    rows = checks.sorted_rows(periods, codes, values, frame[[named["dates"], named["assets"]]])
    x, *nu = (values[name][rows].astype(float) for name in outcomes)
    z = np.ascontiguousarray(np.array([values[name] for name in names]).T[rows])
    positions, names = np.searchsorted(calendar.periods, periods[rows]), list(map(str, names))
    arrays = calendar.with_rows(positions, labels, codes[rows], x, z, tuple(names), *nu)
    if reviewed:
        doubts.warn_about_gaps(calendar)
        doubts.warn_about_missing_returns(arrays)
        where = f"Column {named['returns']!r}, row "
        doubts.warn_about_outliers(values[outcomes[0]], lambda row: f"{where}{frame.index[row]}")
        doubts.warn_about_histories(arrays)
    doubts.warn_about_units(arrays.returns)
    doubts.warn_about_weeks(arrays)
    doubts.warn_about_identifiers(arrays)
    return arrays
