"""`python -m coco forecast`: moments and weights for a panel's last period."""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coco._cli import files, models, options, text
from coco._cmk.model import CMK
from coco._cmk.settings import ABSENT, VARIANCES
from coco._core import (
    InputError,
    as_csv,
    check_count,
    observed,
    some,
    spare_others,
    usual_window,
    warn,
    write_file,
)
from coco._hybrid.constants import described_periods
from coco._hybrid.model import Hybrid
from coco._io import Panel
from coco._io.steps import Need
from coco._paper.kernels import NAMES
from coco.datasets._holdings import as_shares, read_weights
from coco.datasets._options import add_portfolio, portfolio_of

_LEAST_PERIODS = 6


def register(commands: Any) -> None:
    about = "fit the latest window, and forecast the last period, whose returns may be empty"
    add = options.adder(parser := options.command(commands, "forecast", run, about))
    add("data", "NAME|FILE", f"a panel file, or {options.NAMES}")
    add("--out", "PATH", "a .csv file, or a folder for one", type=Path, default="forecast.csv")
    add("--horizon", "PERIODS", "to forecast and hold; default: 1", type=int, default=1)
    add("--save-model", "FILE", "also save the fitted model", type=Path)
    add = models.add_model(parser, train=f"{models.USUAL_TRAIN}; or all there are")
    add("--kernel", "", "default: gaussian", choices=NAMES)
    add("--rank", "M", "default: 20; for cmk, all features", type=int)
    default = "default: the one whose flags are given, or else the one that we advise"
    add("--model", "", f"{models.KINDS} ({default})", choices=models.FLAGS)
    add = options.adder(parser, "the flags of cmk")
    add("--floor", "ETA", "default: chosen on the last 12 periods", type=float)
    add("--penalty", "LAMBDA", "default: chosen with the floor", type=float)
    add("--landmarks", "COUNT", "Gaussian features to append (default: 0)", type=int)
    add("--variance", "", "default: common, the authors'; the others are ours", choices=VARIANCES)
    add("--absent", "", "skip periods where a covariate is flat (default: skip)", choices=ABSENT)
    add_portfolio(parser)
    options.add_data(parser)


def run(args: Namespace) -> None:
    out = args.out / "forecast.csv" if args.out.is_dir() or not args.out.suffix else args.out
    if out.suffix.lower() != ".csv":
        raise InputError(f"The forecast is written as CSV. End --out in .csv, not {out.suffix}.")
    holdings = None if args.held is None else Path(args.held)
    files.guard(args.data, holdings, [args.save_model, out])
    spare_others(out, "forecast")
    if args.save_model:
        spare_others(args.save_model, "saved model")
    check_count("horizon", args.horizon, most=100_000)
    if args.train is not None:
        check_count("train", args.train)
    held = None if holdings is None else read_weights(holdings)
    model = models.asked_for(args)
    if args.save_model and args.model == "average":
        raise InputError(
            "An average has no file of its own. Save --model hybrid, and --model cmk "
            "--floor 1 --penalty 0 --variance past."
        )
    inputs = options.inputs(args, partial(_need, model, args.train))
    model, panel = model or models.advised(inputs, args), inputs.panel
    if len(panel) < 2:
        raise InputError("The panel has one period. A forecast needs earlier ones to fit on.")
    past = observed(panel[:-1])
    train = args.train or min(usual_window(past.periods_per_year), len(past))
    if train < _LEAST_PERIODS and args.train is None:
        raise InputError(
            f"The fit has only {train} periods, too few to measure a risk. Give a longer history, "
            f"or --train {train} to try all the same."
        )
    if train > len(past):
        raise InputError(
            f"--train is {train}, but only {len(past)} periods precede the last. Lower it."
        )

    date = panel.dates.astype(str)[-1]
    covariates, mandate = panel.covariates(-1), _mandate(args)
    if held is not None:
        mandate["held"] = as_shares(held, covariates.index, panel.arrays.assets)
    _warn_about_window(past[-train:], covariates.index)
    moments = model.fit(past[-train:]).predict(covariates, args.horizon)
    if isinstance(model, CMK):
        print(text.revision(model, panel.columns))
    horizons_a_year = past[-train:].observed_periods_per_year / args.horizon
    columns = [moments.mean, moments.volatility, moments.idiosyncratic_variance]
    if mandate:
        risk = moments.risk(weights := moments.portfolio(**mandate))
        columns += [weights, risk.by_asset]
        annual = risk.volatility * horizons_a_year**0.5
        count = (weights.abs() > 1e-6).sum()
        print(f"The portfolio holds {count} of the assets, at a volatility of {annual:.1%} a year.")
    columns += [moments.mve_weights(), moments.min_variance_weights(), moments.loadings]
    table = pd.concat(columns, axis=1)
    summary = text.positions(table, horizons_a_year, mandate.get("held"))
    write_file(out, as_csv(pd.concat({panel.dates[-1]: table}, names=["date", "asset"])))
    if args.save_model:
        args.save_model.parent.mkdir(parents=True, exist_ok=True)
        model.save(args.save_model)
    print(f"\n{summary}\n")
    span = date if args.horizon == 1 else f"the {args.horizon} periods from {date}"
    print(f"Fitted {type(model).__name__} on {train} periods.", end=" ")
    print(f"The forecast of {len(table)} assets for {span} is in {out}")


def _need(model: Any, train: int | None, per_year: int) -> Need:
    """Without a model, a table whose covariates we derive gets Hybrid."""
    is_hybrid = model is None or isinstance(model, Hybrid)
    return Need(train or usual_window(per_year), described_periods(per_year) if is_hybrid else None)


def _mandate(args: Namespace) -> dict[str, Any]:
    """The options of the portfolio to write as well, if any were given."""
    mandate = portfolio_of(args)
    if args.held or args.cost:  # without a cost, the holdings would not count
        cost = mandate.setdefault("cost", 0.001)
        print(f"Trading costs {cost:.2%} of each amount bought or sold (--cost {cost:g}).")
    return mandate


def _warn_about_window(window: Panel, assets: pd.Index) -> None:
    fitted = window.arrays.assets[np.unique(window.arrays.codes)]
    if len(gone := fitted[~fitted.isin(assets)]):
        warn(f"Asset {some(gone)} has no recent price, return or row, and gets no forecast.")
