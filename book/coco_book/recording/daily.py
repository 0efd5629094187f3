"""Record Hybrid and the daily peers, at horizons of 1 and 21 days.

    python -m coco_book.recording.daily [--panels PANEL ...] [--models MODEL ...]

Each model's days go to book/results/daily/PANEL/MODEL.csv.
"""

from coco_book.evidence.records import record
from coco_book.methods import peers
from coco_book.methods.daily_contest import MODELS, run
from coco_book.recording import chooser
from coco_book.running.daily_panels import PANELS


def main() -> None:
    args = chooser(__doc__, PANELS, [*MODELS, *peers.entrants("DAILY")]).parse_args()
    for panel in args.panels:
        returns = PANELS[panel]()
        for name in args.models:
            if name != "cm-iewma" or returns.shape[1] < 50:  # it is slow for more
                table = run(name, returns)
                record(table, f"daily/{panel}/{name}.csv", digits=5)
                print(panel, name, flush=True)


if __name__ == "__main__":
    main()
