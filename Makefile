# Each target makes the virtual environment and installs what it needs.
PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
export PATH := $(BIN):$(PATH)
export COCO_QUICK := $(or $(QUICK),$(COCO_QUICK))
# Notebooks run in notebooks/, so they need the data folder's full path.
export COCO_DATA := $(if $(COCO_DATA),$(if $(filter /% ~%,$(firstword $(COCO_DATA))),,$(CURDIR)/)$(COCO_DATA),$(CURDIR)/data)

.PHONY: book test lint lab site-test benchmarks record clean

book: $(VENV)/.book ## Build the book into _build/html. QUICK=1 reduces the long runs.
	"$(BIN)/jupyter-book" build . -W --keep-going --all

test: $(VENV)/.dev
	"$(BIN)/python" -m pytest

lint: $(VENV)/.dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

lab: $(VENV)/.lab
	mkdir -p $(VENV)/share/jupyter/lab/settings
	cp .binder/overrides.json $(VENV)/share/jupyter/lab/settings
	"$(BIN)/jupyter" lab notebooks $(LAB_OPTIONS)

site-test: $(VENV)/.dev book ## Test the built book in headless Chromium, which must be on the PATH.
	"$(BIN)/python" -m pytest -o addopts=--tb=short tests/site

record: $(VENV)/.dev ## Redo the recorded runs. It needs the data folder.
	for name in stocks french; do \
	  rm -rf _build/record/$$name && \
	  "$(BIN)/python" -m coco study $$name --out _build/record/$$name && \
	  cp _build/record/$$name/*.* book/results/$$name && \
	  "$(BIN)/python" -m experiments.compare $$name all || exit 1; \
	done
	cp _build/record/stocks/figures/sharpe.png book/results/stocks  # for the README
	"$(BIN)/python" -m experiments.choices
	"$(BIN)/python" -m benchmarks.peers
	for name in stocks french; do "$(BIN)/python" -m experiments.compare $$name || exit 1; done

benchmarks: $(VENV)/.dev
	"$(BIN)/python" -m benchmarks

clean:
	rm -rf _build

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.book $(VENV)/.dev $(VENV)/.lab: $(VENV)/.%: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet -c constraints.txt -e ".[$*]"
	touch $@
