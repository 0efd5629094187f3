"""How a model file holds a fit of Hybrid: each field of its design, under the field's name."""

from dataclasses import fields, is_dataclass
from types import NoneType
from typing import Any, get_args, get_type_hints

from coco._core import Array
from coco._hybrid.legacy import v1, v2, v3
from coco._hybrid.result import Design, HybridFit
from coco._paper import stored as paper
from coco._paper.result import PaperFit

# By format. Today's design has more fields than format 4 holds, whose defaults add nothing.
_EARLIER: dict[int, Any] = {1: v1.HybridFit, 2: v2.HybridFit, 3: v3.HybridFit}


def entries(fit: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """A fit of an earlier design is written in that design's format."""
    formats = [number for number, design in _EARLIER.items() if type(fit) is design]
    header: dict[str, Any] = {"format_version": formats[0]} if formats else {}
    arrays: dict[str, Any] = {}
    numbers = {}
    for name in (field.name for field in fields(fit)):
        value = getattr(fit, name)
        if isinstance(value, PaperFit):
            of_paper, more = paper.entries(value)
            header |= of_paper
            arrays |= more
        elif is_dataclass(value):
            arrays |= {f"{name}_{part.name}": getattr(value, part.name) for part in fields(value)}
        elif isinstance(value, Array):
            arrays[name] = value
        else:
            numbers[name] = value
    return header | {"weighted": numbers}, arrays


def restore(header: dict[str, Any], arrays: dict[str, Any]) -> Design:
    design, parts = _EARLIER.get(header["format_version"], HybridFit), header["weighted"]
    for name, hint in get_type_hints(design).items():
        is_optional = NoneType in get_args(hint)
        if is_optional and not any(key.startswith(f"{name}_") for key in arrays):
            continue
        kind = get_args(hint)[0] if is_optional else hint
        if kind is PaperFit:
            parts[name] = paper.restore(header, arrays)
        elif is_dataclass(kind) and isinstance(kind, type):
            parts[name] = kind(*(arrays[f"{name}_{part.name}"] for part in fields(kind)))
        elif name in arrays:
            parts[name] = arrays[name]
    return design(**parts)
