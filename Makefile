VENV := .venv
BIN := $(VENV)/bin
PINS := envs/requirements.txt
INSTALL := $(BIN)/python -m pip install --quiet --constraint $(PINS)

# $(INSTALLED) stands for celearn and its dependencies, and $(INSTALLED)-NAME for the extra NAME of pyproject.toml.
INSTALLED := $(VENV)/.installed

# Unless PYTHON is given, a working environment keeps the Python that it has.
VENV_VERSION := $(shell test -e $(BIN)/pip && $(BIN)/python --version 2>/dev/null)
PYTHON ?= $(if $(VENV_VERSION),$(BIN)/python,python3)

.PHONY: all install benchmark test test-slow test-lowest test-workflow test-cluster test-wheel test-conda docs lint lint-actions lock

all: $(INSTALLED)
	$(BIN)/snakemake $(ARGS)

install: $(INSTALLED)-slurm

benchmark: $(INSTALLED)-benchmark
	$(BIN)/snakemake benchmark $(ARGS)

test: $(INSTALLED)-test
	$(BIN)/pytest --numprocesses 2 --dist worksteal

test-slow: $(INSTALLED)-test
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m slow

# Needs Python 3.11, since the lowest versions have no builds for the latest Pythons.
test-lowest:
	$(MAKE) test test-slow VENV=.venv-lowest PINS=envs/lowest.txt

test-workflow: $(INSTALLED)-test $(INSTALLED)-benchmark
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m workflow

# Needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
test-cluster: $(INSTALLED)-test $(INSTALLED)-slurm
	tests/slurm/run $(BIN)/pytest -m cluster

test-wheel: $(INSTALLED)-test
	$(BIN)/pytest -m wheel

# Needs conda on the PATH.
test-conda: $(INSTALLED)-test
	$(BIN)/pytest -m conda

docs: $(INSTALLED)
	$(BIN)/python docs/make_reference.py

lint: $(INSTALLED)-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile rules
	$(BIN)/snakemake --lint

# Needs actionlint on the PATH. conda-forge has it.
lint-actions:
	actionlint .github/workflows/*.yaml

# Keeps each pin that still fits. To move some: make lock ARGS="--upgrade-package numpy", or ARGS=--upgrade for all.
# It installs uv alone, since the old pins may not fit a changed pyproject.toml.
lock: $(VENV)/pyvenv.cfg
	$(INSTALL) uv
	PATH="$(abspath $(BIN)):$$PATH" envs/lock $(ARGS)

# An environment that is broken, or of another Python, is made anew.
ifneq ($(VENV_VERSION),$(shell $(PYTHON) --version 2>/dev/null))
.PHONY: $(VENV)/pyvenv.cfg
endif

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv --clear $(VENV)

$(INSTALLED): $(VENV)/pyvenv.cfg $(PINS) pyproject.toml
	$(INSTALL) --editable .
	touch $@

$(INSTALLED)-%: $(INSTALLED)
	$(INSTALL) --editable ".[$*]"
	touch $@
