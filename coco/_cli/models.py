"""Which model a command runs, and with which settings."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

from coco._cli.options import Inputs, adder, given
from coco._cmk.model import CMK
from coco._core import InputError
from coco._hybrid.model import Hybrid
from coco._model.average import Average
from coco._model.covariates import differs
from coco._paper.model import COCO
from coco._paper.solver.solve import SOLVERS
from coco.datasets._catalogue import DATASETS

USUAL_TRAIN = "96; 260 weeks or 504 days"
KINDS = "coco is the paper's, cmk the 2026 revision's, hybrid ours, and average the last two's mean"
_COCO = "kernel", "rank", "floors", "rho", "seed", "solver"
_CMK = "rank", "floor", "penalty", "landmarks", "variance", "absent"
FLAGS = {
    "coco": (*_COCO, "kernels", "ranks", "weights"),
    "cmk": _CMK,
    "hybrid": (),
    "average": (),
}
_MANY_ASSETS = 100


def add_model(parser: ArgumentParser, train: str = USUAL_TRAIN) -> Callable[..., Any]:
    """Returns the `adder` of their group."""
    add = adder(parser, "the model")
    add("--train", "PERIODS", f"default: {train}", type=int)
    floors = "default: paper for panels of stocks by name, else auto"
    add("--floors", "", floors, choices=["auto", "paper"])
    add("--rho", "", "fix the kernel's scale", type=float)
    add("--seed", "", "default: 0", type=int)
    add("--solver", "", "default: auto, the built-in one", choices=SOLVERS)
    return add


def asked_for(args: Namespace) -> Any:
    """The model that --model names, or else the first that has most of the flags, if any."""
    flags = given(args, *FLAGS["coco"], *FLAGS["cmk"])
    if not (args.model or flags):
        return None
    name = args.model or max(FLAGS, key=lambda name: len(flags.keys() & FLAGS[name]))
    for flag in flags:
        if flag not in FLAGS[name]:
            owners = " and ".join(owner for owner in FLAGS if flag in FLAGS[owner])
            raise InputError(
                f"--{flag} belongs to --model {owners}, and not to {name}. Leave it out, or use "
                "that model."
            )
    return build(name, args)


def build(name: str, args: Namespace) -> Any:
    if name == "hybrid":
        return Hybrid()
    if name == "average":
        return Average([CMK(floor=1, penalty=0, variance="past"), Hybrid()])
    model: COCO | CMK
    if name == "cmk":
        model = CMK(**given(args, *_CMK))
    else:
        floors = DATASETS[args.data].floors if args.data in DATASETS else "auto"
        model = COCO(floors=floors).set_params(**given(args, *_COCO))
    model._settings()  # refuses a bad option before the data are read
    return model


def advised(inputs: Inputs, args: Namespace) -> Any:
    """What the README advises for such data. It says which, and why."""
    latest = inputs.panel.covariates(-1).to_numpy()
    has_own = not inputs.is_derived and differs(latest).any()
    many = f"{_MANY_ASSETS} or more assets with monthly or slower covariates of their own"
    if not (has_own and len(latest) >= _MANY_ASSETS and inputs.panel.periods_per_year <= 12):
        name, reason = "hybrid", f"which we advise unless there are {many}"
    elif args.save_model:
        name, reason = "hybrid", "since the average that we advise here cannot be saved"
    else:
        name, reason = "average", f"which we advise for {many}"
    print(f"Using --model {name}, {reason}. --model coco gives the paper's.")
    return build(name, args)
