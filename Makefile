# Every target makes what it needs: a virtual environment, its packages and the compiled kernels.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Bytecode is left to the first import, as most of what the packages hold is never imported.
INSTALL := $(BIN)/pip install --quiet --no-compile
CYTHON := $(shell find qkdcore -name "*.pyx" -o -name "*.pxd")
SOURCES := pyproject.toml setup.py $(CYTHON) $(shell find qkdcore -name "*.h")
SLOWDOWN ?= 25%
CHECKED := build/checked-tree
# One process for each core, and so one thread for each process.
ON_ALL_CORES := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses=auto --dist=worksteal
VECTOR_TESTS ?= tests/qubit tests/link tests/postprocessing tests/api/test_mixture.py

.PHONY: demo test test-slow test-portable lint docs pictures bench bench-slow bench-compare bench-check \
	check-arm check-clang sanitize clean
.PRECIOUS: $(VENV)/.has-%

demo: $(VENV)/.built
	$(BIN)/qkdcore reproduce --table

test: $(VENV)/.has-test
	$(ON_ALL_CORES) -m "not slow" $(ARGS)

# The records' proofs, and the other tests that take many seconds each.
test-slow: $(VENV)/.has-test
	$(ON_ALL_CORES) -m slow $(ARGS)

test-portable: $(VENV)/.has-test
	QKDCORE_PORTABLE=1 $(ON_ALL_CORES) $(VECTOR_TESTS) $(ARGS)

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(CYTHON)
	$(BIN)/mypy
	$(BIN)/mypy tests/api/typed_use.py
	$(BIN)/lint-imports

docs: $(VENV)/.has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/html
	@echo "The manual is at build/html/index.html"

# The tutorial's pictures are what its own examples draw.
pictures: $(VENV)/.has-test
	mkdir -p build
	$(BIN)/pytest "tests/test_documentation.py::test_examples[tutorial.md]" --basetemp=build/pictures
	cp build/pictures/*0/*.png docs

bench: $(VENV)/.has-bench
	$(BIN)/pytest bench -m "not slow" --benchmark-autosave --benchmark-columns=min,median,rounds

# The cases whose peers take minutes.
bench-slow: $(VENV)/.has-bench
	$(BIN)/pytest bench -m slow --benchmark-columns=min,median,rounds

bench-compare: $(VENV)/.has-bench
	@ls .benchmarks/*/*.json >/dev/null 2>&1 || { echo "No saved run: run 'make bench' first." >&2; exit 2; }
	$(BIN)/pytest bench -m "not slow" --benchmark-compare --benchmark-compare-fail=min:$(SLOWDOWN) \
		--benchmark-columns=min,median,rounds

bench-check: $(VENV)/.has-bench
	$(BIN)/pytest bench -m "not slow" --benchmark-disable

# Needs Debian's gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user.
check-arm:
	tests/vector/run aarch64-linux-gnu-gcc qemu-aarch64

# Needs clang. Builds the sdist and from it a wheel, with warnings as errors, and tries that wheel.
check-clang:
	tests/vector/run clang
	CC=clang CFLAGS="-Wall -Wextra -Werror" .ci/try-release $(PYTHON)

# Needs GCC. Builds a copy, so that the fast kernels stay in place. Python itself leaks at exit.
sanitize: $(VENV)/.has-test
	$(INSTALL) "setuptools>=77" "Cython>=3.2"
	rm -rf $(CHECKED) && mkdir -p $(CHECKED)
	cp -R qkdcore tests tools docs examples pyproject.toml setup.py *.md CITATION.cff LICENSE $(CHECKED)
	cd $(CHECKED) && QKDCORE_CHECKED=1 $(abspath $(BIN))/python setup.py --quiet build_ext --inplace --force
	cd $(CHECKED) && PYTHONPATH=$(abspath $(CHECKED)) ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(abspath $(BIN))/python -m pytest --capture=sys $(ARGS)

clean:
	rm -rf $(VENV) build dist *.egg-info $(shell find qkdcore -name "*.so")

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built: $(SOURCES) | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

# An extra's packages, read from pyproject.toml so that the kernels are not compiled again.
$(VENV)/.has-%: $(VENV)/.built
	$(BIN)/python .ci/extra.py $* | $(INSTALL) --requirement /dev/stdin
	@touch $@
