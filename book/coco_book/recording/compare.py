"""Record every model on the same months, assets and information.

    python -m coco_book.recording.compare [--panels PANEL ...] [--models MODEL ...]

Each model's months go to book/results/comparison/PANEL/MODEL.csv.
"""

from coco_book.evidence.monthly import KEPT
from coco_book.evidence.records import record
from coco_book.methods import peers
from coco_book.methods.monthly_contest import HEADLINE, compare, models
from coco_book.recording import chooser
from coco_book.running import monthly_panels
from coco_book.running.monthly_panels import MAIN, PANELS, SET_ASIDE

AUTHORS_WINDOW = 108


def entered(panel: str) -> list[str]:
    """CMK's variations run on the two largest panels, and the slowest peers on the main ones."""
    if panel in ("stocks", "french"):
        return list(models("auto"))
    if panel == "moscow-survivors":
        return HEADLINE
    rivals = [key for key in peers.entrants("MONTHLY") if key not in ("ipca-20", "ipca-40")]
    if panel in MAIN:
        return list(dict.fromkeys([*HEADLINE, "floor", *rivals]))
    rivals = [key for key in rivals if key not in ("ipca", "common-correlation")]
    rivals = [key for key in rivals if panel in SET_ASIDE or not key.endswith("-timed")]
    return ["coco-paper", "past", "hybrid", "average", *rivals]


def main() -> None:
    parser = chooser(__doc__, [*MAIN, "moscow-survivors", *PANELS], models("auto"))
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    for name in args.panels:
        panel, train, floors = monthly_panels.setting(name)
        for key in (key for key in args.models if key in entered(name)):
            window = AUTHORS_WINDOW if key == "chosen-108" else train
            months = compare(models(floors)[key], panel, window, args.jobs)
            record(months.filter(KEPT), f"comparison/{name}/{key}.csv", digits=6)
            print(name, key, flush=True)


if __name__ == "__main__":
    main()
