"""From frames to panels: dates, identifiers, and what is refused or reported."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, refusal, said
from pandas.testing import assert_frame_equal

from coco import COCO, DataWarning, InputError, Panel, backtest


def with_dates(dates, **options):
    return Panel.from_frame(
        pd.DataFrame({"date": dates, "asset": "A", "ret": 0.1, "z": 1.0}), **options
    )


def test_round_trip_sorts_and_leaves_the_frame_alone():
    frame = make_frame()
    shuffled = frame.sample(frac=1, random_state=0)
    kept = shuffled.copy()
    assert_frame_equal(Panel.from_frame(shuffled).to_frame(), frame, check_dtype=False)
    assert_frame_equal(shuffled, kept)


@pytest.mark.parametrize("names", [["asset", "date"], ["entity", "time"], [None, None]])
@pytest.mark.parametrize("order", [1, -1])
def test_a_multiindex_gives_the_same_panel(names, order):
    frame = make_frame()
    indexed = frame.set_index(["asset", "date"][::order]).rename_axis(names[::order])
    assert_frame_equal(Panel.from_frame(indexed).to_frame(), Panel.from_frame(frame).to_frame())


@pytest.mark.parametrize(
    "date",
    [
        *[
            "1999-03-15",
            "1999-03",
            "1999/3/15",
            "19990315",
            "199903",
            "1999m3",
            "1999M03",
            "15mar1999",
            "15MAR99",
            "MAR1999",
        ],
        *[
            "3/15/1999",
            "15.03.1999",
            "3/15/99",
            "Mar-99",
            "15-Mar-99",
            "03/1999",
            "1999Q1",
            "1999-q1",
            "36234",
        ],
        "March 15, 1999",
        "1999-03-31 23:59:59",
        "1999-03-31T23:00:00-05:00",
        "15MAR1999:00:00:00",
        "3/15/1999 12:00:00 AM",
        19990315,
        199903.0,
        dt.date(1999, 3, 1),
        pd.Timestamp("1999-03-31 23:00", tz="America/New_York"),
        pd.Period("1999-03"),
        pd.Period("1999Q1"),
    ],
    ids=str,
)
def test_date_spellings(date):
    assert with_dates([date]).dates.tolist() == [pd.Timestamp("1999-03-31")]


@pytest.mark.parametrize(
    ("date", "date_format", "month"),
    [
        ("01/03/1999", "dmy", "1999-03"),
        ("01/03/1999", "mdy", "1999-01"),
        (14318, "sas", "1999-03"),
        (23000, "excel", "1962-12"),
        (470, "stata", "1999-03"),
    ],
)
def test_date_formats_settle_what_is_ambiguous(date, date_format, month):
    assert f"{with_dates([date], date_format=date_format).dates[0]:%Y-%m}" == month


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["01/02/1999", "01/03/1999"], "row 0.*day or the month first.*date_format"),
        ([14318, 14349], "Excel.*SAS.*date_format"),
        (["16-01-31", "16-02-29", "16-03-31", "16-04-30"], "year first"),
        (["1999-01", None], "'date', row 1.*no date"),
        (["1999-01", "1999-13"], "row 1: '1999-13' is not a date"),
        (["1999-01-31", "1999-02-30"], "row 1: '1999-02-30' is not a date"),
        (["13/01/1999", "02/13/1999"], "is not a date"),
    ],
)
def test_doubtful_dates_are_refused(dates, message):
    with pytest.raises(InputError, match=message):
        with_dates(dates)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(asset=f["asset"].mask(f.index == 7)), "'asset', row 7.*no asset"),
        (lambda f: f.assign(ret=f["ret"].mask(f.index == 7, np.inf)), "'ret', row 7.*infinite"),
        (
            lambda f: f.assign(ret=f["ret"].astype(object).mask(f.index == 7, "oops")),
            "'ret', row 7: 'oops' is not a number",
        ),
        (
            lambda f: pd.concat([f, f[7:8].assign(z2=0)], ignore_index=True),
            r"Rows 7 and \d+ are conflicting.*'z2'",
        ),
        (lambda f: f.drop(columns="ret"), "no column 'ret'"),
        (lambda f: f[["date", "asset", "ret"]], "no covariates"),
        (lambda f: f[:0], "no rows"),
        (lambda f: f.rename(columns={"z1": "z0"}), "repeated"),
    ],
)
def test_wrong_frames_name_the_column_and_row(change, message):
    with pytest.raises(InputError, match=message):
        Panel.from_frame(change(make_frame()))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: pd.concat([f, f[:3]]), "Dropped 3 duplicate"),
        (lambda f: f.assign(ret=f["ret"].mask(f.index < 4)), "4 rows have a missing return"),
        (lambda f: f[f["date"].dt.month != 5], "gaps.*1 in all.*the first after 2000-04"),
    ],
)
def test_doubtful_frames_warn(change, message):
    with pytest.warns(DataWarning, match=message):
        Panel.from_frame(change(make_frame()))


@pytest.mark.parametrize("copy", [lambda x: x.mask(x.index % 9 == 0), np.log1p])
def test_a_copy_of_the_return_is_refused(copy):
    frame = make_frame()
    assert "'z2' explains its own" in refusal(Panel.from_frame(frame.assign(z2=copy(frame["ret"]))))


def test_rows_without_a_return_are_ranked_but_not_fitted():
    frame = make_frame()
    frame.loc[::9, "ret"] = np.nan
    with pytest.warns(DataWarning):
        panel = Panel.from_frame(frame)
    assert len(panel.ranked().to_frame()) == len(frame)
    complete = Panel.from_frame(frame.dropna())
    assert (COCO(rank=3).fit(panel).u_sy_ == COCO(rank=3).fit(complete).u_sy_).all()


def test_ranks():
    frame = pd.DataFrame(
        {"date": 0, "asset": list("abcde"), "ret": 0.0, "z": [9, 1, np.nan, 5, 5], "dummy": 1.0}
    )
    ranked = Panel.from_frame(frame).ranked(["z"]).to_frame()
    assert ranked["z"].tolist() == [1, -1, 0, 0, 0]
    assert (ranked["dummy"] == 1).all()
    frame = make_frame()
    with pytest.warns(DataWarning, match="'macro' to zero"):
        Panel.from_frame(frame.assign(macro=frame["date"].dt.month)).ranked()


@pytest.mark.parametrize(
    ("label", "per_year"), [(lambda i: 1990 + i, 1), (lambda i: f"{1990 + i // 4}Q{i % 4 + 1}", 4)]
)
def test_annual_and_quarterly_panels_are_annualised_as_such(label, per_year):
    frame = make_frame(months=16)
    frame["date"] = [label(i) for i in pd.factorize(frame["date"])[0]]
    result = backtest(COCO(rank=2), Panel.from_frame(frame), train=8)
    returns = result.monthly["mve_return"]
    assert result.summary()["sharpe"] == pytest.approx(
        per_year**0.5 * returns.mean() / returns.std()
    )


def test_years_in_the_first_level_are_the_dates():
    frame = make_frame(assets=(5, 5))
    index = [2000 + frame["date"].dt.month.to_numpy(), frame.index % 5]
    assert len(Panel.from_frame(frame.drop(columns=["date", "asset"]).set_index(index))) == 12


def test_an_unknown_date_format_is_refused():
    with pytest.raises(InputError, match="date_format"):
        with_dates(["01/07/2001"], date_format="dd/mm/yyyy")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "every"),
    [
        (-0.9999, 1000),
        (-9.99, 1000),
        (-99.99, 4),
        (-0.9999, 4),
        (-0.99, 4),
        (-1e6, 4),
        (-9.99, 4),
        (99, 1000),
        (-99.99, 2),
    ],
)
def test_a_filler_among_returns_is_missing(code, every):
    frame = make_frame(months=96, assets=(9, 9))
    is_filled = frame.index % every == 0
    panel, text = said(Panel.from_frame, frame.assign(ret=frame["ret"].mask(is_filled, code)))
    assert "as missing" in text and panel.to_frame()["ret"].equals(frame["ret"].mask(is_filled))


@pytest.mark.parametrize(
    "change", [lambda x: 5 + x, lambda x: 1.0 * (x > 0), lambda x: x.mask(x.index == 3, -0.55)]
)
def test_other_outcomes_pass_in_silence(change):
    frame = make_frame(months=96, assets=(10, 10))
    panel = Panel.from_frame(frame.assign(ret=change(frame["ret"])), values="decimals")
    assert panel.to_frame()["ret"].equals(change(frame["ret"]))


@pytest.mark.parametrize("names", [["yyyymm", "id"], [None, None]])
@pytest.mark.parametrize("spell", ["%Y%m", "%Y%m%d", "%Y-%m"])
@pytest.mark.parametrize("order", [1, -1], ids=["dates first", "assets first"])
def test_dates_in_an_index_are_known_by_their_spelling(names, spell, order):
    frame = make_frame().assign(asset=lambda f: f["asset"].str[1:].astype(int) + 1)
    dates = frame["date"].dt.strftime(spell).astype(str if "-" in spell else int)
    index = pd.MultiIndex.from_arrays([dates, frame["asset"]][::order], names=names[::order])
    panel = Panel.from_frame(frame.drop(columns=["date", "asset"]).set_axis(index))
    assert panel.to_frame().equals(Panel.from_frame(frame).to_frame())


def test_odd_levels_are_named():
    frame = make_frame().set_index(["date", "asset"])
    with pytest.raises(InputError, match="level 'asset' more than once"):
        Panel.from_frame(frame.groupby("asset").apply(lambda rows: rows))
    with pytest.raises(InputError, match="2 levels of names"):
        Panel.from_frame(frame.unstack())
