"""Judge a model: backtests, the paper's two studies, and what a fit has learned."""
