PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-floors lint wheel

run: $(VENV)/.installed
	$(BIN)/twolevel-experiments run quick

# The second run repeats the core's property tests with every array access checked.
test: $(VENV)/.installed-test
	$(BIN)/pytest -q -n 2
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 -m bounds

# Each dependency at the oldest version that pyproject.toml allows.
test-floors:
	$(PYTHON) -m venv $(VENV)-floors
	grep -oE '"[a-z][][a-z0-9.-]*>=[^"]+"' pyproject.toml | tr -d '"' \
		| sed -E 's/\[.*\]//; s/>=([0-9.]+)[^;]*/==\1/' > $(VENV)-floors/floors.txt
	TWOLEVEL_WHEEL_CPUS= $(VENV)-floors/bin/pip install --quiet \
		--constraint $(VENV)-floors/floors.txt --editable ".[test]"
	TWOLEVEL_CACHE=$(abspath $(VENV)-floors/cache) $(VENV)-floors/bin/pytest -q -n 2 $(TESTS)

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# With kernels for each kind of x86-64 that this machine can run. Others compile at their first use.
wheel: | $(BIN)/python
	TWOLEVEL_WHEEL_CPUS=all $(BIN)/pip wheel --quiet --no-deps --wheel-dir dist .

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
