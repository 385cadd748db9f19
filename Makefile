# Every target sets up its own virtual environment. Needs Python 3.11+ and GCC or Clang.
PYTHON ?= python3
VENV ?= .venv
BUILD ?= build/wheel
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
REQUIREMENTS := $(BIN)/python tools/requirements.py
SOURCES := CMakeLists.txt $(shell find cpp python -type f ! -name '*.pyc' ! -name '*.so')
CPP := $(filter cpp/%,$(SOURCES))

.PHONY: demo test lint bench stress sanitize check-install clean
.PRECIOUS: $(VENV)/extra-%

demo: $(VENV)/installed
	$(BIN)/tailfolio backtest

# The whole suite on the fastest build, then the numerical tests on each of the others.
NUMERICAL := $(addprefix tests/,distributions models risk constraints strategies backtesting)
test: $(VENV)/installed $(VENV)/extra-test
	$(BIN)/python -m pytest -q -n auto --dist loadfile
	@set -e; for isa in $$($(BIN)/python -c 'import tailfolio; print(*tailfolio._core.AVAILABLE[1:])'); do \
	  echo "TAILFOLIO_ISA=$$isa"; TAILFOLIO_ISA=$$isa $(BIN)/python -m pytest -q -n auto $(NUMERICAL); done

lint: $(VENV)/installed $(VENV)/extra-lint $(VENV)/extra-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/clang-format --dry-run --Werror $(CPP)
	$(BIN)/mypy
	$(BIN)/python tools/tidy.py $(BUILD)

bench: $(VENV)/installed $(VENV)/extra-bench
	$(BIN)/python -m bench --write docs

stress: $(VENV)/installed $(VENV)/extra-test
	cd tests && $(abspath $(BIN))/python -m stress 10000

sanitize: $(VENV)/extra-test
	$(BIN)/python tools/sanitize.py

check-install: $(VENV)/extra-build
	$(BIN)/python tools/check_install.py

clean:
	rm -rf $(VENV) build dist

$(VENV)/base: pyproject.toml
	@command -v $(CXX) >/dev/null || { echo "Install a C++17 compiler, such as g++"; exit 1; }
	$(PYTHON) -m venv $(VENV)
	$(REQUIREMENTS) > $@.txt && $(PIP) -r $@.txt cmake ninja
	touch $@

$(VENV)/extra-%: $(VENV)/base
	$(REQUIREMENTS) $* > $@.txt && $(PIP) -r $@.txt
	touch $@

# Without isolation the build folder is reused, so a second install compiles only what changed.
$(VENV)/installed: $(VENV)/base $(SOURCES)
	@echo "Building tailfolio; the first time takes some minutes"
	PATH="$(abspath $(BIN)):$$PATH" $(PIP) --no-build-isolation --no-deps --force-reinstall \
	  --config-settings=build-dir=$(BUILD) .
	touch $@
