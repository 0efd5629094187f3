# conda env create -f environment.yml && conda activate coco-companion && jupyter-book build .
name: coco-companion
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - -e .[lab]
