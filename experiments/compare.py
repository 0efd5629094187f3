"""Record COCO and its peers on the same months, assets and information.

    python -m experiments.compare [--panels PANEL ...] [--models MODEL ...]

Each model's months go to book/results/comparison/PANEL/MODEL.csv.
"""

import argparse

from coco import datasets
from coco_book.evidence.monthly import KEPT, WHOLE
from coco_book.evidence.records import record
from coco_book.methods.monthly_contest import compare, models
from coco_book.running.monthly_panels import PANELS, SET_ASIDE


def main() -> None:
    everything = [*WHOLE, *PANELS]
    names = list(models("auto"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", nargs="+", choices=everything, default=everything)
    parser.add_argument("--models", nargs="+", choices=names, default=names)
    args = parser.parse_args()
    for name in args.panels:
        panel = PANELS[name]() if name in PANELS else datasets.load(name)
        for key, model in models("paper" if name == "stocks" else "auto").items():
            left_out = name in PANELS and key in ("coco-idiosyncratic", "common-correlation")
            left_out |= name not in WHOLE + SET_ASIDE and key.endswith("-timed")
            if key in args.models and not left_out:
                record(compare(model, panel, -1)[KEPT], f"comparison/{name}/{key}.csv", digits=6)
                print(name, key, flush=True)


if __name__ == "__main__":
    main()
