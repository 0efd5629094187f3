"""The readers of the free sources."""

import numpy as np
import pandas as pd
import pytest
from helpers import slow_but
from made_up import LINE_ENDS, set_line_ends, write_free_files
from pandas.testing import assert_frame_equal

from coco import InputError, datasets
from coco._cli.main import main
from coco.datasets._sources import (
    FACTORS,
    LIBRARY,
    MEASURES,
    MONTHLY_FILE,
    five_factors,
    goyal_file,
    macro_predictors,
    read_monthly,
    risk_free_rate,
)

LIBRARY_FILE = """Made up, for a test.

  Average Value Weighted Returns -- Monthly
,Agric ,Food
200001,   1.50, -99.99
200002,   -999,   2.00

  For portfolios formed in June
  Annual
,Agric ,Food
  2000,   7.00,   8.00

,Mkt-RF
20000103,   0.10

Copyright nobody
"""


@pytest.mark.parametrize(
    "content",
    [
        LIBRARY_FILE,
        LIBRARY_FILE.replace("\n", ",,\r\n"),
        LIBRARY_FILE.replace(",", ";").replace(".", ","),
        LIBRARY_FILE.replace("\n200002", "\n\n200002"),
        *(LIBRARY_FILE.replace("\n", end) for end in LINE_ENDS),
    ],
    ids=["clean", "trailing commas", "semicolons", "a stray blank", *map(repr, LINE_ENDS)],
)
def test_french_layouts(tmp_path, content):
    (tmp_path / "file.csv").write_text(content)
    monthly, annual, daily = (tables := datasets.read_french(tmp_path / "file.csv")).values()
    assert list(tables)[1:] == ["For portfolios formed in June Annual", "Table 3"]
    assert monthly.fillna(0).to_dict("list") == {"Agric": [1.5, 0], "Food": [0, 2]}
    assert [str(t.index[-1].date()) for t in (monthly, annual, daily)] == [
        "2000-02-29",
        "2000-12-31",
        "2000-01-03",
    ]


def test_a_truncated_french_file_is_refused(tmp_path):
    (tmp_path / "file.csv").write_text(LIBRARY_FILE[: LIBRARY_FILE.index(",   2.00")])
    with pytest.raises(InputError, match="line 6"):
        datasets.read_french(tmp_path / "file.csv")


@pytest.mark.parametrize("end", ["2000", "200002,   -999,   2", "200002,   -999,   2.0"])
def test_a_french_file_cut_within_a_cell_is_refused(tmp_path, end):
    (tmp_path / "file.csv").write_text(LIBRARY_FILE[: LIBRARY_FILE.index("200002")] + end)
    with pytest.raises(InputError, match="line 6: the last row is cut short"):
        datasets.read_french(tmp_path / "file.csv")


@pytest.mark.parametrize("junk", ["a note", "2000O2,   1.00,   2.00"])
def test_an_interrupted_french_table_is_refused(tmp_path, junk):
    (tmp_path / "file.csv").write_text(LIBRARY_FILE.replace("200002", f"{junk}\n200003"))
    with pytest.raises(InputError, match="line 6: a table is interrupted"):
        datasets.read_french(tmp_path / "file.csv")


@pytest.mark.parametrize("end", slow_but("\r\n", LINE_ENDS))
def test_line_ends_lose_no_month(tmp_path, end):
    write_free_files(tmp_path, "1965-12")
    (tmp_path / "stocks").mkdir()
    rows = "".join(f"a,2001-0{month},0.1,20,0.01,0.02,9\n" for month in (1, 2, 3))
    (tmp_path / MONTHLY_FILE).with_suffix("").write_text(
        f"ticker,month,{','.join(MEASURES)}\n{rows}"
    )
    readers = five_factors, macro_predictors, lambda folder: pd.concat(read_monthly(folder))
    before = [read(tmp_path) for read in readers]
    assert len(before[0]) == 30
    set_line_ends(tmp_path.rglob("*.csv"), end)
    for read, expected in zip(readers, before, strict=True):
        assert_frame_equal(read(tmp_path), expected)


@pytest.mark.parametrize(
    ("header", "dates", "counts"),
    [
        ("", ["200001", "200002"], {"1": 500}),
        ("  ,<= 0,>0\n", ["2000", "2001"], {"<= 0": 7, ">0": 500}),
    ],
    ids=["ME", "BE-ME"],
)
def test_breakpoints(tmp_path, header, dates, counts):
    expected = counts | {f"p{5 * i}" if header else str(i + 1): i + 0.5 for i in range(1, 21)}
    rows = "".join(f"{date}, {', '.join(map(str, expected.values()))}\n" for date in dates)
    content = f"Made up.  It contains every 5th NYSE percentile.\n\n{header}{rows}"
    (path := tmp_path / "file.csv").write_text(content + "Copyright nobody\n")
    (table,) = datasets.read_french(path).values()
    assert table.to_dict("records") == [expected, expected]
    for cut in content.index(", 20.5"), content.rindex(", 20.5"):
        path.write_text(content[:cut])
        with pytest.raises(InputError, match="damaged"):
            datasets.read_french(path)


def test_goyals_newer_workbook(tmp_path):
    write_free_files(tmp_path, "1965-12")
    predictors, rate = macro_predictors(tmp_path), risk_free_rate(tmp_path)
    monthly = pd.read_csv(old := goyal_file(tmp_path), thousands=",")
    monthly = monthly.rename(columns={"Index": "price", "D12": "d12", "E12": "e12"})
    old.unlink()
    with pd.ExcelWriter(tmp_path / "Data2024.xlsx") as workbook:
        pd.DataFrame({"Name": ["yyyymm", "price", "d12"]}).to_excel(workbook, sheet_name="ReadMe")
        annual = monthly[::12].rename(columns={"yyyymm": "yyyy"})
        annual.to_excel(workbook, sheet_name="Annual", index=False)
        monthly.to_excel(workbook, sheet_name="Monthly", index=False)
    assert_frame_equal(macro_predictors(tmp_path), predictors)
    assert risk_free_rate(tmp_path).equals(rate)


def test_goyals_newest_year_wins(tmp_path):
    (tmp_path / "goyal").mkdir()
    for name in "Data.csv", "Data20301231.csv", "Data2030.xlsx - Quarterly.csv":
        (tmp_path / name).touch()
    for name in [
        "goyal/PredictorData2023.xlsx",
        "Data2024.xlsx",
        "PredictorData2025.csv",
        "goyal/Data2026.xlsx - Monthly.csv",
    ]:
        (tmp_path / name).touch()
        assert goyal_file(tmp_path) == tmp_path / name


def test_the_librarys_address(tmp_path):
    assert LIBRARY == "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp/"
    with pytest.raises(InputError, match=f"ken.french/ftp/{FACTORS}_CSV.zip"):
        five_factors(tmp_path)


@pytest.mark.parametrize("end", LINE_ENDS)
def test_daily_files_become_the_monthly_file(tmp_path, end):
    (daily := tmp_path / "Stocks").mkdir()
    days = {
        "2001-01-30": 10,
        "2001-01-31": 11,
        "2001-02-01": 12.1,
        "2001-02-27": 20,
        "2001-02-28": 22,
        "2001-04-02": 30,
        "2017-11-01": 40,
    }
    rows = "".join(f"{day},1,1,1,{close},100,0\n" for day, close in days.items())
    for ticker in "nan", "abc-ws", "abc_b":
        (daily / f"{ticker}.us.txt").write_text("Date,Open,High,Low,Close,Volume,OpenInt\n" + rows)
    set_line_ends(daily.iterdir(), end)
    (daily / "empty.us.txt").touch()
    command = ["make-stocks", str(daily), "--data", str(tmp_path), "--quiet"]
    assert main(command) == 0
    table = pd.concat({name: wide["nan"] for name, wide in read_monthly(tmp_path).items()}, axis=1)
    nan = np.nan
    expected = [[nan, 2, nan, 0.1, 7.65], [1, 3, 0, 0.1, 8.6], 5 * [nan], [nan, 1, nan, nan, 8.01]]
    np.testing.assert_allclose(table, expected)
    assert read_monthly(tmp_path)["ret"].columns.tolist() == ["nan"]
    assert main(command) == 2  # it will not overwrite
