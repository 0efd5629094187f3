"""Tables of prices or returns alone, as people have them."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_prices, quietly, slow_but
from made_up import french_text
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from coco import COCO, DataWarning, Hybrid, InputError, Panel, backtest, datasets, read_panel

PRICES = make_prices(days=90).round(4)
RETURNS = (PRICES / PRICES.shift() - 1)[1:]
EXPECTED = Panel.from_prices(PRICES).to_frame()
FIELDS = pd.concat({"Close": PRICES, "Volume": 0 * PRICES + 9}, axis=1, names=["Price", "Ticker"])


def long(table, name):
    return table.rename_axis(columns="Ticker").stack().dropna().rename(name).reset_index()


def write(content):
    return lambda path: path.write_text(content)


def with_rows(*rows, above=""):
    header, body = PRICES.to_csv().split("\n", 1)
    return write("\n".join([above + header, *rows, body]))


def written(style):
    return PRICES.map(lambda price: style(f"{100 * price:,.2f}"), na_action="ignore")


FAILED = pd.concat({"Adj Close": PRICES[[]].assign(BAD=np.nan)}, axis=1).join(FIELDS)
FAILED["Close", "BAD"] = np.nan
BARS = PRICES["S0"].to_frame("Schluss").assign(Eröffnung=PRICES["S0"].shift().bfill())
BARS = BARS.assign(Hoch=1.004 * BARS.max(axis=1), Tief=0.996 * BARS.min(axis=1))
HOURS = pd.date_range("2024-01-01", periods=90, freq="3h", name="Date")

WRITERS = {
    "dollars.csv": written(lambda price: "$" + price).to_csv,
    "euros.csv": lambda path: written(
        lambda price: price.replace(",", "\u202f").replace(".", ",") + "\u00a0€"
    ).to_csv(path, sep=";"),
    "narrow spaces.csv": written(lambda price: price.replace(",", "\u202f")).to_csv,
    "francs.csv": written(lambda price: "CHF " + price.replace(",", "'")).to_csv,
    "currencies.csv": with_rows("Currency" + ",USD,EUR" * 4),
    "fields.csv": with_rows("Dates" + ",PX_LAST" * 8, above="Prices\n"),
    "labels.csv": with_rows("".join(f",Firm {i}" for i in range(8)), ",USD" * 8),
    "failed ticker.csv": FAILED.rename_axis(columns=["Price", "Ticker"]).to_csv,
    "failed ticker.parquet": FAILED.to_parquet,
    "quantmod.csv": FIELDS.set_axis([f"{b}.{a}" for a, b in FIELDS], axis=1).to_csv,
    "long failed.csv": lambda path: (
        long(PRICES, "Close").assign(adj_close=np.nan).to_csv(path, index=False)
    ),
    "long labels.csv": write(
        long(PRICES, "Close").to_csv(index=False).replace("\n", "\nYYYY-MM-DD,,USD\n", 1)
    ),
    "coded returns.csv": RETURNS.fillna(-66).to_csv,
    "prices.csv": PRICES.to_csv,
    "unnamed.csv": PRICES.rename_axis(None).to_csv,
    "r.csv": lambda path: PRICES.to_csv(path, index_label=False),
    "numbered.csv": PRICES.reset_index().to_csv,
    "date last.csv": lambda path: PRICES.assign(note="ok", Date=PRICES.index).to_csv(
        path, index=False
    ),
    "newest first.csv": PRICES[::-1].to_csv,
    "german.csv": lambda path: PRICES.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y"),
    "title.csv": write("My prices\nin dollars\n\n" + PRICES.to_csv(date_format="%m/%d/%Y")),
    "weekends.csv": PRICES.asfreq("D").to_csv,
    "marks.csv": lambda path: PRICES.to_csv(path, na_rep="#N/A N/A"),
    "zeros.csv": PRICES.fillna(0).to_csv,
    "yfinance.csv": FIELDS.to_csv,
    "by ticker.csv": FIELDS.swaplevel(axis=1).sort_index(axis=1).to_csv,
    "yfinance.xlsx": FIELDS.to_excel,
    "yfinance.parquet": FIELDS.to_parquet,
    "prices.xlsx": PRICES.to_excel,
    "prices.parquet": PRICES.to_parquet,
    "returns.csv": RETURNS.to_csv,
    "percent.csv": (100 * RETURNS).fillna(-99.99).to_csv,
    "long prices.csv": lambda path: (
        long(PRICES, "Close").assign(volume=5).to_csv(path, index=False)
    ),
    "long returns.csv": lambda path: long(RETURNS, "ret").to_csv(path, index=False),
}


@pytest.mark.parametrize(
    "name",
    slow_but(
        {
            "prices.csv",
            "german.csv",
            "yfinance.csv",
            "yfinance.xlsx",
            "failed ticker.parquet",
            "percent.csv",
            "long prices.csv",
        },
        WRITERS,
    ),
)
def test_saved_forms_give_one_panel(tmp_path, name):
    WRITERS[name](tmp_path / name)
    with pytest.warns(DataWarning) as caught:
        panel = datasets.load(tmp_path / name)
    kind = "returns" if "returns" in name or "percent" in name else "prices"
    failed = "failed ticker" in name
    assert f"daily {kind} of {8 + failed} assets" in str(caught[-1].message)
    assert any("'BAD' has no value" in str(warning.message) for warning in caught) == failed
    assert_frame_equal(panel.to_frame(), EXPECTED, check_dtype=False)


def test_rows_pair_a_return_with_the_past():
    panel = Panel.from_prices(PRICES)
    assert (panel.periods_per_year, str(panel.dates[-1].date())) == (252, "2020-05-06")
    assert panel.returns(-1).isna().all()
    assert_allclose(panel.returns(-2), RETURNS.iloc[-1].dropna().sort_index())
    yesterday = RETURNS.iloc[-2].dropna().sort_index()
    assert_allclose(panel.covariates(-2)["return_last"], 2 * (yesterday.rank() - 1) / 6 - 1)
    rows = EXPECTED.groupby("asset")["date"]
    assert rows.min()["LATE"] == PRICES["LATE"].dropna().index[2]
    assert "GONE" not in panel.returns(-1) and "LATE" in panel.returns(-1)
    assert "beta_60" not in panel.columns and "volatility_6" in panel.columns


def test_monthly_characteristics_are_the_datasets():
    ours = datasets.portfolios30()
    wide = ours.to_frame().pivot(index="date", columns="asset", values="ret")
    names = ["momentum_2_12", "volatility_36", "skewness_24", "season_60"]
    assert_allclose(Panel.from_returns(wide).covariates(-2)[names], ours.covariates(-1)[names])


@pytest.mark.parametrize(
    ("frequency", "rule", "per_year"), [("weekly", "W-FRI", 52), ("monthly", "ME", 12)]
)
def test_a_frequency_compounds_whole_periods(frequency, rule, per_year):
    prices = make_prices(days=200)
    with pytest.warns(DataWarning, match="is not over"):
        panels = [
            Panel.from_prices(prices, frequency=frequency),
            Panel.from_returns(prices / prices.shift() - 1, frequency=frequency),
        ]
    ends = prices.resample(rule).last()
    for panel in panels:
        assert (panel.periods_per_year, panel.dates[-1]) == (per_year, ends.index[-1])
        assert_allclose(
            panel.returns(-2), (ends.iloc[-2] / ends.iloc[-3] - 1).dropna().sort_index()
        )


def with_covariate(prices):
    frame = long(prices / prices.shift() - 1, "ret").rename(columns={"Ticker": "asset"})
    frame = frame.merge(long(prices, "price").rename(columns={"Ticker": "asset"}))
    return Panel.from_frame(frame, lag=True)


ROUTES = {
    "prices": Panel.from_prices,
    "returns": lambda prices: Panel.from_returns(100 * (prices / prices.shift() - 1)),
    "weekly prices": lambda prices: Panel.from_prices(prices, frequency="weekly"),
    "weekly dates": lambda prices: Panel.from_prices(prices[::5]),
    "lagged": lambda prices: with_covariate(prices).ranked(),
    "lagged and compounded": lambda prices: with_covariate(prices).compounded("weekly").ranked(),
}


@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
@pytest.mark.parametrize("change", slow_but("moved", ["moved", "cut", "listed"]))
def test_later_prices_change_no_earlier_forecast(route, change):
    prices = make_prices(days=200)
    cut, other = prices.index[152], prices.copy()  # a Friday
    later = other.index > cut
    other[later] *= np.random.default_rng(1).uniform(0.9, 1.1, other[later].shape)
    other = {"moved": other, "cut": other[~later], "listed": other.assign(AAA=other["S0"][later])}
    forecasts = []
    for table in prices, other[change]:
        panel = quietly(route, table)
        t = panel.dates.searchsorted(cut, "right")
        moments = Hybrid().fit(panel[:t]).predict(panel.covariates(t))
        forecasts.append(moments.covariance().assign(mean=moments.mean))
    assert_frame_equal(*forecasts, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(("step", "per_year", "train"), [(1, 365.25 * 5 / 7, 504), (5, 52, 260)])
def test_days_and_weeks_have_their_own_window_and_year(step, per_year, train):
    panel = Panel.from_prices(make_prices(days=step * (train + 10))[::step])
    result = backtest(COCO(rank=2), panel, validation=0)
    assert len(result.monthly) == len(panel.dropna()) - train
    returns = result.monthly["equal_return"]
    expected = per_year**0.5 * returns.mean() / returns.std()
    assert result.summary()["equal_sharpe"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (1 + RETURNS, {}, "prices or returns"),
        (RETURNS, {"values": "prices"}, "negative price"),
        (PRICES, {"lag": True}, "Leave out '--lag'"),
        (PRICES[::60], {}, "prices or returns"),
        (PRICES[::60], {"values": "prices"}, "too short"),
        (PRICES.resample("ME").last(), {"frequency": "daily"}, "cannot be compounded"),
        (
            PRICES.astype(object).mask(PRICES.iloc[5, 2] == PRICES, "oops"),
            {},
            "'S2', row 7: 'oops'",
        ),
        (pd.concat([PRICES, 2 * PRICES[:1]]), {}, "conflicting"),
        (PRICES.iloc[:, :4].set_axis(["Open", "High", "Low", "Close"], axis=1), {}, "one asset's"),
        (
            BARS.set_axis(["Close/Last", "Open", "High", "Low"], axis=1).map("${}".format),
            {},
            "one asset's",
        ),
        (BARS, {}, "one asset's"),
        (PRICES.iloc[:, :2].set_axis(["Adj. Close", "Volume"], axis=1), {}, "one asset's"),
        (PRICES.set_axis(HOURS), {}, "intraday"),
        (PRICES.assign(Time=HOURS.time).set_axis(HOURS.normalize()), {}, "intraday"),
        (long(PRICES.set_axis(HOURS), "Close"), {}, "intraday"),
        (1 + RETURNS, {"values": "returns"}, "gross returns"),
        (PRICES.reset_index(drop=True), {}, "neither a long table nor a wide one"),
    ],
)
def test_wrong_tables_are_named(tmp_path, table, options, message):
    table.to_csv(tmp_path / "table.csv")
    with pytest.raises(InputError, match=message):
        quietly(datasets.load, tmp_path / "table.csv", **options)


def test_tickers_may_be_called_like_fields(tmp_path):
    PRICES.iloc[:, :4].set_axis(["OPEN", "HIGH", "LOW", "HD"], axis=1).to_csv(tmp_path / "p.csv")
    assert quietly(datasets.load, tmp_path / "p.csv").sizes.max() == 4


@pytest.mark.parametrize(
    "table", [PRICES, PRICES.rename_axis(None)], ids=["dates named", "unnamed"]
)
def test_read_panel_says_that_a_table_is_wide(tmp_path, table):
    table.to_csv(tmp_path / "prices.csv")
    with pytest.raises(InputError, match="is a wide table.*datasets.load"):
        read_panel(tmp_path / "prices.csv")


def test_a_french_file_gives_its_first_table_in_decimals(tmp_path):
    dates = pd.date_range("2000-01", periods=30, freq="ME")
    table = pd.DataFrame(np.random.default_rng(0).normal(1, 5, (30, 4)).round(2), dates, [*"ABCD"])
    (tmp_path / "file.csv").write_text(french_text({"Returns": table, "Firms": table.abs()}))
    assert_allclose(quietly(datasets.load, tmp_path / "file.csv").returns(-2), table.iloc[-1] / 100)
