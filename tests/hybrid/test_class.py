"""Hybrid's files and constants."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, make_panel
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from coco import CMK, COCO, Hybrid, InputError, variant_constants

PANEL = make_panel(months=32, assets=(20, 30))
Z = PANEL.covariates(-1)
STORED = ROOT / "tests" / "stored"


def moments_of(model, z=Z):
    moments = model.predict(z, 2)
    return moments.covariance().assign(mean=moments.mean)


@pytest.mark.parametrize("stem", ["weighted-1", "weighted-2", "daily-2", "daily-3", "weighted-4"])
def test_it_opens_and_saves_again_what_the_flag_wrote(stem, tmp_path):
    old = COCO.load(STORED / f"{stem}.npz")
    assert type(old) is Hybrid
    columns, assets = old._fitted.columns, old._fitted.fit.known_assets.assets[:5]
    z = pd.DataFrame(old._fitted.support.quartiles[[1, 2, 3, 2, 1]], assets, columns)
    Hybrid.load(STORED / f"{stem}.npz").save(tmp_path / "again.npz")
    again = Hybrid.load(tmp_path / "again.npz")
    assert again.get_params() == {"constants": None}
    assert_frame_equal(moments_of(again, z), moments_of(old, z), check_exact=True)


def test_its_stored_model_keeps_its_forecast():
    """The sample is of format 4. Never regenerate it."""
    model = Hybrid.load(STORED / "hybrid-4.npz")
    assert model.constants == {"memory": 24}
    assert_allclose(moments_of(model, Z[:6]), pd.read_csv(STORED / "hybrid-4.csv", index_col=0))


@pytest.mark.parametrize(
    ("opener", "stem", "owner"),
    [(Hybrid, "plain-1", "COCO"), (Hybrid, "cmk-past-4", "CMK"), (COCO, "hybrid-4", "Hybrid")],
)
def test_another_classs_file_is_named(opener, stem, owner):
    with pytest.raises(InputError, match=f"Open it with {owner}.load"):
        opener.load(STORED / f"{stem}.npz")


@pytest.mark.parametrize(
    ("model", "key"),
    [(CMK(), "first_mean"), (CMK(variance="past"), "pasts_regressors"), (COCO(rank=3), "u_sy")]
    + [(Hybrid(), key) for key in ("past_mean", "past_traits", "past_news", "quartiles")],
    ids=str,
)
def test_one_number_that_is_none_is_damage(model, key, tmp_path):
    model.fit(PANEL).save(path := tmp_path / "model.npz")
    arrays = dict(np.load(path))
    arrays[key][1] = np.nan
    np.savez(path, **arrays)
    with pytest.raises(InputError, match="damaged"):
        type(model).load(path)


@pytest.mark.parametrize(
    ("name", "value"),
    [("flat_beta", 2), ("least_assets", 99), ("own_leverage", 2), ("negligible", 0.9)]
    + [("beta_prior", 9), ("error_cap", 0), ("reach", 0.1)],
)
def test_a_constant_of_the_table_acts(name, value):
    usual = {"fast_assets": 6}
    assert variant_constants().loc[name, "months"] != value
    a, b = (moments_of(Hybrid(c).fit(PANEL[:-1])) for c in (usual, usual | {name: value}))
    assert not np.allclose(a, b, atol=0)
