"""A model's quicker route through a backtest is an optimisation of `fit` and `predict`."""

import warnings

import pandas as pd
import pytest
from helpers import make_frame, make_panel, quietly, slow_but
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from coco import (
    CMK,
    COCO,
    Average,
    DataWarning,
    Hybrid,
    InputError,
    Panel,
    Population,
    RankWarning,
    backtest,
    explain,
    run_study,
    simulate,
)

PANEL = make_panel(months=31, assets=(20, 30))
MODELS = {
    "gaussian": COCO(rank=4),
    "laplace": COCO("laplace", 4, period_weight="1/N^2"),
    "two kernels": COCO(rank=3, idiosyncratic_rank=3, idiosyncratic_kernel="imq"),
    "cosine": COCO("cosine", 3, diagonal=True),
    "cmk": CMK(),
    "landmarks": CMK(6, 1, 0, landmarks=4),
    "past": CMK(floor=1, penalty=0, variance="past"),
    "hybrid": Hybrid({"memory": 24}),
    "average": Average([CMK(floor=1, penalty=0, variance="past"), Hybrid(), COCO(rank=3)]),
}


def subclassed(model, method="fit", change=lambda argument: argument):
    """The same settings in a subclass that overrides one method, and the list of its calls."""
    calls = []

    def override(self, argument, **options):
        calls.append(argument)
        return getattr(type(model), method)(self, change(argument), **options)

    return type("Logged", (type(model),), {method: override})(**model.get_params()), calls


@pytest.mark.parametrize("name", slow_but("average", MODELS))
def test_a_subclass_gets_its_parents_backtest_from_its_own_fit(name):
    model, calls = subclassed(MODELS[name])
    quick, plain = (backtest(m, PANEL, 24, 2, forecasts=True) for m in (MODELS[name], model))
    assert len(calls) >= len(quick.monthly) == 5 and {len(panel) for panel in calls} == {24}
    assert_frame_equal(plain.monthly, quick.monthly, rtol=1e-6)
    assert_frame_equal(plain.forecasts, quick.forecasts, rtol=1e-6)


@pytest.mark.parametrize("name", slow_but("average", MODELS))
def test_so_does_one_with_its_own_predict_over_a_horizon(name):
    model, calls = subclassed(MODELS[name], "predict")
    quick, plain = (backtest(m, PANEL, 25, 0, horizon=1).monthly for m in (MODELS[name], model))
    assert len(calls) == len(quick)
    assert_frame_equal(plain, quick, rtol=1e-6)
    model, _ = subclassed(MODELS[name])
    quick, plain = (backtest(m, PANEL, 25, 0, horizon=3).monthly for m in (MODELS[name], model))
    assert_frame_equal(plain, quick, rtol=1e-6)


@pytest.mark.parametrize("name", ["gaussian", "past", "hybrid", "average"])
def test_the_quick_route_is_a_loop_written_by_hand(name):
    scores = backtest(MODELS[name], PANEL, 27, 0).monthly["score"]
    model = type(MODELS[name])(**MODELS[name].get_params())
    by_hand = [
        model.fit(PANEL[t - 27 : t]).predict(PANEL.covariates(t)).score(PANEL.returns(t))
        for t in range(27, 31)
    ]
    assert_allclose(scores, by_hand, rtol=1e-8)


def test_what_a_subclass_does_to_the_window_counts():
    def doubled(panel):
        return Panel.from_frame(panel.to_frame().assign(ret=lambda frame: 2 * frame["ret"]))

    model, _ = subclassed(CMK(floor=1, penalty=0), change=doubled)
    usual, changed = (
        backtest(m, PANEL, 27, forecasts=True).forecasts for m in (CMK(floor=1, penalty=0), model)
    )
    assert_allclose(changed[["mean", "volatility"]], 2 * usual[["mean", "volatility"]])


def test_a_wrapper_that_passes_names_on_keeps_its_own_fit():
    class Wrapper:
        inner = COCO(rank=3)

        def __getattr__(self, name):
            if name.startswith("__"):
                raise AttributeError(name)
            return getattr(self.inner, name)

        def fit(self, panel):
            raise InputError("its own fit")

    with pytest.raises(InputError, match="its own fit"):
        backtest(Wrapper(), PANEL, 29)


def test_a_study_calls_a_subclass_too():
    model, calls = subclassed(COCO())
    quick, plain = (run_study(PANEL, m, ranks=[2, 4], train=28).monthly for m in (COCO(), model))
    assert len(calls) == 2 * 2 * (1 + 5)  # tests, ranks, and the values of ρ of both kernels
    assert_frame_equal(plain, quick, rtol=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        COCO("cosine", 9),
        subclassed(COCO("cosine", 9))[0],
        Average([COCO("cosine", 9), Hybrid()]),
        [COCO("cosine", 9)],
    ],
    ids=["itself", "subclass", "average", "list"],
)
def test_a_fits_warning_comes_once_in_its_own_words(model):
    with pytest.warns(RankWarning) as alone:
        COCO("cosine", 9).fit(PANEL[:27])
    with pytest.warns(RankWarning, match="In 3 of 3 fits") as caught:
        backtest(model, PANEL, 27)
    assert len(caught) == 1 and str(caught[0].message).endswith(str(alone[0].message))


def test_a_model_that_silences_a_warning_is_heeded():
    class Silent(COCO):
        def fit(self, panel):
            return quietly(super().fit, panel)

    with warnings.catch_warnings(record=True, action="always") as caught:
        backtest(Silent("cosine", 9), PANEL, 27)
    assert not caught


@pytest.mark.parametrize("function", [run_study, simulate, Population])
@pytest.mark.parametrize("name", ["cmk", "hybrid", "average"])
def test_the_2025_study_names_what_to_use_for_another_model(function, name):
    kind = type(MODELS[name]).__name__
    with pytest.raises(InputError, match=f"2025 estimator, and not for {kind}. Use backtest"):
        function(PANEL, MODELS[name])
    with pytest.raises(InputError, match="Panel first"):
        function(MODELS[name], PANEL)


@pytest.mark.parametrize("function", [backtest, explain])
def test_swapped_arguments_are_named(function):
    with pytest.raises(InputError, match="first"):
        function(PANEL, COCO())


@pytest.mark.parametrize("model", [Hybrid(), CMK(variance="past"), Average([Hybrid()])], ids=repr)
@pytest.mark.parametrize("index", ["rows", "date"])
def test_a_column_asset_names_the_rows(model, index):
    """The identifiers 1, 2, 3... could be taken for the rows' numbers."""
    frame = make_frame(months=30, assets=(20, 20))
    panel = Panel.from_frame(frame.assign(asset=pd.factorize(frame["asset"])[0] + 1))
    rows = panel[-1:].to_frame()
    right = model.fit(panel[:-1]).predict(panel.covariates(-1))
    found = quietly(model.predict, rows.set_index("date") if index == "date" else rows)
    assert found.mean.index.tolist() == rows["asset"].tolist()
    assert_frame_equal(found.covariance(), right.covariance(), check_like=True)


def test_only_row_numbers_that_could_be_identifiers_are_mentioned():
    rows = PANEL[-1:].to_frame()
    assert Hybrid().fit(PANEL).predict(rows).mean.index.tolist() == rows["asset"].tolist()
    assert COCO(rank=2).fit(PANEL).predict(rows).mean.index.equals(rows.index)
    frame = PANEL.to_frame().assign(asset=lambda frame: frame["asset"].str[1:].astype(int) + 1)
    numbered = Panel.from_frame(frame)
    with pytest.warns(DataWarning, match="from the column asset"):
        Hybrid().fit(numbered).predict(numbered[-1:].to_frame())


@pytest.mark.parametrize("order", [1, -1])
def test_a_subclass_does_not_share_its_parents_folder(order, tmp_path):
    first, second = [COCO(), subclassed(COCO())[0]][::order]
    options = {"kernels": ["cosine"], "ranks": [2], "train": 28, "folder": tmp_path}
    run_study(PANEL, first, **options)
    with pytest.raises(InputError, match="other settings .'subclass'"):
        run_study(PANEL, second, **options)
