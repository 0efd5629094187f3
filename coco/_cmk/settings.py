"""CMK's settings, checked and frozen. `CMK` documents them."""

from dataclasses import dataclass

import numpy as np

from coco._core import Array, InputError, check_choice, check_count, check_number

VARIANCES = ("common", "covariates", "past")
ABSENT = ("zero", "skip")
_MOST_LANDMARKS = 2000


@dataclass(frozen=True, kw_only=True)
class RevisionSettings:
    rank: int | None
    floor: float | None
    penalty: float | None
    landmarks: int
    variance: str
    ridge: float
    bandwidth: float
    constant: bool
    absent: str

    def __post_init__(self) -> None:
        if self.rank is not None:
            check_count("rank", self.rank)
        if self.floor is not None:
            check_number("floor", self.floor, zero=True)
        if self.penalty is not None:
            check_number("penalty", self.penalty, zero=True, such_as=0.0002)
        check_count("landmarks", self.landmarks, least=0, most=_MOST_LANDMARKS)
        check_choice("variance", self.variance, VARIANCES)
        check_choice("absent", self.absent, ABSENT)
        check_number("ridge", self.ridge, zero=True, such_as=0.001)
        check_number("bandwidth", self.bandwidth)
        if not isinstance(self.constant, bool | np.bool_):
            raise InputError(f"constant must be True or False, not {self.constant!r}.")

    def rank_for(self, sizes: Array, features: int) -> int:
        """As given, or else half the median cross section; and no more than the features."""
        return min(self.rank or max(int(np.median(sizes)) // 2, 1), features)
