"""Every number of Hybrid, in one frozen record for each frequency."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from math import inf
from numbers import Integral, Real
from typing import Any

import pandas as pd

from coco._core import InputError, some, usual_window

_MONTHS, _WEEKS = 12, 52  # in a year


def _constant(monthly: float, meaning: str) -> Any:
    return field(default=monthly, metadata={"meaning": meaning})


@dataclass(frozen=True, kw_only=True)
class Constants:
    """The defaults are for months. Half-lives are in the panel's own periods."""

    memory: float = _constant(48, "Half-life of scales, means and the covariates' factors")
    speed_ratio: float = _constant(3, "Each of three faster half-lives is shorter by this factor")
    return_clip: float = _constant(7, "Returns are clipped at so many mean absolute returns")
    sure_mean: float = _constant(6, "An own mean counts whole beyond so many standard errors")
    correlation_memory: float = _constant(72, "Half-life of betas and correlations")
    turbulence: float = _constant(1, "Power of a period's turbulence that divides its weight")
    least_assets: int = _constant(3, "Assets that make a market")
    beta_prior: float = _constant(0.5, "Periods' weight that draws a beta to the median")

    clustering: float = _constant(0.1, "Prior slope of a log variance on each recent log variance")
    spillover: float = _constant(0.5, "Prior slope on the average asset's latest one")
    leverage: float = _constant(1, "Prior slope of the market's log variance on its recent falls")
    own_leverage: float = _constant(0.5, "A residual's such slope, as a share of beta times that")
    leverage_memory: float = _constant(3, "Half-life of those falls")
    belief: float = _constant(200, "Observations that these priors are worth")
    strength_doubt: float = _constant(0.25, "Prior variance of a multiple that they all share")
    covariate_ridge: float = _constant(0.2, "Ridge on the covariates' slopes, per observation")
    level_bound: float = _constant(1, "Bound on a log variance's distance from the median asset's")
    square_cap: float = _constant(30, "A square counts for at most so many variances")
    inflation: float = _constant(1.05, "Residual variances are raised by this factor")
    fading: float = _constant(2.5, "News fade over a horizon with this multiple of their half-life")

    shock_clip: float = _constant(4, "Shocks are clipped at so many standard deviations")
    folds: int = _constant(6, "Folds of the cross-validation")
    drift: float = _constant(0.15, "Eigenvalues below 1 go this share of the way up to it")
    faint: float = _constant(0, "If N > T, a component must exceed the median by this share")
    fast_assets: float = _constant(0, "With k for this, recent correlations weigh k / (N + 2k)")
    negligible: float = _constant(0.01, "A weight below this is left out of that blend")
    gap_periods: float = _constant(30, "Periods that a past must outweigh to stand for its gaps")
    least_own: float = _constant(0.1, "Share of a newcomer's shock that stays its own, at least")

    noise: float = _constant(1.5, "Sampling variances of betas and scales, over normal theory's")
    error_cap: float = _constant(2, "Bound on the squared error of an implied log variance")
    reach: float = _constant(2, "Covariates' effects may reach this multiple of the fit's range")
    factor_weight: float = _constant(0.1, "Weight of the covariates' factors in the correlations")
    alpha_weight: float = _constant(1, "Weight of the covariates' premia and of own alphas")
    flatness: float = _constant(0.5, "Share of the premium that all risky assets earn alike")
    flat_beta: float = _constant(0.5, "It fades below this share of the median beta")
    prior_sharpe: float = _constant(0.3, "Prior of the market's annual Sharpe ratio")
    prior_years: float = _constant(25, "Years that it is worth")
    youth: float = _constant(32, "Periods of an asset's life whose risk is measured by age")
    sure_lag: float = _constant(3, "A return's lag counts beyond so many standard errors")
    held_out: float = _constant(0.25, "Share of the window that tests the safest portfolio")

    least_periods: int = _constant(6, "Periods that make a past, or end an absent asset's part")
    iterations: int = _constant(6, "Steps of alternating least squares, and of Fisher scoring")
    sample_cells: int = _constant(16_000, "Returns that a pooled regression uses, at most")
    sample_assets: int = _constant(1000, "Assets that a regression across them uses, at most")
    penalties: int = _constant(9, "Ridge penalties to choose among, around 1 and a factor e apart")

    @property
    def reads_all_covariates(self) -> bool:
        """Without the covariates' factors and variances, a fit takes each asset's latest alone."""
        return bool(self.factor_weight or self.alpha_weight or self.covariate_ridge < inf)

    @property
    def half_lives(self) -> tuple[float, float, float]:
        """The three speeds of recent moves, the fastest first."""
        slow = self.memory / self.speed_ratio
        return slow / self.speed_ratio**2, slow / self.speed_ratio, slow


MONTHLY = Constants()
DAILY = Constants(
    memory=252,
    speed_ratio=4,
    return_clip=10,
    correlation_memory=140,
    clustering=0.18,
    leverage_memory=5,
    covariate_ridge=inf,
    fast_assets=6,
    drift=0,
    faint=0.1,
    flatness=0,
    factor_weight=0,
    alpha_weight=0,
    youth=128,
    sample_cells=8000,
)
# The half-lives keep their share of the usual window.
WEEKLY = replace(DAILY, memory=130, correlation_memory=72, leverage_memory=MONTHLY.leverage_memory)

_POSITIVE = {"memory", "correlation_memory", "leverage_memory", "speed_ratio", "belief", "fading"}
_POSITIVE |= {"return_clip", "shock_clip", "square_cap", "inflation", "flat_beta", "beta_prior"}
_UNBOUNDED = {"return_clip", "shock_clip", "square_cap", "sure_mean", "level_bound", "fading"}
_UNBOUNDED |= {
    "memory",
    "correlation_memory",
    "covariate_ridge",
    "belief",
    "prior_years",
    "error_cap",
    "sure_lag",
}


def constants_for(periods_per_year: int, changes: Mapping[str, float] | None) -> Constants:
    by_window = {usual_window(_MONTHS): MONTHLY, usual_window(_WEEKS): WEEKLY}
    record = by_window.get(usual_window(periods_per_year), DAILY)
    if changes is None:
        return record
    kinds = {constant.name: constant.type for constant in fields(Constants)}
    if not isinstance(changes, Mapping) or changes.keys() - kinds.keys():
        raise InputError(f"constants must be a dict with keys among {some(kinds, len(kinds))}.")
    for name, value in changes.items():
        _check(name, value, whole=kinds[name] is int)
    return replace(record, **changes)  # type: ignore[arg-type]


def described_periods(periods_per_year: int) -> int | None:
    """The last periods whose covariates a fit reads, unless it reads all."""
    constants = constants_for(periods_per_year, None)
    return None if constants.reads_all_covariates else constants.least_periods


def _check(name: str, value: Any, whole: bool) -> None:
    positive = whole or name in _POSITIVE
    if isinstance(value, Integral if whole else Real):
        number = float(value)
        if (number > 0 if positive else number >= 0) and (number < inf or name in _UNBOUNDED):
            return
    kind = "whole number" if whole else "number" if name in _UNBOUNDED else "finite number"
    least = "above" if positive else "of at least"
    raise InputError(f"The constant {name} must be a {kind} {least} 0, not {value!r}.")


def variant_constants() -> pd.DataFrame:
    """List every constant of :class:`Hybrid`.

    Returns
    -------
    DataFrame
        By name: the ``meaning``, and the values for ``months`` (and longer or counted periods),
        ``weeks`` and ``days``. Half-lives are in those periods. ``Hybrid(constants)`` sets them.

    Examples
    --------
    >>> from coco import variant_constants
    >>> variant_constants().loc["memory", ["months", "weeks", "days"]].astype(float).tolist()
    [48.0, 130.0, 252.0]
    """
    meanings = {constant.name: constant.metadata["meaning"] for constant in fields(Constants)}
    records = {"months": MONTHLY, "weeks": WEEKLY, "days": DAILY}
    return pd.DataFrame({"meaning": meanings} | {k: vars(record) for k, record in records.items()})
