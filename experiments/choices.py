"""Record the variations of the chapter What matters, on the panels that need files."""

import pandas as pd

from coco import datasets
from coco._book.choices import COLLAPSE, VARIATIONS, measure
from coco._study.folder import write_csv
from experiments import RESULTS


def main() -> None:
    stocks = datasets.stocks()
    tables = {group: measure(stocks, "paper", changes, 1) for group, changes in VARIATIONS.items()}
    preparations = {
        "No macro series": {"macro_scale": 0.0},
        "Macro scale 1": {"macro_scale": 1.0},
        "Returns not capped": {"cap": None},
    }
    tables["data"] = pd.concat(
        measure(datasets.stocks(**options), "paper", {name: {}}, 1)
        for name, options in preparations.items()
    )
    write_csv(RESULTS / "stocks" / "choices.csv", pd.concat(tables, names=["group"]))
    collapse = {"collapse": measure(datasets.french(), "auto", COLLAPSE, 1)}
    write_csv(RESULTS / "french" / "choices.csv", pd.concat(collapse, names=["group"]))


if __name__ == "__main__":
    main()
