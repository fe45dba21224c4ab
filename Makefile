# Every target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

.PHONY: demo test lint bench clean

demo: $(VENV)/installed
	$(BIN)/python docs/examples/demo.py

test: $(VENV)/installed $(VENV)/group-test
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: $(VENV)/group-lint $(VENV)/group-build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $$(find src -name '*.pyx' -o -name '*.pxd')
	$(BIN)/mypy

bench: $(VENV)/installed $(VENV)/group-bench
	$(BIN)/python -m pytest benchmarks

clean:
	rm -rf build dist $(VENV)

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
