# Every target makes what it needs: a virtual environment, its packages and the compiled kernels.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CYTHON := $(wildcard qkdcore/*.pyx qkdcore/*.pxd qkdcore/*/*.pyx qkdcore/*/*.pxd)
SOURCES := pyproject.toml setup.py $(CYTHON) $(wildcard qkdcore/*/*.h)
SLOWDOWN ?= 25%
CHECKED := build/checked-tree

.PHONY: demo test test-portable lint bench bench-compare bench-check sanitize clean
.PRECIOUS: $(VENV)/.has-%

demo: $(VENV)/.built
	$(BIN)/qkdcore reproduce --table

test: $(VENV)/.has-test
	$(BIN)/pytest --numprocesses=auto --dist=worksteal $(ARGS)

test-portable: $(VENV)/.has-test
	QKDCORE_PORTABLE=1 $(BIN)/pytest tests/qubit tests/api/test_mixture.py

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(CYTHON)
	$(BIN)/mypy
	$(BIN)/mypy tests/api/typed_use.py
	$(BIN)/lint-imports

bench: $(VENV)/.has-bench
	$(BIN)/pytest bench --benchmark-autosave --benchmark-columns=min,median,rounds

bench-compare: $(VENV)/.has-bench
	@ls .benchmarks/*/*.json >/dev/null 2>&1 || { echo "No saved run: run 'make bench' first." >&2; exit 2; }
	$(BIN)/pytest bench --benchmark-compare --benchmark-compare-fail=min:$(SLOWDOWN) \
		--benchmark-columns=min,median,rounds

bench-check: $(VENV)/.has-bench
	$(BIN)/pytest bench --benchmark-disable

# Needs GCC. Builds a copy, so that the fast kernels stay in place. Python itself leaks at exit.
sanitize: $(VENV)/.has-test
	$(BIN)/pip install --quiet "setuptools>=77" "Cython>=3.1"
	rm -rf $(CHECKED) && mkdir -p $(CHECKED)
	cp -R qkdcore tests docs examples pyproject.toml setup.py README.md LICENSE $(CHECKED)
	cd $(CHECKED) && QKDCORE_CHECKED=1 $(abspath $(BIN))/python setup.py --quiet build_ext --inplace --force
	cd $(CHECKED) && PYTHONPATH=$(abspath $(CHECKED)) ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(abspath $(BIN))/python -m pytest --capture=sys $(ARGS)

clean:
	rm -rf $(VENV) build dist *.egg-info qkdcore/*.so qkdcore/*/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built: $(SOURCES) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

# An extra's packages, read from pyproject.toml so that the kernels are not compiled again.
$(VENV)/.has-%: $(VENV)/.built
	$(BIN)/python .ci/extra.py $* | $(BIN)/pip install --quiet --requirement /dev/stdin
	@touch $@
