"""The loss against its literal form, and the solver against conic solvers."""

import sys
import types

import cvxpy as cp
import numpy as np
import pytest
from helpers import literal_objective, make_frame, make_panel, quietly, slow_but
from hypothesis import given
from hypothesis import strategies as st

from coco import COCO, FeatureMap, InputError, Panel, SolverError
from coco._paper.solver import solve
from coco_book.methods import literal

OPTIONS = {
    "default": {},
    "cosine": {"kernel": "cosine", "rank": 4},
    "laplace": {"kernel": "laplace"},
    "imq": {"kernel": "imq"},
    "own kernel": {"kernel": lambda a, b: (1 + a @ b.T) ** 2},
    "feature map": {"kernel": FeatureMap(lambda z: np.c_[np.ones(len(z)), z[:, :2]])},
    "greedy": {"pivots": "greedy"},
    "paper floors": {"floors": "paper"},
    "no floors": {"floors": (0, 0)},
    "penalties": {"lambda_sy": 1e-3, "lambda_id": 1e-3, "floors": (1e-6, 1e-6)},
    "flat w": {"period_weight": "1"},
    "own w": {"period_weight": lambda n: n**-0.5},
    "mean weight": {"mean_weight": 0.01},
    "idiosyncratic": {"idiosyncratic_rank": 3},
    "own idiosyncratic": {"idiosyncratic_kernel": FeatureMap(lambda z: np.exp(z[:, -2:]))},
    "diagonal": {"diagonal": True},
    "diagonal, all else": {"diagonal": True, "idiosyncratic_rank": 3, "lambda_sy": 1e-4},
    "diagonal, no floors": {"diagonal": True, "floors": (0, 0)},
}


def panel_for(weighted):
    frame = make_frame(months=14)
    if not weighted:
        return Panel.from_frame(frame)
    frame["nu"] = np.random.default_rng(1).uniform(0.2, 2, len(frame))
    return Panel.from_frame(frame, weights="nu")


def weight_of(model):
    rule = model.period_weight
    return rule if callable(rule) else {"1/N": lambda n: 1 / n, "1": lambda n: 1}[rule]


@pytest.mark.parametrize("weighted", slow_but(True, [False, True]))
@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_loss_is_literal_and_no_worse_than_clarabel(options, weighted):
    panel = panel_for(weighted)
    options = {"rank": 6} | options
    ours, theirs = (COCO(solver=s, **options).fit(panel) for s in ("auto", "clarabel"))
    value, reference = (literal_objective(m, panel, weight_of(m)) for m in (ours, theirs))
    assert ours.report_.objective == pytest.approx(value, rel=1e-11)
    assert value <= reference * (1 + 1e-8)
    assert value == pytest.approx(reference, rel=1e-5)
    assert ours.u_sy_[0, 0] == 1
    assert np.linalg.eigvalsh(ours.u_id_)[0] >= -1e-15
    assert max(ours.report_.gap, ours.report_.stationarity) <= 1e-8
    if ours.diagonal:
        v = ours.u_sy_[1:, 1:]
        assert (v == np.diag(v.diagonal())).all()


@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_against_the_literal_problem_in_cvxpy(diagonal, weighted):
    """Nothing is shared here: neither the statistics, the whitening nor the Hessian."""
    panel = panel_for(weighted)[:8]
    settings = {"lambda_sy": 1e-3, "lambda_id": 2e-4, "mean_weight": 0.5, "diagonal": diagonal}
    model = COCO(rank=4, floors=(1e-3, 1e-4), idiosyncratic_rank=2, **settings).fit(panel)
    u_sy, u_id = cp.Variable((5, 5), symmetric=True), cp.Variable((2, 2), symmetric=True)
    u = cp.hstack([u_sy[np.triu_indices(5)], u_id[np.triu_indices(2)]])
    total = 1e-3 * cp.trace(u_sy[1:, 1:]) + 2e-4 * cp.trace(u_id)
    for _, month in panel.to_frame().groupby("date"):
        _, q = literal.design(model.features(month), model.idiosyncratic_features(month))
        root = np.sqrt(np.append(0.5, month.get("weight", np.ones(len(month)))))
        errors = literal.products(month["ret"]).ravel() - q @ u
        total += cp.sum_squares(cp.multiply(np.kron(root, root), errors)) / len(month) / 8
    constraints = [u_sy >> 1e-3 * np.eye(5), u_id >> np.diag([1e-4, 0]), u_sy[0, 0] == 1]
    if diagonal:
        constraints.append(u_sy[1:, 1:][np.triu_indices(4, 1)] == 0)
    tight = {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9}
    best = cp.Problem(cp.Minimize(1e3 * total), constraints).solve("CLARABEL", **tight) / 1e3
    assert model.report_.objective == pytest.approx(best, rel=1e-8)
    assert np.linalg.eigvalsh(model.u_sy_)[0] >= 1e-3 - 1e-14
    np.testing.assert_allclose(model.u_sy_, u_sy.value, atol=2e-6)


@pytest.mark.slow
@given(
    seed=st.integers(0, 10_000),
    months=st.integers(1, 10),
    most=st.integers(1, 15),
    rank=st.integers(1, 10),
    kernel=st.sampled_from(["cosine", "gaussian", "laplace", "imq"]),
    floors=st.sampled_from(["auto", (1e-3, 1e-6), (0, 1e-9)]),
    scale=st.sampled_from([1e-6, 1, 100]),
    diagonal=st.booleans(),
    idiosyncratic_rank=st.integers(1, 3),
)
def test_any_small_problem_is_certified(seed, months, most, scale, **options):
    frame = make_frame(months, (1, most), seed=seed)
    frame = frame.assign(ret=scale * frame["ret"])
    panel = quietly(Panel.from_frame, frame, values="decimals", trust=list(frame.columns[2:]))
    model = quietly(COCO(**options).fit, panel)
    assert max(model.report_.gap, model.report_.stationarity) <= 1e-8
    assert np.linalg.eigvalsh(model.u_sy_)[0] >= -1e-9 * np.abs(model.u_sy_).max()


def test_both_built_in_methods_and_scs_agree(monkeypatch):
    panel = make_panel()
    splitting, scs = COCO(rank=8).fit(panel), COCO(rank=8, solver="scs").fit(panel)
    monkeypatch.setattr(solve, "_SPLITTING_STEPS", 2)
    interior = COCO(rank=8).fit(panel)
    assert (splitting.report_.method, interior.report_.method) == ("splitting", "interior point")
    np.testing.assert_allclose(interior.u_sy_, splitting.u_sy_, atol=1e-7)
    np.testing.assert_allclose(scs.u_sy_, splitting.u_sy_, atol=1e-7)


def test_an_unconverged_fit_is_refused(monkeypatch):
    monkeypatch.setattr(solve, "_SPLITTING_STEPS", 2)
    monkeypatch.setattr(solve, "_NEWTON_STEPS", 2)
    with pytest.raises(SolverError, match="did not converge"):
        COCO(rank=8).fit(make_panel())


@pytest.mark.slow
def test_diagonal_at_rank_200():
    panel = make_panel(months=24, assets=(150, 250), covariates=10)
    ours, cones = (COCO(rank=200, diagonal=True, solver=s).fit(panel) for s in ("auto", "clarabel"))
    assert ours.rank_ == 200
    assert ours.report_.objective <= cones.report_.objective * (1 + 1e-8)
    assert ours.report_.objective == pytest.approx(cones.report_.objective, rel=1e-5)
    with pytest.raises(InputError, match="diagonal=True"):
        COCO(rank=200).fit(panel)


def test_mosek_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "mosek", None)
    with pytest.raises(InputError, match=r"\[mosek\]"):
        COCO(rank=2, solver="mosek").fit(make_panel())


def test_mosek_without_a_licence(monkeypatch):
    class Error(Exception):
        pass

    def refuse(*args, **options):
        raise Error("rescode.err_missing_license_file(1008): License cannot be located.")

    monkeypatch.setitem(sys.modules, "mosek", types.SimpleNamespace(Error=Error))
    monkeypatch.setattr(cp.Problem, "solve", refuse)
    model = COCO(rank=2).fit(make_panel())
    assert model.report_.method == "splitting"
    with pytest.raises(InputError, match="no valid licence.*clarabel"):
        model.predict(make_panel().covariates(-1)).portfolio(solver="mosek")
    with pytest.raises(InputError, match="no valid licence"):
        COCO(rank=2, solver="mosek").fit(make_panel())


@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize("difference", slow_but(1e-6, [0, 1e-8, 1e-6, 1e-5, 1e-3]))
def test_collinear_feature_maps(difference, diagonal):
    def features(z):
        return np.c_[np.ones(len(z)), z[:, 0], 0.7 + difference * z[:, 1], 2 * z[:, 0]]

    panel = make_panel(months=30, assets=(30, 60))
    plain = FeatureMap(lambda z: features(z)[:, :2])
    wide, narrow = (
        COCO(f, idiosyncratic_kernel=f, floors=(0, 1e-12), diagonal=diagonal).fit(panel)
        for f in (FeatureMap(features), plain)
    )
    assert literal_objective(wide, panel) <= narrow.report_.objective * (1 + 1e-6)
