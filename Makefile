PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint bench reference clean

demo: $(VENV)/.run
	$(BIN)/regdiag fit sample_data/cadmium.csv --plots

test: $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --dist loadfile

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.run
	$(BIN)/python benchmarks/run.py $(CASES)

# Needs R with jsonlite, strucchange, car, MASS, pls, lmtest, sandwich and leaps.
# The tests read the committed results.
reference:
	Rscript tests/reference/make_reference.R
	Rscript tests/reference/make_remedies.R
	Rscript tests/reference/make_building.R

clean:
	rm -rf $(VENV) build dist regdiag-plots

$(VENV)/.run: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint: $(VENV)/.%: $(VENV)/.run
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
