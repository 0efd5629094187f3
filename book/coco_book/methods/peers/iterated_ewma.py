"""Volatilities first, then correlations of the clipped shocks. The half-lives are 21 and 63 days;
63 and 125; or 21 and 125, with nonlinearly shrunk correlations.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from coco_book.methods.peers.daily_base import CLIP, decay, rescaled, shrunk

WARM_UP = 20  # days


def iterated(
    x: np.ndarray, horizons: Sequence[int], fast: float, slow: float, shrink: bool = False
) -> list[np.ndarray]:
    """Volatilities with the `fast` half-life, then correlations with the `slow` one."""
    variances = pd.DataFrame(x**2).ewm(halflife=fast).mean().to_numpy() + 1e-12
    z = np.clip(x[WARM_UP:] / np.sqrt(variances[WARM_UP - 1 : -1]), -CLIP, CLIP)
    moment = shrunk(z, slow) if shrink else (z.T * decay(len(z), slow)) @ z
    return [rescaled(moment, h * variances[-1]) for h in horizons]


DAILY = {
    "iewma-fast": partial(iterated, fast=21, slow=63),
    "iewma-slow": partial(iterated, fast=63, slow=125),
    "iewma-shrunk": partial(iterated, fast=21, slow=125, shrink=True),
}
