"""The two-step estimators and the simulated worlds of the chapter on joint estimation."""

import numpy as np
import pandas as pd
import pytest

from coco import COCO, FeatureMap, Panel, datasets
from coco_book.evidence import verdicts
from coco_book.methods import misspecified, two_steps, unbalanced
from coco_book.methods.peers.cross_sections import cross_sections
from coco_book.methods.peers.own_past import own_past

FLOORS = 0, 1e-6


def drawn(length, world="Normal"):
    months, x = misspecified.WORLDS[world].draw(length, np.random.default_rng(1))
    phi = misspecified._cross_sections()[0][months]
    t, asset = np.nonzero(phi[..., 0])
    frame = pd.DataFrame(phi[t, asset]).assign(date=t, asset=asset, ret=x[t, asset])
    return Panel.from_frame(frame, date_format="count")


def fitted(panel, **settings):
    model = COCO(FeatureMap(lambda phi: phi), floors=FLOORS, **settings).fit(panel)
    return model, two_steps.regressions(two_steps.Sums.of(model, panel))


def test_the_two_steps_are_dense_least_squares():
    panel = drawn(9)
    _, (raw, residual) = fitted(panel)
    months = [(panel.covariates(t).to_numpy(), panel.returns(t).to_numpy()) for t in range(9)]

    def least_squares(rows):
        design, target = zip(*((a / n**0.5, y / n**0.5) for a, y, n in rows), strict=True)
        return np.linalg.lstsq(np.vstack(design), np.concatenate(target))[0]

    b = least_squares((phi, x, len(x)) for phi, x in months)
    for estimate, centre in (raw, 0 * b), (residual, b):
        second = least_squares(
            (
                np.column_stack([np.kron(phi, phi), np.eye(len(x)).ravel()]),
                np.kron(x - phi @ centre, x - phi @ centre),
                len(x),
            )
            for phi, x in months
        )
        covariance = second[:-1].reshape(4, 4) - np.outer(b - centre, b - centre)
        np.testing.assert_allclose(estimate.b, b, atol=1e-12)
        np.testing.assert_allclose(estimate.covariance, covariance, atol=1e-12)
        assert estimate.u == pytest.approx(second[-1])


def test_they_are_coco_where_the_constraint_is_slack():
    model, (raw, _) = fitted(drawn(300))
    assert np.linalg.eigvalsh(raw.covariance)[0] > 0
    np.testing.assert_allclose(model.u_sy_[1:, 0], raw.b, atol=1e-7)
    np.testing.assert_allclose(
        model.u_sy_[1:, 1:], raw.covariance + np.outer(raw.b, raw.b), atol=1e-7
    )
    np.testing.assert_allclose(raw.repaired(*FLOORS).covariance, raw.covariance, atol=1e-15)


def test_where_it_binds_only_the_joint_fit_moves_the_mean():
    panel = drawn(3)
    joint, (raw, _) = fitted(panel)
    first, _ = fitted(panel, mean_weight=two_steps.MEAN_FIRST)
    assert np.linalg.eigvalsh(raw.covariance)[0] < 0
    moved = [np.linalg.norm(model.u_sy_[1:, 0] - raw.b) for model in (joint, first)]
    assert moved[0] > 1e-5 and moved[1] < moved[0] / 100
    assert np.linalg.eigvalsh(raw.repaired(1e-4, 0).covariance)[0] == pytest.approx(1e-4)


@pytest.mark.parametrize("length", [4, 200])
def test_the_simulations_short_cut_is_coco(length):
    draw = misspecified.WORLDS["Tails of t(5)"].draw(length, np.random.default_rng(0))
    for quick, slow in zip(misspecified.quick_fit(*draw), misspecified.fit(*draw), strict=True):
        np.testing.assert_allclose(quick, slow, atol=1e-7)


@pytest.mark.parametrize("name", ["Unequal variances", "An omitted factor"])
def test_a_long_sample_finds_the_best_parameters_of_a_wrong_model(name):
    world = misspecified.WORLDS[name]
    fit = misspecified.quick_fit(*world.draw(30_000, np.random.default_rng(0)))
    distance, error = world.errors(*fit)
    assert distance < 2e-6 and error == pytest.approx(world.least_error, abs=1e-3)
    assert world.least_error > 0.01


@pytest.mark.parametrize("peer", [own_past, cross_sections])
def test_a_peer_gives_a_newcomer_the_usual_risk(peer):
    panel = drawn(120)
    z = panel.covariates(-1)
    moments = peer(panel[:-1], z.rename(index={z.index[0]: "new"}))
    assert moments.volatility["new"] == pytest.approx(panel.arrays.returns.std(), rel=0.25)


def test_no_verdict_rests_on_an_interval_that_covers_too_seldom():
    rows = pd.DataFrame({"estimate": 2.0, "low": 1.0, "high": 3.0}, ["factor_share"])
    assert verdicts.verdict(verdicts.trusted(rows, 300)) == verdicts.HOLDS
    assert verdicts.verdict(verdicts.trusted(rows, 32)) == verdicts.NONE
    assert verdicts.verdict(verdicts.trusted(rows.set_axis(["turnover"]), 300)) == verdicts.NONE


def test_a_hidden_past_does_not_return_through_the_covariates():
    kept = unbalanced.without_past_returns(datasets.portfolios30()).to_frame()
    assert (kept.drop(columns=["date", "ret"]).groupby("asset").nunique() == 1).all(axis=None)
