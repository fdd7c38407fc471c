# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
# A strict install lets mypy and editors follow the layout. It must be redone when a file is added.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check \
	--config-settings editable_mode=strict
FOLDERS := $(shell find app models operators problems solvers -name __pycache__ -prune -o -type d -print)

.PHONY: demo test lint clean

demo: .venv/installed
	$(BIN)/transitopt demo

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Forgets the compiled kernels.
clean:
	find . -name .venv -prune -o -name '*.nb[ic]' -exec rm {} +

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/installed-dev: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) -e ".[dev]"
	touch $@ .venv/installed

# Writes each problem's statement on its page.
.PHONY: statements
statements: .venv/installed
	$(BIN)/python docs/write_statements.py
