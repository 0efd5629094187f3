"""What every estimator's fit must do, and the record that a model keeps of one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from coco._core import Array, AssetIndex
from coco._core.form import FactorForm
from coco._model.covariates import Support


class Fit(ABC):
    """The numbers that a window gave. They are all that a forecast needs."""

    # Whether assets would look safe for a covariate that never varied in the window.
    NEEDS_VARIATION: ClassVar[bool] = False

    @abstractmethod
    def moments(self, z: Array, assets: pd.Index) -> FactorForm:
        """Of the next period's returns."""

    @property
    @abstractmethod
    def details(self) -> dict[str, Any]:
        """The columns that describe this fit in a backtest."""

    @property
    def known_assets(self) -> AssetIndex | None:
        """The window's assets, if the fit recognises them by their identifiers."""
        return None

    def moments_over(self, z: Array, assets: pd.Index, horizon: int) -> FactorForm:
        """Of the sum of the next periods' returns. Without dynamics, both are multiplied."""
        form = self.moments(z, assets)
        return form if horizon == 1 else form.over(np.full(len(z), horizon))

    def is_far(self, form: FactorForm) -> bool:
        """Whether the covariates of this forecast lie where the fit knows of no risk."""
        return False


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fit, with what it was made from. The model's own settings may have changed since."""

    fit: Any  # its estimator's kind of Fit
    settings: dict[str, Any]
    columns: tuple[str, ...]
    support: Support
