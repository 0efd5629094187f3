"""Record the chapter "Could you have traded it?" on the real panels, with that chapter's own code.

    python -m coco_book.recording.trading [--panels PANEL ...] [--models MODEL ...]

Each model's monthly returns go to book/results/trading/PANEL/MODEL.csv, and the alphas of its sorts
to MODEL-alphas.csv. The windows and the assets held are those of the monthly contest.
"""

import numpy as np
import pandas as pd

from coco import Backtest, backtest, datasets
from coco_book.evidence.records import record
from coco_book.evidence.trading import MODELS, PANELS, PERIODS
from coco_book.methods.monthly_contest import COST, models
from coco_book.methods.peers.monthly_base import seasoned
from coco_book.recording import chooser
from coco_book.running import monthly_panels
from coco_book.running.chapters import methods_of

chapter = methods_of("trading")
ROUBLES = 70  # to the dollar, a round figure for these years
COUNTS = {"stocks": monthly_panels.MOST_TRADED, "moscow": 50}
CAREFUL_ON_ALL = ("chosen", "past")  # a conic problem for thousands of stocks takes seconds


def with_volume(name: str) -> pd.DataFrame:
    """The panel's rows, and the dollars a day that each stock traded in the month before."""
    if name == "moscow":
        rows = monthly_panels.moscow_rows()
        volume = rows["roubles_a_day"] / ROUBLES
        return rows.drop(columns=monthly_panels.NO_COVARIATES).assign(volume=volume)
    path = monthly_panels.data_folder() / "stocks" / "us_stocks_monthly.csv.xz"
    raw = pd.read_csv(path, keep_default_na=False, na_values=[""])
    known = {
        "date": (pd.PeriodIndex(raw["month"], freq="M") + 1).to_timestamp() + pd.offsets.MonthEnd(),
        "asset": raw["ticker"],
        "volume": np.exp(raw["log_dollar_volume"]).fillna(0).clip(lower=1) / 21,
    }
    frame = datasets.stocks().to_frame().drop(columns="constant")
    return frame.merge(pd.DataFrame(known).astype({"date": frame["date"].dtype}), how="left")


def months(name: str, frame: pd.DataFrame, key: str) -> tuple[pd.DataFrame, Backtest]:
    """The returns of each way to trade, and the backtest on all stocks."""
    whole, train, _ = monthly_panels.setting(name)
    cost, columns, results = chapter.tiered_costs(frame), {}, {}
    screens = {
        "all": frame,
        "most": chapter.most_traded(frame, COUNTS[name]),
        "four_fifths": chapter.without_least_traded(frame),
    }
    for screen, kept in screens.items():
        panel = whole if screen == "all" else monthly_panels.ranked(kept.drop(columns="volume"))
        is_careful = screen == "most" or (screen == "all" and key in CAREFUL_ON_ALL)
        rule = chapter.careful(cost, panel.dates[train:]) if is_careful else None
        results[screen] = result = backtest(
            models("auto")[key], panel, train, 0, universe=seasoned, portfolio=rule, forecasts=True
        )
        held = chapter.positions(result, frame)
        rows = held.assign(weight=held["mve_weight"], ret=held["scored_ret"]).dropna(subset="ret")
        columns[screen] = chapter.after_costs(rows, COST)
        columns[f"{screen}_tiered"] = chapter.after_costs(rows, cost)
        if is_careful:
            growth = result.monthly["portfolio_return"]
            columns[f"{screen}_careful"] = chapter.after_costs(held, cost, growth)
        if screen == "all":
            columns |= parts_and_sorts(rows, cost)
    return pd.DataFrame(columns), results["all"]


def parts_and_sorts(rows: pd.DataFrame, cost: pd.DataFrame) -> dict[str, pd.Series]:
    columns = dict(chapter.by_liquidity(rows).items())
    thin = (rows["volume"] <= chapter.BREAKS[1]).groupby(rows["date"])
    columns |= {"held": thin.size(), "held_thin": thin.sum()}
    for weights, size in ("equal", rows["volume"] ** 0), ("volume", rows["volume"]):
        sort = chapter.sorted_on_the_mean(rows, size)
        columns[f"sort_{weights}"] = chapter.after_costs(sort, 0)
        columns[f"sort_{weights}_tiered"] = chapter.after_costs(sort, cost)
    return columns


def alphas(name: str, returns: pd.DataFrame, whole: Backtest) -> pd.DataFrame:
    """Against the five factors for the US, and against equal weights for Moscow."""
    factors = datasets.factors(name) if name == "stocks" else None
    rows = {}
    for period, dates in PERIODS[name].items():
        for column in returns.filter(like="sort_"):
            result = Backtest(whole.monthly.assign(mve_return=returns[column]).loc[dates], 12)
            rows[period, column] = result.regressions(factors, "hac").loc["(Intercept)"]
    return pd.DataFrame(rows).T.rename_axis(["period", "sort"])


def main() -> None:
    args = chooser(__doc__, PANELS, MODELS).parse_args()
    for name in args.panels:
        frame = with_volume(name)
        for key in args.models:
            returns, whole = months(name, frame, key)
            record(returns, f"trading/{name}/{key}.csv", digits=6)
            record(alphas(name, returns, whole), f"trading/{name}/{key}-alphas.csv", digits=4)
            print(name, key, flush=True)


if __name__ == "__main__":
    main()
