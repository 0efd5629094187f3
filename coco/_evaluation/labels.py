"""The measures' names in words, and their digits."""

LABELS: dict[str, tuple[str, str]] = {
    "r2": ("R²", "{:.2%}"),
    "r2_against_mean": ("R² against the mean", "{:.2%}"),
    "r2_second": ("R²,²", "{:.2%}"),
    "score_differential": ("Score differential", "{:.1f}"),
    "score_gain": ("Score gain", "{:.3f}"),
    "total_r2": ("Total R²", "{:.1%}"),
    "factor_share": ("ρᶠ", "{:.1%}"),
    "predicted_sharpe": ("Predicted Sharpe", "{:.2f}"),
    "sharpe": ("Realised Sharpe", "{:.2f}"),
    "equal_sharpe": ("1/N Sharpe", "{:.2f}"),
    "min_variance_volatility": ("Min-variance volatility", "{:.1%}"),
    "risk_ratio": ("Realised / predicted risk", "{:.2f}"),
    "net_sharpe": ("Sharpe after costs", "{:.2f}"),
    "turnover": ("cMVE turnover", "{:.0%}"),
    "min_variance_turnover": ("Min-variance turnover", "{:.0%}"),
    "portfolio_sharpe": ("Portfolio's Sharpe after costs", "{:.2f}"),
    "portfolio_volatility": ("Portfolio's volatility", "{:.1%}"),
    "portfolio_turnover": ("Portfolio's turnover", "{:.0%}"),
}
# These average the fit itself. It changes so slowly that their intervals cover too seldom.
SLOW = (
    *("factor_share", "predicted_sharpe"),
    *("turnover", "min_variance_turnover", "portfolio_turnover"),
)
