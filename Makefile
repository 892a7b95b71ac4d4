# Each target sets up what it needs in $(VENV): `env` is the package alone, and `env-dev` adds the
# extra "dev". EXTRAS names more, as in `make demo EXTRAS=lessons`. PYTHON must be 3.11 or later.
VENV ?= .venv
BIN := $(VENV)/bin
PYTHON ?= $(if $(wildcard $(BIN)/pip),$(BIN)/python,python3)
EXTRAS ?=
WORKERS ?= auto

.NOTPARALLEL:
.PHONY: env demo docs test test-slow lint check-wheel check-all clean

demo: env
	$(BIN)/brianeeg fit -o runs/demo --force

# Every page is read anew, so that no warning is missed. What their code printed and drew is cached.
docs: env-docs
	rm -rf build/docs build/docs-pages
	$(BIN)/sphinx-build --fail-on-warning --conf-dir docs --doctree-dir build/docs-pages . build/docs
	$(BIN)/python docs/_site/check.py build/docs

test: env-dev
	$(BIN)/pytest -n $(WORKERS) --maxprocesses 4 --dist loadscope

test-slow: env-dev
	$(BIN)/pytest -n $(WORKERS) --maxprocesses 4 --dist loadscope -m slow

lint: env-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-wheel:
	PYTHON="$(PYTHON)" bash .ci/check-wheel

# docs/checks.md explains the settings, as in `make check-all PARTS="tests cuda" PYTHONS=3.12`.
check-all:
	@$(PYTHON) .ci/check-all --parts $(PARTS) --pythons $(PYTHONS) --workers $(WORKERS) \
		$(if $(FRESH),--fresh) $(if $(SHOW),--show)

clean:
	rm -rf .venv .venv-* build dist .*_cache

env:
	@$(PYTHON) tools/install.py $(VENV) $(EXTRAS)

env-%:
	@$(PYTHON) tools/install.py $(VENV) $* $(EXTRAS)
