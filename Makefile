# Every target does its own set-up in .venv; it needs only Python and a C compiler.
#
#   make demo   cross-validate a Lasso on real data, and save its plot in demo.png
#   make test   run the tests; DATA=folder adds those on real data sets
#   make docs   build the manual in docs/_build/html and run its examples
#   make lint   check style, types and the direction of imports

PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
KERNEL_SOURCES := $(shell find sklearn_hyflexa -name '*.pyx' -o -name '*.px[di]' -o -name '*.[ch]')

# The tests look for this environment's mpiexec on the path.
export PATH := $(BIN):$(PATH)

.PHONY: demo test docs lint clean

demo: $(VENV)/extra-plot
	"$(BIN)/python" examples/demo.py

# A file stays in one process, since the MPI tests of a file share their jobs.
test: $(VENV)/extra-test
	"$(BIN)/python" -m pytest -n 2 --dist loadfile $(if $(DATA),--data="$(DATA)")

docs: $(VENV)/extra-docs
	"$(BIN)/python" -m sphinx -q -W --keep-going -b html docs docs/_build/html
	"$(BIN)/python" -m sphinx -W --keep-going -b doctest -D plot_gallery=0 docs docs/_build/doctest

lint: $(VENV)/extra-dev
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/cython-lint" $(filter %.pyx %.pxd %.pxi,$(KERNEL_SOURCES))
	"$(BIN)/mypy"
	"$(BIN)/python" -m mypy.stubtest --concise --ignore-missing-stub --ignore-disjoint-bases \
		--mypy-config-file pyproject.toml sklearn_hyflexa.kernels
	"$(BIN)/lint-imports"

clean:
	rm -rf $(VENV) build dist docs/_build docs/generated demo.png *.egg-info
	find sklearn_hyflexa -name '*.so' -delete

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)
	"$(BIN)/python" -m pip install --quiet --upgrade pip

$(VENV)/built: $(VENV)/pyvenv.cfg pyproject.toml setup.py $(KERNEL_SOURCES)
	@echo "Installing the dependencies and compiling the kernels; this takes a few minutes."
	"$(BIN)/python" -m pip install --quiet --editable .
	touch $@

# The package is installed by now, so naming it adds the extra without compiling it again.
$(VENV)/extra-%: $(VENV)/built
	"$(BIN)/python" -m pip install --quiet "sklearn_hyflexa[$*]"
	touch $@
