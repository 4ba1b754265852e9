.PHONY: help reproduce paper test-paper test lint lab html latex bench sweep released oldest \
  browser-check setup
PAPER := table2 table3 table4 table5 figure1 table6 figure2 table7

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-14s %s\n", $$1, $$2 }' Makefile
	@echo "  make NOTEBOOK       Recompute one of:" $$(ls notebooks | sed -n 's/\.ipynb$$//p')
	@echo "  make NOTEBOOK Z=92  The same, with other parameters"

reproduce: setup ## Recompute every notebook, table and figure
	@$(PY) -m diracfem reproduce --out . $(PARAMETERS)

paper: setup ## Recompute only the paper's tables and figures, and their score
	@$(PY) -m diracfem reproduce $(PAPER) --out . $(PARAMETERS)

# Any other target is a notebook. Its file is no prerequisite, as make 3.81 would split it at spaces.
%: setup
	@$(PY) -m diracfem reproduce $(call quoted,notebooks/$@.ipynb) --out . $(PARAMETERS)

test-paper: setup ## Test the paper's method, its eight notebooks and the scorecard
	$(PY) $(TEST) tests/pencil tests/paper $(PAPER:%=notebooks/%.ipynb) \
	  tests/notebooks/test_results.py -m "not study"

test: setup ## Run the tests, and check every notebook's outputs
	$(PY) $(TEST)

lint: setup ## Run ruff and mypy
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy

lab: setup ## Open JupyterLab at the index
	$(PY) -m jupyterlab --allow-root --LabApp.default_url=/lab/tree/notebooks/index.ipynb \
	  --ContentsManager.pre_save_hook=diracfem.runner.lab.keep_metadata $(JUPYTER_FLAGS)

html: setup ## Build a static site in build/html
	@$(PY) -m diracfem html .

latex: setup ## Write the tables to build/latex
	@$(PY) -m diracfem latex .

bench: setup ## Measure speed and memory
	@$(SCRIPT)/bench.py

sweep: setup ## Check the accurate solver at length
	@$(SCRIPT)/sweep.py

released: setup ## Run the notebooks of every release on today's library
	@$(SCRIPT)/released_notebooks.py

oldest: ## Run the tests on the oldest allowed version of each package (needs Python 3.11 or 3.12)
	$(PYTHON) -m venv "$(OLDEST_VENV)"
	$(PYTHON) tests/scripts/oldest.py > "$(OLDEST_VENV)/oldest.txt"
	"$(OLDEST_VENV)/bin/python" -m pip install --only-binary :all: -r "$(OLDEST_VENV)/oldest.txt"
	"$(OLDEST_VENV)/bin/python" -m pip install --no-build-isolation --no-deps .
	"$(OLDEST_VENV)/bin/python" $(TEST)

browser-check: setup ## Try the book and JupyterLab in a browser (needs Chromium)
	@if [ -e $(READY) ]; then $(INSTALL) --constraint constraints.txt playwright pypdf; fi
	$(SCRIPT)/browser_check.py

setup: ## Create .venv, unless the conda environment of environment.yml is active
	@[ "$(VENV)" != "$(CONDA_PREFIX)" ] || echo "Using the conda environment $(VENV)"
	@set -e; \
	if [ ! -e $(READY) ] && [ -n "$$(ls -A "$(VENV)" 2>/dev/null)" ]; then \
	  $(PY) $(HAS_PACKAGES) papermill || { \
	    echo "make did not create $(VENV), so it installs nothing there." >&2; \
	    echo "Install the packages yourself: pip install -e '.[paper,dev]'" >&2; exit 1; }; \
	elif [ "$$(cat $(READY) 2>/dev/null)" != "$(READY_FOR)" ] || [ ! -x $(PY) ]; then \
	  $(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'; \
	  echo "Installing the packages into $(VENV)"; \
	  (s=0; while sleep 10 >/dev/null 2>&1 && kill -0 $$$$ 2>/dev/null; do \
	    s=$$((s + 10)); echo "  still installing, after $$s s"; done) & \
	  ticker=$$!; trap 'kill $$ticker 2>/dev/null || :' EXIT; \
	  trap 'echo "Interrupted. $(VENV) is kept, and the next make finishes it." >&2; exit 130' INT TERM; \
	  mkdir -p "$(VENV)"; : > $(READY); \
	  [ -x $(PY) ] || rm -f "$(VENV)"/bin/python*; \
	  $(PYTHON) -m venv "$(VENV)" || { \
	    echo "$(PYTHON) cannot create environments. On Debian or Ubuntu, install python3-venv." >&2; exit 1; }; \
	  $(INSTALL) --only-binary :all: --constraint constraints.txt --editable '.[paper,dev]' || { \
	    echo "The pinned versions cannot be installed here, so unpinned ones are used." >&2; \
	    $(INSTALL) --prefer-binary --editable '.[paper,dev]'; }; \
	  echo "$(READY_FOR)" > $(READY); \
	fi

# What the targets use ----------------------------------------------------------------------------

# Even under -j, targets run in the order typed, as html reads what reproduce writes.
.NOTPARALLEL:
# This keeps make from taking its own file for a notebook.
Makefile: ;

PYTHON ?= python3
# An active conda environment serves if it has the packages, as that of environment.yml does.
HAS_PACKAGES := -c 'import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))'
ifneq ($(CONDA_PREFIX),)
ifeq ($(shell "$(CONDA_PREFIX)/bin/python" $(HAS_PACKAGES) papermill nbval myst_nb 2>/dev/null && echo yes),yes)
VENV ?= $(CONDA_PREFIX)
endif
endif
VENV ?= .venv
ifeq ($(VENV),active)
override VENV := $(or $(VIRTUAL_ENV),$(CONDA_PREFIX),$(error No environment is active))
endif

# Whatever the environment has installed, make runs the code of this checkout.
export PYTHONPATH := $(CURDIR)/lib$(if $(PYTHONPATH),:$(PYTHONPATH))
PY := "$(VENV)/bin/python"
SCRIPT := PYTHONPATH="$$PYTHONPATH:tests/helpers" $(PY) tests/scripts
INSTALL := $(PY) -m pip install --quiet --disable-pip-version-check
TEST := -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup
OLDEST_VENV ?= build/oldest
# This file marks an environment that make created, and says what it was last set up for.
READY := "$(VENV)/.ready"
READY_FOR = $$(pwd -P; cksum pyproject.toml constraints.txt)

# `make table2 Z=92`: a variable on the command line is a notebook's parameter, unless it is one of
# these settings. A variable from the environment never is.
SETTINGS := VENV %_VENV PYTHON% PYTEST_% PIP_% CONDA% VIRTUAL_ENV DIRACFEM_% JUPYTER% IPYTHON% MPL% \
  %_THREADS OMP_% KMP_% MKL_% OPENBLAS_% NPY_% %_PROXY %_proxy SSL_% %_CA_BUNDLE XDG_% LD_% DYLD_% \
  PATH HOME TMPDIR LANG LC_% TZ TERM COLUMNS %_COLOR DISPLAY BROWSER CHROMIUM CI SHELL MAKE% .%
is_given = $(filter command,$(origin $1))
GIVEN := $(sort $(foreach .name,$(filter-out $(SETTINGS),$(.VARIABLES)),$(if $(call is_given,$(.name)),$(.name))))
quoted = '$(subst ','\'',$1)'
PARAMETERS := $(foreach .name,$(GIVEN),-p $(call quoted,$(.name)=$(value $(.name))))
unexport GIVEN $(GIVEN)
ifneq ($(GIVEN),)
ifeq ($(filter-out help test-paper test lint lab html latex bench sweep released oldest browser-check setup,$(MAKECMDGOALS)),)
$(warning $(GIVEN) is ignored: only make reproduce, make paper and make NOTEBOOK take parameters)
endif
endif
