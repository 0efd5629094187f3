"""Five iterated EWMAs, combined by the package cvxcovariance (Johansson, Ogut, Pelger, Schmelzer
and Boyd, 2023). It is slow, so it runs below 50 assets only.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from coco_book.methods.peers.iterated_ewma import iterated

PAIRS = [(10, 21), (21, 63), (63, 125), (125, 250), (250, 500)]  # their half-lives


def combined(x: np.ndarray, horizons: Sequence[int]) -> list[np.ndarray]:
    """It needs its experts' last eleven forecasts only. As in their paper, the fastest expert's
    variances are raised by 5%.
    """
    from cvx.covariance.combination import from_sigmas

    days, experts = range(len(x) - 12, len(x)), {}
    for pair in PAIRS:
        forecasts = (iterated(x[: t + 1], [1], *pair)[0] for t in days)
        raised = 1 + 0.05 * (pair == PAIRS[0]) * np.eye(x.shape[1])
        experts[str(pair)] = {
            t: pd.DataFrame(s * raised) for t, s in zip(days, forecasts, strict=True)
        }
    combination = from_sigmas(experts, pd.DataFrame(x))
    for solver in "CLARABEL", "SCS":  # the first fails now and then
        if last := [*combination.solve(window=10, solver=solver)][-1]:
            break
    return [h * last.covariance.to_numpy() for h in horizons]


DAILY = {"cm-iewma": combined}
