"""What would make a result wrong is repaired or refused, and honest look-alikes are left alone."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_stocks, needs_data, quietly, said, slow_but
from numpy.testing import assert_allclose

from coco import CMK, COCO, Hybrid, InputError, Panel, backtest, datasets, explain, run_study
from coco._cli.main import main
from coco.datasets._sources import data_folder

STOCKS = make_stocks(days=300)
MONTHS = pd.date_range("2000-01", periods=120, freq="ME", name="date")
MODEL = CMK(2, floor=1, penalty=0)


def noise(seed=0, assets=40, size=0.08, market=0.04):
    rng = np.random.default_rng(seed)
    moves = rng.normal(0, size, (120, assets)) + rng.normal(0, market, (120, 1))
    return pd.DataFrame(moves, MONTHS).add_prefix("S")


X, Z = noise(), noise(1, size=1, market=0)


def long(ret, **covariates):
    tables = {"ret": ret} | (covariates or {"z": Z})
    frame = pd.concat({name: table.stack() for name, table in tables.items()}, axis=1)
    return frame.rename_axis(["date", "asset"]).dropna(subset="ret").reset_index()


def changed(table, rows, asset, factor):
    table = table.copy()
    table.iloc[rows, asset] *= factor
    return table


def returns_of(panel):
    return panel.to_frame().pivot(index="date", columns="asset", values="ret")


WORK = {
    "fit": lambda panel: MODEL.fit(panel),
    "backtest": lambda panel: backtest(Hybrid(), panel, 110),
    "study": lambda panel: run_study(panel, ranks=[1], train=117),
    "explain": lambda panel: explain(COCO(rank=1), panel, resamples=10),
}


@pytest.mark.parametrize("work", WORK.values(), ids=WORK)
def test_any_work_is_refused_until_the_column_is_left_out_or_trusted(work):
    frame = long(X, z=Z, mom12=X.rolling(12, min_periods=1).sum())
    with pytest.raises(InputError, match="'mom12' explains its own.*--lag.*'mom12' in trust"):
        work(Panel.from_frame(frame).ranked().with_constant())
    for options in {"exclude": "mom12"}, {"trust": "MOM12"}:
        work(Panel.from_frame(frame, **options).ranked().with_constant())


def test_trust_must_name_a_column_or_an_asset():
    with pytest.raises(InputError, match="no column 'mom' for the option trust"):
        Panel.from_frame(long(X), trust="mom")


@pytest.mark.parametrize("months", slow_but(3, [2, 3, 6, 12]))
def test_overlapping_returns_are_refused(months):
    outcome = np.expm1(np.log1p(X).rolling(months).sum().shift(1 - months))
    for make in (
        lambda: Panel.from_frame(long(outcome), values="decimals"),
        lambda: Panel.from_returns(outcome, percent=False),
    ):
        with pytest.raises(InputError, match=f"overlap: each covers {months} .*horizon={months}"):
            MODEL.fit(make())


@pytest.mark.parametrize("keep", ["large", "small"])
def test_a_screen_before_the_lag_is_refused_and_one_after_it_is_not(keep):
    x = noise(assets=100)
    frame = long(x, size=np.log1p(x).cumsum(), z=noise(1, 100))

    def screened(rows):
        is_large = rows["size"] > rows.groupby("date")["size"].transform("median")
        return rows[is_large == (keep == "large")]

    for make in (
        lambda: Panel.from_frame(screened(frame), lag=1),
        lambda: Panel.from_frame(screened(frame)).lagged(),
        lambda: Panel.from_frame(screened(frame), exclude="size").with_constant(),
    ):
        with pytest.raises(InputError, match="come back after a gap.*lag first"):
            MODEL.fit(quietly(make).ranked())
    assert not Panel.from_frame(screened(Panel.from_frame(frame, lag=1).to_frame())).arrays.faults


def test_fiscal_years_may_be_fitted_but_not_tested():
    frame = long(X[:30])
    shift = 3 * (frame["asset"].str[1:].astype(int) % 4)
    months = 12 * (frame.index // 40) + shift + 2
    frame["date"] = pd.PeriodIndex.from_ordinals(months, freq="M")
    panel = quietly(Panel.from_frame, frame).with_constant()
    MODEL.fit(panel)
    with pytest.raises(InputError, match="fiscal periods.*overlap"):
        backtest(MODEL, panel, 20)


@pytest.mark.parametrize(
    ("outcome", "cause", "values"),
    [
        (1 + X, "gross", "gross"),
        (100 * (1 + X).cumprod(), "prices", None),
        (6 * X, "percent", None),
        (0.4 + X, "percent", None),
    ],
)
def test_an_outcome_that_is_no_decimal_return_needs_values(outcome, cause, values):
    with pytest.raises(InputError, match=f"--values\\): {cause}"):
        Panel.from_frame(long(outcome))
    panel = Panel.from_frame(long(outcome), values=values or "decimals")
    assert_allclose(returns_of(panel)[X.columns], X if values else outcome)


@pytest.mark.parametrize(("factor", "days"), [(100, 1), (0.01, 1), (0.1, 3), (1.4, 2)])
@pytest.mark.parametrize("route", ["prices", "returns", "long"])
def test_a_price_that_is_soon_undone_is_missing(factor, days, route):
    prices = changed(STOCKS, slice(150, 150 + days), 3, factor)
    table = prices.pct_change()[1:]
    make = {
        "prices": lambda **trust: Panel.from_prices(prices, **trust),
        "returns": lambda **trust: Panel.from_returns(table, **trust),
        "long": lambda **trust: Panel.from_frame(long(table, z=np.cos(STOCKS * 1e5)), **trust),
    }[route]
    panel, text = said(make)
    right = changed(STOCKS, slice(150, 150 + days), 3, np.nan)
    right = (right / right.ffill().shift() - 1)[2:]
    assert_allclose(returns_of(panel).loc[right.index, right.columns], right)
    assert f"'S3' on {prices.index[150].date()}" in text and not panel.arrays.faults
    assert returns_of(make(trust=["S3"]))["S3"][prices.index[150]] == table["S3"].iloc[149]


def test_a_rebound_in_a_storm_is_no_tick():
    moves = STOCKS.pct_change().fillna(0)
    moves.iloc[140:160, 3] *= 8
    moves.iloc[150:152, 3] = -0.3, 0.43
    assert_allclose(returns_of(quietly(Panel.from_returns, moves))["S3"][:-1], moves["S3"][1:])


@pytest.mark.parametrize("factor", [1 / 10, 1 / 4, 1 / 100, 5])
def test_an_unadjusted_split_is_refused_for_its_own_periods(factor):
    prices = changed(STOCKS, slice(100, None), 3, factor)
    panel = Panel.from_prices(prices)
    with pytest.raises(InputError, match=f"'S3' on {prices.index[100].date()}.*split.*trust"):
        Hybrid().fit(panel)
    Hybrid().fit(panel[:98]), Hybrid().fit(panel[99:])
    Hybrid().fit(Panel.from_prices(prices, trust="S3"))


def test_a_last_price_in_other_units():
    with pytest.raises(InputError, match="factor of 100"):
        Hybrid().fit(Panel.from_prices(changed(STOCKS, -1, 3, 0.01)))
    panel, text = said(Panel.from_prices, changed(STOCKS, -1, 3, 100))
    assert np.isnan(panel.returns(-2)["S3"]) and "change of units" in text


def test_a_fall_of_half_or_a_failure_may_be_news():
    halved, text = said(Panel.from_prices, changed(STOCKS, slice(100, None), 3, 0.5))
    assert "may be news" in text and not halved.arrays.faults
    failed = changed(changed(STOCKS, 100, 3, 0.1), slice(101, None), 3, np.nan)
    assert Panel.from_prices(failed).returns(98)["S3"] < -0.89
    assert not Panel.from_prices(failed).arrays.faults


STALE = {
    "delisted": lambda prices: prices[:200],
    "priced monthly": lambda prices: prices[::23],
    "priced weekly": lambda prices: prices[4::5],
    "halted": lambda prices: prices.drop(prices.index[100:140]),
}


@pytest.mark.parametrize("thin", STALE.values(), ids=STALE)
def test_a_price_that_is_carried_on_is_no_price(thin):
    emptied = STOCKS.assign(S0=thin(STOCKS["S0"]))
    panel, text = said(Panel.from_prices, emptied.ffill())
    assert "'S0' as missing, since a stale price" in text
    expected = quietly(Panel.from_prices, emptied)
    assert_allclose(returns_of(panel), returns_of(expected))
    volatility = Hybrid().fit(panel).predict(panel.covariates(-2)).volatility.get("S0", 0.0156)
    assert volatility == pytest.approx(0.0156, rel=0.4)


def test_returns_that_are_padded_with_zeros_or_carried_on():
    true = X.assign(S0=X["S0"][30:], S1=X["S1"][:90], S2=X["S2"][:100])
    padded = true.assign(S0=true["S0"].fillna(0), S1=true["S1"].fillna(0), S2=true["S2"].ffill())
    assert_allclose(returns_of(quietly(Panel.from_frame, long(padded)))[X.columns], true)


def test_an_asset_that_reports_once_a_quarter_gets_its_monthly_risk():
    quarterly = X["S0"].rolling(3).sum()[2::3]
    panel, text = said(Panel.from_frame, long(X.assign(S0=quarterly)))
    volatility = Hybrid().fit(panel).predict(panel.covariates(-1)).volatility["S0"]
    assert "'S0' has a return only every few" in text and volatility == pytest.approx(
        0.089, rel=0.3
    )


def test_a_price_that_falls_to_zero_is_refused_or_a_total_loss():
    prices = changed(100 * (1 + X).cumprod(), slice(60, None), 0, 0)
    with pytest.raises(InputError, match="'S0' falls to zero on 2005-01-31.*total loss"):
        backtest(MODEL, Panel.from_prices(prices), 30)
    MODEL.fit(Panel.from_prices(prices)[60:])  # later periods are unharmed
    found = returns_of(Panel.from_prices(prices, trust="S0"))["S0"].dropna()
    assert found.index[-1] == MONTHS[60] and found.iloc[-1] == -1


@pytest.mark.parametrize(
    ("empty", "lag", "date", "source"), [(0, 0, 120, 119), (18, 1, 102, 101), (18, 0, 102, 102)]
)
def test_a_forecast_is_for_the_period_after_the_last_return(saved, empty, lag, date, source):
    frame = long(X)
    frame["ret"] = frame["ret"].mask(frame.index >= 40 * (120 - empty))
    path = saved(frame)
    options = ["--model", "cmk", "--out", str(path.parent), *["--lag"] * lag]
    assert main(["forecast", str(path), *options]) == 0
    written = pd.read_csv(path.parent / "forecast.csv", index_col="asset")
    assert written["date"].iloc[0] == str((MONTHS[0] + pd.offsets.MonthEnd(date)).date())
    assert abs(written["mean"].corr(Z.iloc[source], "spearman")) == pytest.approx(1)


def test_a_covariate_that_the_next_period_lacks_takes_its_latest_value(saved):
    frame = long(X)
    frame.loc[frame["date"] == MONTHS[-1], ["ret", "z"]] = np.nan
    path = saved(frame)
    assert main(["forecast", str(path), "--model", "cmk", "--out", str(path.parent)]) == 0
    written = pd.read_csv(path.parent / "forecast.csv", index_col="asset")
    assert abs(written["mean"].corr(Z.iloc[-2], "spearman")) == pytest.approx(1)


def strong_predictor(rng, x):
    z = noise(rng.integers(2**31), size=1, market=0).ewm(alpha=rng.choice([1, 0.1])).mean()
    return Panel.from_frame(long(x + 0.03 * z / z.std().mean(), z=z))


def betas_in_a_wild_market(rng, x):
    beta = 0 * x + rng.normal(1, 0.5, 40) + noise(rng.integers(2**31), size=0.05, market=0)
    return Panel.from_frame(long(x / 4 + beta * rng.normal(0.01, 0.06, (120, 1)), beta=beta))


def lagged_past(rng, x):
    past = {"last": x, "momentum": x.rolling(12, min_periods=1).sum(), "size": x.cumsum()}
    return Panel.from_frame(long(x, **past), lag=1)


def smoothed_funds(rng, x):
    return Panel.from_frame(long(x.ewm(alpha=rng.uniform(0.3, 0.7)).mean()))


def money_market_funds(rng, x):
    rates = 0 * x + rng.uniform(0.9, 1, 40) * (
        0.002 + np.abs(rng.normal(0, 2e-4, (120, 1)).cumsum(0))
    )
    return Panel.from_frame(long(rates + x / 1e4, known_rate=rates))


def coins(rng, x):
    return Panel.from_frame(long(np.expm1(4 * x)))


def thin_trading(rng, x):
    return Panel.from_frame(long(x).sample(frac=rng.uniform(0.3, 0.9), random_state=rng), lag=1)


def lagged_and_then_screened(rng, x):
    size = np.log1p(x).cumsum().shift()
    return Panel.from_frame(long(x.where(size.gt(size.median(axis=1), axis=0)), size=size))


def fat_tails_and_news(rng, x):
    moves = 0.015 * rng.standard_t(3, STOCKS.shape)
    moves[rng.integers(300), 0] = np.log(rng.uniform(0.42, 0.6))
    return Panel.from_prices(50 * np.exp(0 * STOCKS + moves.cumsum(axis=0)))


def calm_assets(rng):
    ticks = rng.choice([-1, 0, 1], 300, p=[0.02, 0.96, 0.02]).cumsum()
    accrued = (50 + np.arange(300) * rng.uniform(0, 0.005)).round(2)
    return STOCKS.assign(PEG=3.75 + ticks / 1e4, BILLS=accrued, CASH=1.0)


HONEST = [
    strong_predictor,
    betas_in_a_wild_market,
    lagged_past,
    smoothed_funds,
    money_market_funds,
    coins,
    thin_trading,
    lagged_and_then_screened,
    fat_tails_and_news,
]


@pytest.mark.slow
@pytest.mark.parametrize("make", HONEST)
def test_at_most_one_in_a_hundred_honest_panels_is_refused(make):
    faults = [
        quietly(make, np.random.default_rng(seed), noise(1000 + seed)).arrays.faults[:1]
        for seed in range(100)
    ]
    assert sum(map(len, faults)) <= 1, sum(faults, ())


@pytest.mark.parametrize("count", slow_but(1, [1, 100]))
def test_a_pegged_currency_and_a_money_market_fund_stay_as_they_are(count):
    for seed in range(count):
        prices = calm_assets(np.random.default_rng(seed))
        panel = Panel.from_prices(prices)
        assert not panel.arrays.faults
        assert_allclose(returns_of(panel)[prices.columns][:-1], prices.pct_change()[2:])


@needs_data
def test_no_real_file_needs_trust():
    folder = data_folder()
    for path in *folder.glob("daily/*"), *folder.glob("french/*"), *folder.glob("as_saved/*"):
        assert not quietly(datasets.load, path).arrays.faults
    stocks = folder / "stocks" / "us_stocks_monthly.csv.xz"
    assert not quietly(datasets.load, stocks, date="month", lag=1).arrays.faults


@needs_data
def test_the_real_bad_tick_is_the_only_one():
    text = said(datasets.load, data_folder() / "daily" / "stocks.csv.xz")[1]
    assert "prices of 'NUE', 'PXD' as missing" in text


MIXED = {
    "the last year": (slice(108, None), slice(None), "around 2008-|around 2009-"),
    "the first years": (slice(84), slice(None), "around 2006-|around 2007-"),
    "one month": (slice(100, 101), slice(None), "'2008-05-31' are far larger"),
    "some assets": (slice(None), slice(2), "'S0', 'S1' are far larger"),
}


@pytest.mark.parametrize(("rows", "assets", "where"), MIXED.values(), ids=MIXED)
def test_percent_among_decimals_are_refused(rows, assets, where):
    mixed = changed(X, rows, assets, 100)
    with pytest.raises(InputError, match=f"({where}).*percent and decimals are mixed"):
        Panel.from_returns(mixed)
    with pytest.raises(InputError, match=where):
        Panel.from_frame(long(mixed))


@pytest.mark.parametrize("assets", [1, 2, 12])
def test_a_crisis_in_percent_is_no_mix_of_units(assets):
    for seed in range(10):
        returns = make_stocks(2000, seed, assets).pct_change()[1:]
        returns[900:960] *= 6
        panel = quietly(Panel.from_returns, 100 * returns)
        assert_allclose(panel.returns(-2).sort_index(), returns.iloc[-1].sort_index())


def test_a_total_loss_before_further_moves_is_a_code():
    coded = X.mask(Z > 2, -1.0)
    coded.iloc[-1] = X.iloc[-1]
    coded.iloc[60, 0], coded.iloc[61:, 0] = -1, np.nan
    panel, notes = said(Panel.from_frame, long(coded))
    found = returns_of(panel)[X.columns]
    assert "is a code" in notes
    assert found.eq(-1).sum().sum() == 1
    assert found.iloc[60, 0] == -1


def test_a_split_among_daily_returns_is_refused_as_among_prices():
    returns = changed(STOCKS, slice(250, None), 0, 0.25).pct_change()[1:]
    with pytest.raises(InputError, match="'S0'.*factor of 4"):
        Hybrid().fit(Panel.from_returns(returns))


def test_a_repair_is_announced_once():
    _, notes = said(Panel.from_prices, changed(STOCKS, slice(250, 251), 0, 100))
    assert notes.startswith("Read 1 price of 'S0' as missing")
    assert "\n" not in notes


@pytest.mark.parametrize("code", [-99.99, -999])
def test_a_covariates_code_is_missing_unless_true_values_reach_it(code):
    frame = long(X, z=Z.mask(Z > 2, code), profit=(1000 * Z).mask(Z > 2, code))
    panel, notes = said(Panel.from_frame, frame)
    assert panel.to_frame()[["z", "profit"]].isna().sum().tolist() == [Z.gt(2).sum().sum(), 0]
    assert "'z'" in notes
    assert Panel.from_frame(frame, trust="z").to_frame()["z"].min() == code
