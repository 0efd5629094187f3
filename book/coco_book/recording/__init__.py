"""Scripts that make the recorded runs. Nothing imports them. `make record` runs them all."""

from argparse import ArgumentParser
from collections.abc import Collection


def chooser(about: str | None, panels: Collection[str], models: Collection[str]) -> ArgumentParser:
    """The options of a script that records some of its panels and models, or else all."""
    parser = ArgumentParser(description=about)
    parser.add_argument("--panels", nargs="+", choices=panels, default=panels)
    parser.add_argument("--models", nargs="+", choices=models, default=models)
    return parser
