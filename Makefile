PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
NOTEBOOKS := $(basename $(notdir $(wildcard notebooks/*.ipynb)))

.PHONY: help reproduce test lint lab html latex bench sweep browser-check $(NOTEBOOKS)

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-14s %s\n", $$1, $$2 }' Makefile
	@echo "  make NOTEBOOK       Recompute one of: $(NOTEBOOKS)"

reproduce: $(READY) ## Recompute every notebook, table and figure
	@$(BIN)/diracfem reproduce --out .

$(NOTEBOOKS): $(READY)
	@$(BIN)/diracfem reproduce $@ --out .

test: $(READY) ## Run the tests, and check every notebook's outputs
	$(BIN)/python -m pytest

lint: $(READY) ## Run ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: $(READY) ## Open JupyterLab at the index
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks/index.ipynb

html: $(READY) ## Build a static site in build/html
	@$(BIN)/diracfem html .

latex: $(READY) ## Write the tables to build/latex
	@$(BIN)/diracfem latex .

bench: $(READY) ## Measure speed and memory
	@$(BIN)/python tests/bench.py

sweep: $(READY) ## Check the accurate solver for every Z
	@$(BIN)/python tests/sweep.py

browser-check: $(READY) ## Drive the explorer in JupyterLab (needs Chromium)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt playwright
	$(BIN)/python tests/browser_check.py

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[paper,dev]'
	@touch $@
