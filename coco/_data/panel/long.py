"""From a long frame, with one row for each asset and period, to checked arrays."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coco._base import PanelArrays
from coco._data.files.cells import refuse
from coco._data.files.dates import parse_days
from coco._data.panel import checks, columns, doubts
from coco._data.panel.calendar import Calendar


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Which column holds what, and how its cells are written."""

    date: Hashable
    asset: Hashable
    returns: Hashable
    weights: Hashable | None = None
    covariates: Iterable[Hashable] | None = None
    exclude: Iterable[Hashable] = ()
    categories: Iterable[Hashable] = ()
    date_format: str | None = None
    decimal: str | None = "."  # None leaves it to the numbers
    reviewed: bool = True  # a caller who uses only the last periods reviews those instead


def long_arrays(frame: pd.DataFrame, layout: Layout) -> PanelArrays:
    checks.check_frame(frame)
    frame = checks.with_keys_as_columns(frame, layout.date, layout.asset)
    roles = {"dates": layout.date, "assets": layout.asset, "returns": layout.returns}
    named = columns.find_roles(frame, roles | {"weights": layout.weights})
    names, dummies = columns.choose(
        frame, named, layout.covariates, layout.exclude, layout.categories
    )
    codes, labels = checks.encode_assets(frame[named["assets"]])
    calendar, periods = Calendar.of_rows(
        parse_days(frame[named["dates"]], layout.date_format), codes
    )

    outcomes = [named[role] for role in ("returns", "weights") if role in named]
    values = columns.numbers(frame, outcomes, names, layout.decimal) | dummies
    names += dummies
    if "weights" in named and (bad := ~(values[named["weights"]] > 0)).any():
        refuse(frame[named["weights"]], bad, "is no positive weight", "Correct the row.")

    rows = checks.sorted_rows(periods, codes, values, frame[[named["dates"], named["assets"]]])
    arrays = PanelArrays(
        dates=calendar.dates,
        periods=calendar.periods,
        periods_per_year=calendar.per_year,
        offsets=np.append(np.searchsorted(periods[rows], calendar.periods), len(rows)),
        assets=labels,
        codes=codes[rows],
        returns=values[named["returns"]][rows].astype(float),
        covariates=np.ascontiguousarray(np.array([values[name] for name in names]).T[rows]),
        columns=tuple(str(name) for name in names),
        weights=values[named["weights"]][rows].astype(float) if "weights" in named else None,
    )
    if layout.reviewed:
        doubts.warn_about_gaps(calendar)
        doubts.warn_about_missing_returns(arrays)
        doubts.warn_about_outliers(frame[named["returns"]], values[named["returns"]])
        doubts.warn_about_histories(arrays)
    doubts.warn_about_units(arrays.returns)
    doubts.warn_about_weeks(arrays)
    doubts.warn_about_identifiers(arrays)
    return arrays
