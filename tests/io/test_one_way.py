"""Files, frames and tables of factors get the same checks and the same repairs."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, make_stocks, quietly, said
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from coco import CMK, COCO, InputError, Panel, backtest, datasets, explain, read_panel

FRAME = make_frame(months=60, assets=(10, 10), covariates=2).round({"ret": 6, "z0": 6, "z1": 6})
IS_LAST = FRAME["date"] == FRAME["date"].max()

TABLES = {
    "a code": FRAME.assign(ret=FRAME["ret"].mask(FRAME.index == 50, -99.99)),
    "a code of CRSP": FRAME.assign(ret=FRAME["ret"].mask(FRAME.index == 50, -66)),
    "percent": FRAME.assign(ret=100 * FRAME["ret"]),
    "an identifier": FRAME.assign(gvkey=FRAME.index % 10),
    "other keys": FRAME.rename(columns={"date": "eom", "asset": "ticker", "ret": "returns"}),
    "decimal commas": FRAME.assign(**FRAME.iloc[:, 2:].astype(str).replace(r"\.", ",", regex=True)),
    "a month that is not over": FRAME.assign(date=FRAME["date"].mask(IS_LAST, "2004-12-06")),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_frame_is_repaired_as_its_file_is(saved, name):
    from_file, of_file = said(read_panel, saved(TABLES[name]))
    from_frame, of_frame = said(Panel.from_frame, TABLES[name])
    assert_frame_equal(from_frame.to_frame(), from_file.to_frame(), check_dtype=False)
    assert of_frame == of_file
    found = from_frame.to_frame().dropna()
    assert_allclose(found[["ret", "z0", "z1"]], FRAME.loc[found.index, ["ret", "z0", "z1"]])
    assert len(found) >= len(FRAME) - 10 and from_frame.columns == ("z0", "z1")


def test_values_keeps_a_frames_outcome():
    panel = Panel.from_frame(TABLES["percent"], values="decimals")
    assert_allclose(panel.to_frame()["ret"], 100 * FRAME["ret"])


def test_a_frame_leaves_out_an_asset_too():
    assert "A003" not in Panel.from_frame(FRAME, exclude=["A003", "z1"]).returns(0)


MARKET = FRAME.groupby("date")["ret"].mean()
FACTORS = pd.DataFrame({"Mkt-RF": MARKET, "HML": np.cos(np.arange(60) ** 2) / 30})


@pytest.fixture(scope="module")
def result():
    return backtest(CMK(floor=1, penalty=0), Panel.from_frame(FRAME), 20)


def by_hand(returns, factors):
    design = factors.reindex(returns.index).dropna()
    return np.linalg.lstsq(np.column_stack([np.ones(len(design)), design]), returns[design.index])[
        0
    ]


def as_days(monthly):
    days = pd.bdate_range("2000-01-01", monthly.index[-1])
    months = days + pd.offsets.MonthEnd(0)
    count = months.value_counts()[months].to_numpy()[:, None]
    wiggle = pd.Series(np.cos(np.arange(len(days)) ** 2) / 100, months)
    wiggle = (wiggle - wiggle.groupby(level=0).transform("mean")).to_numpy()[:, None]
    return np.expm1(np.log1p(monthly.loc[months].set_axis(days)) / count + wiggle)


SPELLINGS = {
    "percent, with the bill rate": lambda f: 100 * f.assign(RF=np.linspace(0.003, 0.004, len(f))),
    "periods": lambda f: f.to_period("M"),
    "first days": lambda f: f.to_period("M").to_timestamp(),
    "yyyymm": lambda f: f.set_axis(f.index.strftime("%Y%m").astype(int)),
    "a column of dates, the newest first": lambda f: f[::-1].reset_index(),
    "days": as_days,
}


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
def test_factors_in_a_frame_are_read_as_in_a_file(result, spell, tmp_path):
    table = quietly(result.regressions, spell(FACTORS))
    assert table.index.tolist() == ["(Intercept)", "Mkt-RF", "HML", "Adj. R²"]
    assert_allclose(table["estimate"][:-1], by_hand(result.monthly["mve_return"], FACTORS))
    spell(FACTORS).to_csv(tmp_path / "factors.csv")
    read = quietly(datasets.read_factors, tmp_path / "factors.csv")
    assert_frame_equal(quietly(result.regressions, read), table)


@pytest.mark.parametrize(
    "factors",
    [
        FACTORS[:-2],
        FACTORS[23:],
        FACTORS.assign(HML=FACTORS["HML"].mask(MARKET.index.year == 2003, -99.99)),
    ],
    ids=["end early", "begin late", "have codes"],
)
def test_a_regression_takes_the_periods_in_common(result, factors):
    table, text = said(result.regressions, factors)
    clean = factors.replace(-99.99, np.nan)
    assert_allclose(table["estimate"][:-1], by_hand(result.monthly["mve_return"], clean))
    assert f"Used the {len(clean.reindex(result.monthly.index).dropna())} that they have" in text


def test_a_horizon_needs_the_factors_in_all_of_its_periods():
    result = backtest(CMK(floor=1, penalty=0), Panel.from_frame(FRAME), 20, horizon=3)
    sums = FACTORS[:-1].rolling(3).sum().shift(-2)
    table = quietly(result.regressions, FACTORS[:-1])
    assert_allclose(table["estimate"][:-1], by_hand(result.monthly["mve_return"], sums))


def test_explain_takes_the_periods_in_common():
    found, text = said(explain, COCO(rank=2), Panel.from_frame(FRAME), FACTORS[:-2], resamples=10)
    assert abs(found.known_factors.loc[(1, "Mkt-RF"), "estimate"]) > 0.8 and "Used the 58" in text


def test_weeks_match_whichever_day_ends_them():
    prices = make_stocks(days=250, assets=5)[::5]
    result = backtest(CMK(2, 1, 0), Panel.from_prices(prices), 20)
    market = prices.pct_change().mean(axis=1).to_frame("market")
    table = result.regressions(market.shift(2, "D"))
    assert_allclose(table["estimate"][:-1], by_hand(result.monthly["mve_return"], market))


@pytest.mark.parametrize(
    "factors", [FACTORS[2::3], FACTORS.shift(-120, "ME")], ids=["quarters", "early"]
)
def test_factors_of_other_periods_are_refused(result, factors):
    with pytest.raises(InputError, match="factors lack the periods"):
        result.regressions(factors)


@pytest.mark.parametrize("factors", ["factors.csv", 1 + FACTORS], ids=["a path", "gross"])
def test_factors_that_need_reading_are_sent_to_the_reader(result, factors):
    with pytest.raises(InputError, match="datasets.read_factors"):
        result.regressions(factors)
