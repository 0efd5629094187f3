"""What a fit, a backtest or a study checks of the panel that it is given."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from coco._core.arrays import PanelArrays
from coco._core.errors import InputError, some

if TYPE_CHECKING:
    from coco._io import Panel


def observed(panel: Panel) -> Panel:
    """The rows that have a return. Every piece of work takes its panel through here."""
    if not isinstance(getattr(panel, "arrays", None), PanelArrays):
        raise InputError("Expected a Panel. Make one with Panel.from_frame or read_panel.")
    known = panel.dropna()
    refuse_faults(known.arrays)
    return known


def refuse_faults(arrays: PanelArrays, in_tests: bool = False) -> None:
    """Of those in these periods, name the first."""
    met = [
        fault
        for fault in arrays.faults
        if (fault.spoils_fits or in_tests)
        and (fault.date is None or arrays.dates[0] <= fault.date <= arrays.dates[-1])
    ]
    if met:
        raise refusal(met[0].message, [fault.name for fault in met])


def refusal(message: str, names: Iterable[str]) -> InputError:
    """The error of a check that `trust` can overrule, for these columns or assets."""
    listed = some(dict.fromkeys(names), 20)
    return InputError(
        f"{message} If the data are right as they are, name {listed} in trust (--trust)."
    )
