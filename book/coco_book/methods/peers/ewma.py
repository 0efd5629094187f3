"""Decayed second moments, with a half-life of 125 days."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from coco_book.methods.peers.daily_base import decay


def ewma(x: np.ndarray, horizons: Sequence[int], half_life: float) -> list[np.ndarray]:
    return [h * (x.T * decay(len(x), half_life)) @ x for h in horizons]


DAILY = {"ewma": partial(ewma, half_life=125)}
