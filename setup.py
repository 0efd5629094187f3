"""What pyproject.toml cannot say: two folders from outside travel inside `coco_book`."""

from setuptools import find_packages, setup

CARRIED = {"coco_book.results": "book/results", "coco_book.chapters": "notebooks"}

setup(
    packages=[*find_packages(include=["coco", "coco.*"]), *find_packages("book"), *CARRIED],
    package_dir={"coco": "coco", "coco_book": "book/coco_book", **CARRIED},
    package_data={"coco": ["py.typed"], "coco_book.results": ["**/*.csv", "**/*.json"]},
    include_package_data=False,
)
