"""Joint estimation of conditional means and covariances for unbalanced panels.

An independent implementation of the COCO estimator of Filipović and Schneider (2025).
"""

from coco import datasets
from coco._errors import (
    CocoWarning,
    DataWarning,
    FloorWarning,
    InputError,
    RankWarning,
    SolverError,
)
from coco._estimator.kernels import FeatureMap
from coco._estimator.model import COCO
from coco._estimator.moments import Moments
from coco._files.panel import read_panel
from coco._panel.panel import Panel
from coco._solvers.solve import SolverReport
from coco._study.backtest import Backtest, backtest
from coco._study.simulation import Simulation, simulate
from coco._study.study import Study, run_study
from coco._version import __version__

__all__ = [
    "COCO",
    "Backtest",
    "CocoWarning",
    "DataWarning",
    "FeatureMap",
    "FloorWarning",
    "InputError",
    "Moments",
    "Panel",
    "RankWarning",
    "Simulation",
    "SolverError",
    "SolverReport",
    "Study",
    "__version__",
    "backtest",
    "datasets",
    "read_panel",
    "run_study",
    "simulate",
]
