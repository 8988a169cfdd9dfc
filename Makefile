# Needs Python 3.11 or later, make and curl. Everything is installed into $(VENV).
VENV ?= .venv
BIN := $(VENV)/bin
PYTHON ?= $(shell for python in python3 python3.11 python3.12 python3.13 python3.14; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
PYTEST = $(BIN)/python -m pytest --numprocesses 2 --dist loadfile

.DEFAULT_GOAL := help
.PHONY: help demo serve test test-slow test-lowest compile lint bench soak image

help: ## List these commands
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' Makefile

demo: $(VENV)/.installed ## Start the service, post the paper's Example 1, show the plan and stop
	@PATH="$(abspath $(BIN)):$$PATH" scripts/with-service --at-once scripts/demo

serve: $(VENV)/.installed ## Keep the service running; ARGS="--port 9000" passes flags
	$(BIN)/viewcast serve $(ARGS)

test: $(VENV)/.installed-dev compile ## Run the quick tests; ARGS="-k name" picks some
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: $(VENV)/.installed-dev compile ## Run the other tests: real faults, installs and long searches
	$(PYTEST) --no-loadscope-reorder -m slow $(ARGS)

test-lowest: ## Run the quick tests with every dependency at its lower bound
	@set -e; folder=$$(mktemp -d); trap 'rm -rf "$$folder"' EXIT; \
	$(PYTHON) scripts/lowest-versions >"$$folder/constraints"; \
	PIP_CONSTRAINT="$$folder/constraints" NUMBA_CACHE_DIR="$$folder/cache" $(MAKE) test VENV="$$folder/venv"

compile: $(VENV)/.installed ## Compile the solvers now, so that no request waits for that
	$(BIN)/viewcast compile

lint: $(VENV)/.installed-dev ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev ## Measure speed against the peers; ARGS="load" picks a benchmark
	$(BIN)/python -m benchmarks $(ARGS)

soak: $(VENV)/.installed-dev compile ## Run 100 jobs under random faults on each store; ARGS="--store sqlite --seed 1" varies it
	$(BIN)/python -m benchmarks.soak $(ARGS)

image: ## Build the image with buildah and try it; needs root on Debian 12
	scripts/check-image

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Viewcast needs Python 3.11 or later. Name one with PYTHON=..." >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.installed
