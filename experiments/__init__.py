"""The recorded runs that need the data folder or other packages. Run `make record`."""

from pathlib import Path

RESULTS = Path(__file__).parents[1] / "book" / "results"
