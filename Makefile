# Each target makes the virtual environment and installs what it needs.
# It finds a Python from 3.11 to 3.14, unless PYTHON names one.
export PYTHON
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
LOWEST := _build/lowest
PYTEST := -m pytest -n 2 --dist worksteal
export PATH := $(BIN):$(PATH)
export COCO_QUICK := $(or $(QUICK),$(COCO_QUICK))
# Notebooks run in notebooks/, so they need the data folder's full path.
export COCO_DATA := $(if $(COCO_DATA),$(if $(filter /% ~%,$(firstword $(COCO_DATA))),,$(CURDIR)/)$(COCO_DATA),$(CURDIR)/data)

# A file's name and the options reach the report as they were typed, whatever signs they hold.
export REPORT_FILE := $(value FILE)
export REPORT_OPTIONS := $(value OPTIONS)
unexport FILE OPTIONS

.PHONY: book report stocks test test-all test-lowest check-pins lint lab site-test benchmarks record clean

book: $(VENV)/.book ## Build the book into _build/html. QUICK=1 reduces the long runs.
	"$(BIN)/jupyter-book" build . -W --keep-going --all

report: $(VENV)/.book ## Write _build/report.html for FILE=prices.csv. OPTIONS=--help lists the rest.
	@"$(BIN)/python" -m coco_book.report "$$REPORT_FILE"

stocks: $(VENV)/.book ## Download the real panel of stocks, and build the book on it.
	"$(BIN)/python" -m coco download stocks
	COCO_DATASET=stocks $(MAKE) book

test: $(VENV)/.dev ## Every kind of test, without the long cases.
	"$(BIN)/python" $(PYTEST) -m "not slow"

test-all: test ## The long cases as well.
	"$(BIN)/python" $(PYTEST) -m slow

test-lowest: $(VENV)/.uv ## The package's tests, with each dependency at its declared lower bound.
	"$(BIN)/uv" venv --quiet --clear --python "$(BIN)/python" $(LOWEST)
	"$(BIN)/uv" pip install --quiet --python $(LOWEST) --resolution lowest-direct -e ".[test]"
	$(LOWEST)/bin/python $(PYTEST) -m "not extras" \
	  --ignore coco/priors.py --ignore tests/book  # these import the skfolio and book extras

# progressbar, which ipca needs, is pure Python and has no wheel.
check-pins: $(VENV)/.uv ## Check that the pins resolve to wheels for each Python and platform.
	@for platform in linux aarch64-apple-darwin x86_64-apple-darwin windows; do \
	  for version in 3.11.2 3.12 3.13 3.14; do \
	    "$(BIN)/uv" pip compile --quiet pyproject.toml --extra dev --extra binder -c constraints.txt \
	      --python "$(BIN)/python" --python-version $$version --python-platform $$platform \
	      --only-binary :all: --no-binary progressbar >/dev/null || exit 1; \
	    echo "The pins resolve for Python $$version on $$platform."; \
	  done; \
	done

lint: $(VENV)/.dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache

lab: $(VENV)/.lab
	JUPYTER_CONFIG_PATH="$(CURDIR)/.binder" "$(BIN)/jupyter" lab --LabApp.default_url=/lab/tree/notebooks $(LAB_OPTIONS)

site-test: $(VENV)/.dev book ## Test the built book in headless Chromium, which must be on the PATH.
	"$(BIN)/python" $(PYTEST) -o addopts=--tb=short tests/site

record: $(VENV)/.dev ## Redo the recorded runs. It needs the data folder.
	for name in stocks french; do \
	  rm -rf _build/record/$$name && \
	  "$(BIN)/python" -m coco study $$name --out _build/record/$$name && \
	  cp _build/record/$$name/*.* book/results/$$name || exit 1; \
	done
	rm -rf _build/record/simulation
	"$(BIN)/python" -m coco simulate stocks --out _build/record/simulation
	rm -r _build/record/simulation/figures
	cp -r _build/record/simulation/. book/results/stocks/simulation
	# It asks for cvxpy-base, whose files would overwrite cvxpy's.
	"$(BIN)/python" -m pip install --quiet --no-deps cvxcovariance==0.1.9
	for name in choices moscow compare trading revision_simulation daily ablation joint learned coverage headline; do "$(BIN)/python" -m coco_book.recording.$$name || exit 1; done
	"$(BIN)/python" -m coco_book.recording.speed.peers

benchmarks: $(VENV)/.dev
	"$(BIN)/python" -m coco_book.recording.speed

clean:
	rm -rf _build

# The script decides whether there is anything to do: a file's date cannot tell a broken environment.
.PHONY: $(VENV)/.book $(VENV)/.dev $(VENV)/.lab $(VENV)/.uv
.NOTPARALLEL:

$(VENV)/.book $(VENV)/.dev $(VENV)/.lab: $(VENV)/.%:
	@sh book/install.sh $(VENV) $* -e ".[$*]"

$(VENV)/.uv:
	@sh book/install.sh $(VENV) uv uv
