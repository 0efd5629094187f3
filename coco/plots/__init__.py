"""The paper's figures, in one style. The functions return Matplotlib figures.

``MEASURES`` lists the measures of the paper's figures. ``STYLE`` holds the Matplotlib settings, so
``plt.style.use(plots.STYLE)`` gives your own figures the same look. ``LABELS`` has each measure's
name in words, and the format of its numbers.
"""

from coco._evaluation.measures import LABELS
from coco.plots._model import effects, risk
from coco.plots._study import MEASURES, convergence, cross_section, exhibit
from coco.plots._style import STYLE, new_figure

__all__ = [
    "LABELS",
    "MEASURES",
    "STYLE",
    "convergence",
    "cross_section",
    "effects",
    "exhibit",
    "new_figure",
    "risk",
]
