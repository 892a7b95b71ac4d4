# Each target sets up its own environment in $(VENV). PYTHON must be 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= dev
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint check-wheel check-all clean

demo: $(VENV)/.installed
	$(BIN)/brianeeg fit -o runs/demo --force

test: $(VENV)/.installed
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadscope

test-slow: $(VENV)/.installed
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadscope -m slow

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-wheel:
	PYTHON="$(PYTHON)" bash .ci/check-wheel

check-all:
	bash .ci/check-all

clean:
	rm -rf .venv .venv-* build dist .*_cache

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[$(EXTRAS)]"
	touch $@
