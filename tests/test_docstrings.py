"""Every public name documents its arguments, with their types, and what it returns."""

import inspect
from functools import cached_property

import pytest

import coco
from coco import datasets, plots

validate = pytest.importorskip("numpydoc.validate").validate
pytestmark = pytest.mark.extras

# numpydoc's checks of sections, their order, arguments and results. The others are of style.
CHECKED = {"GL06", "GL07", "GL08", "SS01", "PR01", "PR02", "PR03", "PR04", "PR07", "RT01", "RT03"}
# Users get these from a function, and do not construct them. Their fields have docstrings.
RESULTS = {"Panel", "PanelArrays", "Moments", "Risk", "SolverReport"}
RESULTS |= {"Explanation", "Study", "Simulation"}


def public():
    from coco import priors

    for module in coco, datasets, plots, priors:
        for name in getattr(module, "__all__", ["CocoPrior"]):
            found = getattr(module, name)
            if inspect.isfunction(found):
                yield f"{module.__name__}.{name}", set()
            elif inspect.isclass(found):
                made_by_us = name in RESULTS or issubclass(found, Exception)
                yield f"{module.__name__}.{name}", {"PR01"} if made_by_us else set()
                yield from members(f"{module.__name__}.{name}", found)


def members(path, cls):
    for owner in (base for base in cls.__mro__ if base.__module__.startswith("coco")):
        for name, member in vars(owner).items():
            if name.startswith("_") or name.endswith("_request"):  # scikit-learn adds those
                continue
            if isinstance(member, property | cached_property):
                yield f"{path}.{name}", {"RT01"}  # the page shows a property's annotated type
            elif inspect.isroutine(member):
                yield f"{path}.{name}", set()


def faults(name, allowed=()):
    return [text for code, text in validate(name)["errors"] if code in CHECKED - set(allowed)]


def test_the_public_docstrings_are_complete():
    names = dict(public())
    assert len(names) > 100
    assert not {name: found for name in names if (found := faults(name, names[name]))}


def test_the_check_can_fail():
    assert len(faults("helpers.make_frame")) == 2
