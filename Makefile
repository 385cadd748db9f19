# Every target sets up its own virtual environment. Needs Python 3.11+ and GCC or Clang.
# The package runs in place from python/, so only a change to the C++ needs a build.
PYTHON ?= python3
VENV ?= .venv
BUILD ?= build/core
VARIANTS ?= native
FIRST ?= 0
JOBS ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
BIN := $(abspath $(VENV))/bin
# Compiling every module to bytecode would double the time of an install, so Python does it for
# those that get imported, and must be free to keep the result.
unexport PYTHONDONTWRITEBYTECODE
PIP = $(or $(OUTER_PIP),$(BIN)/python -m pip) install --quiet --disable-pip-version-check --no-compile
# From release 23, Python's own pip can fill the environment, which saves setting one up there first.
OUTER_PIP = $(shell $(PYTHON) -c 'import pip; exit(int(pip.__version__.split(".")[0]) < 23)' \
  2>/dev/null && echo $(PYTHON) -m pip --python $(BIN)/python)
REQUIREMENTS := $(BIN)/python tools/requirements.py
CONFIGURE := $(BIN)/cmake -S . -G Ninja -DCMAKE_BUILD_TYPE=Release \
  -DCMAKE_MAKE_PROGRAM=$(BIN)/ninja -DPython_EXECUTABLE=$(BIN)/python $(CMAKE_ARGS)
NINJA := MAKEFLAGS= NINJA_STATUS='[%f/%t, %es] ' $(BIN)/ninja -j $(JOBS)
# The workers fill the processors, so threads that spin while they wait would only slow them.
PYTEST := PYTHONHASHSEED=0 OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 \
  $(BIN)/python -m pytest -q -n $(if $(TESTS),0,$(JOBS)) --dist loadfile
MAKEFLAGS += --no-print-directory

.PHONY: demo core core-arm test test-all test-oldest test-arm lint lint-python lint-cpp bench \
  forecast-study studies stress mixes docs docs-outputs sanitize check-install clean
.PRECIOUS: $(VENV)/extra-%

# Compiles the core while pip installs the package, or one of its extras.
prepare = @$(MAKE) -j2 core $(VENV)/$(1)

demo:
	+$(call prepare,package)
	$(BIN)/tailfolio backtest

core: $(VENV)/tools
	@$(CONFIGURE) -B $(BUILD) -DTAILFOLIO_VARIANTS=$(VARIANTS) >/dev/null
	@$(NINJA) -C $(BUILD)
	@rm -f python/tailfolio/_core/*.so  # a variant that was not rebuilt may be out of date
	@$(BIN)/cmake --install $(BUILD) --prefix python >/dev/null

test:
	+$(call prepare,extra-test)
	$(PYTEST) $(TESTS)

# The whole suite on the fastest build, then the numerical tests on each of the others.
NUMERICAL := $(addprefix tests/,distributions models risk constraints strategies test_promise.py)
test-all:
	@$(MAKE) test VARIANTS=runnable
	@set -e; others=$$($(BIN)/python -c 'import tailfolio; print(*tailfolio._core.AVAILABLE[1:])'); \
	for isa in $$others; do echo "TAILFOLIO_ISA=$$isa"; TAILFOLIO_ISA=$$isa $(PYTEST) $(NUMERICAL); done

# The suite on the lowest version of each dependency that pyproject.toml allows.
test-oldest:
	@$(MAKE) test VENV=$(VENV)-oldest BUILD=$(BUILD)-oldest PINS=--oldest

# The numerical tests on 64-bit ARM, cross-compiled and run under qemu-user.
ARM := $(abspath $(VENV))-arm
test-arm: core-arm
	PYTHONPATH=$(CURDIR)/python $(subst $(BIN),$(ARM)/bin,$(PYTEST)) $(or $(TESTS),$(NUMERICAL))

# Python tells the two cores apart by their file names, so this one sits beside the host's. CMake
# questions a foreign Python only under the policy below, and only through an emulator. Our launcher
# starts qemu by itself, so env stands in for one.
core-arm: $(ARM)/ready
	@$(CONFIGURE) -B $(BUILD)-arm -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
	  -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DCMAKE_CXX_FLAGS=-idirafter$(ARM)/root/usr/include \
	  -DCMAKE_POLICY_DEFAULT_CMP0190=NEW -DCMAKE_CROSSCOMPILING_EMULATOR=env \
	  -DPython_EXECUTABLE=$(ARM)/bin/python >/dev/null
	@$(NINJA) -C $(BUILD)-arm
	@$(BIN)/cmake --install $(BUILD)-arm --prefix python >/dev/null

lint: lint-python lint-cpp

lint-python: $(VENV)/extra-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

lint-cpp: $(VENV)/extra-lint
	@$(BIN)/clang-format --dry-run --Werror $$(find cpp cmake -name '*.[ch]pp')
	@$(CONFIGURE) -B $(BUILD)-tidy -DTAILFOLIO_VARIANTS=baseline \
	  -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON >/dev/null
	$(BIN)/python tools/tidy.py $(BUILD)-tidy $(JOBS)

# The manual as a site, in build/site. Any warning is an error.
docs:
	+$(call prepare,extra-docs)
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/site
	@echo "Open build/site/index.html"

# Rewrites the printed outputs and the pictures of the manual's examples.
docs-outputs:
	+$(call prepare,extra-test)
	cd tests && $(BIN)/python -m manual

bench:
	+$(call prepare,extra-bench)
	$(BIN)/python -m bench $(GROUPS) --write docs

studies:
	+$(call prepare,extra-plot)
	$(BIN)/python -m studies --page docs/studies.md

forecast-study:
	+$(call prepare,extra-bench)
	$(BIN)/python -m bench.study --write docs

stress:
	+$(call prepare,extra-test)
	cd tests && $(BIN)/python -m stress $(or $(COUNT),10000) --first $(FIRST)

mixes:
	+$(call prepare,extra-test)
	cd tests && $(BIN)/python -m stress $(or $(COUNT),2000) --first $(FIRST) --suite mixes
	cd tests && $(BIN)/python -m stress $(or $(COUNT),300) --first $(FIRST) --suite large

# The tests under AddressSanitizer and UndefinedBehaviorSanitizer (GCC), and then the usual core
# back in place. Python is not linked against the C++ runtime, whose exceptions the sanitizer
# intercepts, and never frees everything.
sanitize: $(VENV)/extra-test
	@$(MAKE) core BUILD=$(BUILD)-sanitize VARIANTS=$(or $(TAILFOLIO_ISA),baseline) \
	  CMAKE_ARGS=-DTAILFOLIO_SANITIZE=ON
	@LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0 $(PYTEST) --capture=sys $(TESTS); \
	  status=$$?; $(MAKE) core && exit $$status

# Installs from a wheel and from git. The second is built without OpenMP, and runs these tests.
THREADING := $(addprefix tests/test_,parallel.py loading.py runtime.py)
check-install: $(VENV)/extra-build
	CMAKE_BUILD_PARALLEL_LEVEL=$(JOBS) $(BIN)/python tools/check_install.py \
	  $(if $(KEEP),--keep $(KEEP)) $(or $(TESTS),$(THREADING))

clean:
	rm -rf $(VENV) $(VENV)-oldest $(ARM) build dist python/tailfolio/_core/*.so

$(VENV)/tools: pyproject.toml
	@command -v $(CXX) >/dev/null || { echo "Install a C++17 compiler, such as g++"; exit 1; }
	@echo "Installing the build tools into $(VENV)"
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(if $(OUTER_PIP),--without-pip) $(VENV)
	@$(REQUIREMENTS) $(PINS) --build > $@.txt && $(PIP) -r $@.txt cmake ninja
	@touch $@

# An editable install that compiles nothing, and only points at python/.
$(VENV)/package: $(VENV)/tools
	@echo "Installing the Python dependencies"
	@$(REQUIREMENTS) $(PINS) > $@.txt && $(PIP) -r $@.txt pip --no-build-isolation --editable . \
	  --config-settings=wheel.cmake=false --config-settings=editable.mode=inplace
	@$(BIN)/python -c 'import pandas, sklearn.base'  # writes their bytecode while the core compiles
	@touch $@

$(VENV)/extra-%: $(VENV)/package
	@echo "Installing the extra '$*'"
	@$(REQUIREMENTS) $(PINS) $* > $@.txt && $(PIP) -r $@.txt
	@touch $@

$(ARM)/ready: $(VENV)/package tools/arm_python.py
	@echo "Installing a Python for ARM into $(ARM)"
	@rm -rf $(ARM)
	@{ $(REQUIREMENTS) --build && $(REQUIREMENTS) test; } > $(VENV)/arm.txt
	@$(BIN)/python tools/arm_python.py $(ARM) $(VENV)/arm.txt
	@touch $@
