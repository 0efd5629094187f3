"""The comparison's measures from each model's months, and intervals for their differences."""

import numpy as np
import pandas as pd

from coco._study.metrics import curves

COST = 0.001  # for each unit traded, either way
LAST_DESIGN_YEAR = 2009
_BLOCK, _DRAWS = 12, 2000


def later(monthly: pd.DataFrame) -> pd.DataFrame:
    return monthly[monthly.index.year > LAST_DESIGN_YEAR]


def measures(monthly: pd.DataFrame) -> pd.Series:
    m = monthly.assign(total_r2=np.nan, factor_share=np.nan)
    usual = curves(m, 12, None).iloc[-1]
    net = m["mve_return"] - COST * m["mve_traded"]
    own = {
        "risk_ratio": m["min_variance_return"].std() / m["min_variance_forecast"].mean() ** 0.5,
        "net_sharpe": 12**0.5 * net.mean() / net.std(),
        "turnover": (m["mve_traded"] / m["mve_gross"]).mean(),
        "min_variance_turnover": m["min_variance_traded"].mean(),
        "coverage": m["coverage"].mean(),
        "gain_where_covered": m["gain_where_covered"].mean(),
    }
    shown = ["score_gain", "min_variance_volatility", "r2", "r2_second", "sharpe"]
    return pd.concat([usual[shown], pd.Series(own)])


def summarise(models: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each model: the measures over all months, then over the later months."""
    suffix = f"_after_{LAST_DESIGN_YEAR}"
    rows = {
        name: pd.concat([measures(m), measures(later(m)).add_suffix(suffix)])
        for name, m in models.items()
    }
    return pd.DataFrame(rows).T.rename_axis("model")


def differences(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """Ours minus theirs, with 95% intervals from a circular bootstrap of paired 12-month blocks."""
    months = len(ours)
    starts = np.random.default_rng(0).integers(months, size=(_DRAWS, -(-months // _BLOCK), 1))
    drawn = ((starts + np.arange(_BLOCK)) % months).reshape(_DRAWS, -1)[:, :months]
    samples = np.vstack([np.arange(months), drawn])  # the first is the sample itself

    def resampled(m: pd.DataFrame) -> pd.DataFrame:
        gain = ((m["score_benchmark"] - m["score"]) / m["assets"]).to_numpy()[samples]
        least = m["min_variance_return"].to_numpy()[samples]
        net = (m["mve_return"] - COST * m["mve_traded"]).to_numpy()[samples]
        columns = {
            "score_gain": gain.mean(axis=1),
            "min_variance_volatility": 12**0.5 * least.std(axis=1, ddof=1),
            "net_sharpe": 12**0.5 * net.mean(axis=1) / net.std(axis=1, ddof=1),
        }
        return pd.DataFrame(columns)

    gaps = resampled(ours) - resampled(theirs)
    low, high = gaps[1:].quantile(0.025), gaps[1:].quantile(0.975)
    return pd.DataFrame({"difference": gaps.iloc[0], "low": low, "high": high})
