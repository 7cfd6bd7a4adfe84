PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: demo test lint install clean

demo: $(READY)  ## Run the main job on emulated air
	@$(BIN)/sdr-app run --seed 1

test: $(READY)  ## Run the tests
	$(BIN)/pytest -q -n 2

lint: $(READY)  ## Check style, types and the package layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(READY)  ## Set up the virtual environment

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

clean:  ## Remove the environment and caches; run folders stay
	rm -rf $(VENV) .*_cache .hypothesis dist
