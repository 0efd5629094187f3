"""No command destroys or mixes a user's files, and names reach every output as text."""

import io
import lzma
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame

from coco import COCO, plots
from coco._cli.main import main
from coco._core import as_csv
from coco.datasets._sources import read_monthly
from coco.plots import _style

FRAME = make_frame(months=20, assets=(10, 10))
FORECAST = "forecast panel.csv --rank 2 --lag "
STUDY = "study panel.csv --out s --train 12 --kernels cosine --ranks 2 --jobs 1 --quiet "
TABLES = STUDY + "--no-figures "


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Returns the exit status, the output and the messages."""
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("panel.csv", index=False)
    Path("held.csv").write_text("asset,weight\nA000,1\n")
    return lambda command: (main(command.split()), *capsys.readouterr())


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def write_factors(path, *names):
    dates = pd.Index(FRAME["date"].unique(), name="date")
    values = np.random.default_rng(0).normal(0, 0.03, (len(dates), len(names)))
    pd.DataFrame(values, dates, names).to_csv(path)


def terms(path):
    return pd.read_csv(path)["term"].unique()[1:-1].tolist()


@pytest.mark.parametrize("option", ["--out", "--save-model"])
@pytest.mark.parametrize("name", ["held.csv", "x/../held.csv", "soft.csv", "hard.csv", "panel.csv"])
def test_an_output_never_replaces_an_input(run, option, name):
    os.symlink("held.csv", "soft.csv")
    os.link("held.csv", "hard.csv")
    before = contents()
    status, _, said = run(FORECAST + f"--held held.csv {option} {name}")
    assert status == 2 and "would overwrite" in said and contents() == before


@pytest.mark.parametrize(
    "command",
    [
        FORECAST + "--held s/forecast.csv --out s",
        "forecast s --save-model s/part.parquet",
        TABLES + "--factors s/regressions.csv",
        "simulate s/summary.csv --out s",
    ],
)
def test_nor_does_one_whose_name_the_command_chooses(run, command):
    os.mkdir("s")
    for name in "forecast.csv", "part.parquet", "regressions.csv", "summary.csv":
        Path("s", name).write_text("mine")
    before = contents()
    status, _, said = run(command)
    assert status == 2 and "would overwrite" in said and contents() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--save-model .", "is a folder"),
        ("--save-model new --out new", "would overwrite"),
        ("--save-model held.csv/model.npz", "Cannot write held.csv/model.npz"),
        ("--out held.csv/forecast.csv", "Cannot write held.csv/forecast.csv"),
    ],
)
def test_an_output_that_cannot_be_written_is_refused_first(run, monkeypatch, options, message):
    monkeypatch.setattr("coco._cli.options.inputs", pytest.fail)
    status, _, said = run(FORECAST + options)
    assert status == 2 and message in said and sorted(os.listdir()) == ["held.csv", "panel.csv"]


def test_an_earlier_output_is_replaced_through_its_link_and_stays_private(run):
    (earlier := Path("a" * 240 + ".csv")).touch(0o600)
    os.symlink(earlier, "forecast.csv")
    assert run(FORECAST + "--save-model new/model.npz")[0] == 0
    assert len(pd.read_csv(earlier)) == 10 and earlier.stat().st_mode & 0o777 == 0o600
    assert Path("forecast.csv").is_symlink() and COCO.load("new/model.npz").rank == 2


def test_a_second_study_keeps_the_tables_of_the_first(run):
    write_factors("f.csv", "mkt", "=1+1")
    assert "apostrophe" in run(TABLES + "--factors f.csv")[2]
    assert terms("s/regressions.csv") == ["mkt", "'=1+1"]
    before = contents()
    assert "keeps its factor regressions" in run(TABLES)[1] and contents() == before

    write_factors("s/g.csv", "smb")
    Path("s/summary.tex").write_text("edited")
    status, _, said = run(TABLES + "--factors s/g.csv")
    assert status == 0 and said.count("is kept as") == 3
    assert (terms("s/regressions.csv"), terms("s/regressions-1.csv")) == (["smb"], ["mkt", "'=1+1"])
    assert Path("s/summary-1.tex").read_text() == "edited"


def test_a_code_page_that_lacks_a_name_stops_nothing(run, monkeypatch):
    FRAME.replace({"A000": "贵州"}).to_csv("panel.csv", index=False)
    monkeypatch.setattr(sys, "stdout", pipe := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert run(FORECAST)[0] == 0
    pipe.seek(0)
    assert r"\u8d35\u5dde" in pipe.read() and "贵州" in set(pd.read_csv("forecast.csv")["asset"])


def test_labels_are_never_formulas_and_numbers_stay_numbers():
    table = pd.DataFrame({"@a": [-1.5, 2], "b-": -3}, ["+x", -7])
    with pytest.warns(match="apostrophe"):
        assert as_csv(table) == ",'@a,b-\n'+x,-1.5,-3\n-7,2,-3\n"


def test_a_ticker_like_a_formula_is_written_as_text_and_read_back(run):
    days = pd.DataFrame({"Date": pd.bdate_range("2010", periods=30), "Close": 1, "Volume": 1})
    days.to_csv("=a.us.txt")
    assert run("make-stocks . --data data --quiet")[0] == 0
    written = lzma.decompress(next(Path("data").rglob("*.xz")).read_bytes())
    assert b"\n'=a,2010-01,,21,0.0,0.0," in written
    assert read_monthly("data")["ret"].columns.tolist() == ["=a"]


def test_figures_fall_back_on_further_fonts_after_the_users_own(monkeypatch):
    monkeypatch.setattr(_style, "_FALLBACKS", ["STIXGeneral"])  # it comes with Matplotlib
    monkeypatch.setitem(_style.mpl.rcParams, "font.family", ["serif"])
    figure = plots.cross_section(pd.Series([3, 4]), label="Names")
    assert figure.texts[0].get_fontfamily() == ["serif", "STIXGeneral"]


@pytest.mark.slow
@pytest.mark.filterwarnings("default:Glyph")
def test_a_file_name_that_no_font_has_gets_one_note(run):
    os.rename("panel.csv", "𓀀𓀁.csv")
    status, _, said = run(STUDY.replace("panel", "𓀀𓀁"))
    assert status == 0 and said.count("No font here") == 1 and "Glyph" not in said


@pytest.mark.parametrize(
    "options",
    [
        "--out held.csv",
        "--out model.csv",
        "--out mine",
        "--save-model held.csv",
        "--save-model forecast.csv --out new.csv",
        "--save-model arrays.npz",
    ],
)
def test_an_output_replaces_only_one_of_its_kind(run, options):
    for _ in range(2):
        assert run(FORECAST + "--save-model model.csv")[0] == 0
    np.savez("arrays.npz", returns=[0.01])
    os.mkdir("mine")
    Path("mine/forecast.csv").write_text("date,asset,mean\n")
    before = contents()
    status, _, said = run(FORECAST + options)
    assert status == 2 and "is left as it is" in said and contents() == before


@pytest.mark.slow
@pytest.mark.parametrize("name", ["s/sizes.csv", "s/figures/cross_section.png"])
def test_so_does_a_study_that_is_run_again(run, name):
    for _ in range(2):
        assert run(STUDY)[0] == 0
    Path(name).write_text("mine")
    status, _, said = run(STUDY)
    assert status == 2 and "is left as it is" in said and Path(name).read_text() == "mine"
