# Every target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

.PHONY: demo test lint bench scale search-sweep coverage record sanitize oldest installs arm docs figures clean

demo: $(VENV)/installed
	$(BIN)/python docs/examples/demo.py

test: $(VENV)/installed $(VENV)/group-test
	$(BIN)/python -m pytest -n 2 --dist worksteal $(TESTS)

lint: $(VENV)/group-lint $(VENV)/group-build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $$(find src -name '*.pyx' -o -name '*.pxd')
	$(BIN)/mypy

# For example: make bench BENCH=benchmarks/test_headline.py
BENCH ?= benchmarks
bench: $(VENV)/installed $(VENV)/group-bench
	$(BIN)/python -m pytest $(BENCH)

scale: $(VENV)/installed
	$(BIN)/python benchmarks/scale.py

# For example: make search-sweep SWEEP='--only ngiw --jobs 2'
search-sweep: $(VENV)/installed $(VENV)/group-test
	PYTHONPATH=tests $(BIN)/python -m sweep $(SWEEP)

# For example: make coverage COVERAGE='--only moeiw --replicates 500 --jobs 2'
coverage: $(VENV)/installed
	PYTHONPATH=tests $(BIN)/python benchmarks/interval_coverage.py $(COVERAGE)

# Run it before a change that should move no result, and again after it.
record: $(VENV)/installed
	$(BIN)/python tests/record_results.py build/results.pickle $(RECORD)

# Python itself is not instrumented, so the runtime is preloaded and its leaks are not ours.
sanitize:
	$(MAKE) VENV=.venv-sanitize .venv-sanitize/installed .venv-sanitize/group-test \
	  BUILD_OPTIONS='-Cbuild-dir=build/sanitize -Csetup-args=-Doptimization=1 \
	  -Csetup-args=-Db_sanitize=address,undefined -Csetup-args=-Db_lundef=false'
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1 \
	  $(MAKE) VENV=.venv-sanitize test

oldest: $(VENV)/created
	$(PYTHON) -m venv .venv-oldest
	$(BIN)/python -m pip --python .venv-oldest install --quiet --group test --group oldest .
	.venv-oldest/bin/python -m pytest -n 2 --dist worksteal $(TESTS)

installs:
	tests/installs.sh

# For example: make arm TESTS=tests/kernels/test_simd.py
arm: $(VENV)/group-build
	tests/arm.sh $(TESTS)

docs: $(VENV)/installed $(VENV)/group-docs
	$(BIN)/sphinx-build -q -W --keep-going docs build/html

figures: $(VENV)/installed $(VENV)/group-test
	$(BIN)/python docs/render.py

clean:
	rm -rf build dist .venv .venv-*

$(VENV)/created:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet 'pip>=25.1'
	touch $@

.PRECIOUS: $(VENV)/group-%
$(VENV)/group-%: pyproject.toml $(VENV)/created
	$(BIN)/python -m pip install --quiet --group $*
	touch $@

# An editable install: a changed kernel is rebuilt at the next import.
$(VENV)/installed: $(VENV)/group-build
	$(BIN)/python -m pip install --quiet --no-build-isolation --editable . $(BUILD_OPTIONS)
	touch $@
