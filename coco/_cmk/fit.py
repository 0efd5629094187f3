"""CMK's fit: regress each period, choose η and λ, then run both stages on the whole window."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from coco._cmk.diagnostics import note_repairs
from coco._cmk.features import Cache, FeatureMap, Landmarks, centre, presence
from coco._cmk.settings import RevisionSettings
from coco._cmk.stage_one import Period, StageOne, check_freedom, prior_periods, stage_one
from coco._cmk.stage_two import StageTwo, choose, penalty_unit
from coco._cmk.variance import CrossSection, Pasts, Variances, fit_variances
from coco._core import Array, InputError, PanelArrays, check_memory, refuse_covariates
from coco._core.form import FactorForm
from coco._model.covariates import differs
from coco._model.fit import Fit

_ROUNDING = 1e-14  # an eigenvalue of C below this share of the largest is zero
_OTHER_KIND = 1e-6  # a weight that counts only where there is no other


@dataclass(frozen=True, eq=False, kw_only=True)
class RevisionFit(Fit):
    dates: pd.Index  # of the window
    features: FeatureMap
    first: StageOne  # b and u
    covariance: Array  # C
    floor: float  # η
    penalty: float  # λ
    factors: int
    variances: Variances | None  # s², unless it is 1
    unseen: Array  # by covariate: the variance that its factor has beyond C, for being absent

    @property
    def rank(self) -> int:
        return len(self.covariance)

    @property
    def details(self) -> dict[str, Any]:
        return {
            "fitted_rank": self.rank,
            "floor": self.floor,
            "penalty": self.penalty,
            "factors": self.factors,
        }

    @property
    def known_assets(self) -> Pasts | None:
        return None if self.variances is None else self.variances.pasts

    @cached_property
    def root(self) -> Array:
        """R with RR' = C: the largest factor first, and with signs that are reproducible."""
        values, vectors = np.linalg.eigh(self.covariance)
        count = max(np.sum(values > _ROUNDING * values[-1]), 1)
        root = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :count]
        whole = self.first.on_all_features(root)
        largest = whole[np.abs(whole).argmax(axis=0), np.arange(count)]
        return root * np.where(largest < 0, -1, 1)

    def moments(self, z: Array, assets: pd.Index) -> FactorForm:
        """μ = Φb, and Σ = ΦCΦ' + u diag(s²)."""
        further = np.empty((len(z), 0))
        if self.unseen.any():
            z, further = self._with_unseen(z)
        whole = self.features(z)
        phi = self.first.project(whole)
        variance = np.full(len(z), self.first.variance)
        if self.variances is not None:
            variance *= self.variances.relative(whole[:, self.features.linear], assets)
        loadings = np.hstack([phi @ self.root, further])
        return FactorForm(
            mean=phi @ self.first.mean, loadings=loadings, variance=variance, features=phi
        )

    def _with_unseen(self, z: Array) -> tuple[Array, Array]:
        """The covariates to forecast from, and the loadings on what the window did not see.

        A new industry's members are a mix of the other industries, with a factor of their own on
        top. The window has no mean for their dummy, so these assets' stands in.
        """
        deviations, z = z - self.features.levels, z.astype(float)
        for new in np.setdiff1d(np.flatnonzero(self.unseen * differs(z)), self.features.columns):
            members = deviations[:, new] != 0
            if not members.all():
                z[members] += z[~members].mean(axis=0) * ~z[members].any(axis=0)
            half = np.ptp(deviations[:, new]) / 2  # an industry on its own is still no market
            deviations[:, new] -= deviations[:, new].mean().clip(-half, half)
        loadings = deviations * np.sqrt(self.unseen)
        return z, loadings[:, loadings.any(axis=0)]


def fit_revision(
    settings: RevisionSettings, window: PanelArrays, landmarks: Landmarks | None, cache: Cache
) -> RevisionFit:
    """Fit a window whose rows all have returns. A note says what it had to repair."""
    if window.weights is not None:
        raise InputError(
            "CMK takes no asset weights. Leave them out of the panel; variance='covariates' "
            "weighs assets by their risk."
        )
    present, skip = presence(window, cache), settings.absent == "skip"
    seen = present.any(axis=0)
    # Uncentred, a factor carries a part of the market, which would be absent along with it.
    centred = skip and settings.constant and not present[:, seen].all()
    levels = unseen = np.zeros(len(window.columns))
    firsts = window.covariates[window.offsets[:-1]]
    if skip:  # each covariate's mean in the last period that saw it
        levels = np.where(seen, 0, firsts[-1].astype(float))
        last = len(window) - 1 - present[::-1].argmax(axis=0)
        for period in np.unique(last) if centred else ():
            means = centre(window.covariates[window.rows(period)])
            levels = np.where(last == period, means, levels)
    columns = np.flatnonzero(seen)
    features = FeatureMap(settings.constant, columns, landmarks, levels)
    count = len(features.names(window.columns))
    rank = settings.rank_for(window.sizes, count)
    check_freedom(window.sizes, rank, skip)
    kept = np.minimum(window.sizes, count).sum() + count  # the rows of each period, and of Σ G
    check_memory(5 * kept * count, f"A fit of {count:,} features", "Use fewer.")

    def regress(z: Array, x: Array) -> Period | CrossSection:
        phi = features(z, centred)
        period = Period.of(phi, x, settings.ridge)
        if not np.isfinite(period.gram).all():
            refuse_covariates(window)
        if settings.variance == "common":
            return period
        return CrossSection(np.asfortranarray(phi), x, period)  # the order that reads fastest

    regressions = cache.each_period("regression", window, regress, (seen.tobytes(), centred))
    variances, plain, periods = None, regressions, regressions
    if settings.variance != "common":
        plain, with_past = [section.period for section in regressions], settings.variance == "past"
        variances, periods = fit_variances(window, regressions, features.linear, rank, with_past)

    floor, penalty = choose(settings, periods, rank, penalty_unit(settings, window, plain))
    first = stage_one(periods, rank, skip)
    second = StageTwo.of(first, floor)
    if skip:
        fitted = first.widened(first.covariance).diagonal()[features.linear]
        is_macro = ~seen & differs(firsts)  # the constant's factor has its risk
        unseen = _unseen(window.columns, present, fitted) * ~is_macro
    note_repairs(settings, window, features, rank)
    return RevisionFit(
        dates=window.dates,
        features=features,
        first=first,
        covariance=second.covariance(penalty),
        floor=float(floor),
        penalty=float(penalty),
        factors=len(second.variances(penalty)),
        variances=variances,
        unseen=unseen,
    )


def _unseen(names: tuple[str, ...], present: Array, variances: Array) -> Array:
    """Each covariate's share of the usual variance, given the diagonal of S.

    The usual one is their average, by the periods that saw them. A category's dummy goes by the
    other dummies and a characteristic by the other characteristics, if there are any.
    """
    counts, prior = present.sum(axis=0), prior_periods(present)
    is_dummy = np.array(["=" in name for name in names])
    weights = ((np.equal.outer(is_dummy, is_dummy) + _OTHER_KIND) * counts)[:, counts > 0]
    usual = weights @ variances / weights.sum(axis=1)
    return usual * prior / (counts + prior)
