"""A file is read, or its refusal names the true cause and the option that settles it."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, make_stocks, quietly, said, slow_but
from pandas.testing import assert_frame_equal

from coco import InputError, datasets, plots, read_panel
from coco._cli.main import main
from coco._io.tables import read_table

FRAME = make_frame(months=14, assets=(12, 12), covariates=2)
NUMBER = FRAME["asset"].str[1:].astype(int)
PRICES = make_stocks(days=60, assets=4)
CHINESE = pd.DataFrame(
    {
        "Stkcd": NUMBER.map("{:06}".format),
        "Trdmnt": FRAME["date"].dt.strftime("%Y-%m"),
        "Mretwd": FRAME["ret"],
    }
)


def test_the_global_jkp_file(saved):
    frame = FRAME.rename(columns={"date": "eom", "asset": "id"}).assign(
        id=300_000_000 + NUMBER,
        permno=(10_000 + NUMBER).where(NUMBER < 6),
        gvkey=NUMBER,
        excntry="JPN",
    )
    panel, text = said(datasets.load, saved(frame))
    assert panel.columns == ("z0", "z1", "constant") and set(panel.sizes) == {12}
    assert "'permno', 'gvkey', which holds identifiers" in text


@pytest.mark.slow
@pytest.mark.parametrize("read", [datasets.load, read_panel])
@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (CHINESE, "--date trdmnt --asset stkcd --returns mretwd"),
        (CHINESE.sort_values(["Stkcd", "Trdmnt"]), "--date trdmnt --asset stkcd --returns mretwd"),
        (FRAME.drop(columns="ret"), "no column 'ret'.*characteristics only"),
        (FRAME.drop(columns="ret").rename(columns={"asset": "permno"}), "characteristics only"),
        (FRAME.rename(columns={"asset": "isin"}), "no column 'asset'.*--asset isin"),
        (FRAME.rename(columns={"date": "Datum", "ret": "Rendite"}), "--returns.*--date datum"),
        (
            FRAME.drop(columns="date").assign(
                year=FRAME["date"].dt.year, month=FRAME["date"].dt.month
            ),
            "Join the year and the month",
        ),
    ],
)
def test_a_long_table_with_other_names(saved, read, frame, message):
    with pytest.raises(InputError, match=f"is a long table.*{message}"):
        quietly(read, saved(frame))


@pytest.mark.parametrize(
    "name", slow_but("table.parquet", ["table.parquet", "table.xlsx", "table.dta"])
)
def test_the_options_that_it_names_settle_it(tmp_path, name):
    path = tmp_path / name
    writer = {".parquet": "to_parquet", ".xlsx": "to_excel", ".dta": "to_stata"}[path.suffix]
    getattr(CHINESE, writer)(path)
    with pytest.raises(InputError, match="--date trdmnt --asset stkcd --returns mretwd"):
        quietly(datasets.load, path)
    panel = quietly(datasets.load, path, date="trdmnt", asset="stkcd", returns="mretwd")
    assert set(panel.sizes) == {12}


@pytest.mark.parametrize("name", ["panel", "panel.parquet"])
def test_a_folder_of_parquet_files(tmp_path, saved, name, monkeypatch):
    FRAME.to_parquet(tmp_path / name, partition_cols=["asset"])
    (tmp_path / name / "_SUCCESS").touch()
    expected = datasets.load(saved(FRAME)).to_frame()
    assert_frame_equal(datasets.load(tmp_path / name).to_frame(), expected)
    monkeypatch.chdir(tmp_path)
    assert main(["forecast", name, "--rank", "2"]) == 0


def test_a_folder_of_other_files(saved):
    with pytest.raises(InputError, match="is a folder without Parquet files"):
        datasets.load(saved(FRAME).parent)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["prices.csv", "prices.parquet"])
def test_eight_thousand_prices_with_tickers_like_our_keys(tmp_path, name):
    prices = make_stocks(days=12, assets=8000).rename(
        columns={"S1": "ID", "S2": "NAME", "S3": "RET"}
    )
    getattr(prices, "to_" + name.split(".")[1])(tmp_path / name)
    assert quietly(datasets.load, tmp_path / name).sizes.max() == 8000


@pytest.mark.parametrize("name", ["pairs.xlsx", "pairs.csv"])
@pytest.mark.parametrize("ticker_above", [False, True])
def test_a_column_of_dates_beside_each_asset(tmp_path, name, ticker_above):
    pairs = [PRICES[s].drop(PRICES.index[5 + i]).reset_index() for i, s in enumerate(PRICES)]
    if ticker_above:
        pairs = [pair.set_axis(["Date", "PX_LAST"], axis=1) for pair in pairs]
    table = pd.concat(pairs, axis=1, keys=PRICES.columns if ticker_above else None)
    if name.endswith("csv"):
        table.to_csv(tmp_path / name, index=False)
    else:
        table.T.reset_index().T.to_excel(tmp_path / name, index=False, header=False)
    with pytest.raises(InputError, match="column of dates beside each asset.*Stack the pairs"):
        quietly(datasets.load, tmp_path / name)


@pytest.mark.parametrize("name", ["yfinance.csv", "yfinance.xlsx"])
def test_read_panel_on_two_header_rows(tmp_path, name):
    table = pd.concat({"Close": PRICES, "Open": PRICES}, axis=1, names=["Price", "Ticker"])
    (table.to_csv if name.endswith("csv") else table.to_excel)(tmp_path / name)
    with pytest.raises(InputError, match="is a wide table.*datasets.load"):
        read_panel(tmp_path / name)


def stooq(prices):
    frame = prices.rename_axis(columns="<TICKER>", index="<DATE>").stack().rename("<CLOSE>")
    frame = frame.reset_index().sort_values("<TICKER>", kind="stable")
    frame["<DATE>"] = frame["<DATE>"].dt.strftime("%Y%m%d")
    others = {f"<{name}>": frame["<CLOSE>"] for name in ("OPEN", "HIGH", "LOW")}
    return frame.assign(**{"<PER>": "D", "<TIME>": "000000", "<VOL>": 9}, **others)


def test_stooqs_files(saved):
    expected = quietly(datasets.load, saved(PRICES.reset_index())).to_frame()
    assert_frame_equal(quietly(datasets.load, saved(stooq(PRICES))).to_frame(), expected)
    one = stooq(PRICES[["S0"]])
    for frame in one, one.drop(columns=["<TICKER>", "<PER>", "<TIME>", "<VOL>"]):
        with pytest.raises(InputError, match="one asset's open, high, low and close"):
            quietly(datasets.load, saved(frame))


@pytest.mark.parametrize("reader", ["read_parquet", "read_excel"])
def test_running_out_of_memory(tmp_path, monkeypatch, capsys, reader):
    path = tmp_path / ("p.parquet" if reader == "read_parquet" else "p.xlsx")
    path.touch()
    monkeypatch.setattr(pd, reader, lambda *_, **__: np.empty(2**55))
    assert main(["forecast", str(path), "--out", str(tmp_path)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "ran out of memory" in line and "--covariates" in line


@pytest.mark.parametrize("label", ["caps_$1bn_to_$5bn.csv · computed here", r"$\frac$ " * 30])
def test_a_files_name_stays_text_in_a_title(tmp_path, label):
    figure = plots.cross_section(pd.Series([1, 2, 3]), label=label)
    figure.savefig(tmp_path / "figure.png")
    assert figure.get_suptitle().split() == label.split()


def test_a_workbook_with_parts_that_openpyxl_does_not_know(tmp_path):
    FRAME.to_excel(tmp_path / "plain.xlsx", index=False)
    extension = b'<extLst><ext uri="{00000000-0000-0000-0000-000000000000}"/></extLst></worksheet>'
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
        zipfile.ZipFile(tmp_path / "extended.xlsx", "w") as extended,
    ):
        for name in plain.namelist():
            extended.writestr(name, plain.read(name).replace(b"</worksheet>", extension))
    assert "extension" in said(pd.read_excel, tmp_path / "extended.xlsx")[1]
    assert said(read_table, tmp_path / "extended.xlsx", ["date"])[1] == ""
