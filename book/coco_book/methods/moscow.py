"""Monthly excess returns and covariates of the Moscow Exchange's shares, with those that left.

    python -m coco_book.methods.moscow FOLDER moscow.csv

FOLDER holds `key_rate.csv`, and a clone or an archive of XCemaXX/moex-momentum. Each row of the
file is dated at the end of its month, as an export would be, so read it with `lag=True`.
"""

import sys
import tarfile
import tempfile
import uuid
from pathlib import Path

import numpy as np
import pandas as pd
from boltons.fileutils import atomic_save

from coco import InputError

UNIVERSE = 100  # the most traded shares of the last twelve months
# How many trading days after the record date a share first trades without its dividend.
_SETTLEMENT = {"2013-09-01": 1, "2023-07-30": -1, "2262": 0}  # until each date
_FOLDERS = ("prices_iss", "dividends", "splits")
_TWO_WEEKS = pd.Timedelta(days=14)


def payments(dividends: pd.DataFrame) -> pd.DataFrame:
    """Each payment once, in roubles. Yahoo's rows count only where no other source has one."""
    rows = dividends[dividends["currency"] != "USD"].sort_values("registry_close")
    rows = rows.assign(yahoo=rows["source"].str.contains("yahoo"))
    kept: list[pd.Series] = []
    for _, row in rows.sort_values("yahoo", kind="stable").iterrows():
        near = [k for k in kept if abs(k["registry_close"] - row["registry_close"]) <= _TWO_WEEKS]
        is_known = any(
            row["yahoo"] > k["yahoo"] or np.isclose(row["amount"], k["amount"], 0.05, 0)
            for k in near
        )
        if not is_known:
            kept.append(row)
    return pd.DataFrame(kept, columns=rows.columns)


def trading_days(folder: Path, ticker: str) -> pd.DataFrame:
    """A share's total return, its dividends over the price, and its turnover in roubles."""
    prices = pd.read_csv(folder / f"prices_iss/{ticker}.csv", index_col="date", parse_dates=True)
    # The board SMAL trades odd lots, whose prices can be off by half.
    prices = prices[(prices["close"] > 0) & (prices["board"] != "SMAL")]
    days, paid, shares = prices.index, np.zeros(len(prices)), np.ones(len(prices))
    if (path := folder / f"splits/{ticker}.csv").exists():
        for split in pd.read_csv(path, parse_dates=["date"]).to_dict("records"):
            shares[days.searchsorted(split["date"])] = split["after"] / split["before"]
    if (path := folder / f"dividends/{ticker}.csv").exists() and len(days):
        for _, row in payments(pd.read_csv(path, parse_dates=["registry_close"])).iterrows():
            date = row["registry_close"]
            delay = next(lag for until, lag in _SETTLEMENT.items() if date <= pd.Timestamp(until))
            day = days.searchsorted(date, "right") - 1 + (0 if row["yahoo"] else delay)
            if 0 < day < len(days) and date <= days[-1] and date - days[day] <= _TWO_WEEKS:
                paid[day] += row["amount"]
    before = prices["close"].shift() / shares
    total = (prices["close"] + paid) / before - 1
    return pd.DataFrame({"ret": total, "dividend": paid / before, "value": prices["value"]})


def months_of(days: pd.DataFrame) -> pd.DataFrame:
    """A return after a whole month without a trade covers more than its month, and is empty."""
    month = days.resample("ME")
    count = month.size()
    return pd.DataFrame(
        {
            "ret": np.expm1(np.log1p(days["ret"]).resample("ME").sum()).where(
                (count > 0) & (count.shift() > 0)
            ),
            "days": count,
            "value": month["value"].sum(),
            "dividend": month["dividend"].sum(),
            "volatility": month["ret"].std(),
            "best": month["ret"].max(),
        }
    )


def covariates(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Nineteen, each months x shares, from that month and earlier ones. The last two screen."""

    def last(frame: pd.DataFrame, months: int) -> "pd.core.window.Rolling":
        return frame.rolling(months, min_periods=months // 2)

    ret, value, volatility = table["ret"], table["value"].fillna(0), table["volatility"]
    traded = table["days"] > 0
    logs, volume = np.log1p(ret), np.log(value.where(value > 0))
    usual = value.rolling(12).mean()
    place = usual.where(traded).rank(axis=1, ascending=False, method="first")
    market = ret.where(place.shift() <= UNIVERSE).mean(axis=1)
    beside = (0 * ret).add(market, axis=0)
    covariance = last(ret * beside, 36).mean() - last(ret, 36).mean() * last(beside, 36).mean()
    return {
        "return_1": ret,
        "return_12": ret.shift(11),
        "momentum_2_6": last(logs, 5).mean().shift(),
        "momentum_2_12": last(logs, 11).mean().shift(),
        "momentum_13_36": last(logs, 24).mean().shift(12),
        "below_high_12": logs.cumsum() - last(logs.cumsum(), 12).max(),
        "volatility_12": last(ret, 12).std(),
        "volatility_36": last(ret, 36).std(),
        "worst_12": last(ret, 12).min(),
        "skewness_24": last(ret**3, 24).mean() / last(ret**2, 24).mean() ** 1.5,
        "beta_36": covariance / last(beside, 36).var(ddof=0),
        "daily_volatility_1": volatility,
        "daily_volatility_12": last(volatility, 12).mean(),
        "best_day_1": table["best"],
        "volume_12": np.log(usual.where(usual > 0)),
        "volume_surprise": volume - last(volume, 12).mean(),
        "volume_volatility_12": last(volume, 12).std(),
        "illiquidity_12": last(np.log(volatility.where(volatility > 0)) - volume, 12).mean(),
        "dividend_yield_12": table["dividend"].fillna(0).rolling(12).sum().round(10),
        "roubles_a_day": value / table["days"].max(axis=1).to_numpy()[:, None],
        "place": place.fillna(len(ret.columns)),
    }


def riskless(key_rate: Path, months: pd.Index) -> pd.Series:
    """Each month's return at the central bank's key rate, as it stood when the month began."""
    rates = pd.read_csv(key_rate, index_col="date", parse_dates=True)["rate_pct"]
    return rates.reindex(months.shift(-1), method="ffill").set_axis(months) / 1200


def export(folder: Path, key_rate: Path) -> pd.DataFrame:
    """A row for each month in which a share traded, and for the month after, when it might have."""
    days = {p.stem: trading_days(folder, p.stem) for p in sorted(folder.glob("prices_iss/*.csv"))}
    months = {ticker: months_of(table) for ticker, table in days.items() if len(table)}
    table = pd.concat(months, axis=1, sort=True).swaplevel(axis=1).asfreq("ME")
    rate = riskless(key_rate, table.index)
    columns = {"ret": table["ret"].sub(rate, axis=0)} | covariates(table)
    traded = table["days"] > 0
    listed = (traded | traded.shift(fill_value=False))[rate.shift(-1).notna() | rate.notna()]
    rows = pd.DataFrame({name: frame.stack() for name, frame in columns.items()})
    rows = rows.reindex(listed.stack().loc[lambda is_row: is_row].index)
    return rows.rename_axis(["date", "ticker"]).reset_index()


def write(folder: Path, out: Path) -> None:
    with tempfile.TemporaryDirectory() as unpacked:
        for archive in folder.glob("*.tar.*"):
            with tarfile.open(archive) as members:
                for member in members:
                    kind, name = Path("/", member.name).parent.name, Path(member.name).name
                    if kind in _FOLDERS and (content := members.extractfile(member)):
                        Path(unpacked, kind).mkdir(exist_ok=True)
                        Path(unpacked, kind, name).write_bytes(content.read())
        found = [*folder.rglob("prices_iss"), *Path(unpacked).glob("prices_iss")]
        if not found or not (folder / "key_rate.csv").exists():
            raise InputError(
                f"{folder} needs key_rate.csv, and a clone or an archive of XCemaXX/moex-momentum. "
                "The book's page Real panels says where to get them."
            )
        rows = export(found[0].parent, folder / "key_rate.csv")
    out.parent.mkdir(parents=True, exist_ok=True)
    with atomic_save(str(out), part_file=f".{uuid.uuid4().hex}.partial") as draft:
        rows.to_csv(draft, index=False, float_format="%.8g")


if __name__ == "__main__":
    if len(sys.argv) != 3 or Path(sys.argv[2]).exists():
        sys.exit("Give the folder of the sources, and the name of a new file to write.")
    try:
        write(*map(Path, sys.argv[1:]))
    except InputError as error:
        sys.exit(str(error))
