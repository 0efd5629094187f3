"""Draw the README's figure from the recorded runs on the stocks."""

from coco_book.presentation import pictures
from coco_book.running.settings import RESULTS

if __name__ == "__main__":
    pictures.ranking("stocks").savefig(RESULTS / "stocks" / "headline.png")
