"""From a panel to moments: features, per-period statistics, the convex problem."""
