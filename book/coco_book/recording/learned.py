"""Record what a fit to the stocks has learned, what known factors explain, and how it converges."""

import numpy as np
import pandas as pd

from coco import COCO, Population, Study, datasets, explain, simulate
from coco_book.evidence.records import record
from coco_book.evidence.verdicts import factor_fits
from coco_book.running.settings import RESULTS


def main() -> None:
    for name in "stocks", "french":
        fits = factor_fits(Study.load(RESULTS / name), datasets.factors(name))
        record(fits, f"{name}/factor_fits.csv")
    result = explain(COCO(), datasets.stocks()[-96:], datasets.factors("stocks"))
    for name, table in vars(result).items():
        record(table, f"stocks/learned/{name}.csv")

    population = Population(datasets.stocks())
    values = np.linalg.eigvalsh(population.model.u_sy_) / population.model.floors_[0]
    record(pd.DataFrame({"over_floor": values}), "stocks/population_eigenvalues.csv", 5)
    longest = simulate(population, lengths=[10_000, 100_000], replications=2000, n_jobs=-1)
    record(longest.summary(), "stocks/longest_samples.csv", 5)


if __name__ == "__main__":
    main()
