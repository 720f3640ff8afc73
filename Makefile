PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: all install test test-workflow test-cluster test-wheel test-conda lint docs

all: $(INSTALLED)
	$(BIN)/snakemake $(ARGS)

install: $(INSTALLED)

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses 2 --dist worksteal

test-workflow: $(INSTALLED)
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m workflow

# Needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
test-cluster: $(INSTALLED)
	tests/slurm/run $(BIN)/pytest -m cluster

test-wheel: $(INSTALLED)
	$(BIN)/pytest -m wheel

# Needs conda on the PATH.
test-conda: $(INSTALLED)
	$(BIN)/pytest -m conda

docs: $(INSTALLED)
	$(BIN)/python docs/make_reference.py

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint

$(INSTALLED): envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
