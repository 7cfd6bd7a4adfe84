PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
# Only the system's Python sees a packaged GNU Radio.
GR_PYTHON ?= /usr/bin/python3
GR_READY := .venv-gr/.installed
HAS_GR := $(shell $(GR_PYTHON) -c "import ensurepip, gnuradio" 2>/dev/null && echo yes)

.PHONY: demo test lint install gnuradio clean

demo: $(READY)  ## Run the main job on emulated air
	@$(BIN)/sdr-app run --seed 1

test: $(READY) $(if $(HAS_GR),$(GR_READY))  ## Run the tests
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

gnuradio: $(GR_READY)  ## Set up a second one that sees GNU Radio

$(GR_READY): pyproject.toml
	$(if $(HAS_GR),,$(error $(GR_PYTHON) lacks GNU Radio or venv. Run: sudo apt-get install gnuradio python3-venv))
	$(GR_PYTHON) -m venv --system-site-packages .venv-gr
	.venv-gr/bin/pip install --quiet --disable-pip-version-check --editable . 'numpy<2' pytest
	@touch $@

clean:  ## Remove the environments and caches; run folders stay
	rm -rf $(VENV) .venv-gr .*_cache .hypothesis dist
