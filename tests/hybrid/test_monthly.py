"""Our variant: its algebra against dense forms, and what it must deliver on known populations."""

import ast

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, make_frame, make_panel
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.optimize import isotonic_regression, minimize

from coco import COCO, DataWarning, Hybrid, InputError, Panel, backtest, variant_constants
from coco._hybrid import constants, correlations, priors, volatility


def hidden_structure(groups, months=97, n=120, seed=0):
    """Volatilities and group factors that no covariate reveals."""
    rng = np.random.default_rng(seed)
    volatility = 0.06 * np.exp(0.6 * rng.standard_normal(n))
    shared = groups * rng.standard_normal((months, 6))[:, np.arange(n) % 6]
    x = rng.normal(0.01, 0.04, (months, 1)) + volatility * (
        shared + rng.standard_normal((months, n))
    )
    frame = pd.DataFrame(rng.uniform(-1, 1, (months * n, 3)), columns=list("abc"))
    frame = frame.assign(
        date=np.arange(months).repeat(n), asset=np.tile(range(n), months), ret=x.ravel()
    )
    return Panel.from_frame(frame), np.sqrt(0.04**2 + volatility**2 * (1 + groups**2))


def test_it_learns_each_assets_own_volatility():
    panel, truth = hidden_structure(groups=0)
    ours, paper = (
        model.fit(panel[:-1]).predict(panel.covariates(-1)) for model in (Hybrid(), COCO(rank=3))
    )
    errors = [np.log(m.volatility.sort_index() / truth).abs().mean() for m in (ours, paper)]
    assert errors[0] < 0.15 < 0.3 < errors[1]


@pytest.mark.parametrize("groups", [0, 1])
def test_the_past_gives_correlations_only_where_there_are_any(groups):
    panel, volatility = hidden_structure(groups)
    moments = Hybrid().fit(panel).predict(panel.covariates(-1).sort_index())
    own = np.sqrt((volatility**2 - 0.04**2) / (1 + groups**2))
    together = np.arange(120) % 6 == np.arange(120)[:, None] % 6
    truth = 0.04**2 + np.outer(own, own) * (groups**2 * together + np.eye(120))
    w, best = moments.min_variance_weights(), 1 / np.linalg.inv(truth).sum()
    assert w @ truth @ w < 1.6 * best


@pytest.mark.parametrize(("periods", "series"), [(40, 12), (12, 40), (24, 22)])
def test_cleaned_variances_are_those_of_a_dense_cross_validation(periods, series):
    x = np.random.default_rng(0).normal(size=(periods, series)) * np.geomspace(0.3, 3, series)
    expected = np.zeros(series)
    for fold in range(6):
        out = np.arange(periods) % 6 == fold
        squares = np.sum((x[out] @ np.linalg.svd(x[~out])[2].T) ** 2, axis=0)
        if (spanned := (~out).sum()) < series:
            squares[spanned:] = squares[spanned:].mean()
        expected += squares
    values, vectors = correlations.principal_axes(x)
    found = correlations.cross_validated(vectors * np.sqrt(values), series, 6)
    assert_allclose(found[:-1], isotonic_regression(expected, increasing=False).x[: len(values)])


def test_the_ridge_is_the_best_on_left_out_assets():
    rng, penalties = np.random.default_rng(0), np.geomspace(0.01, 100, 9)
    z, weights = rng.normal(size=(40, 6)), rng.dirichlet(np.full(40, 20))
    y = z @ rng.normal(0, 0.4, 6) + rng.normal(size=40)
    design = np.column_stack([np.ones(40), z])

    def slopes(penalty, w):
        ridge = penalty * np.diag([0, *np.ones(6)])
        return np.linalg.solve(design.T * w @ design + ridge, design.T * w @ y)

    def error(penalty):
        fitted = [design[i] @ slopes(penalty, weights * (np.arange(40) != i)) for i in range(40)]
        return weights @ (y - fitted) ** 2

    best, root = min(penalties, key=error), np.sqrt(weights)[:, None]
    centred = root * (z - weights @ z), root * (y - weights @ y)[:, None]
    found, errors = priors.best_ridge(*centred, weights, penalties)
    assert penalties[0] < best < penalties[-1]
    assert_allclose([*found[:, 0], *errors], [*slopes(best, weights)[1:], error(best)])


def test_the_variance_regression_reaches_the_penalised_likelihood():
    rng = np.random.default_rng(0)
    design = np.column_stack([rng.normal(size=(500, 2)), np.ones(500)])
    squares = np.exp(design @ [0.4, -0.2, 0.1]) * rng.standard_normal(500) ** 2
    prior, belief = np.array([0.1, 0.1, 0]), np.array([200.0, 200, 1])

    def loss(theta):
        logs = design @ theta
        return np.sum(logs + squares * np.exp(-logs)) + belief @ (theta - prior) ** 2 / 2

    found = volatility.regress(design, squares, prior, np.diag(belief), constants.MONTHLY)
    assert_allclose(found, minimize(loss, prior).x, atol=1e-3)


def test_the_source_has_few_numbers_and_the_table_lists_them():
    """Beside 0, 1, 2, ½ and tolerances, and the lengths of a year that choose the record."""
    found = {}
    for path in (ROOT / "coco" / "_hybrid").glob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        numbers = [n.value for n in nodes if isinstance(n, ast.Constant)]
        numbers = [n for n in numbers if isinstance(n, int | float) and n not in (0, 1, 2, 0.5)]
        found[path.stem] = [n for n in numbers if n > 0.01]
    listed = found.pop("constants")
    del found["stored"]  # it numbers the file formats, and computes nothing
    assert not any(found.values()) and len(listed) <= 50
    assert set(listed) - {12, 52} <= set(variant_constants().drop(columns="meaning").stack())


@pytest.mark.parametrize(
    "options",
    [
        {"constants": {"fold": 3}},
        {"constants": {"folds": 2.5}},
        {"constants": {"memory": 0}},
        {"constants": {"noise": np.inf}},
    ],
    ids=str,
)
def test_bad_constants_are_refused(options):
    with pytest.raises(InputError, match="constant"):
        Hybrid(**options).fit(make_panel())


@pytest.mark.parametrize("source", ["nothing", "a covariate", "the asset"])
def test_the_mean_follows_what_is_there(source):
    panel, volatility = hidden_structure(groups=0, n=300)
    frame, own = panel.to_frame(), np.random.default_rng(1).normal(0, 0.02, 300)
    premium = 0.3 * frame["a"] * np.sqrt(volatility**2 - 0.04**2)[frame["asset"]]
    added = {"nothing": 0, "a covariate": premium, "the asset": own[frame["asset"]]}
    frame = frame.assign(ret=frame["ret"] + added[source], truth=added[source])
    panel = Panel.from_frame(frame.drop(columns="truth"))
    moments = Hybrid().fit(panel[:-1]).predict(panel.covariates(-1))

    truth = frame[frame["date"] == 96].set_index("asset")["truth"]
    assert (moments.mean - truth).std() < max(0.6 * truth.std(), 0.001)


@pytest.mark.slow
def test_the_least_risk_is_forecast_honestly():
    """With many assets, errors in their betas make the market look as if it could be hedged."""
    panel, _ = hidden_structure(groups=0.5, months=48 + 120, n=300)
    result = backtest(Hybrid(), panel, train=48, validation=0)
    assert 0.8 < result.summary()["risk_ratio"] < 1.25


def test_the_largest_factor_comes_first():
    panel, _ = hidden_structure(groups=1)
    loadings = Hybrid().fit(panel).predict(panel.covariates(-1)).loadings
    assert (np.diff((loadings**2).sum()) < 1e-12).all()


@pytest.mark.parametrize(("months", "n"), [(1, 1), (1, 5), (2, 2), (30, 1), (30, 2), (5, 40)])
def test_the_smallest_windows_get_a_sane_forecast(months, n):
    panel = hidden_structure(groups=0, months=months, n=n)[0]
    moments = Hybrid().fit(panel).predict(panel.covariates(-1))
    size = np.sqrt(np.mean(panel.arrays.returns**2))
    assert moments.volatility.between(size / 10, size * 10).all()


def test_assets_are_matched_by_name_and_newcomers_are_forecast():
    panel, _ = hidden_structure(groups=1)
    model, z = Hybrid().fit(panel[:-1]), panel.covariates(-1)
    mixed = pd.concat([z[:10], z[10:20].rename(index=lambda i: f"new {i}")])[::-1]
    whole, part = model.predict(z).covariance(), model.predict(mixed)
    assert_allclose(part.covariance().loc[z.index[:10], z.index[:10]], whole.iloc[:10, :10])
    assert np.linalg.eigvalsh(part.covariance())[0] > 0
    assert part.volatility[:10].between(*np.sqrt(np.quantile(np.diag(whole), [0.1, 0.95]))).all()
    assert_allclose(part.mean[z.index[:10]], model.predict(z).mean[:10])


def test_percent_and_decimals_give_one_fit():
    frame = make_frame(months=30)
    last = frame[frame["date"] == frame["date"].max()].set_index("asset")
    a, b = (
        Hybrid()
        .fit(Panel.from_frame(frame.assign(ret=s * frame["ret"]), values="decimals"))
        .predict(last)
        for s in (1, 100)
    )
    assert_allclose(b.covariance() / 1e4, a.covariance(), atol=1e-9)


def test_later_data_and_row_order_change_no_forecast():
    frame = make_frame(months=26)
    changed = frame.copy()
    changed.loc[changed["date"] > "2001-11-30", ["ret", "z0"]] *= -9
    changed.loc[changed["date"] > "2001-11-30", "asset"] += "x"
    a, b = (
        backtest(Hybrid(), Panel.from_frame(f, values="decimals"), train=18).monthly.loc[:"2001-11"]
        for f in (frame, changed.sample(frac=1, random_state=0))
    )
    assert len(a) == 4
    assert_frame_equal(a, b, check_exact=True)


def test_a_backtest_fits_the_periods_just_before_the_test():
    panel, model = make_panel(months=20), Hybrid()
    score = model.fit(panel[1:19]).predict(panel.covariates(19)).score(panel.returns(19))
    assert backtest(model, panel, train=18).monthly["score"].item() == pytest.approx(score)


def test_returns_without_a_market_keep_their_scale():
    frame = make_frame(months=40, assets=(20, 30))
    frame["ret"] -= frame.groupby("date")["ret"].transform("mean")
    panel = Panel.from_frame(frame)
    volatility = Hybrid().fit(panel).predict(panel.covariates(-1)).volatility
    assert volatility.between(frame["ret"].std() / 4, frame["ret"].std() * 4).all()


def test_assets_without_their_names_are_not_passed_over():
    panel = make_panel()
    model, z = Hybrid().fit(panel), panel.covariates(-1)
    with pytest.raises(InputError, match="indexed by asset"):
        model.predict(z.to_numpy())
    with pytest.raises(InputError, match="None of these assets.*Index them"):
        model.predict(z.reset_index(drop=True))
    with pytest.warns(DataWarning, match="forecast as newcomers"):
        model.predict(z[:1].rename(index=lambda _: "NEW"))
