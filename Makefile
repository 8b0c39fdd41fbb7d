PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-lowest test-deb hil lint bench fuzz docs deb clean

demo: $(VENV)/.run
	$(BIN)/gnssdrv demo

test: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n 4

# The tests again, on the lowest versions that pyproject.toml allows users. Our own tests need a
# newer pytest-asyncio than the plugin does, so the plugin is tried last, with the hardware suite.
# Old releases use what their own dependencies have since deprecated.
LOWEST := build/lowest/bin/python
test-lowest:
	$(PYTHON) -m venv --clear build/lowest
	$(LOWEST) -m pip install -q -e '.[dev]'
	$(LOWEST) -m pip install -q --no-warn-conflicts $$($(LOWEST) -m tools.lowest report service)
	$(LOWEST) -m pytest -q -n 4 -W ignore::DeprecationWarning $(ARGS)
	$(LOWEST) -m pip install -q --no-warn-conflicts $$($(LOWEST) -m tools.lowest pytest)
	$(LOWEST) -m pytest -q hil

# As root. It needs mmdebstrap.
test-deb: $(VENV)/.dev
	$(BIN)/python -m pytest -q tests/debian/check_package.py

# make deb ARCH=arm64
deb: | $(BIN)/python
	$(BIN)/python debian/build.py $(ARCH)

# make hil GNSS=/dev/ttyUSB0 ARGS=--hil-flash; without GNSS it runs on the simulators.
hil: $(VENV)/.dev
	$(BIN)/python -m pytest hil $(addprefix --gnss=,$(GNSS)) $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict gnssdrv tools debian/build.py pytest_gnssdrv.py
	$(BIN)/lint-imports

docs: $(VENV)/.run
	$(BIN)/python -m tools.reference.pages docs/reference

bench: $(VENV)/.dev
	$(BIN)/python -m pip install -q -e '.[bench]'
	-$(BIN)/python -m pip install -q --only-binary :all: hilspy
	$(BIN)/python -m tests.benchmarks $(ONLY)

# make fuzz FUZZ_SECONDS=60 ONLY=framer
FUZZ_SECONDS ?= 1200
fuzz: $(VENV)/.dev
	$(BIN)/python -m pip install -q -e '.[fuzz]'
	$(BIN)/python -m tests.fuzz $(FUZZ_SECONDS) $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@

clean:
	rm -rf $(VENV) build dist
