"""A return is the same whichever route reads it, and counts exactly once."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, make_stocks, quietly, said
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from coco import Panel, datasets, read_panel

FRAME = make_frame(months=24, assets=(12, 12), covariates=2)


def returns_of(panel):
    return panel.to_frame().set_index(["date", "asset"])["ret"].dropna()


def crsp(**columns):
    """An export in which 10003 loses 10% in its last month, June 2001."""
    frame = FRAME.rename(columns={"asset": "PERMNO", "ret": "RET", "z0": "bm"}).drop(columns="z1")
    frame["PERMNO"] = 10_000 + frame["PERMNO"].str[1:].astype(int)
    frame = frame[(frame["PERMNO"] != 10_003) | (frame["date"] < "2001-07")]
    event = (frame["PERMNO"] == 10_003) & (frame["date"] == "2001-06-30")
    frame = frame.assign(RET=frame["RET"].mask(event, -0.1))
    for name, value in columns.items():
        frame[name] = frame.get(name, pd.Series(np.nan, frame.index)).astype(object)
        frame.loc[event, name] = value
    return frame


def spread(frame):
    """As after a merge by PERMNO alone."""
    return frame.assign(**frame.groupby("PERMNO")[["DLRET", "DLSTCD"]].transform("last"))


DELISTINGS = {
    "compounded": (crsp(DLRET=-0.8, DLSTCD=552), -0.82),
    "no RET": (crsp(RET="C", DLRET=-0.8, DLSTCD=552), -0.8),
    "a failure without DLRET": (crsp(DLRET="S", DLSTCD=574), -0.37),
    "copied into RET": (crsp(RET=-0.8, DLRET=-0.8, DLSTCD=552), -0.8),
    "on all of its rows": (spread(crsp(DLRET=-0.8, DLSTCD=552)), -0.82),
    "keyed on another name": (crsp(DLRET=-0.8).rename(columns={"PERMNO": "ticker"}), -0.82),
    "in percent": (crsp(DLRET=-80, DLSTCD=552).assign(RET=lambda f: 100 * f["RET"]), -0.82),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DELISTINGS)
@pytest.mark.parametrize("options", [{}, {"lag": 1}, {"exclude": ["bm"]}], ids=str)
def test_a_delisting_counts_once(saved, name, options):
    frame, expected = DELISTINGS[name]
    panel = quietly(datasets.load, saved(frame), **options)
    found = returns_of(panel).xs("10003", level="asset")
    assert found.iloc[-1] == pytest.approx(expected)
    assert found.iloc[-2] == pytest.approx(crsp().query("PERMNO == 10003")["RET"].iloc[-2])
    assert not {"dlret", "dlstcd"} & set(panel.columns)


def test_read_panel_and_frames_count_it_too(saved):
    frame = crsp(DLRET=-0.8, DLSTCD=552)
    for panel in (
        quietly(read_panel, saved(frame), asset="permno"),
        quietly(Panel.from_frame, frame, asset="PERMNO"),
    ):
        assert panel.columns == ("bm",) and returns_of(panel).min() == pytest.approx(-0.82)


def test_an_outcome_of_another_name_is_not_touched(saved):
    frame = crsp(DLRET=-0.8, DLSTCD=552).rename(columns={"RET": "ret_adj"})
    panel, text = said(datasets.load, saved(frame), returns="ret_adj")
    assert "DLRET was not added" in text and returns_of(panel).min() > -0.5


@pytest.mark.parametrize("own", [[], ["bm"]])
def test_ciz_payouts_and_delistings_change_nothing(saved, own):
    plain = crsp().rename(columns={"date": "MthCalDt", "RET": "MthRet"})
    plain = plain[["PERMNO", "MthCalDt", "MthRet", *own]]
    events = pd.concat([plain.assign(DisDivAmt=0.1), plain[::9].assign(DisDivAmt=0.25)])
    events = events.assign(DelRet=-0.5, DisFacPr=0, DisSeqNbr=np.arange(len(events)), DelPERMNO=0)
    expected = quietly(datasets.load, saved(plain)).to_frame()
    assert_frame_equal(quietly(datasets.load, saved(events)).to_frame(), expected)
    flagged = plain.assign(MthDelFlg=np.where(plain.index == 5, "M", "N"))
    assert "G or M in 1 rows" in said(datasets.load, saved(flagged))[1]


def test_crsps_prices_are_covariates_only_with_a_lag(saved):
    path = saved(crsp().assign(PRC=lambda f: 20 + f["bm"] ** 2))
    panel, text = said(datasets.load, path)
    assert panel.columns == ("bm", "constant") and "'prc', which is dated with the return" in text
    assert quietly(datasets.load, path, lag=1).columns == ("bm", "prc", "constant")
    own = datasets.load(saved(crsp().assign(vol=lambda f: f["bm"] ** 2)))
    assert own.columns == ("bm", "vol", "constant")


@pytest.mark.parametrize("read", [datasets.load, read_panel])
def test_percent_beside_covariates(saved, read):
    expected = read(saved(FRAME)).to_frame()
    path = saved(FRAME.assign(ret=100 * FRAME["ret"]))
    panel, text = said(read, path)
    assert "look like percent" in text
    assert_frame_equal(panel.to_frame(), expected)
    assert_frame_equal(read(path, values="percent").to_frame(), expected)
    assert_allclose(returns_of(read(path, values="decimals")), 100 * FRAME["ret"])


@pytest.mark.parametrize("code", [-99.99, -999, -66])
def test_a_code_beside_covariates_is_missing(saved, code):
    panel, text = said(
        datasets.load, saved(FRAME.assign(ret=FRAME["ret"].mask(FRAME.index == 30, code)))
    )
    assert "as missing" in text and len(returns_of(panel)) == len(FRAME) - 1


def test_an_outcome_that_is_no_return_keeps_its_units(saved):
    wages = 20 + 100 * FRAME["ret"].abs()
    assert_allclose(
        returns_of(datasets.load(saved(FRAME.assign(ret=wages)), values="decimals")), wages
    )


def long(returns):
    frame = returns.rename_axis(index="date", columns="asset").stack().dropna().to_frame("ret")
    return frame.reset_index().assign(z=np.random.default_rng(0).normal(size=len(frame)))


@pytest.mark.parametrize("lag", [0, 1])
def test_an_exchange_that_is_shut_on_a_months_first_day(saved, lag):
    returns = make_stocks(days=131, assets=20).pct_change()[1:]
    returns.loc[["2020-04-01", "2020-05-14"], "S10":] = np.nan
    panel = quietly(datasets.load, saved(long(returns)), frequency="monthly", lag=lag)
    found = returns_of(panel).unstack()[returns.columns]
    expected = (1 + returns).resample("ME").prod() - 1
    assert_allclose(found, expected[lag:-1])  # the lag takes January's first return


def test_a_lag_keeps_the_return_after_a_halt(saved):
    frame = FRAME.drop(index=[3 + 12 * 10, 3 + 12 * 11])
    found = quietly(datasets.load, saved(frame), lag=1, raw=True).to_frame().dropna()
    assert_allclose(found["ret"], frame["ret"][12:])
    assert found.set_index(["date", "asset"]).loc[("2001-01-31", "A003"), "z0"] == FRAME["z0"][111]


def test_a_lag_does_not_finish_a_month(saved):
    returns = make_stocks(days=130).pct_change()[1:-1]  # to Monday, 29 June
    panel, text = said(datasets.load, saved(long(returns)), frequency="monthly", lag=1)
    assert panel.dates[-1].month == 6 and panel.returns(-1).isna().all() and "not over" in text


@pytest.mark.slow
@settings(max_examples=20)
@given(
    seed=st.integers(0, 999),
    rule=st.sampled_from(["B", "B", "W-FRI", "ME"]),
    coin=st.booleans(),
    frequency=st.sampled_from([None, "monthly", "quarterly"]),
    lag=st.integers(1, 3),
    percent=st.booleans(),
)
def test_all_routes_agree_on_every_return(
    tmp_path_factory, seed, rule, coin, frequency, lag, percent
):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("routes")
    dates = pd.date_range("2001-01-01", periods=300 if rule == "B" else 70, freq=rule)
    returns = pd.DataFrame(rng.normal(0, 0.02, (len(dates), 6)), dates, list("ABCDEF"))
    returns.iloc[rng.integers(5, len(dates), 8), :3] = np.nan  # one exchange
    start = rng.integers(10, 50)
    returns.iloc[start : start + 12, 3] = np.nan  # a halt
    returns.iloc[: rng.integers(30), 4] = returns.iloc[-rng.integers(1, 30) :, 5] = np.nan
    if coin and rule == "B":
        returns = returns.asfreq("D").assign(COIN=lambda table: rng.normal(0, 0.03, len(table)))
    written = returns * (100 if percent else 1)
    written.to_csv(folder / "wide.csv")
    frame = long(written).assign(note="text", size=lambda f: f["z"] ** 2)
    frame.sample(frac=1, random_state=seed).to_csv(folder / "long.csv", index=False)

    def read(name, **options):
        return returns_of(quietly(datasets.load, folder / name, frequency=frequency, **options))

    wide = read("wide.csv")
    if frequency is not None:
        literal = (1 + returns).resample({"monthly": "ME", "quarterly": "QE"}[frequency])
        assert_allclose(wide, (literal.prod(min_count=1) - 1).stack()[wide.index], atol=1e-12)
    for options in {"exclude": ["z", "size"]}, {}, {"covariates": ["z"]}, {"lag": lag}:
        found = read("long.csv", **options)
        # A route may use up an asset's first returns as its past, and no others.
        later = wide[wide.groupby("asset").cumcount() >= options.get("lag", 1) - 1]
        assert_allclose(found.reindex(later.index), later, atol=1e-12)
        assert (found.index.difference(wide.index).get_level_values(1).value_counts() <= 1).all()
