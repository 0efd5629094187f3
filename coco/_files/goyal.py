"""The eight macro predictors of Welch and Goyal (2008)."""

from pathlib import Path

import numpy as np
import pandas as pd

from coco._files.locate import Folder, data_folder, locate
from coco._files.tables import read_table
from coco._panel.cells import find_column, to_numbers
from coco._panel.dates import month_ends, parse_dates


def goyal_file(folder: Folder) -> Path:
    root = data_folder(folder)
    found = [*root.glob("PredictorData*"), *root.glob("goyal/PredictorData*")]
    newest_first = sorted(found, key=lambda path: path.name, reverse=True)
    return locate(
        folder,
        [str(path.relative_to(root)) for path in newest_first] or ["goyal/PredictorData2024.csv"],
        "Get the Welch-Goyal predictors from Amit Goyal's website, and save the workbook or its "
        "monthly sheet in that folder.",
    )


def _columns(folder: Folder, names: list[str]) -> pd.DataFrame:
    table = read_table(goyal_file(folder), keys=["yyyymm"])

    def column(name: str) -> pd.Series:
        return table[find_column(table.columns, name, "Welch-Goyal predictors")]

    dates = month_ends(parse_dates(column("yyyymm"))[0])
    return pd.DataFrame({name: to_numbers(column(name)) for name in names}, dates).sort_index()


def risk_free_rate(folder: Folder) -> pd.Series:
    return _columns(folder, ["Rfree"])["Rfree"]


def macro_predictors(folder: Folder) -> pd.DataFrame:
    """The predictors as they stood at the end of each month."""
    raw = _columns(
        folder, ["Index", "D12", "E12", "b/m", "ntis", "tbl", "lty", "BAA", "AAA", "svar"]
    )
    predictors = {
        "dp": np.log(raw["D12"] / raw["Index"]),
        "ep": np.log(raw["E12"] / raw["Index"]),
        "bm": raw["b/m"],
        "ntis": raw["ntis"],
        "tbl": raw["tbl"],
        "tms": raw["lty"] - raw["tbl"],
        "dfy": raw["BAA"] - raw["AAA"],
        "svar": raw["svar"],
    }
    # The prefix keeps bm and ep apart from the characteristics of the same names.
    return pd.DataFrame(predictors).add_prefix("macro_")
