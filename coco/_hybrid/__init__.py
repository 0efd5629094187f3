"""Hybrid, our variant, whose class is in `model`. It is not the authors'. Asset i's return is

    x = μ + β σ ε_m + s ε + √c ε₀,

where the market's shock ε_m, the asset's own ε and the common ε₀ have unit variance.

1. `market` puts each asset in its own units, and takes out their first principal component.
2. `volatility` forecasts σ and s by a log-linear regression on recent moves.
3. `correlations` gives the shocks' principal components their cross-validated variances.
4. `priors` draws a short past towards what the covariates imply, by empirical Bayes.
5. `factors` adds the covariates' factors, by CMK's two stages.
6. `factors` also estimates the mean's three parts, and `result` puts the moments together.
7. `fit`, which leads through all this, last sets c.

`constants` holds every number, and the chapter "Our variant" gives each step's reason.
`stored` and `legacy` hold its file formats.
"""
