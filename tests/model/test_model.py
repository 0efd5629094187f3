"""The estimator on awkward panels and bad settings."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import make_frame, make_panel, quietly, slow_but
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from coco import COCO, Hybrid, InputError, Panel


def twins(frame):
    return pd.concat([frame, frame.assign(asset=frame["asset"] + "twin")])


AWKWARD = {
    "duplicate covariate": lambda f: f.assign(copy=f["z0"]),
    "constant covariate": lambda f: f.assign(z1=3.0),
    "zero covariate": lambda f: f.assign(z1=0.0),
    "only constants": lambda f: f.assign(z0=1.0, z1=1.0, z2=1.0, z3=1.0),
    "only zeros": lambda f: f.assign(z0=0.0, z1=0.0, z2=0.0, z3=0.0),
    "one covariate": lambda f: f.drop(columns=["z1", "z2", "z3"]),
    "some zero rows": lambda f: f.assign(
        **{f"z{j}": f[f"z{j}"] * (f.index % 3 > 0) for j in range(4)}
    ),
    "heavy tails": lambda f: f.assign(z0=np.exp(8 * f["z0"])),
    "huge covariates": lambda f: f.assign(z0=1e9 * f["z0"]),
    "twin assets": twins,
    "N below m": lambda f: f.groupby("date").head(3),
    "one asset": lambda f: f.groupby("date").head(1),
    "one month": lambda f: f[f["date"] == f["date"][0]],
    "one row": lambda f: f[:1],
    "no noise": lambda f: make_frame(noise=0),
    "constant returns": lambda f: f.assign(ret=0.01),
    "gross returns": lambda f: f.assign(ret=1 + f["ret"]),
    "tiny returns": lambda f: f.assign(ret=1e-9 * f["ret"]),
    "huge returns": lambda f: f.assign(ret=1e9 * f["ret"]),
    "one outlier": lambda f: f.assign(ret=f["ret"].mask(f.index == 5, 8000)),
}


@pytest.mark.parametrize(
    "options",
    slow_but(
        {},
        [
            {},
            {"kernel": "cosine"},
            {"floors": (1e-3, 1e-6)},
            {"diagonal": True},
            {"idiosyncratic_rank": 3},
            "hybrid",
        ],
    ),
    ids=str,
)
@pytest.mark.parametrize("change", AWKWARD.values(), ids=AWKWARD)
def test_awkward_panels_give_a_definite_covariance(change, options):
    frame = change(make_frame())
    panel = quietly(Panel.from_frame, frame, values="decimals", trust=list(frame.columns[2:]))
    model = quietly((Hybrid() if options == "hybrid" else COCO(rank=12, **options)).fit, panel)
    seen = panel.covariates(-1)
    unseen = (seen + 0.3).rename(index=lambda name: f"new {name}")
    moments = model.predict(pd.concat([seen, unseen]))
    assert moments.idiosyncratic_variance.min() > 0
    assert np.isfinite(moments.score(np.zeros(2 * len(seen))))
    if "floors" not in options:  # the paper's can be smaller than the rounding of a dense Σ
        assert np.linalg.eigvalsh(moments.covariance())[0] > 0


@pytest.mark.parametrize(
    "options",
    [
        {"kernel": "rbf"},
        {"rank": 0},
        {"rank": 2.5},
        {"rho": -1},
        {"rho": np.nan},
        {"floors": "none"},
        {"floors": (1, 0)},
        {"floors": 0.1},
        {"solver": "osqp"},
        {"seed": None},
        {"pivots": "best"},
        {"lambda_sy": -1},
        {"period_weight": lambda n: 0},
    ],
    ids=lambda options: next(iter(options)),
)
def test_bad_settings_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        COCO(**options).fit(make_panel())


@pytest.mark.parametrize("kernel", ["cosine", "gaussian", "laplace", "imq"])
@pytest.mark.parametrize("rows", [[30], slice(None)])
@pytest.mark.parametrize("pivots", ["random", "greedy"])
def test_a_missing_covariate_is_named(kernel, rows, pivots):
    frame = make_frame()
    frame.loc[rows, "z2"] = np.nan
    with pytest.raises(InputError, match=r"'z2' is missing for asset 'A0\d\d' at 2000-0.*ranked"):
        COCO(kernel, 3, pivots=pivots).fit(Panel.from_frame(frame))


def test_unprepared_covariates_are_refused():
    panel = make_panel()
    with pytest.raises(InputError, match="far from all"):
        COCO(rank=3).fit(panel).predict(panel.covariates(-1) + 1000)


def test_scikit_learn_conventions():
    model = COCO("cosine", 3, floors=(1e-4, 1e-5)).fit(make_panel())
    copy = clone(model)
    assert copy.get_params() == model.get_params()
    assert not hasattr(copy, "u_sy_")
    assert repr(copy.set_params(floors="auto")) == "COCO(kernel='cosine', rank=3)"
    with pytest.raises(InputError, match="not fitted"):
        copy.predict(np.ones((2, 4)))


def test_import_leaves_heavy_packages_alone():
    heavy = "{'cvxpy', 'matplotlib', 'sklearn', 'linearmodels', 'distributed', 'joblib'}"
    subprocess.run(
        [sys.executable, "-c", f"import sys, coco; assert not {heavy} & set(sys.modules)"],
        check=True,
    )


def test_scikit_learn_knows_whether_it_is_fitted():
    check_is_fitted(COCO(rank=3).fit(make_panel()))
    with pytest.raises(NotFittedError):
        check_is_fitted(COCO())


@pytest.mark.parametrize("model", [Hybrid(), COCO("cosine", 3), COCO(rank=3)], ids=str)
@pytest.mark.parametrize("scale", [0.02, 8])
def test_raw_covariates_after_a_fit_on_ranks_are_refused(tmp_path, model, scale):
    frame = make_frame(assets=(20, 20))
    frame[["z0", "z1", "z2", "z3"]] *= scale
    raw = Panel.from_frame(frame)
    model.fit(raw.ranked()).save(tmp_path / "model")
    model = type(model).load(tmp_path / "model")
    model.predict(raw.ranked().covariates(-1).nlargest(10, "z0"))
    with pytest.raises(InputError, match="Prepare"):
        model.predict(raw.covariates(-1))


@pytest.mark.parametrize("make", [Hybrid, lambda: COCO(rank=3)], ids=["hybrid", "paper"])
def test_polars_frames_are_matched_by_name(make):
    frame = make_frame()
    last = frame[frame["date"] == frame["date"].max()]
    expected = make().fit(Panel.from_frame(frame))
    model = make().fit(Panel.from_frame(pl.from_pandas(frame).lazy()))
    moments = model.predict(pl.from_pandas(last[["z3", "z2", "asset", "z1", "z0"]]))
    assert moments.mean.to_dict() == expected.predict(last.set_index("asset")).mean.to_dict()
    assert moments.score(pl.from_pandas(last["ret"])) == moments.score(last["ret"].to_numpy())
