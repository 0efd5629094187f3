"""Files as people save them give the panel that a clean frame gives."""

import zipfile

import pandas as pd
import pytest
from helpers import make_frame, quietly, slow_but
from pandas.testing import assert_frame_equal

from coco import DataWarning, InputError, Panel, read_panel

FRAME = make_frame(months=3, assets=(5, 5), covariates=2).round({"ret": 4, "z0": 4, "z1": 4})
FRAME["asset"] = 3 * ["007", "7", "NA", "Nestlé", "nan"]
CLEAN = FRAME.to_csv(index=False)


def text(content, encoding="utf-8"):
    return lambda path: path.write_bytes(content.encode(encoding))


def with_title_sheet(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About")
        FRAME.to_excel(book, sheet_name="Data", index=False, startrow=3, startcol=1)


WRITERS = {
    "clean.csv": text(CLEAN),
    "bom.csv": text(CLEAN, "utf-8-sig"),
    "windows.csv": text(CLEAN.replace("\n", "\r\n")),
    "windows twice.csv": text(CLEAN.replace("\n", "\r\r\n")),
    "mac.csv": text(CLEAN.replace("\n", "\r")),
    "german.csv": text(FRAME.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y")),
    "quoted commas.csv": text(FRAME.to_csv(index=False, decimal=",")),
    "pipes.txt": text(FRAME.to_csv(index=False, sep="|")),
    "aligned.txt": text(FRAME.to_string(index=False)),
    "headers.csv": text(CLEAN.replace("date,asset,ret,z0", " Date ,ASSET, Ret,Z0 ")),
    "title.csv": text("My panel, by date\n\n" + CLEAN.replace("\n", "\n\n") + ",,,,\n"),
    "remarks.csv": text(FRAME.assign(name="3M Co", filed="2001-01-31").to_csv(index=False)),
    "trailing.csv": text(CLEAN.replace("\n", ",,\n")),
    "index.csv": text(FRAME.to_csv()),
    "r.txt": text(FRAME.to_csv(sep=" ", index_label=False)),
    "filtered.dta": lambda p: FRAME.set_axis(2 * FRAME.index).to_stata(p, version=118),
    "labelled.dta": lambda p: FRAME.astype({"asset": "category"}).to_stata(p, version=118),
    "old index.csv": text(FRAME.rename_axis("Unnamed: 0").reset_index().to_csv()),
    "percent.csv": text(FRAME.assign(ret=FRAME["ret"].map("{:.2%}".format)).to_csv(index=False)),
    **{
        f"packed.csv.{end}": lambda p: FRAME.to_csv(p, index=False)
        for end in ("gz", "bz2", "xz", "zip")
    },
    "plain.parquet": FRAME.to_parquet,
    "indexed.parquet": FRAME.set_index(["asset", "date"]).to_parquet,
    "stata.dta": lambda p: FRAME.to_stata(p, convert_dates={"date": "tm"}, version=118),
    "excel.xlsx": FRAME.to_excel,
    "sheets.xlsx": with_title_sheet,
}


@pytest.mark.parametrize(
    "name",
    slow_but(
        {
            "clean.csv",
            "bom.csv",
            "german.csv",
            "title.csv",
            "percent.csv",
            "indexed.parquet",
            "labelled.dta",
            "sheets.xlsx",
        },
        WRITERS,
    ),
)
def test_saved_forms(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert_frame_equal(
        quietly(read_panel, tmp_path / name).to_frame(), Panel.from_frame(FRAME).to_frame()
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("index.csv", "leftover index"),
        ("remarks.csv", "text column"),
    ],
)
def test_what_was_assumed_is_reported(tmp_path, name, message):
    WRITERS[name](tmp_path / name)
    with pytest.warns(DataWarning, match=message):
        read_panel(tmp_path / name)


HEAD = "Title\ndate;asset;ret;z\n2001-01;A;1;2\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "no header with the columns"),
        ("date,asset,ret,z\n", "no rows"),
        (HEAD + "\n2001-01;B;oops;2\n", "'ret', row 5: 'oops' is not a number"),
        (HEAD + "2001-01;B;inf;2\n", "'ret', row 4.*infinite"),
        (HEAD + ";B;1;2\n", "'date', row 4.*no date"),
        (HEAD + "2001-01;;1;2\n", "'asset', row 4.*no asset"),
        (HEAD + "2001-01-15;A;3;2\n", "Rows 3 and 4 are conflicting"),
        (HEAD + "2001-01;B;1,234;2\n", "'ret', row 4.*decimal or a thousands"),
        (HEAD + "2001-01;B;0,5;0.5\n", "'ret', row 4.*decimal comma"),
        ('date,asset,ret,z,name\n2001,A,1,2,"x\n2002,A,1,2,y\n', "row 2.*quote is not closed"),
        (HEAD + "2001-01;B;1;2;3\n", "row 4.*more cells"),
        (HEAD + "2001-01;B;1\n2001-01;C;1;2\n", "row 4.*fewer cells"),
        (HEAD + '2001-01;"B;1;2\n', "quote"),
    ],
)
def test_wrong_files_name_the_place(tmp_path, content, message):
    (tmp_path / "panel.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        read_panel(tmp_path / "panel.csv")


@pytest.mark.parametrize(("decimal", "value"), [(",", 1.234), (".", 1234)])
def test_the_decimal_option_settles_it(tmp_path, decimal, value):
    (tmp_path / "panel.csv").write_text(HEAD + "2001-01;B;1,234;2\n")
    assert (
        read_panel(tmp_path / "panel.csv", decimal=decimal, values="decimals").returns(0)["B"]
        == value
    )


@pytest.mark.parametrize(
    "name", ["packed.csv.gz", "packed.csv.xz", "plain.parquet", "stata.dta", "excel.xlsx"]
)
def test_damaged_and_missing_files(tmp_path, name):
    path = tmp_path / name
    with pytest.raises(InputError, match="no file"):
        read_panel(path)
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(InputError, match=name):
        read_panel(path)


@pytest.mark.parametrize(
    ("encoding", "name", "place"),
    [
        ("cp1251", "Газпром", "line 4"),
        ("cp1252", "Nestlé", "line 4"),
        ("utf-16", "Nestlé", "line 1"),
        ("utf-16-le", "B", "panel.csv"),
    ],
)
def test_any_encoding_but_utf8_must_be_named(tmp_path, encoding, name, place):
    path = tmp_path / "panel.csv"
    path.write_bytes((HEAD + f"2001-01;{name};1;2\n").encode(encoding))
    with pytest.raises(InputError, match=f"{place}.*--encoding"):
        read_panel(path)
    assert name in read_panel(path, encoding=encoding).returns(0)


def test_a_zip_gives_its_one_table_and_no_note(tmp_path):
    with zipfile.ZipFile(tmp_path / "panel.zip", "w") as archive:
        archive.writestr("readme.txt", "A panel")
        archive.writestr("panel.csv", CLEAN)
    assert len(read_panel(tmp_path / "panel.zip")) == 3
    with zipfile.ZipFile(tmp_path / "panel.zip", "a") as archive:
        archive.writestr("later.csv", CLEAN)
    with pytest.raises(InputError, match="'later.csv'. Unpack it"):
        read_panel(tmp_path / "panel.zip")
