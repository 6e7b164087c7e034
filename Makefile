PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PARALLEL = --numprocesses auto --dist loadfile
test test-all test-oldest: export OPENBLAS_NUM_THREADS = 1
.DEFAULT_GOAL = demo

.PHONY: demo test test-all test-oldest lint bench reference clean

demo: $(VENV)/.run
	$(BIN)/regdiag fit sample_data/steam.csv -y steam -x heat,production --plots

test: $(VENV)/.test
	$(BIN)/python -m pytest $(PARALLEL) -m "not slow"

test-all: test
	$(BIN)/python -m pytest --numprocesses auto -m slow

test-oldest:
	$(PYTHON) -m venv build/oldest
	build/oldest/bin/python -m pip install --quiet --disable-pip-version-check --editable ".[test]" \
		$$(sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml)
	build/oldest/bin/python -m pytest $(PARALLEL)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.run
	$(BIN)/python benchmarks/run.py $(CASES)

# Needs R with jsonlite, strucchange, car, MASS, pls, lmtest, sandwich, leaps and robustbase.
# The tests read the committed results.
reference:
	Rscript tests/reference/make_reference.R
	Rscript tests/reference/make_remedies.R
	Rscript tests/reference/make_building.R
	Rscript tests/reference/make_errors.R
	Rscript tests/reference/make_families.R
	Rscript tests/reference/make_smooths.R
	Rscript tests/reference/make_curves.R

clean:
	rm -rf $(VENV) build dist regdiag-plots

$(VENV)/.run: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint: $(VENV)/.%: $(VENV)/.run
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
