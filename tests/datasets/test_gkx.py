"""The paper's own panel, on made-up files in the documented layouts."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import quietly, slow_but
from made_up import LINE_ENDS, licensed_tables, set_line_ends, write_free_files
from pandas.testing import assert_frame_equal

from coco import DataWarning, InputError, Study, datasets
from coco._cli.main import main
from coco.datasets import _gkx

JANUARY = 2 * 80  # the first row of 1962


@pytest.fixture
def folder(tmp_path):
    write_free_files(tmp_path, "1965-12")
    return tmp_path


def write(folder, datashare, crsp):
    datashare.to_csv(folder / "datashare.csv", index=False)
    crsp.to_csv(folder / "xk3jq9.csv", index=False)


def as_ciz(crsp):
    ciz = pd.DataFrame(
        {"permno": crsp["PERMNO"], "mthcaldt": pd.to_datetime(crsp["date"]), "mthret": crsp["RET"]}
    )
    ciz = ciz.assign(sharetype=np.where(crsp["SHRCD"] == 11, "NS", "AD"), securitytype="EQTY")
    return ciz.assign(securitysubtype="COM", usincflg="Y", issuertype="CORP")


def test_the_rules_of_section_5_1(folder):
    datashare, crsp = licensed_tables()
    crsp.loc[JANUARY, "SHRCD"] = 12
    datashare.iloc[JANUARY + 1, 2:96] = 28 * [1.0] + 66 * [np.nan]
    datashare.iloc[JANUARY + 2, 2:96] = 29 * [1.0] + 65 * [np.nan]
    crsp.loc[JANUARY + 3 : JANUARY + 8, ["RET", "DLRET", "DLSTCD"]] = [
        ["C", "", ""],
        ["-99.0", "", ""],
        ["0.1", "-0.5", "552"],
        ["0.1", "A", "552"],
        ["B", "-0.2", "231"],
        ["0.1", "-55", "100"],
    ]
    datashare.loc[JANUARY + 9, "sic2"] = np.nan
    write(folder, datashare, pd.concat([crsp, crsp[JANUARY + 10 : JANUARY + 12]]))
    with pytest.warns(DataWarning) as caught:
        panel = datasets.gkx(folder)
    assert (
        "160 are before 1962, 0 are not in the CRSP export, 1 are not common stock, "
        "1 have under 30% of their characteristics, 2 have no return" in str(caught[-1].message)
    )

    assert (str(panel.dates[0].date()), len(panel.columns)) == ("1962-01-31", 94 + 74 + 8)
    assert not {"ret", "prc", "shrout", "mve0"} & set(panel.columns)
    returns, covariates = panel.returns(0), panel.covariates(0)
    assert returns.index[:6].tolist() == ["10002", "10005", "10006", "10007", "10008", "10009"]
    # Before July 1963 the bill rate is Welch and Goyal's, and afterwards French's.
    assert (returns[1:5] + 0.002).tolist() == pytest.approx([-0.45, -0.23, -0.2, 0.1])
    assert panel.returns(-1).tolist() == pytest.approx(crsp["RET"][-80:].astype(float) - 0.0025)
    assert covariates.filter(like="sic_").sum(axis=1)[4:7].tolist() == [1, 0, 1]

    # Characteristics come lagged, so they join their own month; stocks without a return are ranked.
    raw = datashare[JANUARY + 2 : JANUARY + 80].set_index("permno")["bm"].rename(index=str)
    expected = (2 * (raw.rank() - 1) / (raw.count() - 1) - 1).fillna(0)
    assert covariates["bm"].tolist() == pytest.approx(expected[covariates.index].tolist(), abs=1e-6)


@pytest.mark.slow
def test_ciz_and_legacy_exports_agree(folder):
    datashare, crsp = licensed_tables()
    crsp.loc[crsp["PERMNO"] == 10_003, "SHRCD"] = 31
    write(folder, datashare, crsp)
    legacy = quietly(datasets.gkx, folder).to_frame()
    write(folder, datashare, as_ciz(crsp))
    assert_frame_equal(quietly(datasets.gkx, folder).to_frame(), legacy)
    assert "10003" not in set(legacy["asset"])


@pytest.mark.slow
def test_the_cache_is_used_until_a_file_changes(folder, monkeypatch):
    datashare, crsp = licensed_tables()
    write(folder, datashare, crsp)
    first = quietly(datasets.gkx, folder).to_frame()
    with monkeypatch.context() as patch:
        patch.delattr(_gkx, "_build")
        assert_frame_equal(quietly(datasets.gkx, folder).to_frame(), first)
    (folder / "cache" / "gkx.npz").write_bytes(b"PK damaged")
    assert_frame_equal(quietly(datasets.gkx, folder).to_frame(), first)
    write(folder, datashare[:-80], crsp)
    assert_frame_equal(quietly(datasets.gkx, folder).to_frame(), first[:-80])


def test_other_code_does_not_use_the_cache(folder, monkeypatch):
    write(folder, *licensed_tables(months=4))
    monkeypatch.setattr(_gkx, "_PACKAGE", folder)
    (folder / "reader.py").write_text("RULE = 1")
    quietly(datasets.gkx, folder)
    (folder / "reader.py").write_text("RULE = 2")
    monkeypatch.setattr(_gkx, "_build", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        datasets.gkx(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (as_ciz, "CIZ format.*not set to -30%"),
        (lambda crsp: crsp.drop(columns="DLSTCD"), "no DLSTCD.*not set to -30%"),
        (lambda crsp: crsp.drop(columns="DLRET"), "no DLRET"),
        (lambda crsp: crsp.assign(DLSTCD=552), "Set 320 missing delisting returns"),
    ],
)
def test_every_load_says_what_became_of_delistings(folder, monkeypatch, change, message):
    datashare, crsp = licensed_tables(months=4)
    write(folder, datashare, change(crsp))
    with pytest.raises(DataWarning, match=message):  # the tests turn warnings into errors
        datasets.gkx(folder)
    monkeypatch.delattr(_gkx, "_build")
    with pytest.raises(DataWarning, match=message):
        datasets.gkx(folder)


@pytest.mark.parametrize("form", slow_but("floats", ["floats", "zipped", *LINE_ENDS]))
def test_resaved_files_give_the_same_panel(folder, form):
    datashare, crsp = licensed_tables(months=4)
    write(folder, datashare, crsp)
    expected = quietly(datasets.gkx, folder).to_frame()
    (folder / "cache" / "gkx.npz").unlink()
    if form == "floats":
        floats = dict.fromkeys(["PERMNO", "date", "SHRCD"], float)
        write(folder, datashare.astype(float), crsp.astype(floats))
    elif form == "zipped":
        for path in list(folder.glob("*.csv")):
            with zipfile.ZipFile(path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr("readme.txt", "Made up.")
                archive.write(path, path.name)
            path.unlink()
        (folder / "unrelated.zip").write_bytes(b"PK\x03\x04 damaged")
    else:
        set_line_ends(folder.glob("*.csv"), form)
    assert_frame_equal(quietly(datasets.gkx, folder).to_frame(), expected)


@pytest.mark.parametrize("permno", [10001.5, np.nan, np.inf])
def test_a_bad_permno_is_refused(folder, permno):
    datashare, crsp = licensed_tables(months=4)
    write(folder, datashare, crsp.assign(PERMNO=[permno, *crsp["PERMNO"][1:]]))
    with pytest.raises(InputError, match="row 2.*no PERMNO, in xk3jq9.csv"):
        datasets.gkx(folder)


def test_an_unreadable_archive_is_named(folder):
    licensed_tables(months=4)[0].to_csv(folder / "datashare.csv", index=False)
    (folder / "xk3jq9.zip").write_bytes(b"PK\x03\x04 damaged")
    with pytest.raises(InputError, match="crsp.csv is missing.*xk3jq9.zip cannot be read"):
        datasets.gkx(folder)


@pytest.mark.slow
def test_wrong_exports_are_named(folder):
    datashare, crsp = licensed_tables()
    datashare.to_csv(folder / "datashare.csv", index=False)
    with pytest.raises(InputError, match="crsp.csv is missing.*WRDS"):
        datasets.gkx(folder)
    write(folder, datashare, crsp.drop(columns="SHRCD"))
    with pytest.raises(InputError, match="lacks the columns 'shrcd'"):
        datasets.gkx(folder)
    write(folder, datashare, pd.concat([crsp, crsp[:1].assign(RET="0.5")]))
    with pytest.raises(InputError, match="row 2402.*conflicting"):
        datasets.gkx(folder)


@pytest.mark.slow
def test_from_files_to_figures(folder, monkeypatch):
    write(folder, *licensed_tables(months=40))
    monkeypatch.setenv("COCO_DATA", str(folder))
    out = folder / "out"
    assert (
        main(["study", "gkx", "--out", str(out), *["--train", "24", "--jobs", "1", "--quiet"]]) == 0
    )
    study = Study.load(out)
    assert study.manifest["settings"]["floors"] == "paper"
    assert study.monthly["fitted_rank"].max() == 40
    assert (out / "figures" / "sharpe.png").read_bytes().startswith(b"\x89PNG")
    assert "CMA" in (out / "regressions.txt").read_text()
