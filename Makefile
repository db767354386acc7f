PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# A file's tests share their studies, so each file stays on one worker. tests/conftest.py orders them.
PYTEST := $(BIN)/python -m pytest -q --numprocesses auto --dist loadfile --no-loadscope-reorder
# Tests and benchmarks measure one core at a time.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: run install test test-slow lint bench bench-studies rivals

run: install
	$(BIN)/tsvha $(or $(ARGS),executor=ray)

install: $(VENV)/installed

test: $(VENV)/installed-dev
	$(PYTEST) --maxprocesses 4 -m "not slow" $(ARGS)

test-slow: $(VENV)/installed-dev
	$(PYTEST) --maxprocesses 5 -p tests.spare_worker -m slow $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: install
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.fast_paths
	$(BIN)/python -m benchmarks.traffic
	$(BIN)/python -m benchmarks.rival_speed
	$(BIN)/python -m benchmarks.live_agent
	$(BIN)/python -m benchmarks.plugins
	$(BIN)/python -m benchmarks.restless
	$(BIN)/python -m benchmarks.learned
	$(BIN)/python -m benchmarks.contexts
	$(BIN)/python -m benchmarks.live_contexts

bench-studies: install
	$(BIN)/python -m benchmarks.studies $(ARGS)

# Optional: SMPyBandits, MABWiser and Vowpal Wabbit, which `make bench` then measures too.
rivals:
	$(PYTHON) -m venv .venv-rivals
	.venv-rivals/bin/python -m pip install --quiet -r benchmarks/rivals-requirements.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 14) else \
		"tsvha needs Python 3.11 to 3.13. Name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing tsvha and its libraries into $(VENV). This takes a minute or two."
	$(INSTALL) --editable .
	@touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(INSTALL) --editable ".[dev]"
	@touch $@
