# Each target sets up what it needs in .venv, or in .venv-lowest.
PYTHON ?= python3
WORKERS ?= 2
BIN := .venv/bin
LOWEST := .venv-lowest
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check
# A strict install lets mypy and editors follow the layout. It must be redone when a file is added.
STRICT := --config-settings editable_mode=strict
INSTALL := $(BIN)/python $(PIP_INSTALL) $(STRICT)
PYTEST := -m pytest -n $(WORKERS) --dist worksteal
FOLDERS := $(shell find app models operators problems solvers -name __pycache__ -prune -o -type d -print)

.PHONY: demo test test-lowest lint docs statements pictures notebooks clean

demo: .venv/installed
	$(BIN)/transitopt demo

test: .venv/installed-dev
	$(BIN)/python $(PYTEST)

# Numba's cache is beside the sources by default, where two versions of Numba would share it.
test-lowest: export NUMBA_CACHE_DIR := $(CURDIR)/$(LOWEST)/numba-cache
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/transitopt demo --out $(LOWEST)/demo
	$(LOWEST)/bin/python $(PYTEST)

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

# Builds the manual as a site. Any warning, such as a broken link, is an error.
docs: .venv/installed-dev
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/docs docs build/site
	@echo "Open build/site/index.html"

# Writes each problem's statement on its page.
statements: .venv/installed
	$(BIN)/python docs/tools/write_statements.py

# Makes the manual's sample town and pictures again.
pictures: .venv/installed
	$(BIN)/python docs/tools/make_sample.py
	$(BIN)/python docs/tools/draw_operators.py
	$(BIN)/python docs/tools/draw_gallery.py

# Runs the notebooks, and stores their outputs in them.
notebooks: .venv/installed-dev
	$(BIN)/python docs/tools/run_notebooks.py

$(LOWEST)/pinned: pyproject.toml tests/lowest_versions.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tests/lowest_versions.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python $(PIP_INSTALL) -r $(LOWEST)/pins.txt
	touch $@

# Without build isolation, the lowest setuptools does the build.
$(LOWEST)/installed: $(LOWEST)/pinned $(FOLDERS)
	$(LOWEST)/bin/python $(PIP_INSTALL) $(STRICT) --no-build-isolation -r $(LOWEST)/pins.txt -e ".[dev]"
	touch $@
