PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo setup test

demo: .venv/product
	$(BIN)/fewruns run house --seed 0 --plot results/house.png --out results/house.csv

setup: .venv/extras

test: .venv/extras
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

# torch goes first, so that the constraint picks its build before anything else asks for it.
.venv/product: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) torch
	$(INSTALL) -e .
	touch $@

.venv/extras: .venv/product
	$(INSTALL) -e '.[bench,cluster,dev,energyplus]'
	touch $@
