"""Saved models: round trips, damage, and files from released formats."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, make_panel, make_prices, quietly
from pandas.testing import assert_frame_equal

from coco import COCO, Hybrid, InputError, Panel, Simulation, Study, run_study
from coco._model import storage

STORED = ROOT / "tests" / "stored"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"kernel": "cosine", "floors": (1e-4, 1e-5)},
        {"kernel": "imq", "diagonal": True, "seed": np.int64(3)},
        {"idiosyncratic_rank": 3, "idiosyncratic_kernel": "laplace"},
    ],
    ids=str,
)
def test_round_trip(tmp_path, options):
    panel = make_panel()
    model = COCO(rank=4, **options).fit(panel)
    model.save(tmp_path / "model")
    loaded = COCO.load(tmp_path / "model")
    assert (loaded.get_params(), loaded.report_) == (model.get_params(), model.report_)
    a, b = (m.predict(panel.covariates(-1)) for m in (model, loaded))
    assert_frame_equal(a.covariance(), b.covariance(), check_exact=True)
    assert a.mean.equals(b.mean)


def test_a_hybrid_makes_the_round_trip_too(tmp_path):
    panel = make_panel()
    model = Hybrid({"memory": 20}).fit(panel)
    model.save(tmp_path / "model")
    loaded = Hybrid.load(tmp_path / "model")
    a, b = (m.predict(panel.covariates(-1)) for m in (model, loaded))
    assert_frame_equal(a.covariance(), b.covariance(), check_exact=True)
    assert a.mean.equals(b.mean) and loaded.constants == {"memory": 20}


def test_damage_is_refused_or_harmless(tmp_path):
    path = tmp_path / "model.npz"
    model = COCO(rank=3).fit(make_panel())
    model.save(path)
    good, refused = path.read_bytes(), 0
    flipped = [good[:i] + bytes([good[i] ^ 4]) + good[i + 1 :] for i in range(0, len(good), 37)]
    for damaged in [b"", good[:-30], *flipped]:
        path.write_bytes(damaged)
        try:
            assert (COCO.load(path).u_sy_ == model.u_sy_).all()
        except InputError as error:
            assert "damaged" in str(error)
            refused += 1
    assert refused > len(flipped) / 2


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "model.npz"
    COCO(rank=2).fit(make_panel()).save(path)
    old = path.read_bytes()

    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="No space"):
        COCO(rank=3).fit(make_panel()).save(path)
    assert [(p.name, p.read_bytes()) for p in tmp_path.iterdir()] == [("model.npz", old)]


def test_a_model_replaces_no_other_kind_of_file(tmp_path):
    path, model = tmp_path / "prices.npz", COCO(rank=3).fit(make_panel())
    np.savez(path, prices=[1.0, 2.0])
    with pytest.raises(InputError, match="no saved model of ours"):
        model.save(path)
    with np.load(path) as kept:
        assert kept["prices"].tolist() == [1.0, 2.0]


def test_functions_pickles_and_newer_formats_are_refused(tmp_path, monkeypatch):
    path = tmp_path / "model.npz"
    with pytest.raises(InputError, match="Python function"):
        COCO(lambda a, b: a @ b.T, 3).fit(make_panel()).save(path)
    np.savez(path, header=np.array([{}], object))
    with pytest.raises(InputError, match="no saved COCO model"):
        COCO.load(path)
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 99)
        COCO(rank=3).fit(make_panel()).save(path)
    with pytest.raises(InputError, match="format version 99"):
        COCO.load(path)


@pytest.mark.parametrize("name", ["plain-1", "weighted-1", "weighted-2", "weighted-4"])
def test_stored_models_still_forecast_the_same(name, tmp_path):
    """Each file in tests/stored is in the format that it names. Never regenerate them."""
    expected = pd.read_csv(STORED / f"{name}.csv", index_col=0)
    model = COCO.load(STORED / f"{name}.npz")
    model.save(tmp_path / "again.npz")
    for loaded in model, type(model).load(tmp_path / "again.npz"):
        moments = loaded.predict(make_panel().covariates(-1))
        np.testing.assert_allclose(pd.concat([moments.mean, moments.volatility], axis=1), expected)


@pytest.mark.parametrize("name", ["paper-2", "daily-2", "daily-3", "daily-4"])
def test_stored_models_keep_their_whole_covariance(name):
    expected = pd.read_csv(STORED / f"{name}.csv", index_col=0)
    z = Panel.from_prices(make_prices(days=60)).covariates(-1)
    z = pd.concat([z, z[:1].rename(index=lambda _: "NEW")])
    moments = COCO.load(STORED / f"{name}.npz").predict(z)
    np.testing.assert_allclose(moments.covariance().assign(mean=moments.mean), expected)


def test_a_study_of_hybrid_under_kernels_and_ranks_opens_but_is_not_continued(tmp_path):
    folder = shutil.copytree(STORED / "study-1-weighted", tmp_path / "study")
    rows = pd.read_csv(folder / "monthly.csv")
    gain = ((rows["score_benchmark"] - rows["score"]) / rows["assets"]).mean()
    assert Study.load(folder).summary()["score_gain"].item() == pytest.approx(gain)
    with pytest.raises(InputError, match="another model"):
        run_study(make_panel(), kernels=["cosine"], ranks=[2], train=8, folder=folder)


def test_a_stored_study_resumes_with_its_own_parts(tmp_path):
    """One of its tasks is marked, and the other is left to do."""
    folder = shutil.copytree(STORED / "study-1-unfinished", tmp_path / "study")
    (part,) = (folder / "parts").iterdir()
    pd.read_csv(part).assign(iterations=-1).to_csv(part, index=False)
    panel, options = make_panel(), {"ranks": [2], "train": 4, "model": COCO(floors=(1e-4, 1e-5))}
    resumed, fresh = (
        quietly(run_study, panel, **options, folder=f).monthly for f in (folder, None)
    )
    assert (resumed["iterations"] == -1).tolist() == [True] * 8 + [False] * 6
    assert list(resumed) == list(fresh)
    np.testing.assert_allclose(resumed["score"], fresh["score"], rtol=1e-6)


def test_folders_of_format_1_still_open():
    assert Study.load(STORED / "study-1").summary().shape == (2, 10)
    assert Simulation.load(STORED / "simulation-1").summary()["fits"].tolist() == [3, 3]


def test_a_stored_hybrid_keeps_its_young_assets_and_its_lags(tmp_path):
    expected = pd.read_csv(STORED / "daily-6.csv", index_col=0)
    z = pd.DataFrame({"z": np.linspace(-1, 1, len(expected))}, expected.index)
    Hybrid.load(STORED / "daily-6.npz").save(tmp_path / "again.npz")
    for path in STORED / "daily-6.npz", tmp_path / "again.npz":
        moments = Hybrid.load(path).predict(z, horizon=5)
        np.testing.assert_allclose(moments.covariance().assign(mean=moments.mean), expected)
