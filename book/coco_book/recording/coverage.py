"""Record how often the package's 95% intervals cover the truth, on simulated panels."""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter
from scipy.special import stdtrit

from coco import COCO, Backtest, FeatureMap, Panel, Study, backtest, explain
from coco_book.evidence.records import record
from coco_book.evidence.verdicts import SLOW, estimates, factor_fits, intercepts
from coco_book.methods.contest import mean_of

ASSETS, TRAIN, TESTS, STRETCHES = 40, 96, 297, 120
LENGTHS = 18, 32, 99, TESTS  # two crashes, a third of the stocks' test months, and all of them
FITS, RESAMPLES, CENTRE = 100, 40, 1.0
MEAN, DEVIATION, NOISE = np.array([0.007, 0.003, 0, 0]), np.array([0.045, 0.03, 0.02, 0.015]), 0.08


def _world(months: int, wild: bool, seed: int, centre: float = 0) -> tuple[Panel, pd.DataFrame]:
    """A market and three style factors. A wild one has t(5) shocks and persistent volatility."""
    rng = np.random.default_rng(seed)
    draw: Callable[..., np.ndarray] = rng.standard_normal
    level = np.ones((months, 1))
    if wild:
        draw = lambda size: rng.standard_t(5, size) * 0.6**0.5  # noqa: E731
        level = np.exp(lfilter([0.13], [1, -0.9], rng.standard_normal(months)))[:, None]
    z = centre + rng.uniform(-1, 1, (months, ASSETS, 3))
    factors = MEAN + level * DEVIATION * draw((months, 4))
    x = factors[:, :1] + np.vecdot(z, factors[:, None, 1:]) + level * NOISE * draw(z.shape[:2])
    keys = {"date": np.arange(months).repeat(ASSETS), "asset": np.tile(range(ASSETS), months)}
    frame = pd.DataFrame(z.reshape(-1, 3), columns=list("abc")).assign(**keys, ret=x.ravel())
    return Panel.from_frame(frame, date_format="count", values="decimals"), pd.DataFrame(factors)


def linear(z: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(z)), z])


def _estimates(ours: Backtest, theirs: Backtest) -> tuple[pd.DataFrame, ...]:
    """One model's intervals and the paired ones: the package's, and those that the book adds."""
    parts = [r.monthly.assign(kernel="cosine", rank=m) for r, m in ((theirs, 2), (ours, 4))]
    settings = {"kernels": ["cosine"], "ranks": [2, 4], "train": TRAIN, "step": 1}
    manifest = {"settings": settings, "data": {"periods_per_year": 1}}
    study = Study(pd.concat(parts).sort_index(kind="stable"), pd.Series(), manifest)
    own, paired = (estimates(study, ("cosine", 4), less) for less in (None, ("cosine", 2)))
    if len(ours.monthly) >= TRAIN:
        fits, intercept = factor_fits(study, None), intercepts(study.regressions(None, "hac"))
        own = pd.concat([own, fits.droplevel("kernel"), intercept.iloc[1:].set_axis(["intercept"])])
    if len(ours.monthly) >= TESTS:
        slow = _slow_terms(ours)
        for name in SLOW:
            own.loc[f"{name} by blocks"] = mean_of(slow[name])
        for name in "turnover", "min_variance_turnover":
            own.loc[name] = mean_of(slow[name])
            paired.loc[name] = mean_of(slow[name] - _slow_terms(theirs)[name])
    return own, paired


def _slow_terms(result: Backtest) -> pd.DataFrame:
    """Each month's values of the measures without an interval, to show what one would cover."""
    return result.rolling(1)[[*SLOW, "turnover", "min_variance_turnover"]]


def _stretch(ours: Backtest, theirs: Backtest) -> tuple[pd.DataFrame, ...]:
    if len(ours.monthly) < TESTS:  # no verdict on trading rests on a short stretch
        ours, theirs = (Backtest(r.monthly.drop(columns="mve_traded"), 1) for r in (ours, theirs))
    return _estimates(ours, theirs)


def of_backtests(wild: bool) -> dict[str, pd.Series]:
    """Cut one very long backtest into stretches. Its whole length gives the true values."""
    panel = _world(TRAIN + TESTS * STRETCHES, wild, seed=0)[0].with_constant()
    both = [backtest(COCO("cosine", m), panel, TRAIN, 0, n_jobs=-1) for m in (4, 2)]
    truths = [table["estimate"] for table in _estimates(*both)]
    found: dict[str, dict[int, pd.Series]] = {"one": {}, "paired": {}}
    for months in LENGTHS:
        stretches = Parallel(-1)(
            delayed(_stretch)(*(Backtest(r.monthly.iloc[start : start + months], 1) for r in both))
            for start in range(0, TESTS * (STRETCHES - 1) + 1, TESTS // 2)
        )
        for kind, truth, tables in zip(found, truths, zip(*stretches, strict=True), strict=True):
            covered = [truth[t.index].between(t["low"], t["high"]) for t in tables]
            found[kind][months] = pd.DataFrame(covered).mean()
    return {kind: pd.concat(shares) for kind, shares in found.items()}


def _effects_covered(floor: float, seed: int) -> pd.Series:
    # With covariates around zero, every effect on the volatility would be nil, floor or no floor.
    panel, factors = _world(TRAIN, wild=False, seed=seed, centre=CENTRE)
    model, today = COCO(FeatureMap(linear), floors=(floor, 1e-6)), panel.covariates(-1)
    result = explain(model, panel, factors, resamples=RESAMPLES)
    assert result.known_factors is not None
    blocks = TRAIN // int(TRAIN ** (1 / 3))
    for table in vars(result).values():  # also where a floor leaves none, to show why
        margin = stdtrit(blocks - 1, 0.975) * table["std_error"]
        table["low"], table["high"] = table["estimate"] - margin, table["estimate"] + margin
    covered: dict[tuple[str, object], float] = {}
    for column, name in enumerate("abc"):
        ends = []
        for value in result.curves.loc["mean"].loc[name, "value"].iloc[[0, -1]]:
            z = today.to_numpy().copy()
            z[:, column] = value
            volatility = np.sqrt(linear(z) ** 2 @ DEVIATION**2 + NOISE**2)
            ends.append([(linear(z) @ MEAN).mean(), volatility.mean()])
        for moment, effect in zip(("mean", "volatility"), np.diff(ends, axis=0)[0], strict=True):
            row = result.effects.loc[moment, name]
            covered[f"Effect on the {moment}", name] = row["low"] <= effect <= row["high"]

    loadings = linear(today.to_numpy()) * DEVIATION
    left, sizes, right = np.linalg.svd(loadings, full_matrices=False)
    shares = sizes**2 / (np.sum(loadings**2) + ASSETS * NOISE**2)
    known = _known_correlations(DEVIATION[:, None] * right[:3].T)
    for i, (factor, row) in enumerate(result.variance_shares.iterrows()):
        which = "The first factor's" if i == 0 else "A later factor's"
        covered[f"{which} share of variance", i] = row["low"] <= shares[i] <= row["high"]
        true = today.corrwith(pd.Series(left[:, i], today.index))
        sign = np.sign(true @ result.loadings.loc[factor, "estimate"])  # a factor's is arbitrary
        for what, values, rows in (
            ("a covariate", true, result.loadings.loc[factor]),
            ("a known one", pd.Series(known[i], factors.columns), result.known_factors.loc[factor]),
        ):
            inside = (sign * values).between(rows["low"], rows["high"]).mean()
            covered[f"{which} correlation with {what}", i] = inside
    return pd.Series(covered, dtype=float).groupby(level=0, sort=False).mean()


def _known_correlations(directions: np.ndarray) -> np.ndarray:
    """Of the true leading factors' returns with the four that drive them, in a long sample."""
    panel, factors = _world(5000, wild=False, seed=FITS, centre=CENTRE)
    loadings = (linear(panel.arrays.covariates) @ directions).reshape(len(panel), ASSETS, -1)
    x = panel.arrays.returns.reshape(len(panel), ASSETS, 1)
    returns = np.linalg.solve(loadings.mT @ loadings, loadings.mT @ x)[..., 0]
    apart = np.linalg.solve(np.linalg.cholesky(np.cov(returns.T)), returns.T)
    return np.corrcoef(apart, factors.T)[:3, 3:]


def of_effects(floor: float) -> pd.Series:
    fits = Parallel(-1)(delayed(_effects_covered)(floor, seed) for seed in range(FITS))
    return pd.DataFrame(fits).mean()


def main() -> None:
    if "effects" not in sys.argv:
        worlds = {"normal": of_backtests(wild=False), "wild": of_backtests(wild=True)}
        table = {f"{w}_{kind}": s for w, found in worlds.items() for kind, s in found.items()}
        record(pd.DataFrame(table).rename_axis(["months", "measure"]), "coverage/backtests.csv", 3)
    floors = {"no floor": of_effects(0), "binding floor": of_effects(1e-3)}
    record(pd.DataFrame(floors).rename_axis("quantity"), "coverage/effects.csv", 3)


if __name__ == "__main__":
    main()
