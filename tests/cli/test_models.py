"""A command runs the model that it names."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, make_prices, quietly
from numpy.testing import assert_allclose

from coco import CMK, COCO, Average, Hybrid, Study, backtest, datasets, plots
from coco._cli.main import main

AVERAGE = Average([CMK(floor=1, penalty=0, variance="past"), Hybrid()])
STUDY = "study p.csv --out s --train 12 --jobs 1 --quiet --no-figures "


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Returns the exit status, and all that was said."""
    monkeypatch.chdir(tmp_path)
    return lambda words: (main(words.split()), "".join(capsys.readouterr()))


def write(assets=12, months=16, step=None, columns=("z0", "z1")):
    frame = make_frame(months=months, assets=(assets, assets))
    frame["ret"] = frame["ret"].mask(frame["date"] == frame["date"].max())
    frame["macro"] = frame["date"].dt.month / 100
    if step:
        frame["date"] = pd.date_range("2020-01-03", periods=months, freq=step).repeat(assets)
    frame[["date", "asset", "ret", *columns]].to_csv("p.csv", index=False)


def assert_forecast_by(model, **reading):
    panel = quietly(datasets.load, "p.csv", **reading)
    moments = quietly(lambda: model.fit(panel[:-1]).predict(panel.covariates(-1)))
    table = pd.read_csv("forecast.csv")
    assert_allclose(table[["mean", "volatility"]].T, [moments.mean, moments.volatility], 1e-5)


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ("", Hybrid()),
        ("--model coco", COCO()),
        ("--kernel cosine", COCO("cosine")),
        ("--rank 3", COCO(rank=3)),
        ("--seed 0", COCO()),
        ("--rank 3 --floor 1", CMK(rank=3, floor=1)),
    ],
    ids=str,
)
def test_on_prices_a_name_or_a_flag_chooses_the_model(run, flags, model):
    make_prices(days=60).to_csv("p.csv")
    status, said = run(f"forecast p.csv {flags}")
    assert status == 0 and f"Fitted {type(model).__name__} " in said
    assert_forecast_by(model)


@pytest.mark.parametrize(
    ("table", "flags", "model"),
    [
        ({"assets": 100}, "", AVERAGE),
        ({"assets": 99}, "", Hybrid()),
        ({"assets": 100, "step": "W-FRI"}, "", Hybrid()),
        ({"assets": 100, "columns": ()}, "", Hybrid()),
        ({"assets": 100, "columns": ["macro"]}, "", Hybrid()),
        ({"assets": 100}, "--save-model m.npz", Hybrid()),
    ],
    ids=["many", "few", "weekly", "derived", "macro", "saved"],
)
def test_the_default_is_the_advised_model(run, table, flags, model):
    write(**table)
    status, said = run(f"forecast p.csv {flags}")
    assert status == 0 and f"Using --model {type(model).__name__.lower()}," in said
    assert_forecast_by(model)


def test_asset_weights_choose_the_model_that_has_them(run):
    write()
    pd.read_csv("p.csv").assign(cap=lambda f: 1 + f.index % 3).to_csv("p.csv", index=False)
    assert run("forecast p.csv --weights cap")[0] == 0
    assert_forecast_by(COCO(), weights="cap")


def test_by_default_each_asset_has_its_own_volatility(run):
    write(months=97)
    frame = pd.read_csv("p.csv")
    truth = np.geomspace(0.01, 0.2, 12)
    frame["ret"] = np.random.default_rng(0).normal(0, truth, (97, 12)).ravel() + 0 * frame["ret"]
    frame.to_csv("p.csv", index=False)
    assert run("forecast p.csv")[0] == 0
    assert_allclose(pd.read_csv("forecast.csv")["volatility"], truth, rtol=0.4)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("forecast p.csv --kernel cosine --floor 1", "--floor belongs to --model cmk"),
        ("forecast p.csv --model hybrid --rank 2", "--rank belongs to --model coco and cmk"),
        (STUDY + "--model hybrid --ranks 2", "--ranks belongs to --model coco"),
    ],
)
def test_another_models_flag_is_refused(run, words, message):
    write()
    status, said = run(words)
    assert status == 2 and message in said


def test_a_study_of_prices_is_the_papers(run):
    make_prices(days=26).to_csv("p.csv")
    assert run(STUDY + "--train 20 --kernels cosine --ranks 1 2")[0] == 0
    panel, found = quietly(datasets.load, "p.csv"), pd.read_csv("s/summary.csv")["score_gain"]
    results = [quietly(backtest, COCO("cosine", rank), panel, 20) for rank in (1, 2)]
    assert_allclose(found, [result.summary()["score_gain"] for result in results], 1e-6)


@pytest.mark.parametrize(
    "model",
    [Hybrid(), *(pytest.param(m, marks=pytest.mark.slow) for m in (CMK(), AVERAGE))],
    ids=["hybrid", "cmk", "average"],
)
def test_another_model_gets_one_backtest_under_its_name(run, model):
    write(months=38)
    name = type(model).__name__
    status, said = run(STUDY + f"--train 24 --model {name.lower()}")
    assert status == 0 and name in said.split() and "kernel" not in said
    expected = quietly(backtest, model, datasets.load("p.csv"), 24)
    for summary in pd.read_csv("s/summary.csv", index_col="model"), Study.load("s").summary():
        assert summary.index.tolist() == [name]
        assert_allclose(summary.loc[name], expected.summary(), 1e-6)
    intervals = pd.read_csv("s/intervals.csv", index_col=["model", "measure"])
    assert_allclose(intervals.loc[name], expected.intervals(), 1e-5)
    regressions = pd.read_csv("s/regressions.csv", index_col=["errors", "model", "term"])
    assert_allclose(regressions.loc["ols"], expected.regressions(), 1e-6)
    assert all(name in Path("s", f).read_text("utf-8") for f in ("summary.tex", "regressions.txt"))


@pytest.mark.slow
def test_another_models_figures_bear_its_name(run):
    write(months=28)
    assert run(STUDY.replace("--no-figures", "--model hybrid"))[0] == 0
    assert len(list(Path("s/figures").iterdir())) == 1 + len(plots.MEASURES)
    (line, *_) = plots.exhibit(Study.load("s"), "score_gain").axes[0].lines
    assert line.get_label().strip() == "Hybrid"


@pytest.mark.parametrize(
    ("first", "second"),
    [("hybrid", "cmk"), ("hybrid", "coco --ranks 2"), ("coco --ranks 2", "hybrid")],
)
def test_a_folder_holds_one_model(run, first, second):
    write(months=15)
    assert run(STUDY + f"--model {first}")[0] == 0
    before = {path: path.read_bytes() for path in Path("s").iterdir()}
    status, said = run(STUDY + f"--model {second}")
    assert status == 2 and "made with another model" in said
    assert run(STUDY + f"--model {first}")[0] == 0
    assert {path: path.read_bytes() for path in Path("s").iterdir()} == before
