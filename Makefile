PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed
# Two for each core, since many tests wait for leases and servers.
PROCESSES ?= $(shell echo $$((2 * $$(getconf _NPROCESSORS_ONLN))))

.PHONY: install demo quick test soak lint packages fuzz

install: $(INSTALLED)-dev

$(INSTALLED): pyproject.toml setup.py $(wildcard */*.pyx */*/*.pyx */*/*.pxd)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

# With the project there already, this adds only the tools of one extra.
$(INSTALLED)-%: $(INSTALLED)
	$(BIN)/pip install --quiet 'amoflow[$*]'
	touch $@

demo: $(INSTALLED)
	PATH=$(abspath $(BIN)):$$PATH examples/service.sh

# The algorithms and the bus, on a change in progress. `make lint test` has the last word.
quick: install
	$(BIN)/ruff check .
	$(BIN)/pytest --quiet --numprocesses auto --exitfirst tests/amobus tests/clusterer \
		tests/encoder_worker tests/producers tests/solver_worker/test_checking.py

test: $(INSTALLED)-test
	$(BIN)/pytest --quiet --numprocesses $(PROCESSES) --dist worksteal -m "not soak"

soak: $(INSTALLED)-test
	$(BIN)/pytest --quiet --numprocesses $(PROCESSES) --dist worksteal -m soak

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

packages: install
	.ci/check-packages $(BIN)/python

fuzz: install
	tests/fuzz/run $(BIN)/python
