"""Hybrid, our variant, whose class is in `model`. It is not the authors'. Asset i's return is

    x = μ + β σ ε_m + s ε + √c ε₀ + √k (μ - m) ε₁,

where the market's shock ε_m, the asset's own ε, and the common ε₀ and ε₁ have unit variance.

1. `market` puts each asset in its own units, and takes out their first principal component.
2. `volatility` forecasts σ and s by a log-linear regression on recent moves.
3. `correlations` gives the shocks' principal components their cross-validated variances.
4. `priors` draws a short past towards what the covariates imply, by empirical Bayes.
5. `youth` learns how risky assets are while they are young.
6. `factors` adds the covariates' factors, by CMK's two stages.
7. `factors` also estimates the mean's three parts, and `result` puts the moments together.
8. `optimised` sets c and k, from a fit on the window's first part.
9. `lags` finds the returns that lag, for a horizon of several periods.

`fit` leads through all this. `constants` holds every number, and the chapter "Our variant" gives
each step's reason. `stored` and `legacy` hold its file formats.
"""
