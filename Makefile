PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo ui test lint netlists

demo: $(VENV)/.base
	@sh scripts/install-missing.sh ngspice || echo "Going on with the built-in engine."
	$(BIN)/spicegen design lsb --order 4 --k 0.841,0.541,0.841 --end-q 0.7654 --bw 1k \
		--fs 5MHz --lm 0.1 --c0 3.3p --qu 100k --r0 1000 --strategy ratio --name demo --out build --report

ui: $(VENV)/.ui
	@sh scripts/install-missing.sh ngspice || echo "Going on with the built-in engine."
	$(BIN)/spicegen ui

test: $(VENV)/.dev
	@sh scripts/install-missing.sh ngspice || echo "Tests that need ngspice will be skipped."
	$(BIN)/pytest -q -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

netlists: $(VENV)/.dev
	@sh scripts/install-missing.sh ngspice
	$(BIN)/python scripts/make_netlists.py
	$(BIN)/python scripts/make_pictures.py >/dev/null
	$(BIN)/python scripts/picture_page.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Needs Python 3.11 or later: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh scripts/install-missing.sh venv
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	@touch $@

$(VENV)/.ui: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[ui]'
	@touch $@ $(VENV)/.base

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[dev]'
	@touch $@ $(VENV)/.base $(VENV)/.ui
