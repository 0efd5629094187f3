"""The data folder, and the free sources' files in it: French, Welch and Goyal, and Kaggle."""

import lzma
import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from coco._core import InputError, as_csv, check_outputs, some, warn, write_file
from coco._core.columns import find_column, to_numbers
from coco._io.dates import month_ends, months_of, parse_days
from coco._io.french import read_french
from coco._io.tables import read_table
from coco._io.text import open_bytes, read_text

Folder = str | os.PathLike[str] | None


LIBRARY = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp/"


FACTORS = "F-F_Research_Data_5_Factors_2x3"


INDUSTRIES = "49_Industry_Portfolios"


SORTS = {
    "value": "25_Portfolios_5x5",
    "accruals": "25_Portfolios_ME_AC_5x5",
    "beta": "25_Portfolios_ME_BETA_5x5",
    "investment": "25_Portfolios_ME_INV_5x5",
    "profitability": "25_Portfolios_ME_OP_5x5",
    "momentum": "25_Portfolios_ME_Prior_12_2",
    "short_reversal": "25_Portfolios_ME_Prior_1_0",
    "long_reversal": "25_Portfolios_ME_Prior_60_13",
    "residual_variance": "25_Portfolios_ME_RESVAR_5x5",
    "variance": "25_Portfolios_ME_VAR_5x5",
}


NAMES = (FACTORS, INDUSTRIES, *SORTS.values())


# Each yearly update has an address of its own.
SHEET = (
    "https://docs.google.com/spreadsheets/d/1bM7vCWd3WOt95Sf9qjLPZjoiafgF_8EG"
    "/gviz/tq?tqx=out:csv&sheet=Monthly"
)
# PredictorData2024.xlsx has the predictors of 2008, and Data2024.xlsx those of Goyal, Welch and
# Zafirov (2024) as well. A sheet that is saved alone may have its name appended.
_FILE = re.compile(r"PredictorData.*|Data\d{4}(\D.*)?\.(xlsx?|csv)", re.IGNORECASE)


DATASET = "borismarjanovic/price-volume-data-for-all-us-stocks-etfs"
MONTHLY_FILE = "stocks/us_stocks_monthly.csv.xz"
MEASURES = ["ret", "ndays", "retvol", "maxret", "log_dollar_volume"]
_NOT_COMMON = re.compile(r"_|-(ws|u|cl|wi|r)\b")  # preferred shares, warrants, units and rights
_FIRST, _LAST = "1970-01", "2017-10"  # the source ends part-way through the month after
_LONGEST_GAP = pd.Timedelta(days=14)


def data_folder(folder: Folder = None) -> Path:
    """The folder given, else the one in COCO_DATA, else ./data."""
    return Path(folder or os.environ.get("COCO_DATA") or "data").expanduser()


def locate(folder: Folder, names: Iterable[str], remedy: str) -> Path:
    """The first of `names` that exists in the data folder."""
    paths = [data_folder(folder) / name for name in names]
    for path in paths:
        if path.is_file():
            return path
    unset = "" if folder or os.environ.get("COCO_DATA") else " COCO_DATA sets the data folder."
    raise InputError(f"The file {paths[0]} is missing. {remedy}{unset}")


def french_file(name: str, folder: Folder) -> Path:
    return locate(
        folder,
        [f"{sub}{name}{end}" for sub in ("french/", "") for end in (".csv", ".CSV", "_CSV.zip")],
        f"Run `python -m coco download french`, or put {LIBRARY}{name}_CSV.zip in that folder.",
    )


def vintage(path: Path) -> str | None:
    """The CRSP release that the file says it was made from."""
    found = re.search(r"(\d{6}) CRSP database", read_text(path)[:500])
    return found[1] if found else None


def five_factors(folder: Folder) -> pd.DataFrame:
    """The five monthly factors and the risk-free rate RF, as decimals."""
    monthly, *_ = read_french(french_file(FACTORS, folder)).values()
    return monthly.rename(columns={"Mkt-RF": "Mkt"}) / 100


def goyal_file(folder: Folder) -> Path:
    """The monthly sheet of the newest year, under either name."""
    root = data_folder(folder)
    found = [
        path for path in (*root.glob("*"), *root.glob("goyal/*")) if _FILE.fullmatch(path.name)
    ]
    if found:
        return max(found, key=_release)
    return locate(
        folder,
        ["goyal/PredictorData2024.csv"],
        "Run `python -m coco download stocks`. Or get the Welch-Goyal predictors from Amit Goyal's "
        "website, and save the workbook or its monthly sheet in that folder, named "
        "PredictorDataYYYY or DataYYYY.",
    )


def _release(path: Path) -> tuple:
    monthly = not re.search("(?i)quarter|annual", path.name)
    return path.is_file(), monthly, re.findall(r"\d{4}", path.name), path.name


def _columns(folder: Folder, names: list[str]) -> pd.DataFrame:
    # The keys single out the monthly sheet from the quarterly, the annual and the notes.
    table = read_table(goyal_file(folder), keys=["yyyymm", "D12", "E12"])
    if "index" not in table:
        table = table.rename(columns={"price": "index"})
    found = {name: table[find_column(table, name, "predictors")] for name in ["yyyymm", *names]}
    dates = month_ends(months_of(parse_days(found["yyyymm"])))
    return pd.DataFrame({name: to_numbers(found[name]) for name in names}, dates).sort_index()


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


def stocks_file(folder: Folder) -> Path:
    return locate(
        folder,
        [MONTHLY_FILE, MONTHLY_FILE.removesuffix(".xz")],
        "Run `python -m coco download stocks`. Or download Boris Marjanovic's 'Huge Stock Market "
        "Dataset' from Kaggle, unpack it, and run `python -m coco make-stocks PATH/Stocks`.",
    )


def read_monthly(folder: Folder) -> dict[str, pd.DataFrame]:
    """Each measure as a frame of months x tickers."""
    path = stocks_file(folder)
    with open_bytes(path) as file:
        try:  # nan, inf and true are tickers
            types = {"ticker": str} | dict.fromkeys(MEASURES, float)
            missing = dict.fromkeys(MEASURES, [""])
            table = pd.read_csv(file, dtype=types, keep_default_na=False, na_values=missing)
            table["ticker"] = table["ticker"].str.removeprefix("'")  # see `as_csv`
            table["month"] = pd.to_datetime(table["month"], format="%Y-%m") + pd.offsets.MonthEnd(0)
            wide = table.pivot(index="month", columns="ticker").asfreq("ME")
            return {name: wide[name] for name in MEASURES}
        except (ValueError, KeyError) as error:
            raise InputError(
                f"{path} must have one row for each ticker and month, with {some(MEASURES)} "
                f"({error}). Make it again with `python -m coco make-stocks`."
            ) from error


def make_monthly(daily: Path, folder: Folder, progress: bool) -> Path:
    from tqdm import tqdm

    target = data_folder(folder) / MONTHLY_FILE
    if target.exists():
        raise InputError(f"{target} exists already, and is left as it is. Move it away first.")
    check_outputs([target])
    daily = daily / "Stocks" if (daily / "Stocks").is_dir() else daily
    files = {path.name.removesuffix(".us.txt"): path for path in daily.glob("*.us.txt")}
    common = sorted(ticker for ticker in files if not _NOT_COMMON.search(ticker))
    filled = [ticker for ticker in common if files[ticker].stat().st_size]
    if not filled:
        raise InputError(
            f"{daily} holds no TICKER.us.txt files. Name the data set's Stocks folder."
        )
    if len(filled) < len(files):
        warn(
            f"Left out {len(files) - len(common)} preferred shares, warrants and units, and "
            f"{len(common) - len(filled)} empty files."
        )
    months = {t: _aggregate(files[t]) for t in tqdm(filled, unit="file", disable=not progress)}
    table = pd.concat(months, names=["ticker", "month"]).round(4).round({"log_dollar_volume": 2})
    write_file(target, lzma.compress(as_csv(table, digits=None).encode()))
    return target


def _aggregate(path: Path) -> pd.DataFrame:
    try:
        days = pd.read_csv(
            path, usecols=["Date", "Close", "Volume"], dtype={"Close": float, "Volume": float}
        )
        days = days.assign(Date=pd.to_datetime(days["Date"], format="%Y-%m-%d")).sort_values("Date")
    except ValueError as error:
        raise InputError(f"{path} is not a daily price file ({error}). Unpack it again.") from error
    month, close = days["Date"].dt.to_period("M"), days["Close"].where(days["Close"] > 0)
    returns = (close / close.shift() - 1).where(days["Date"].diff() <= _LONGEST_GAP).groupby(month)
    last = close.groupby(month).last()
    dollars = (close * days["Volume"]).groupby(month).sum()
    measures = [
        last / last.reindex(last.index - 1).to_numpy() - 1,
        returns.size(),
        returns.std(),
        returns.max(),
        np.log(dollars.where(dollars > 0)),
    ]
    return pd.concat(measures, axis=1, keys=MEASURES).loc[_FIRST:_LAST]
