"""The paper's fit on known populations, and its floors."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_frame, make_panel
from numpy.testing import assert_allclose

from coco import COCO, FloorWarning, InputError, Panel, datasets


@pytest.mark.parametrize("floors", ["auto", (0, 0)])
def test_a_known_population_is_recovered(floors):
    rng = np.random.default_rng(0)
    b, c, u = (
        np.array([0.03, -0.02, 0.01]),
        np.array([[4, 1, 0], [1, 3, -1], [0, -1, 2]]) / 1e3,
        2e-3,
    )
    months, n = 8000, 12
    z = rng.standard_normal((months, n, 3))
    phi = z / np.linalg.norm(z, axis=2, keepdims=True)
    x = np.einsum("tnm,tm->tn", phi, rng.multivariate_normal(b, c, months))
    x += np.sqrt(u) * rng.standard_normal(x.shape)
    frame = pd.DataFrame(z.reshape(-1, 3), columns=list("abc"))
    frame = frame.assign(
        date=np.arange(months).repeat(n), asset=np.tile(range(n), months), ret=x.ravel()
    )
    moments = COCO("cosine", 3, floors=floors).fit(Panel.from_frame(frame)).predict(z[0])
    assert_allclose(moments.mean, phi[0] @ b, atol=2e-3)
    assert_allclose(moments.covariance(), phi[0] @ c @ phi[0].T + u * np.eye(n), atol=2e-4)


@pytest.mark.parametrize("scale", [1e-4, 100, 1e8])
def test_percent_and_decimals_give_one_fit(scale):
    frame = make_frame()
    scaled = frame.assign(ret=scale * frame["ret"])
    a, b = (
        COCO(rank=8).fit(Panel.from_frame(f, values="decimals")).predict(frame)
        for f in (frame, scaled)
    )
    assert_allclose(b.mean / scale, a.mean, atol=1e-9)
    assert_allclose(b.covariance() / scale**2, a.covariance(), atol=1e-10)


def test_automatic_floors_follow_their_definition():
    panel = make_panel(assets=(4, 20))
    model = COCO(rank=5).fit(panel)
    variances, squares = [], []
    for t in range(len(panel)):
        x = panel.returns(t).to_numpy()
        phi = model.features(panel.covariates(t))[:, : len(x) // 2]
        variances.append(np.sum((x - phi @ np.linalg.pinv(phi) @ x) ** 2) / (len(x) - phi.shape[1]))
        squares.append(np.mean(x**2))
    assert model.floors_ == pytest.approx((0.04 * np.mean(squares), np.mean(variances)))


def test_the_papers_floors_give_way_where_they_fail():
    window = datasets.portfolios30()[100:196]
    with pytest.warns(FloorWarning, match="made with floors='auto'"):
        model = COCO("cosine", 40, floors="paper").fit(window)
    assert (model.u_sy_ == COCO("cosine", 40).fit(window).u_sy_).all()
    assert model.u_id_.item() > 1e-4
    literal = COCO("cosine", 40, floors=(1e-3, 1e-6)).fit(window)
    assert literal.u_id_.item() == pytest.approx(1e-6, rel=1e-3)
    frame = make_frame()
    percent = Panel.from_frame(frame.assign(ret=100 * frame["ret"]), values="decimals")
    with pytest.raises(InputError, match="percent.*floors='auto'"):
        COCO(rank=3, floors="paper").fit(percent)
