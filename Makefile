PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# What running needs is installed first, and the development tools only when one is used.
RUNNABLE := $(VENV)/.runnable
READY := $(VENV)/.installed
# Only the system's Python sees a packaged GNU Radio.
GR_PYTHON ?= /usr/bin/python3
GR_READY := .venv-gr/.installed
HAS_GR := $(shell $(GR_PYTHON) -c "import ensurepip, gnuradio" 2>/dev/null && echo yes)
# Other people's programs that the tests run. They need Debian's apt, and skip without it.
TOOLS := .tools/pyadi-iio $(if $(shell command -v apt-get),.tools/iiod .tools/vendors)
# For the benchmarks: the Python that the simulator's peer needs, and public captures, if present.
PEER_PYTHON ?= python3.8
PEER_READY := .venv-peer/.installed
CAPTURES ?= captures
# tests/scheduling.py says why there are four workers.
PYTEST := $(BIN)/pytest -q -n 4 --dist loadgroup --no-loadscope-reorder

export OPENBLAS_NUM_THREADS ?= 1
# The tests start hundreds of commands, and each would otherwise compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test lint lint-page docs bench soak install gnuradio tools clean

demo: $(RUNNABLE)  ## Run the main job on emulated air
	@$(BIN)/sdr-app run --seed 1

quick: lint  ## Run the lint, and the tests that are not slow
	$(PYTEST) -m "not slow"

test: $(READY) tools $(if $(HAS_GR),$(GR_READY))  ## Run all the tests
	$(PYTEST)

lint: $(READY)  ## Check style, types and the package layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-page:  ## Check the browser page's scripts and styles, which needs Node.js
	npx --yes @biomejs/biome@2.6.12 ci --error-on-warnings

docs: $(READY)  ## Build the manual into site/, and fail on a broken link
	$(BIN)/python docs/tools/settings_page.py
	$(BIN)/python docs/tools/troubleshooting_page.py
	$(BIN)/mkdocs build

bench: $(READY) $(GR_READY) $(PEER_READY)  ## Run every benchmark beside its peer or floor
	$(BIN)/python benchmarks/waiting.py
	$(BIN)/python benchmarks/loop.py
	$(BIN)/python benchmarks/pluto_step.py
	$(BIN)/python benchmarks/usb.py
	$(BIN)/python benchmarks/watching.py
	.venv-gr/bin/python benchmarks/gnu_radio.py
	$(BIN)/python benchmarks/modem.py
	$(BIN)/python benchmarks/simulator.py .venv-peer/bin/python
	$(BIN)/python benchmarks/learning.py
	$(BIN)/python benchmarks/sharing.py
	$(BIN)/python benchmarks/several_users.py .venv-peer/bin/python
	$(BIN)/python benchmarks/cooperation.py
	$(BIN)/python benchmarks/survey.py
	$(BIN)/python benchmarks/tables.py
	$(BIN)/python benchmarks/false_alarms.py $(wildcard $(CAPTURES))
	$(BIN)/python benchmarks/floors.py $(addprefix --captures ,$(wildcard $(CAPTURES)))
	$(BIN)/python benchmarks/bands.py
	$(BIN)/python benchmarks/detectors.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/verdict_rate.py $(addprefix --captures ,$(wildcard $(CAPTURES)))
	$(BIN)/python benchmarks/verdict_rate.py --unslotted --seeds 100
	$(BIN)/python benchmarks/verdict_faults.py
	$(BIN)/python benchmarks/listening.py $(addprefix --captures ,$(wildcard $(CAPTURES)))

soak: $(READY)  ## Run for half an hour, with faults
	$(BIN)/python benchmarks/soak.py

install: $(RUNNABLE)  ## Set up the virtual environment

$(RUNNABLE): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(READY): $(RUNNABLE)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

gnuradio: $(GR_READY)  ## Set up a second one that sees GNU Radio

$(GR_READY): pyproject.toml
	$(if $(HAS_GR),,$(error $(GR_PYTHON) lacks GNU Radio or venv. Run: sudo apt-get install gnuradio python3-venv))
	$(GR_PYTHON) -m venv --system-site-packages .venv-gr
	.venv-gr/bin/pip install --quiet --disable-pip-version-check --editable . 'numpy<2' pytest
	@touch $@

tools: $(TOOLS)  ## Fetch ADI's iiod, rtl_tcp, two SoapySDR modules, and the oldest pyadi-iio that is accepted

# Unpacked and not installed, since the package would start iiod as a service on every address.
.tools/iiod:
	mkdir -p .tools
	-cd .tools && apt-get download -qq iiod && dpkg -x iiod_*.deb iiod && rm iiod_*.deb

# Unpacked too, so that they load the tests' stand-in for their radios' libraries.
.tools/vendors:
	mkdir -p .tools/debs
	-cd .tools/debs && apt-get download -qq rtl-sdr soapysdr0.8-module-rtlsdr soapysdr0.8-module-hackrf \
		&& for deb in *.deb; do dpkg -x $$deb ../vendors; done
	rm -r .tools/debs

.tools/pyadi-iio: | $(READY)
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --target $@ pyadi-iio==0.0.19

$(PEER_READY):
	$(PEER_PYTHON) -m venv .venv-peer
	.venv-peer/bin/pip install --quiet --disable-pip-version-check SMPyBandits 'numpy<1.24'
	@touch $@

clean:  ## Remove the environments and caches; run folders stay
	rm -rf $(VENV) .venv-gr .venv-peer .tools .*_cache .hypothesis dist site
